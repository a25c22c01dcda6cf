"""Greedy rules choose as they would from fresh residuals, however those are kept."""

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose

import kbench
from kbench.kernels import products
from kbench.kernels.projections import Equal
from kbench.methods.parts.residuals import tournament


def dense(rng):
    return rng.standard_normal((150, 40)) * rng.uniform(0.2, 3, (150, 1))


def complex_(rng):
    return dense(rng) + 1j * dense(rng)


def few_neighbours(rng):
    return scipy.sparse.random_array((700, 900), density=0.003, rng=rng, data_sampler=rng.standard_normal).tocsr()


def many_neighbours(rng):
    return scipy.sparse.random_array((150, 60), density=0.2, rng=rng, data_sampler=rng.standard_normal).tocsr()


@pytest.mark.parametrize(
    ("make", "method"),
    [(complex_, "mwrk")]
    + [(f, m) for f in (dense, few_neighbours, many_neighbours) for m in ("motzkin", "mwrk", "grk")],
)
@pytest.mark.slow
def test_the_steps_are_those_of_the_numpy_version(same_draws, make, method):
    rng = np.random.default_rng(0)
    A = make(rng)
    b = rng.standard_normal(A.shape[0])  # no solution, so every choice shows in x
    result = kbench.solve(A, b, method, tol=0, max_iter=800, seed=3)
    in_numpy = kbench.solve(A, b, method, tol=0, max_iter=800, seed=3, implementation="numpy")
    assert_allclose(result.x, in_numpy.x, atol=1e-9)
    assert result.epochs == 800 and result.flops < 0.6 * 800 * 2 * kbench.LinearSystem(A, b).entries


@pytest.mark.parametrize(("tol", "check_every"), [(1e-8, None), (1e-8, 1), (1e-14, 1)])
@pytest.mark.parametrize("make", [dense, few_neighbours, many_neighbours])
def test_motzkin_has_the_count_of_a_full_sample(make, tol, check_every):
    A = make(np.random.default_rng(1))
    A = np.sign(A) if make is dense else A.sign()  # whole numbers make ties
    b, limits = A @ np.ones(A.shape[1]), {"tol": tol, "max_iter": 20_000, "check_every": check_every}
    kept, fresh = kbench.solve(A, b, "motzkin", **limits), kbench.solve(A, b, "skm", beta=len(b), **limits)
    assert kept.iterations == fresh.iterations and np.array_equal(kept.x, fresh.x)


@pytest.mark.parametrize("make", [dense, many_neighbours])
@pytest.mark.slow
def test_near_rounding_grk_makes_the_same_draws_from_a_whole_gram_matrix(same_draws, make):
    rng = np.random.default_rng(0)
    A = make(rng)
    b = rng.standard_normal(A.shape[0])
    result = kbench.solve(A, b, "grk", tol=1e-13, max_iter=400, seed=3)
    in_numpy = kbench.solve(A, b, "grk", tol=1e-13, max_iter=400, seed=3, implementation="numpy")
    assert_allclose(result.x, in_numpy.x, atol=1e-9)
    assert result.setup_flops > 10 * kbench.solve(A, b, "grk", max_iter=1).setup_flops


@pytest.mark.parametrize("make", [dense, few_neighbours, many_neighbours])
def test_motzkin_makes_the_steps_of_a_full_sample_on_inequalities(make):
    rng = np.random.default_rng(2)
    A = make(rng)
    region = kbench.LinearFeasibility(A, A @ rng.standard_normal(A.shape[1]) + 0.01, equalities=[0, 5])
    kept = kbench.solve(region, method="motzkin", max_iter=3000)
    assert np.array_equal(kept.x, kbench.solve(region, method="skm", beta=region.m, max_iter=3000).x)


def test_a_short_run_forms_no_gram_matrix_and_a_long_one_reaches_rounding():
    A = dense(np.random.default_rng(0))
    b = A @ np.ones(40)
    assert kbench.solve(A, b, "mwrk", max_iter=20).flops < 1.1 * 20 * 2 * A.size
    assert kbench.solve(A, b, "mwrk", x0=np.full(40, 1e12), tol=1e-14).converged


@pytest.mark.parametrize("m", [1, 64, 65, 700])
def test_the_tree_knows_the_greatest_after_any_changes(m):
    rng, rhs = np.random.default_rng(m), Equal(np.zeros(m))
    kept = tournament.new_tournament(np.ones(m), float)
    for i, value in zip(rng.integers(m, size=600), rng.integers(0, 50, 600) * np.geomspace(1, 1e-9, 600), strict=True):
        for row in (int(i), int(kept.r.argmax())):
            tournament.rank_one(kept, rhs, row, value * (1 + (row == i)))
        top = np.square(kept.r).max()
        assert tournament.greatest(kept) == top and tournament.next_block(kept, 0, top) == kept.r.argmax() // 64
        assert tournament.total(kept, rhs) == pytest.approx(kept.r @ kept.r, rel=1e-9, abs=0)


@pytest.mark.parametrize("generator", ["exponential", "powell", "broyden"])
@pytest.mark.slow
def test_nrk_draws_alike_with_a_sparsity(generator):
    problem = kbench.generate(generator, m=200)
    quick = kbench.solve(problem, method="nrk", tol=1e-3, max_iter=3000, seed=1)
    problem.sparsity = None
    full = kbench.solve(problem, method="nrk", tol=1e-3, max_iter=3000, seed=1)
    assert (quick.iterations, quick.epochs) == (full.iterations, full.epochs) and quick.flops < full.flops / 5
    assert_allclose(quick.x, full.x, rtol=1e-12)


def test_a_wrong_sparsity_cannot_stall_nrk():
    def system(sparsity):
        functions = (lambda i, x: x[i] + 0.4 * x[i - 1] - 1), (lambda i, x: ([i, (i - 1) % 20], [1, 0.4]))
        return kbench.NonlinearSystem(*functions, 20, np.zeros(20), jit=False, sparsity=sparsity)

    assert kbench.solve(system(np.eye(20)), method="nrk", seed=0).converged
    with pytest.raises(ValueError, match=r"sparsity.*\(20, 20\)"):
        system(np.eye(3))


@pytest.mark.parametrize("shape", [(400, 60), (60, 400)])
def test_greedy_steps_on_the_columns_of_a_matrix_large_enough_for_the_blas(shape):
    rng = np.random.default_rng(0)
    A, b, x = rng.standard_normal(shape), rng.standard_normal(shape[0]), np.zeros(shape[1])
    assert A.size > products.WORTH_BLAS
    for _ in range(150):
        slopes, norms = A.T @ (b - A @ x), (A**2).sum(axis=0)
        j = np.argmax(slopes**2 / norms)
        x[j] += slopes[j] / norms[j]
    found = kbench.solve(A, b, "composed", side="columns", select="greedy", tol=0, max_iter=150)
    assert_allclose(found.x, x, atol=1e-9)
