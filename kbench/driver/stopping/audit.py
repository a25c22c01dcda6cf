"""The metric as a user would compute it from the returned x, where the loop's own value cannot be trusted."""

import math

import numpy as np

from kbench.driver.frames import Frame
from kbench.kernels.rows import Array
from kbench.problem.arrays import adjoint_times, norm
from kbench.problem.base import Problem
from kbench.problem.linear import LinearSystem
from kbench.problem.measures.gauges import relative_to, unit_for
from kbench.problem.measures.metrics import ERRORS, is_of_gradient, metric_of

EPSILON = float(np.finfo(float).eps)
NOTICEABLE = 1e-3
RESIDUALS = ("residual", "normal_residual", "discrepancy")


def rounding_in_residual(problem: LinearSystem, x: Array) -> float:
    """About what rounding does to |b - Ax|."""
    return EPSILON * norm(np.sqrt(problem.squared_row_norms)) * norm(x)


class Audit:
    """A method drives its own rounded residual to zero, and a compressed run never sees the user's matrix."""

    def __init__(self, problem: Problem, x0: Array, frame: Frame) -> None:
        self._problem, self._x0, self._frame = problem, x0, frame

    def value(self, name: str, in_frame: Array, seen: float) -> float:
        """`seen` is the loop's value."""
        problem, is_exact = self._problem, self._frame.is_exact
        if not isinstance(problem, LinearSystem) or not math.isfinite(seen):
            return seen
        x = self._frame.lift(in_frame)
        if name in ERRORS and not is_exact:
            return metric_of(problem, name, self._x0, lambda: problem.solution_from(self._x0))(x)
        if name not in RESIDUALS:
            return seen
        size = problem.noise_norm if name == "discrepancy" and problem.noise_norm else norm(problem.b)
        if is_exact and rounding_in_residual(problem, x) <= NOTICEABLE * seen * (size or 1.0):
            return seen
        unit = unit_for(norm(problem.b))
        residual = (problem.b - problem.A @ x) / unit
        if not is_of_gradient(problem, name):
            return norm(residual) * relative_to(size / unit)
        size = norm(adjoint_times(problem.A, problem.b / unit))
        return norm(adjoint_times(problem.A, residual) - problem.ridge * (x / unit)) * (
            relative_to(size) if size else unit
        )
