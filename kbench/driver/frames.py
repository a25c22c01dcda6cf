"""The coordinates in which a run takes place."""

import dataclasses
from typing import Any

import numpy as np
import scipy.linalg

from kbench.driver.contract import Run, Solver, WithOwnMetrics
from kbench.driver.settings import Stop
from kbench.kernels.rows import Array, aligned_copy
from kbench.problem.arrays import can_factor, dense
from kbench.problem.base import Problem
from kbench.problem.gauges import Metric
from kbench.problem.linear import LinearSystem
from kbench.problem.metrics import metric_of

TIGHTEST_TOLERANCE = 1e-12
"""Below this, the factor's own rounding could pass for convergence."""


class Compressible(Solver):
    """A method whose steps are the same in any orthonormal basis of the row space."""

    compress: bool = True
    """On a matrix over twice as wide as tall, work on its m x m QR factor: the same steps, at less cost."""


class Frame:
    """The problem's own coordinates."""

    def __init__(self, problem: Problem, x0: Array) -> None:
        self.problem, self.x0, self.x = problem, x0, aligned_copy(x0)
        self.info: dict[str, Any] = {}

    def lift(self, x: Array) -> Array:
        return x

    def metric(self, name: str, solver: Solver, run: Run) -> Metric:
        if isinstance(solver, WithOwnMetrics) and name in solver.own_metrics:
            return solver.own_metric(name, run)
        metric = metric_of(self.problem, name, self.x0, lambda: run.account.solution(self.problem, self.x0))
        return metric if np.array_equal(run.x, self.x0) else dataclasses.replace(metric, at_start=None)


class RowSpaceFrame(Frame):
    """x = Q z, for A^H = Q R. On the m x m system R^H z = b a method makes the same steps, m / n as dear.

    Unlike the Gram matrix, R keeps the condition number of A.
    """

    def __init__(self, problem: LinearSystem, x0: Array) -> None:
        self._basis, triangle = scipy.linalg.qr(dense(problem.A).conj().T, mode="economic", check_finite=False)
        hints = {"split": problem.split, "noise_norm": problem.noise_norm}
        super().__init__(LinearSystem(triangle.conj().T, problem.b, **hints), np.zeros(problem.m, x0.dtype))
        self.info = {"compressed": True}

    def lift(self, x: Array) -> Array:
        return self._basis @ x


def frame_for(problem: Any, x0: Array, stop: Stop, solver: Solver) -> Frame:
    """From the origin, with no stated solution, every metric has the same value in both frames."""
    if (
        isinstance(solver, Compressible)
        and solver.compress
        and problem.entries >= max(2 * problem.m**2, 1000)
        and can_factor(problem.A)
        and problem.solution is None
        and not x0.any()
        and (stop.tol**0.5 if stop.metric == "rse" else stop.tol) >= TIGHTEST_TOLERANCE
    ):
        return RowSpaceFrame(problem, x0)
    return Frame(problem, x0)
