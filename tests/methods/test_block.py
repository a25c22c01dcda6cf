import numpy as np
import plain
import pytest
import scipy.linalg
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import kbench
from kbench import theory
from kbench.analysis import paving
from kbench.testing import check_solver

forms = pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_array])


def by_pseudoinverse(A, b, blocks, omega=1.0):
    x = np.zeros(A.shape[1], np.result_type(A, b))
    for block in blocks:
        x += omega * np.linalg.pinv(A[block], rcond=1e-10) @ (b[block] - A[block] @ x)
    return x


def cyclic(problem, count, **parameters):
    return kbench.solve(problem, method="block", control="cyclic", tol=0, max_iter=count, **parameters)


@forms
@pytest.mark.parametrize("complex_", [False, True])
@pytest.mark.parametrize("inner", [{}, {"inner": "cgls", "inner_tol": 1e-13, "inner_max_iter": 50}])
def test_a_step_is_the_pseudoinverse_even_on_a_deficient_inconsistent_block(form, complex_, inner):
    A, b = plain.system(12, 9, complex_=complex_)
    A[1], A[5] = 2 * A[0], 0
    blocks = [[0, 1, 2], [5], [3, 4, 6, 7], [11, 10, 9, 8]]
    result = cyclic(kbench.LinearSystem(form(A), b), 8, partition=blocks, omega=1.3, **inner)
    assert_allclose(result.x, by_pseudoinverse(A, b, blocks * 2, 1.3), atol=1e-9)
    assert result.epochs == 2


def test_the_fft_step_is_the_pseudoinverse_and_counts_flops_as_the_paper():
    problem = kbench.generate("circulant", seed=0, blocks=4, block_size=5, n=16)
    result = cyclic(problem, 4, inner="fft")
    assert_allclose(result.x, by_pseudoinverse(problem.A, problem.b, problem.partition), atol=1e-12)
    assert result.flops == 4 * (4 * 16 * 4 + 4 * 16)
    assert_allclose(theory.paving(problem.A, problem.partition), (4, 1, 1))


def test_the_fft_step_takes_a_users_real_circulants():
    rng = np.random.default_rng(0)
    A = np.vstack([scipy.linalg.circulant(rng.standard_normal(10))[:4] for _ in range(2)])
    result = cyclic(kbench.LinearSystem(A, A @ np.ones(10)), 2, inner="fft", partition="contiguous", blocks=2)
    assert_allclose(result.x, by_pseudoinverse(A, A @ np.ones(10), [range(4), range(4, 8)]), atol=1e-12)


@pytest.mark.parametrize(
    "parameters",
    [{"inner": "cgls"}, {"incoherence": True}, {"partition": "conditioned"}, {"control": "without_replacement"}],
)
@pytest.mark.slow
def test_variants_keep_the_contracts(parameters):
    check_solver("block", **parameters)


def test_cgls_is_charged_for_the_iterations_it_makes():
    problem = kbench.generate("sphere", seed=0)
    flops = [cyclic(problem, 1, blocks=10, inner="cgls", inner_tol=1e-12, inner_max_iter=k).flops for k in (1, 2, 3)]
    assert flops[2] - flops[1] == flops[1] - flops[0] == pytest.approx(4 * 30 * 100, rel=0.1)


def test_without_replacement_every_block_comes_once_an_epoch():
    result = kbench.solve(np.eye(12), np.ones(12), "block", blocks=6, control="without_replacement", check_every=1)
    assert result.iterations == 6


def test_the_incoherence_transform_keeps_a_real_system_real():
    A, b = plain.system(64, 10)
    result = kbench.solve(A, b, "block", incoherence=True, seed=0)
    assert result.converged
    assert result.x.dtype == float


@given(st.integers(1, 60), st.integers(1, 60))
def test_runs_differ_in_length_by_one_at_most(m, count):
    lengths = [len(block) for block in paving.cut(np.arange(m + count), count)]
    assert (len(lengths), sum(lengths)) == (count, m + count)
    assert max(lengths) - min(lengths) <= 1


@forms
@pytest.mark.parametrize("generator", ["sphere", "circulant"])
@pytest.mark.parametrize("delta", [0.2, 0.6])
def test_conditioned_blocks_are_within_delta(form, generator, delta):
    A = form(kbench.generate(generator, seed=0).A)
    found = theory.paving(A, paving.conditioned_partition(A, delta, np.random.default_rng(0)))
    assert 1 - delta <= found.alpha <= found.beta <= 1 + delta
    assert found.m < 60


def test_the_papers_pavings_and_default_count():
    blocks, sphere, coherent = (
        np.arange(300).reshape(10, 30),
        *(kbench.generate(g, seed=0) for g in ("sphere", "coherent")),
    )
    assert_allclose(theory.paving(sphere.A, blocks), (10, 0.2, 2.4), rtol=0.1)
    assert theory.coherence(coherent.A) > 0.97
    assert theory.coherence([[1, 0], [1, 1], [0, 0]]) == pytest.approx(0.5**0.5)
    assert cyclic(sphere, 1).info["blocks"] == np.ceil(np.linalg.norm(sphere.A, 2) ** 2)


@pytest.mark.parametrize("noise", [0, 1e-2])
@pytest.mark.parametrize("method", ["block", "rk"])
def test_the_mean_error_is_under_the_bound(method, noise):
    problem, blocks = kbench.generate("sphere", seed=0, m=40, n=10, noise=noise), np.arange(40).reshape(8, 5)
    exact = np.linalg.lstsq(problem.A, problem.b)[0]
    options = {"partition": blocks.tolist()} if method == "block" else {}
    bound = theory.block_bound(problem.A, blocks, problem.b) if options else theory.rk_bound(problem.A, problem.b)
    assert (bound.horizon > 0) == (noise > 0)
    for count in (10, 300):
        ends = [kbench.solve(problem, method=method, tol=0, max_iter=count, seed=s, **options).x for s in range(60)]
        mean = np.mean(np.linalg.norm(np.array(ends) - exact, axis=1) ** 2)
        assert mean <= bound.rate**count * (exact @ exact) + bound.horizon


def test_theorem_1_2_has_the_printed_terms():
    problem, blocks = kbench.generate("sphere", seed=0, m=40, n=10, noise=0.1), np.arange(40).reshape(8, 5)
    _, (misfit,), _, values = np.linalg.lstsq(problem.A, problem.b)
    grams = np.concatenate([np.linalg.eigvalsh(problem.A[block] @ problem.A[block].T) for block in blocks])
    expected = 1 - values[-1] ** 2 / (grams.max() * 8), grams.max() / grams.min() * misfit / values[-1] ** 2
    assert_allclose(theory.block_bound(problem.A, blocks, problem.b)[:2], expected)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"partition": [[0, 1], [3]]}, "row 2 is in no block"),
        ({"partition": [[0, 1, 2], [2, 3]]}, "row 2 is repeated"),
        ({"partition": [[0, 1, 2, 3, 4]]}, "there is no row 4"),
        ({"partition": [[0, 1, 2, 3], []]}, "block 1 is empty"),
        ({"partition": "problem"}, "no partition of its own"),
        ({"blocks": 5}, "5 blocks cannot be made of 4 rows"),
        ({"inner": "fft", "partition": "contiguous", "blocks": 2}, "block 0 is not circulant"),
    ],
)
def test_a_bad_partition_is_refused(parameters, message):
    with pytest.raises(ValueError, match=message):
        kbench.solve(*plain.system(4, 3), "block", **parameters)
