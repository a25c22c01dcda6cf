import numpy as np
import plain
import pytest
import scipy.sparse
from numpy.testing import assert_allclose
from scipy.optimize import lsq_linear
from scipy.sparse.linalg import lsqr

import kbench


def noisy(m, n, complex_=False):
    A, b = plain.system(m, n, complex_=complex_)
    A[1], A[:, 2] = 0, 0
    return A, b + np.cos(np.arange(m))


def ridge_solution(A, b, ridge):
    return np.linalg.solve(A.conj().T @ A + ridge * np.eye(A.shape[1]), A.conj().T @ b)


@pytest.mark.parametrize("shape", [(30, 8), (8, 30)])
@pytest.mark.parametrize(
    ("method", "form", "complex_"),
    [
        ("rk", np.asarray, False),
        ("kaczmarz", scipy.sparse.csr_array, True),
        ("block", np.asarray, False),
        ("rek", np.asarray, False),
        ("lsqr", np.asarray, False),
        ("cgls", scipy.sparse.csr_array, True),
        ("direct", np.asarray, False),
    ],
)
@pytest.mark.slow
def test_methods_reach_the_solution_of_the_normal_equations(shape, method, form, complex_):
    A, b = noisy(*shape, complex_)
    result = kbench.solve(form(A), b, method, ridge=4.0, tol=1e-11, seed=0)
    gradient = A.conj().T @ (b - A @ result.x) - 4 * result.x
    assert result.converged
    assert_allclose(result.x, ridge_solution(A, b, 4), atol=1e-8)
    assert_allclose(result.final, np.linalg.norm(gradient) / np.linalg.norm(A.conj().T @ b), rtol=1e-2, atol=1e-15)


def test_a_sweep_is_tikhonov_kaczmarz():
    (A, b), x, v = noisy(12, 5), np.zeros(5), np.zeros(12)
    for i in [*range(12)] * 2:
        t = (b[i] - A[i] @ x - 2 * v[i]) / (A[i] @ A[i] + 4)
        x, v[i] = x + t * A[i], v[i] + 2 * t
    assert_allclose(kbench.solve(A, b, "kaczmarz", ridge=4, tol=0, max_iter=2).x, x, atol=1e-13)


@pytest.mark.parametrize("keys", [{"method": "rk"}, {"method": "cimmino"}, {"method": "composed", "map": "box"}])
def test_with_bounds_the_limit_is_the_minimiser_in_the_box(keys):
    A, b = noisy(20, 8)
    best = lsq_linear(np.vstack([A, 2 * np.eye(8)]), np.r_[b, np.zeros(8)], (0.1, np.inf), method="bvls").x
    assert 0 < np.sum(best == 0.1) < 8
    assert_allclose(kbench.solve(A, b, ridge=4, lower=0.1, tol=0, max_iter=50_000, seed=0, **keys).x, best, atol=1e-9)


def test_lsqr_makes_scipys_damped_iterates():
    A, b = noisy(30, 12)
    found = kbench.solve(A, b, "lsqr", ridge=4, tol=0, max_iter=4).x
    assert_allclose(found, lsqr(A, b, damp=2, iter_lim=4)[0], atol=1e-12)


@pytest.mark.parametrize("method", ["rk", "lsqr"])
def test_the_matrix_is_not_copied(with_peak, method):
    A, b = noisy(2000, 300)
    kbench.solve(A, b, method, ridge=1, max_iter=3)  # compiling takes memory too
    _, peak = with_peak(kbench.solve, A, b, method, ridge=1, max_iter=3)
    assert peak < A.nbytes / 4


@pytest.mark.parametrize("shape", [(30, 8), (8, 30)])
def test_x_star_is_the_ridges_in_any_units(shape):
    A, b = noisy(*shape)
    assert_allclose(
        kbench.LinearSystem(A, b, ridge=4).solution_from(np.zeros(shape[1])), ridge_solution(A, b, 4), atol=1e-12
    )
    scaled = kbench.solve(1e60 * A, 1e-30 * b, "rk", ridge=4e120, tol=1e-11, seed=0)
    assert_allclose(scaled.x * 1e90, ridge_solution(A, b, 4), atol=1e-8)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"ridge": -1}, "ridge: expected a number at least 0"),
        ({"ridge": 1, "x0": np.ones(6)}, "must start from zero"),
        ({"ridge": 1, "method": "cg"}, "cgls is CG"),
        ({"ridge": 1, "method": "sda", "B": "diagonal"}, "no other B"),
    ],
)
def test_what_cannot_give_the_ridge_solution_is_refused(options, words):
    with pytest.raises(ValueError, match=words):
        kbench.solve(*noisy(6, 6), **options)


def test_a_plug_ins_own_ridge_comes_first():
    class Own(kbench.Solver, name="own_ridge"):
        ridge: float = 0

        def iterate(self, problem, x, rng):
            x[:] = self.ridge + problem.n
            yield

    assert_allclose(kbench.solve(*noisy(6, 4), "own_ridge", ridge=3).x, 7)
