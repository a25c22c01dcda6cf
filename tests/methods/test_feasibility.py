import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

import kbench

MIXED = kbench.generate("feasibility", seed=0, m=60, n=8, equalities=3)


@given(seed=st.integers(0, 1000), beta=st.integers(1, 20), omega=st.floats(0.1, 2))
def test_the_distance_to_a_feasible_point_never_grows(seed, beta, omega):
    rng = np.random.default_rng(seed)
    A, point = rng.standard_normal((20, 4)), rng.standard_normal(4)
    problem = kbench.LinearFeasibility(A, A @ point + rng.random(20), x0=5 * rng.standard_normal(4))
    path = kbench.solve(problem, method="skm", beta=beta, omega=omega, max_iter=30, seed=seed, history="path").path
    assert (np.diff(np.linalg.norm(path - point, axis=1)) <= 1e-12).all()


@pytest.mark.parametrize("kind", ["gaussian", "correlated", "separation"])
@pytest.mark.parametrize("method", ["skm", "motzkin", "rk"])
def test_reflection_ends_at_a_feasible_point(kind, method):
    problem = kbench.generate("feasibility", seed=0, kind=kind, m=200, n=5)
    result = kbench.solve(problem, method=method, omega=2, metric="violation", tol=0, seed=0)
    assert result.converged
    assert (problem.A @ result.x <= problem.b).all()


@pytest.mark.parametrize(("A", "b", "least"), [([[1], [-1]], [0, -1], 0.5**0.5), ([[0], [1]], [-1, -1], 1)])
@pytest.mark.parametrize("method", ["skm", "rk"])
def test_an_infeasible_system_ends_at_its_limit_with_its_violation(A, b, least, method):
    result = kbench.solve(kbench.LinearFeasibility(A, b), method=method, metric="violation", max_iter=100, seed=0)
    assert result.status == "max_iter"
    assert result.final == pytest.approx(np.linalg.norm(np.maximum(np.array(A) @ result.x - b, 0)))
    assert least <= result.final <= 1


def test_infinite_bounds_and_the_relative_violation():
    problem = kbench.LinearFeasibility(np.eye(3), [np.inf, -3, -4])
    assert kbench.solve(problem, method="motzkin", metric="relative_violation", max_iter=1).final == pytest.approx(
        3 / 5
    )
    assert kbench.solve(problem, seed=0).x.tolist() == [0, -3, -4]


def test_misfits_are_refused():
    with pytest.raises(ValueError, match="61 cannot be drawn from m = 60"):
        kbench.solve(MIXED, method="skm", beta=61)
    with pytest.raises(
        ValueError, match="'kacd' solves a linear system, not a linear feasibility problem; use composed, motzkin"
    ):
        kbench.solve(MIXED, method="kacd")
    with pytest.raises(ValueError, match="cannot hold"):
        kbench.LinearFeasibility([[1]], [np.inf], equalities=[0])


def test_labelled_points_from_a_file_are_separated(here):
    np.save("points.npy", [[0, 0, 7], [1, 0, 7], [3, 3, 9], [2, 4, 9]])
    *normal, offset = kbench.solve(kbench.generate("feasibility", kind="separation", points="points.npy"), seed=0).x
    assert np.sign(np.load("points.npy")[:, :2] @ normal + offset).tolist() == [-1, -1, 1, 1]


MPS = """NAME          SMALL
OBJSENSE
    MAX
ROWS
 N  PROFIT
 L  LIMIT
 G  NEED
 E  LINK
COLUMNS
    X         PROFIT    3.0            LIMIT     1.0
    X         NEED      1.0            LINK      1.0
    Y         PROFIT    2.0            LIMIT     1.0
    Z         LINK      -1.0
RHS
    RHS       LIMIT     4.0            NEED      1.0
    RHS       PROFIT    -5.0
RANGES
    RANGE     NEED      2.0
BOUNDS
 UP BOUND     Y         1.0D+01
 FR BOUND     Z
ENDATA
"""


@pytest.mark.parametrize(("bound", "feasible"), [(15.9, True), (16.1, False)])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_an_lp_is_feasible_just_up_to_its_optimum(write, bound, feasible, encoding):
    problem = kbench.generate("lp", path=write("a.mps", MPS.encode(encoding)), objective_bound=bound)
    finite = np.isfinite(problem.b)
    verdict = scipy.optimize.linprog(np.zeros(problem.n), problem.A[finite], problem.b[finite], bounds=(None, None))
    assert (problem.m, problem.n, verdict.success) == (2 * 3 + 2 * 5 + 1, 5, feasible)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3.0 ", "3,0 ", "a.mps:10: '3,0' is not a number"),
        ("NEED      2.0", "NEED      two", "a.mps:18: 'two'"),
        ("ENDATA", "", "no ENDATA"),
        ("Z         LINK", "Z         LINX", "LINX"),
    ],
)
def test_a_broken_mps_file_is_refused(write, old, new, message):
    with pytest.raises(ValueError, match=message):
        kbench.generate("lp", path=write("a.mps", MPS.replace(old, new)))
