import math

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose

import kbench
from kbench.problem.equations import gradient, value

FAMILIES = ["exponential", "powell", "broyden", "brown"]


def f_of(problem, x):
    return np.array([value(problem.equations, i, x) for i in range(problem.m)])


def gradient_of(problem, i, x):
    columns, entries, full = np.zeros(problem.n, dtype=np.int64), np.zeros(problem.n), np.zeros(problem.n)
    count = gradient(problem.equations, i, x, columns, entries)
    full[columns[:count]] = entries[:count]
    return full


@pytest.mark.parametrize("family", FAMILIES)
def test_gradients_agree_with_finite_differences_and_the_root_is_one(family):
    problem = kbench.generate(family, m=8)
    x = np.random.default_rng(0).uniform(0.5, 1.5, problem.n)
    differences = [(f_of(problem, x + step) - f_of(problem, x - step)) / 2e-6 for step in 1e-6 * np.eye(problem.n)]
    assert_allclose([gradient_of(problem, i, x) for i in range(8)], np.transpose(differences), atol=1e-6)
    assert_allclose(f_of(problem, problem.solution), 0, atol=1e-14)


def test_powells_equations_are_the_printed_ones():
    x = np.array([2.0, 3, 5, 7, 11, 13])
    second_four = [5 + 70 - 11, 5**0.5 * (11 - 13), (7 - 22 + 1) ** 2, 10**0.5 * (5 - 13) ** 2]
    assert_allclose(f_of(kbench.generate("powell", m=8), x)[4:], second_four)


@pytest.mark.parametrize("kind", ["box", "ball"])
def test_boxes_and_balls_lead_to_the_root(kind):
    problem = kbench.generate("powell", seed=0, m=40, constraints={"kind": kind, "count": 3})
    assert kbench.solve(problem, method="apskm", beta=5, metric="rse", tol=1e-6, seed=0).converged


def circle(i, x):
    return x[0] ** 2 + x[1] ** 2 - 4


def dense_slope(i, x):
    return 2 * x


def sparse_slope(i, x):
    return np.array([0, 1]), 2 * x


def opaque_circle(i, x):
    return circle(i, x) + len(repr(object)) * 0


@pytest.mark.parametrize(
    ("f", "slope", "compiled"),
    [(circle, dense_slope, True), (circle, sparse_slope, True), (opaque_circle, sparse_slope, False)],
)
@pytest.mark.slow
def test_a_users_functions_run_compiled_where_numba_can(f, slope, compiled):
    sets = [kbench.Hyperplanes(scipy.sparse.csr_array([[1, -1]]), [0]), kbench.Box(lower=0), kbench.Ball([1, 1], 3)]
    problem = kbench.NonlinearSystem(f, slope, 1, [3, 1], constraints=sets)
    result = kbench.solve(problem, method="pskm", seed=0)
    assert (problem.compiled, "note" in result.info) == (compiled, not compiled)
    assert_allclose(result.x, [2**0.5] * 2, atol=1e-6)


def test_a_changed_array_is_not_read_from_an_earlier_compilation():
    target = np.zeros(1)
    for goal in (2.0, 3.0):
        target[0] = goal
        problem = kbench.NonlinearSystem(lambda i, x: x[0] - target[0], lambda i, x: np.ones(1), 1, [0])
        assert kbench.solve(problem, method="nurk").x == [goal]


@pytest.mark.parametrize("jit", [True, False])
def test_a_zero_gradient_makes_no_step_and_overflow_diverges(jit):
    stuck = kbench.solve(kbench.NonlinearSystem(circle, dense_slope, 1, [0, 0], jit=jit), method="nrk", max_iter=5)
    assert (stuck.status, stuck.x.tolist()) == ("max_iter", [0, 0])
    steep = kbench.NonlinearSystem(lambda i, x: math.exp(x[0]) - 1, lambda i, x: np.exp(x), 1, [-30], jit=jit)
    assert kbench.solve(steep, method="nrk").status == "diverged"


def test_parallel_sets_give_no_nan_and_no_convergence():
    apart = kbench.Hyperplanes([[1, 0], [1, 0]], [0, 1])
    problem = kbench.NonlinearSystem(circle, dense_slope, 1, [3, 1], constraints=apart, jit=False)
    result = kbench.solve(problem, method="apskm", max_iter=200, seed=0)
    assert result.status == "max_iter"
    assert np.isfinite(result.x).all()


def test_too_long_a_step_diverges():
    problem = kbench.generate("powell", seed=0, m=16, constraints={"count": 3})
    assert kbench.solve(problem, method="psgd", step=5, metric="rse", seed=0).status == "diverged"


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: kbench.solve(kbench.generate("powell", m=8), method="nskm", beta=9), "9 cannot be drawn from m = 8"),
        (
            lambda: kbench.solve(kbench.generate("powell", constraints={}), method="nskm"),
            "ignore this problem's constraints",
        ),
        (lambda: kbench.generate("powell", m=10), "fours"),
        (lambda: kbench.generate("powell", constraints={"cont": 3}), "constraints.cont: unknown key"),
        (lambda: kbench.NonlinearSystem(dense_slope, dense_slope, 1, [1, 1]), "one real number"),
        (lambda: kbench.NonlinearSystem(circle, lambda i, x: ([2], [1.0]), 1, [1, 1]), "indices below n"),
        (lambda: kbench.NonlinearSystem(circle, dense_slope, 1, [1, 1], constraints=kbench.Box(1, 0)), "box is empty"),
    ],
)
def test_bad_input_is_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build()


@pytest.mark.parametrize("words", ["math domain error", "expected a nonnegative input, got -1.0"])
def test_leaving_the_domain_is_divergence_in_the_words_of_any_python(words):
    def f(i, x):
        if x[0] < 0:
            raise ValueError(words)
        return x[0] + 1

    system = kbench.NonlinearSystem(f, lambda i, x: np.ones(1), m=1, x0=[1.0], jit=False)
    assert kbench.solve(system, method="nurk").status == "diverged"
