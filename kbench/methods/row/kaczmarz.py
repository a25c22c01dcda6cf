"""Sweeps over all rows: Kaczmarz's method, its dual, and its reshuffled form."""

from typing import Any, NamedTuple

import numpy as np

from kbench.driver.contract import Run, Solver, Work
from kbench.kernels.projections import System, project_in_turn
from kbench.kernels.rows import Array
from kbench.kernels.sampling import shuffle_front
from kbench.methods.bounded import Bounded
from kbench.problem.base import RowProblem
from kbench.problem.linear import LinearSystem
from kbench.support.fields import Relaxation


class Sweep(NamedTuple):
    system: System
    order: Array
    omega: float
    y: Any

    def step(self, x: Array) -> Work:
        return self.system.weights.size, project_in_turn(self.system, self.order, self.omega, x, self.y)


class ReshuffledSweep(NamedTuple):
    system: System
    order: Array
    omega: float
    stream: Array

    def step(self, x: Array) -> Work:
        shuffle_front(self.stream, self.order, self.order.size)
        return self.system.weights.size, project_in_turn(self.system, self.order, self.omega, x, None)


def points_in_sweep(sweep: Sweep, x: Array) -> list[Array]:
    """The iterate after each row of a sweep from x."""
    points = [x]
    for k in range(sweep.order.size):
        points.append(points[-1].copy())
        project_in_turn(sweep.system, sweep.order[k : k + 1], sweep.omega, points[-1], None)
    return points[1:]


class DualMethod(Solver):
    """A method on the dual, min |A^H y|^2 / 2 + Re b^H y, with x = x0 - A^H y."""

    compress: bool = True
    """On a matrix over twice as wide as tall, work on its m x m QR factor: the same steps, at less cost."""

    def _compresses(self) -> bool:
        return self.compress


def start_dual(problem: LinearSystem, run: Run) -> Array:
    run.y = np.zeros(problem.m, run.x.dtype)
    return run.y


class Kaczmarz(Bounded, name="kaczmarz", unit="sweep"):
    """Project onto each row in turn (Kaczmarz, 1937).

    x <- x + omega (b_i - a_i x) / |a_i|^2 a_i^H
    """

    omega: Relaxation = 1.0
    """The relaxation."""

    def start(self, problem: RowProblem, run: Run) -> Sweep:
        sweep = Sweep(self._rows(problem, run), problem._nonzero_rows(), self.omega, None)
        run._waypoints = lambda x: points_in_sweep(sweep, x)[:-1]
        return sweep


class ReshuffledKaczmarz(Bounded, name="rrk", unit="sweep"):
    """Kaczmarz's sweep, in a new random order each time (Han and Xie, 2025)."""

    omega: Relaxation = 1.0
    """The relaxation."""

    def start(self, problem: RowProblem, run: Run) -> ReshuffledSweep:
        return ReshuffledSweep(self._rows(problem, run), problem._nonzero_rows(), self.omega, run.stream())


class CoordinateDescent(DualMethod, name="cd", unit="sweep"):
    """Cyclic coordinate descent on the dual, which is Kaczmarz's method under x = -A^H y.

    y_i <- y_i - omega (a_i A^H y + b_i) / |a_i|^2
    """

    omega: Relaxation = 1.0
    """The relaxation."""

    def start(self, problem: LinearSystem, run: Run) -> Sweep:
        sweep = Sweep(problem._system, problem._nonzero_rows(), self.omega, start_dual(problem, run))
        run._waypoints = lambda x: points_in_sweep(sweep, x)[:-1]
        return sweep
