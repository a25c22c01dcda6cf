"""Proven rates of convergence."""

import itertools
import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg

from kbench.analysis.paving import Partition, Paving
from kbench.analysis.polyhedra import drawing_rate
from kbench.analysis.spectrum import least_eigenvalue, nonzero_singular_values, thin_svd
from kbench.kernels.rows import Array, reciprocals, squared_row_norms
from kbench.problem.arrays import Matrix, as_matrix, as_rows, can_factor, norm, scale_rows
from kbench.problem.feasibility import LinearFeasibility
from kbench.problem.linear import LinearSystem
from kbench.support.errors import InputError

MOST_ENUMERATED = 5000
SAMPLES_PER_DIMENSION = 400


class Bound(NamedTuple):
    """E |x_k - x*|^2 <= rate^k |x_0 - x*|^2 + horizon."""

    rate: float
    horizon: float = 0.0
    best_rate: float | None = None
    """The lower bound on the rate: no matrix of this rank gives a smaller one."""
    estimated: bool = False
    """The matrix was too large for the exact value, or the sketches too many. If the search for the least
    singular value did not settle, the rate is 1."""


class BoundCurve(NamedTuple):
    """E e_k^power <= min(the sum of c rate^k over the terms (c, rate), sublinear / k^2), for a metric e."""

    terms: tuple[tuple[float, float], ...]
    power: int = 2
    sublinear: float | None = None

    def at(self, k: Any) -> Any:
        """The bound after k iterations."""
        k = np.asarray(k, float)
        linear = sum(factor * rate**k for factor, rate in self.terms)
        if self.sublinear is None:
            return linear
        return np.minimum(linear, np.divide(self.sublinear, k * k, out=np.full(k.shape, np.inf), where=k > 0))


def duality_curves(rate: float, optimum: float) -> dict[str, BoundCurve]:
    """Gower and Richtárik's Theorem 1.2. From y = 0, half the squared initial error is the optimal value."""
    of_error = (optimum, rate)
    of_product = (2 * optimum, math.sqrt(rate))
    return {
        "dual_suboptimality": BoundCurve((of_error,), 1),
        "primal_suboptimality": BoundCurve((of_error, of_product), 1),
        "duality_gap": BoundCurve((of_error, of_error, of_product), 1),
    }


def nonlinear_bound(m: int, eta: float, scaled_condition: float) -> Bound:
    """The proven rate of `nskm`, `pskm` and `apskm`, for any sample size.

    Parameters
    ----------
    m : int
        The number of equations.
    eta : float
        The constant of the tangential cone condition, below 1/2.
    scaled_condition : float
        An upper bound on |J|_F / sigma_min(J), for the Jacobian J at every point.

    Returns
    -------
    Bound
        E |x_k - x*|^2 <= rate^k |x_0 - x*|^2.

    References
    ----------
    Zhang, Bao, Li and Wang, On sampling Kaczmarz-Motzkin methods for solving large-scale nonlinear systems,
    Theorems 1, 3 and 6.
    """
    if not 0 <= eta < 0.5:
        raise InputError(f"the theorems need a value of at least 0 and below 1/2, not {eta:g}", "eta")
    if not scaled_condition >= 1:
        raise InputError(f"expected a number at least 1, not {scaled_condition:g}", "scaled_condition")
    return Bound(1 - (1 - 2 * eta) / (m * (1 + eta) ** 2 * scaled_condition**2))


def _with_horizon(bound: Bound, noise: float, omega: float) -> Bound:
    """`noise` is what a step adds to the squared error. The argument holds only for an exact projection."""
    if noise == 0:
        return bound
    return bound._replace(horizon=noise / (1 - bound.rate) if omega == 1 and bound.rate < 1 else math.inf)


def _proven_eigenvalue(A: Matrix, row_scales: Array | None = None) -> float:
    """An upper bound on the least eigenvalue would promise a rate that the method does not have."""
    least = least_eigenvalue(A, row_scales)
    return least.value if least.settled else 0.0


def misfit_at(problem: LinearSystem, solution: Array) -> Array | None:
    """A x* - b, or None if it is only rounding."""
    misfit = problem.A @ solution - problem.b
    return misfit if norm(misfit) > 1e-12 * math.sqrt(problem.squared_row_norms.sum()) * norm(solution) else None


def row_bound(A: Matrix, weights: Array, residual: Array | None = None, omega: float = 1.0) -> Bound:
    """For one row a step, drawn in proportion to `weights` (Strohmer and Vershynin; Gower and Richtárik)."""
    A = as_rows(A)
    shares = weights / (weights.sum() or 1) * reciprocals(squared_row_norms(A))
    gain = omega * (2 - omega)
    if can_factor(A):
        values = nonzero_singular_values(scale_rows(A, np.sqrt(shares)))
        bound = Bound(1 - gain * float(values[-1]) ** 2, 0.0, 1 - gain / len(values)) if values.size else Bound(1.0)
    else:
        bound = Bound(1 - gain * _proven_eigenvalue(A, np.sqrt(shares)), estimated=True)
    bound = bound._replace(rate=max(bound.rate, 0.0))
    return _with_horizon(bound, 0.0 if residual is None else float(shares @ np.abs(residual) ** 2), omega)


def sampling_bound(problem: LinearSystem | LinearFeasibility, weights: Array, x0: Array, omega: float = 1.0) -> Bound:
    """The proven bound of a method that projects onto one random row a step.

    Parameters
    ----------
    problem : LinearSystem or LinearFeasibility
        For inequalities, the distance to the feasible set takes the place of the error, and the system must be small.
    weights : array
        Row i is drawn in proportion to weights[i].
    x0 : array
        The starting point.
    omega : float
        The relaxation.

    Returns
    -------
    Bound
        E |x_k - x*|^2 <= rate^k |x_0 - x*|^2 + horizon.

    References
    ----------
    Gower and Richtárik, Stochastic dual ascent for solving linear systems (2015).
    Leventhal and Lewis, Randomized methods for linear constraints (2010).
    """
    if isinstance(problem, LinearFeasibility):
        return Bound(drawing_rate(problem, weights, omega))
    return row_bound(problem.A, weights, misfit_at(problem, problem.solution_from(x0)), omega)


def paving_bound(A: Matrix, paving: Paving, residual: Array | None = None, omega: float = 1.0) -> Bound:
    """Theorem 1.2 of Needell and Tropp, with the least nonzero singular value if A lacks full rank."""
    gain = omega * (2 - omega) * _proven_eigenvalue(A) / (paving.beta * paving.m) if paving.beta else 0.0
    size = 0.0 if residual is None else norm(residual) ** 2
    noise = size and (size / (paving.alpha * paving.m) if paving.alpha else math.inf)
    return _with_horizon(Bound(max(1 - gain, 0.0), estimated=not can_factor(A)), noise, omega)


def sketch_bound(A: Matrix, sketch: str, size: int, partition: Partition) -> Bound:
    """rho = 1 - the least nonzero eigenvalue of the mean projector onto the sketched rows.

    The mean is exact where the sketches are few. Otherwise it is sampled, which errs toward a slower rate.
    """
    if not can_factor(A):
        raise InputError("the matrix is too large to compute this sketch's rate")
    U, s, _ = thin_svd(A)
    rows, (m, rank) = U * s * (squared_row_norms(as_matrix(A)) > 0)[:, None], U.shape
    if rank == 0:
        return Bound(1.0)
    rng = np.random.default_rng(0)
    draws: dict[str, Callable[[], Array]] = {
        "gaussian": lambda: rng.standard_normal((size, m)) @ rows,
        "subset": lambda: rows[rng.choice(m, size, replace=False)],
    }
    every = _every_sketch(sketch, m, size, partition)
    if every is None:
        draw = draws.get(sketch, lambda: rows[rng.integers(m, size=size)])
        sketches: Iterable[Array] = (draw() for _ in range(max(2000, SAMPLES_PER_DIMENSION * rank // size)))
    else:
        sketches = (rows[list(chosen)] for chosen in every)
    total, count = np.zeros((rank, rank), rows.dtype), 0
    for sketched in sketches:
        basis = thin_svd(sketched)[2]
        total += basis.conj().T @ basis
        count += 1
    values = scipy.linalg.eigvalsh(total / count)
    return Bound(max(1 - float(values[0]), 0.0), 0.0, max(1 - float(values.mean()), 0.0), every is None)


def _every_sketch(sketch: str, m: int, size: int, partition: Partition) -> Iterable[Any] | None:
    if sketch == "block":
        return partition
    if sketch == "subset" and math.comb(m, size) <= MOST_ENUMERATED:
        return itertools.combinations(range(m), size)
    if sketch.startswith("count") and m**size <= MOST_ENUMERATED:
        return itertools.product(range(m), repeat=size)
    return None
