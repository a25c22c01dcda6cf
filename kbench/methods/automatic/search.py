"""What `auto` knows of a run as it goes, and what it concludes."""

import functools
import math
from typing import Any, Literal

import numpy as np

from kbench.driver.contract import Run
from kbench.driver.settings import Stop
from kbench.kernels.precision import epsilon_of
from kbench.kernels.products import Operator, multiply, multiply_both
from kbench.kernels.rows import Array, is_zero
from kbench.methods.automatic.choice import Traits
from kbench.problem.arrays import is_operator, norm
from kbench.problem.linear import LinearSystem
from kbench.problem.linear.columns import column_norms_of, fit_of, residual_on_unit_rows, rounding_for, spread
from kbench.problem.linear.ridge import Stacked, operator_for
from kbench.problem.metrics.definitions import unsquared
from kbench.problem.operators import has_wrong_adjoint
from kbench.support.thresholds import UNEVEN_COLUMNS, UNEVEN_ROWS

ROUNDING_MARGIN = 10

Finding = Literal["solved to rounding", "least squares", "gave up"]


class Search:
    def __init__(self, problem: LinearSystem, run: Run, stop: Stop) -> None:
        self.problem, self.run, self.x, self.x0, self.traits = problem, run, run.x, run.x.copy(), Traits(problem)
        self.has_ridge = isinstance(problem, Stacked)
        self.users: LinearSystem = problem.inner if isinstance(problem, Stacked) else problem
        """The system without the rows of its ridge."""
        self.size, self.tol = norm(problem.b), stop.tol
        self.goal = unsquared(stop.metric, stop.tol) * self.size
        """For |b - Ax|, roughly."""
        self.stops_early = stop.metric in ("discrepancy", "ncp")
        self.stops_on_gradient = self.has_ridge or stop.metric == "normal_residual"
        self.may_use_rows = "rows" in problem.offers and not (self.stops_early or self.stops_on_gradient)
        self.has_ended = False
        """Whether the last state has ended by itself."""
        self.steps_left = math.inf
        """Until it reaches the goal, at its present rate."""
        self.finding: Finding | None = None
        self.looks_inconsistent = False
        self.doubts_norm = False
        """Whether x may have gained a part in the null space."""
        self.rival: tuple[Any, Array] | None = None
        """An LSQR that was left for CGMN, with its x."""
        self.best_x, self.best_residual = run.x.copy(), np.full(1, math.inf)
        """The x of the least |b - Ax| / |b| that has been measured."""

    @functools.cached_property
    def A(self) -> Operator:
        return operator_for(self.problem, self.x.dtype)

    @functools.cached_property
    def is_misled(self) -> bool:
        return is_operator(self.users.A) and has_wrong_adjoint(self.users.A)

    @functools.cached_property
    def column_norms(self) -> Array:
        return column_norms_of(self.problem)

    @functools.cached_property
    def spread(self) -> float:
        return spread(self.column_norms)

    @property
    def is_uneven(self) -> bool:
        return self.spread > UNEVEN_COLUMNS

    @functools.cached_property
    def has_uneven_rows(self) -> bool:
        return self.may_use_rows and spread(self.problem.squared_row_norms) > UNEVEN_ROWS**2

    def overlooks_rows(self) -> bool:
        """Whether x meets the tolerance only because the equations that it misses are short."""
        if not self.has_uneven_rows or norm(r := self.residuals(self.x)) > max(self.goal, self.rounding(self.x)):
            return False
        on_unit_rows = residual_on_unit_rows(r, self.problem.b, self.problem.squared_row_norms)
        return on_unit_rows > UNEVEN_ROWS * max(self.tol, epsilon_of(self.x))

    def residuals(self, x: Array) -> Array:
        if is_zero(x):
            return self.problem.b.astype(x.dtype)
        multiply(self.A, x, product := np.empty(self.problem.m, x.dtype))
        return np.subtract(self.problem.b, product, out=product, casting="same_kind")

    def residual(self) -> float:
        """|b - Ax|. It also keeps x if that is the best so far."""
        return self._kept(norm(self.residuals(self.x)))

    def residual_and_gradient(self) -> tuple[float, float]:
        r, gradient = self.problem.b.astype(self.x.dtype), np.empty_like(self.x)
        multiply_both(self.A, self.x, -1.0, r, gradient)
        return self._kept(norm(r)), norm(gradient)

    def _kept(self, residual: float) -> float:
        if residual < self.best_residual[0] * (self.size or 1.0):
            self.best_x[:], self.best_residual[0] = self.x, residual / (self.size or 1.0)
        return residual

    def restore_best(self) -> bool:
        """Returns whether x has changed."""
        residual, best = self.residual(), self.best_residual[0] * (self.size or 1.0)
        if math.isinf(best) or residual <= (1 + 1e-6) * best:
            return False
        self.x[:] = self.best_x
        return True

    def rounding(self, x: Array) -> float:
        """A residual under this may be all rounding."""
        return ROUNDING_MARGIN * rounding_for(x, self.column_norms)

    def is_stationary(self, x: Array, tol: float) -> bool:
        """Whether the normal residual on unit columns is within `tol`."""
        return fit_of(self.users, x, self.column_norms).normal_residual <= tol

    def is_near_minimiser(self) -> bool:
        """With a ridge L, the error is at most the gradient over L. This asks for half the tolerance's digits."""
        return self.residual_and_gradient()[1] <= math.sqrt(self.tol) * self.users.ridge * norm(self.x)

    def predict(self, before: float, now: float, steps: float) -> float:
        """From the fall of the residual in the last steps."""
        if now <= self.goal:
            self.steps_left = 0.0
        elif now < before:
            self.steps_left = steps * math.log(now / max(self.goal, 1e-17 * now)) / math.log(before / now)
        else:
            self.steps_left = math.inf
        return self.steps_left
