import numpy as np
import plain
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.sparse.linalg import cg

import kbench
from kbench.kernels import sampling
from kbench.testing import check_solver

A, b = plain.system(30, 12)
NORMS = (A**2).sum(axis=1)


def after(count, method, A=A, b=b, **parameters):
    return kbench.solve(A, b, method, tol=0, max_iter=count, seed=3, **parameters).x


def drawn_rows(count):
    sampler = sampling.weighted(NORMS, plain.stream_for(3))
    return [sampling.draw(sampler) for _ in range(count)]


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_array])
@pytest.mark.parametrize("complex_", [False, True])
def test_rek_reaches_lstsq_on_an_inconsistent_rank_deficient_system(form, complex_):
    A, b = plain.system(40, 15, rank=6, complex_=complex_)
    A[3], A[:, 2], b = 0, 0, b + np.cos(np.arange(40))
    result = kbench.solve(form(A), b, "rek", metric="normal_residual", tol=1e-11, seed=0)
    assert_allclose(result.x, np.linalg.lstsq(A, b, rcond=1e-10)[0], atol=1e-8)


def test_rka_averages_steps_from_one_point():
    x = np.zeros(12)
    for rows in np.reshape(drawn_rows(20), (5, 4)):
        x = x + 2.5 * np.mean([plain.project(A, b, x, [i]) - x for i in rows], axis=0)
    assert_allclose(after(5, "rka", samples=4, omega=2.5), x, atol=1e-12)


def test_heavy_ball_adds_the_last_move():
    x = before = np.zeros(12)
    for i in drawn_rows(20):
        x, before = plain.project(A, b, x, [i]) + 0.4 * (x - before), x
    assert_allclose(after(20, "heavy_ball", momentum=0.4), x, atol=1e-12)


def test_too_much_momentum_diverges():
    assert kbench.solve(A, b, "heavy_ball", momentum=0.95, seed=0).status == "diverged"


def test_quantile_recovers_from_corruption_where_rk_does_not():
    problem = kbench.generate("gaussian", seed=0, m=1000, n=20, solution="ones", corrupted=0.05)
    assert np.count_nonzero(np.abs(problem.A.sum(axis=1) - problem.b) > 1e-9) == 50
    runs = {m: kbench.solve(problem, method=m, metric="error", max_iter=20000, seed=0) for m in ("quantile", "rk")}
    assert_allclose(runs["quantile"].x, 1, atol=1e-7)
    assert runs["rk"].final > 1


def test_cgmn_is_conjugate_gradients_on_the_symmetric_sweep():
    order = [*range(30), *reversed(range(30))]
    operator = np.eye(12) - np.transpose([plain.project(A, 0 * b, e, order, 1.2) for e in np.eye(12)])
    expected = cg(operator, plain.project(A, b, np.zeros(12), order, 1.2), rtol=0, maxiter=3)[0]
    assert_allclose(after(3, "cgmn", omega=1.2), expected, atol=1e-12)


@given(m=st.integers(2, 300), n=st.integers(10, 300), rank=st.integers(1, 9), start=st.sampled_from([0, 1, 1e4]))
def test_cgmn_stays_put_once_it_has_solved_a_singular_system(m, n, rank, start):
    (A, b), x0 = plain.system(m, n, rank=rank), np.full(n, start)
    expected = x0 + np.linalg.pinv(A, rcond=1e-10) @ (b - A @ x0)
    assert_allclose(after(60, "cgmn", A, b, x0=x0), expected, atol=1e-9 * (1 + start))


@pytest.mark.slow
def test_augmented_cgmn_is_level_in_eps():
    check_solver("cgmn", augmented=True)
    problems = [kbench.generate("nearly_singular", seed=0, eps=eps) for eps in (1e-3, 1e-5)]
    counts = [kbench.solve(problem, method="cgmn", augmented=True, check_every=1).iterations for problem in problems]
    assert max(counts) <= 1.2 * min(counts)


def test_kaczmarz_plus_plus_starts_with_a_regularised_projection():
    step = A.T @ np.linalg.solve(A @ A.T + 0.1 * NORMS.mean() * np.eye(30), b)
    assert_allclose(after(1, "kaczmarz++", block_size=30, regularization=0.1), step, atol=1e-12)


def test_kaczmarz_plus_plus_gains_from_its_momentum():
    square = kbench.generate("gaussian", seed=0, m=110, n=100)
    tuned = kbench.solve(square, method="kaczmarz++", block_size=25, seed=0)
    assert tuned.converged
    assert 2 * tuned.iterations < kbench.solve(square, method="sda", sketch="subset", sketch_size=25, seed=0).iterations


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_array])
def test_bounds_clip_after_each_row(form):
    x = np.full(12, 0.1)
    for i in range(30):
        x = np.clip(plain.project(A, b, x, [i]), 0.1, np.arange(1, 13) / 4)
    assert_allclose(after(1, "kaczmarz", form(A), lower=0.1, upper=np.arange(1, 13) / 4), x, atol=1e-12)


@pytest.mark.parametrize("method", ["rk", "rrk", "skm", "grk"])
def test_bounded_methods_find_a_nonnegative_solution(method):
    wide = plain.system(10, 20)[0]
    result = kbench.solve(wide, wide @ np.maximum(np.cos(np.arange(20)), 0), method, lower=0, seed=0)
    assert result.converged
    assert result.x.min() >= 0 > np.linalg.lstsq(wide, wide @ result.x)[0].min()


def test_the_discrepancy_principle_stops_before_the_noise_is_fitted():
    scan = kbench.generate("tomography", seed=0, size=24, angles=24, noise=0.05)
    stopped = kbench.solve(scan, method="lsqr", metric="discrepancy", tol=1.02, check_every=1)
    assert np.linalg.norm(scan.A @ stopped.x - scan.b) == pytest.approx(
        stopped.final * 0.05 * np.linalg.norm(scan.A @ scan.solution)
    )
    overrun = kbench.solve(scan, method="lsqr", max_iter=500)
    assert np.linalg.norm(stopped.x - scan.solution) < 0.5 * np.linalg.norm(overrun.x - scan.solution)
