"""Random draws, made in batches as a careful author would."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from kbench.kernels.rows import Array
from kbench.kernels.sampling import BATCH, Sampler, batched, take


def _in_batches(batch: Callable[[], Array]) -> Iterator[Any]:
    return itertools.chain.from_iterable(batch().tolist() for _ in itertools.count())


def indices(sampler: Sampler) -> Iterator[int]:
    """Those of a sampler that a method's set-up has made."""
    batch = batched(sampler)
    return _in_batches(lambda: batch.drawn[slice(*take(batch, BATCH))])


class Draws:
    def __init__(self, stream: Array) -> None:
        self.stream = stream
        self.rng = np.random.default_rng(stream)

    def uniforms(self) -> Iterator[float]:
        return _in_batches(lambda: self.rng.random(BATCH))

    def integers(self, count: int) -> Iterator[int]:
        return _in_batches(lambda: self.rng.integers(count, size=BATCH))

    def weighted(self, weights: Array) -> Iterator[int]:
        sums = np.cumsum(weights if weights.any() else np.ones(weights.size), dtype=float)
        return _in_batches(lambda: sums.searchsorted(sums[-1] * self.rng.random(BATCH), "right"))

    def with_replacement(self, count: int, size: int) -> Iterator[Array]:
        while True:
            yield from self.rng.integers(count, size=(BATCH // size + 1, size))

    def subsets(self, items: Array, size: int) -> Iterator[Array]:
        """Distinct items, in random order."""
        while True:
            if size == items.size:
                yield self.rng.permutation(items)
            else:
                yield items[self.rng.choice(items.size, size, replace=False)]

    def normals(self, shape: tuple[int, int]) -> Array:
        return self.rng.standard_normal(shape)


def in_proportion(weights: Array, uniform: float) -> int:
    """One index, for weights that change at every step."""
    sums = weights.cumsum()
    return min(int(sums.searchsorted(uniform * sums[-1], "right")), sums.size - 1)
