"""The geometry of P = {x : Ax <= b} that the theorems on linear feasibility use. All of it is for small systems."""

import itertools
import math
from typing import Any

import numpy as np

from kbench.kernels.rows import Array, reciprocals
from kbench.problem.arrays import Matrix, dense
from kbench.problem.feasibility import LinearFeasibility
from kbench.support.errors import InputError

MOST_SUBSETS = 200_000
ROUNDING = 1e-9


def _is_small(m: int, n: int) -> bool:
    counts = itertools.accumulate(math.comb(m, size) for size in range(1, min(m, n) + 1))
    return all(count <= MOST_SUBSETS for count in counts)


def hoffman_constant(A: Matrix, equalities: Array) -> float:
    """The least L with d(x, P) <= L |(Ax - b)_+| for every x and every feasible b.

    1 / L is the least |A_J^T v| over sets J of independent rows and unit v, nonnegative on the inequalities (Peña, Vera
    and Zuluaga, 2021). On its support, the minimiser is the least singular vector.
    """
    m, n = A.shape
    if not _is_small(m, n):
        cause = f"the Hoffman constant of a {m} x {n} matrix needs over {MOST_SUBSETS:,} subsets of its rows"
        raise InputError(f"{cause}; use a smaller system, such as 30 x 4")
    least = math.inf
    for size in range(1, min(m, n) + 1):
        subsets = np.array(list(itertools.combinations(range(m), size)))
        U, s, _ = np.linalg.svd(dense(A)[subsets], full_matrices=False)
        v = np.where(equalities[subsets], 0, U[:, :, -1])
        has_one_sign = (v.min(axis=1) >= -ROUNDING) | (v.max(axis=1) <= ROUNDING)
        is_independent = s[:, -1] > n * np.finfo(float).eps * s[:, 0]
        least = min(least, s[has_one_sign & is_independent, -1].min(initial=math.inf))
    return float(1 / least)


def hoffman_of(problem: LinearFeasibility) -> float:
    if "entries" not in problem.offers:
        raise InputError("the Hoffman constant needs a stored matrix")
    binding = np.isfinite(problem.b)
    return hoffman_constant(problem.A[binding], problem.equalities[binding])


def _rate(problem: LinearFeasibility, rows: float, omega: float) -> float:
    """For E d(x_k, P)^2 <= rate^k d(x_0, P)^2."""
    denominator = rows * hoffman_of(problem) ** 2
    problem.projection(np.zeros(problem.n))  # it refuses an empty set, on which the theorems say nothing
    return max(1 - omega * (2 - omega) / denominator, 0.0) if denominator else 1.0


def drawing_rate(problem: LinearFeasibility, weights: Array, omega: float) -> float:
    """Leventhal and Lewis's, for rows drawn in proportion to `weights`."""
    norms = problem.squared_row_norms
    if (norms[weights == 0] > 0).any():
        return 1.0
    return _rate(problem, float((norms * reciprocals(weights)).max() * weights.sum()), omega)


def sampling_rate(problem: LinearFeasibility, beta: int, omega: float, x0: Array | None = None) -> float:
    """De Loera, Haddock and Needell's; for beta = m it is Agmon's. With x0 it is their improved rate.

    No iterate is farther than x0 from the point of P nearest to x0. A constraint that holds in that ball always holds.
    """
    always_hold = 0
    if x0 is not None and _is_small(problem.m, problem.n):
        nearest = problem.projection(x0)
        reach = np.linalg.norm(x0 - nearest) * np.sqrt(problem.squared_row_norms)
        always_hold = int(((problem.b - problem.A @ nearest >= reach) & ~problem.equalities).sum())
    rows = problem.m - min(always_hold, beta - 1)
    return _rate(problem, rows * float(problem.squared_row_norms.max()), omega)


def inradius(problem: LinearFeasibility) -> float:
    """Of the largest ball in P, up to 1. It is 0 if P is not full-dimensional, and negative if P is empty."""
    from scipy.optimize import linprog

    rows, b = problem.as_inequalities()
    constraints: Any = np.column_stack([rows, np.linalg.norm(rows, axis=1)])
    bounds = [*[(None, None)] * problem.n, (None, 1)]
    found = linprog(np.r_[np.zeros(problem.n), -1], constraints, b, bounds=bounds)
    return -float(found.fun) if found.success else -math.inf
