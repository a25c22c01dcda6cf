"""Systems of linear inequalities."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from kbench.kernels.projections import AtMost, System, residual
from kbench.kernels.rows import Array, squared_length
from kbench.problem.arrays import access_to, as_vector, dense, norm
from kbench.problem.base import STALLED
from kbench.problem.metrics.criteria import Metric, relative_to, summed, unit_for
from kbench.problem.metrics.definitions import ERRORS, Target, in_python
from kbench.problem.metrics.lower_bounds import with_active_set
from kbench.problem.rows import RowProblem, as_point, as_unknown, residual_norm, set_right_hand_side, system_of
from kbench.support.errors import InputError
from kbench.support.memory import require_memory

ROUNDING = 64 * 2.0**-52
"""A row that misses by less than this share of |a_i| |x| holds. A projection leaves its row that near."""


class ViolatedShare(NamedTuple):
    system: System
    rows: Array
    slack: Array
    flops: float

    def measure(self, x: Array, tol: float, allowance: float) -> tuple[float, float]:
        violated, length = 0, math.sqrt(squared_length(x))
        for i in self.rows:
            violated += abs(residual(self.system, i, x)) > self.slack[i] * length
        return violated / max(self.rows.size, 1) + 0.0 * length, self.flops  # NaN if x has diverged


def _mask(rows: Any, m: int, key: str) -> Array:
    mask = np.zeros(m, dtype=bool)
    try:
        mask[np.asarray(rows) if np.size(rows) else []] = True
    except (IndexError, ValueError):
        raise InputError(f"expected indices or a mask of the {m} rows", key) from None
    return mask


class LinearFeasibility(RowProblem):
    """Find x with Ax <= b. An entry of b may be infinite.

    Parameters
    ----------
    A : array_like, sparse matrix or RowOperator
    b : array_like
    equalities : array_like, optional
        The rows that must hold with equality, as indices or as a mask.
    corrupted : array_like, optional
        The rows that are known to be wrong, likewise. Methods are not told; the metric `violated_share` skips them.
    x0, solution : array_like, optional
        The starting point, by default zero; and a point that the error metrics measure from.
    """

    kind = "linear feasibility problem"

    def __init__(
        self, A: Any, b: Any, *, equalities: Any = (), corrupted: Any = (), x0: Any = None, solution: Any = None
    ) -> None:
        super().__init__(A, x0, solution)
        self.b = as_vector(b, "b", self.m, "rows in A", allow_inf=True)
        if any(part is not None and np.iscomplexobj(part) for part in (self.A, self.b, self.solution)):
            raise InputError("inequalities need real numbers")
        self.equalities, self.corrupted = _mask(equalities, self.m, "equalities"), _mask(corrupted, self.m, "corrupted")
        for i in np.flatnonzero(np.isneginf(self.b) | (np.isinf(self.b) & self.equalities))[:1]:
            raise InputError(
                f"row {i} asks for a x {'=' if self.equalities[i] else '<='} {self.b[i]}, which cannot hold"
            )
        self.offers = access_to(self.A) | {"no ridge"}
        set_right_hand_side(self, AtMost(self.b, self.equalities))

    def residuals(self, x: Array) -> Array:
        """b - Ax, and 0 for an inequality that holds."""
        gaps = self.b - self.A @ x if (x := as_unknown(self, x)).any() else self.b
        return np.where(self.equalities, gaps, np.minimum(gaps, 0))

    def as_inequalities(self) -> tuple[Array, Array]:
        """Dense rows and their finite bounds, with each equation as two inequalities."""
        require_memory(32.0 * self.m * self.n, "the distance to the feasible set")
        A = dense(self.A)
        binding = np.isfinite(self.b)
        return np.vstack([A[binding], -A[self.equalities]]), np.r_[self.b[binding], -self.b[self.equalities]]

    def projection(self, x: Array) -> Array:
        """The feasible point nearest to x, by Lawson and Hanson's least-distance programming."""
        from scipy.optimize import nnls

        A, b = self.as_inequalities()
        lengths = np.linalg.norm(A, axis=1)
        lengths[lengths == 0] = 1
        excess = (A @ x - b) / lengths
        unit = excess.max(initial=0)
        if not 0 < unit < math.inf:
            return x + 0 * unit
        system = np.vstack([-A.T / lengths, excess / unit])
        target = np.r_[np.zeros(self.n), 1.0]
        misfit = system @ nnls(system, target, maxiter=30 * len(b))[0] - target
        if misfit[-1] > -ROUNDING:
            raise InputError("the inequalities have no solution, so there is no distance to the feasible set")
        return x - unit * misfit[:-1] / misfit[-1]

    def starting_point(self, x0: Any = None) -> Array:
        start = as_point(self, self.x0 if x0 is None else x0, "x0")
        if np.iscomplexobj(start):
            raise InputError(f"x0 must be real for a {self.kind}")
        return start

    def diagnose(self, result: Any, tol: float, stalled: bool) -> dict[str, Any]:
        return super().diagnose(result, tol, stalled) and {"note": f"{STALLED}; the inequalities may have no solution"}

    def _metric_names(self) -> tuple[str, ...]:
        return ("violation", "relative_violation", "violated_share", "distance", *super()._metric_names())

    def _metric(self, name: str, x0: Array, target: Target) -> Metric:
        if name in ERRORS:
            return super()._metric(name, x0, target)
        if name == "distance":
            return in_python(name, lambda x: norm(x - self.projection(x)), self.entries * self.n)
        if name == "violated_share":
            slack = ROUNDING * np.sqrt(self.squared_row_norms)
            flops = 4.0 * self.entries
            return Metric(ViolatedShare(system_of(self), np.flatnonzero(~self.corrupted), slack, flops), flops)
        unit, screen = unit_for(abs(self.residuals(x0)).max()), functools.partial(with_active_set, system_of(self))
        violation = summed(residual_norm(self, 1 / unit), screen).times(unit)
        if name in ("violation", "absolute_residual"):
            return violation
        scale = relative_to(at_start := violation(x0))
        return summed(residual_norm(self, scale), screen, at_start=at_start * scale)
