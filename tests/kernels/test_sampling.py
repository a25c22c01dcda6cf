import itertools
from collections import Counter

import numpy as np
import plain
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st

from kbench.kernels import sampling


def test_the_stream_is_splitmix64():
    first_output_for_seed_1234567 = 6457827717110365317
    assert sampling.uniform(np.array([1234567], dtype=np.uint64)) == (first_output_for_seed_1234567 >> 11) / 2**53


@given(st.lists(st.just(0.0) | st.floats(1e-3, 1e3), min_size=1, max_size=30).filter(any))
def test_the_alias_table_holds_the_weights(weights):
    table = sampling.weighted(np.array(weights), plain.stream_for(0))
    kept = np.minimum(table.keep, 1)
    probabilities = (kept + np.bincount(table.alias, 1 - kept, len(weights))) / len(weights)
    np.testing.assert_allclose(probabilities, np.array(weights) / sum(weights), atol=1e-7)
    assert not probabilities[np.array(weights) == 0].any()


def test_rounding_in_the_weights_does_not_change_the_table():
    noisy = 1 + 2e-16 * np.random.default_rng(0).integers(-2, 3, 50)
    assert (sampling.weighted(noisy, plain.stream_for(0)).keep == 1).all()


def test_draws_follow_the_weights():
    weights = np.array([1.0, 2, 3, 10])
    table = sampling.weighted(weights, plain.stream_for(0))
    counts = np.bincount([sampling.draw(table) for _ in range(8000)])
    assert scipy.stats.chisquare(counts, 8000 * weights / 16).pvalue > 0.001


def test_a_partial_shuffle_makes_every_pair_as_likely():
    stream, items, seen = plain.stream_for(0), np.arange(4), Counter()
    for _ in range(6000):
        sampling.shuffle_front(stream, items, 2)
        seen[tuple(items[:2])] += 1
    assert scipy.stats.chisquare([seen[pair] for pair in itertools.permutations(range(4), 2)]).pvalue > 0.001


def test_normal_draws_are_normal():
    stream = plain.stream_for(0)
    assert scipy.stats.kstest([sampling.normal(stream) for _ in range(4000)], "norm").pvalue > 0.001
