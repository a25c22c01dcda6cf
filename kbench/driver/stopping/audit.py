"""The metric as a user would compute it from the returned x, where the loop's own value cannot be trusted."""

import math

import numpy as np

from kbench.driver.frames import Frame
from kbench.kernels.precision import epsilon_of
from kbench.kernels.rows import Array
from kbench.problem.arrays import norm
from kbench.problem.base import Problem
from kbench.problem.linear import LinearSystem
from kbench.problem.measures.metrics import ERRORS, metric_of, plain_residual, residual_divisor

NOTICEABLE = 1e-3
RESIDUALS = ("residual", "normal_residual", "discrepancy")


def rounding_in_residual(problem: LinearSystem, x: Array) -> float:
    """About what rounding does to |b - Ax|."""
    return epsilon_of(x) * norm(np.sqrt(problem.squared_row_norms)) * norm(x)


def floor_of_single(problem: Problem, name: str, x: Array) -> float:
    """A value of the metric under which a stall is likely that of single precision."""
    if name == "residual" and isinstance(problem, LinearSystem) and not problem.ridge:
        return 10 * rounding_in_residual(problem, x) / (norm(problem.b) or 1.0)
    return {"error": 1e-5 * norm(x), "rse": 1e-10, "discrepancy": 0.0, "support": 0.0}.get(name, 1e-5)


class Audit:
    """A method drives its own rounded residual to zero, and a compressed run never sees the user's matrix."""

    def __init__(self, problem: Problem, x0: Array, frame: Frame) -> None:
        self._problem, self._x0, self._frame = problem, x0, frame
        self.known_residual: float | None = None

    def value(self, name: str, in_frame: Array, seen: float) -> float:
        """`seen` is the loop's value."""
        problem, is_exact = self._problem, self._frame.is_exact
        if not isinstance(problem, LinearSystem) or not math.isfinite(seen):
            return seen
        if name == "residual" and self.known_residual is not None:
            return self.known_residual
        x = self._frame.lift(in_frame)
        if name in ERRORS and not is_exact:
            return metric_of(problem, name, self._x0, lambda: problem.solution_from(self._x0))(x.astype(self._x0.dtype))
        if name not in RESIDUALS:
            return seen
        size = residual_divisor(problem, name)
        if is_exact and rounding_in_residual(problem, x) <= NOTICEABLE * seen * (size or 1.0):
            return seen
        return plain_residual(problem, name, x)
