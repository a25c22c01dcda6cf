"""Each proven bound holds for its method, and fails for the same method made too slow."""

import itertools

import numpy as np
import plain
import pytest
import scipy.optimize
from numpy.linalg import norm

import kbench
from kbench import theory


def mean_path(problem, metric, steps, power, seeds=60, **options):
    """The mean of metric^power at each step. A run that has ended keeps its last value."""
    paths = []
    for seed in range(seeds):
        result = kbench.solve(problem, tol=0, max_iter=steps, seed=seed, history="dense", track=[metric], **options)
        history = result.history
        paths.append(np.interp(range(steps + 1), history["iterations"], history[metric]) ** power)
    return np.mean(paths, axis=0)


def assert_separates(path, bound, slowdown):
    """The slow method spends `slowdown` iterations on each step."""
    steps = np.arange(len(path))
    assert (path <= bound(steps) * (1 + 1e-9) + 1e-25).all()
    assert (np.repeat(path, slowdown) > bound(np.arange(len(path) * slowdown))).any()


def polygon(seed, m=6, n=2, **keys):
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((m, n))
    A /= norm(A, axis=1, keepdims=True)
    return kbench.LinearFeasibility(A, rng.random(m), x0=5 * rng.standard_normal(n), **keys)


HEXAGON = np.array([[np.cos(angle), np.sin(angle)] for angle in np.arange(6) * np.pi / 3])


@pytest.mark.filterwarnings("ignore:Equality and inequality")
@pytest.mark.parametrize("seed", range(8))
def test_the_distance_is_that_which_slsqp_finds(seed):
    problem = polygon(seed, 9, 4)
    problem = kbench.LinearFeasibility(
        problem.A, problem.b * (np.arange(9) > 0), equalities=[0][: seed % 2], x0=problem.x0
    )
    limits = scipy.optimize.LinearConstraint(problem.A, np.where(problem.equalities, problem.b, -np.inf), problem.b)
    found = scipy.optimize.minimize(lambda x: norm(x - problem.x0) ** 2, np.zeros(4), constraints=limits, tol=1e-14)
    assert problem.metrics()["distance"](problem.x0) == pytest.approx(found.fun**0.5, rel=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_the_hoffman_constant_is_an_upper_bound_that_some_point_attains(seed):
    A = polygon(seed, 5, 2).A
    ratios = []
    for rows in itertools.combinations(range(5), 2):  # a cone, seen from every direction
        cone = kbench.LinearFeasibility(A, np.where(np.isin(range(5), rows), 0, np.inf))
        points = (np.array([np.cos(angle), np.sin(angle)]) for angle in np.linspace(0, 2 * np.pi, 700))
        ratios += [norm(x - cone.projection(x)) / excess for x in points if (excess := norm(cone.residuals(x)))]
    assert 0.97 < max(ratios) / theory.hoffman_constant(A) <= 1 + 1e-9


def test_the_hoffman_constant_of_equations_is_the_norm_of_the_inverse():
    A, _ = plain.system(4, 4)
    assert theory.hoffman_constant(A, equalities=range(4)) == pytest.approx(norm(np.linalg.inv(A), 2))


def test_a_large_system_is_refused_its_constant_but_still_runs():
    problem = kbench.generate("feasibility", seed=0, m=200, n=20)
    with pytest.raises(ValueError, match="200 x 20 matrix needs over 200,000 subsets"):
        theory.hoffman_constant(problem.A)
    result = kbench.solve(problem, method="skm", theory=True, seed=0)
    assert result.converged and "no proven bound" in result.info["note"]


@pytest.mark.parametrize(("method", "keys"), [("motzkin", {}), ("rk", {}), ("skm", {"beta": 3})])
def test_the_rates_for_inequalities(method, keys):
    problem = kbench.LinearFeasibility(HEXAGON, np.ones(6), x0=[1.5, 0.1])
    rate = kbench.solve(problem, method=method, omega=0.5, theory=True, **keys).info["theory"]["rate"]
    rows = {"motzkin": 2, "rk": 6, "skm": 4}[method]  # four constraints hold throughout, and beta - 1 of them count
    assert rate == pytest.approx(1 - 0.75 / (rows * 2))  # two normals at 120 degrees give L^2 = 2
    path = mean_path(problem, "distance", 20, 2, method=method, omega=0.5, **keys)
    assert_separates(path, lambda k: path[0] * rate**k, 20)
    assert theory.skm_bound(problem, omega=0.5).rate == pytest.approx(1 - 0.75 / 12)


@pytest.mark.parametrize("seed", range(5))
def test_reflection_terminates_where_the_set_is_full_dimensional(seed):
    problem = polygon(seed, 30, 4)
    assert theory.reflection_terminates(problem)
    assert kbench.solve(problem, method="skm", beta=3, omega=2, tol=0, seed=seed).final == 0


def test_reflection_circles_a_set_with_no_interior():
    line = kbench.LinearFeasibility([[1.0, 0], [-1, 0]], [0, 0], x0=[1, 1])
    assert not theory.reflection_terminates(line)
    assert not kbench.solve(line, method="motzkin", omega=2, max_iter=999).converged


@pytest.mark.parametrize("rho", ["auto", 0])
def test_the_bound_of_kaacd(rho):
    problem = kbench.generate("nearly_singular", seed=0, m=12, n=20, rank=10, eps=0.01)
    A, b = problem.A, problem.b
    bound = theory.kaacd_bound(A, b, split=10, rho=rho)
    path = mean_path(problem, "error", 60, 2, seeds=1, method="kaacd", split=10, rho=rho)
    assert_separates(path, bound.at, 30)

    omega = 0.9 * 2 / (1 + norm(A / norm(A, axis=1, keepdims=True), 2) ** 2)
    R = plain.dual_kernel_solver(A, 10)
    preconditioner = np.array([plain.symkacd_step(A, -unit, np.zeros(12), R, omega) for unit in np.eye(12)])
    y = np.linalg.solve(A @ A.T, b)
    assert bound.at(0) == pytest.approx(y @ b + y @ np.linalg.solve(preconditioner, y), rel=1e-5)


def test_kaacd_has_no_bound_for_too_large_a_rho():
    with pytest.raises(ValueError, match="rho at most"):
        theory.kaacd_bound(*plain.system(12, 20), rho=1)


def test_the_best_relaxation_of_the_proof():
    assert theory.kak_omega(2 * np.eye(4)) == pytest.approx(2 / (2 + 5 + 1))


@pytest.mark.parametrize("metric", ["dual_suboptimality", "primal_suboptimality", "duality_gap"])
def test_the_bounds_of_dual_ascent(metric):
    A, b = plain.system(20, 10, rank=4)
    path = mean_path(kbench.LinearSystem(A, b), metric, 60, 1, method="sda")
    assert_separates(path, theory.sda_curves(A, b)[metric].at, 30)


def test_the_suboptimalities_are_those_of_the_objectives():
    A, b = plain.system(20, 10, rank=4)
    metrics = ["dual_suboptimality", "primal_suboptimality", "dual_objective", "primal_objective"]
    history = kbench.solve(A, b, "sda", max_iter=9, seed=0, track=metrics).history
    optimum = norm(np.linalg.pinv(A, rcond=1e-10) @ b) ** 2 / 2
    np.testing.assert_allclose(history["dual_suboptimality"], optimum - history["dual_objective"], atol=1e-12)
    np.testing.assert_allclose(history["primal_suboptimality"], abs(optimum - history["primal_objective"]), atol=1e-12)


@pytest.mark.parametrize("method", ["nskm", "pskm", "apskm"])
def test_the_nonlinear_rates(method):
    problem = kbench.generate(
        "sine", seed=0, m=6, n=2, constraints=None if method == "nskm" else {"kind": "inequality"}
    )
    rate = kbench.solve(problem, method=method, beta=2, theory=True, seed=0).info["theory"]["rate"]
    path = mean_path(problem, "error", 20, 2, method=method, beta=2)
    assert_separates(path, lambda k: path[0] * rate**k, 300)


def test_the_constants_of_the_sine_system_hold_at_random_points():
    problem = kbench.generate("sine", seed=0, amplitude=0.15)
    eta, scaled_condition = problem.constants
    for x, y in 3 * np.random.default_rng(0).standard_normal((200, 2, 3)):
        J = problem.jacobian(x)
        change = problem.residuals(x) - problem.residuals(y)
        assert (abs(change - J @ (x - y)) <= eta * abs(change)).all()
        assert norm(J) / np.linalg.svd(J, compute_uv=False)[-1] <= scaled_condition


def test_on_convex_equations_a_step_gains_at_least_its_squared_length():
    """Theorem 2 of Zhang, Bao, Li and Wang."""
    problem = kbench.generate("exponential", m=10, x0=2)
    path = [problem.x0]
    kbench.solve(problem, method="nskm", beta=3, max_iter=40, seed=0, callback=lambda x: path.append(x.copy()))
    errors = norm(np.array(path) - 1, axis=1) ** 2
    assert (errors[1:] <= errors[:-1] - norm(np.diff(path, axis=0), axis=1) ** 2 + 1e-15).all()


def test_nrk_at_the_published_cost_draws_alike():
    problem = kbench.generate("powell", m=4000)
    updated, fresh = (
        kbench.solve(problem, method="nrk", residuals=each, tol=0, max_iter=50, seed=0) for each in ("updated", "fresh")
    )
    np.testing.assert_allclose(fresh.x, updated.x)
    assert fresh.flops > 2 * updated.flops


def test_an_empty_set_has_no_bound():
    with pytest.raises(ValueError, match="have no solution"):
        theory.skm_bound(kbench.LinearFeasibility([[1.0], [-1]], [-1, -1]))
