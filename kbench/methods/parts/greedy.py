"""Selections that look at every residual. Row i is at the squared distance d_i = |r_i|^2 / |a_i|^2."""

from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from kbench.driver.contract import Run, Work
from kbench.kernels.compiler import kernel
from kbench.kernels.projections import System, residual
from kbench.kernels.rows import Array, abs2, row_length
from kbench.kernels.sampling import uniform
from kbench.methods.parts.base import Following, Selection
from kbench.methods.parts.move import Move, pick
from kbench.methods.parts.residuals import Residuals, recomputed, refresh, update, updated
from kbench.problem.base import RowProblem

Share = Annotated[float, Field(ge=0, le=1)]


class Bar(NamedTuple):
    """d_i >= of_greatest max d + of_mean |r|^2 / |A|_F^2"""

    of_greatest: float
    of_mean: float
    frobenius_squared: float
    squares: Array


def _bar(problem: RowProblem, of_greatest: float, of_mean: float) -> Bar:
    return Bar(of_greatest, of_mean, float(problem.squared_row_norms.sum()) or 1.0, np.zeros(problem.m))


@kernel
def _level(bar: Bar, r: Array, weights: Array) -> tuple[float, int]:
    """The bar's height, and the farthest row. It fills `bar.squares` with |r_i|^2."""
    squares, total, farthest, chosen = bar.squares, 0.0, 0.0, 0
    for i in range(squares.size):
        squares[i] = abs2(r[i]) if weights[i] > 0 else 0.0
        total += squares[i]
        if squares[i] * weights[i] > farthest:
            farthest, chosen = squares[i] * weights[i], i
    # Never above the farthest row, whatever the rounding.
    return min(bar.of_greatest * farthest + bar.of_mean * total / bar.frobenius_squared, farthest), chosen


class OneOverBar(NamedTuple):
    residuals: Residuals
    bar: Bar
    by_distance: bool
    stream: Array

    def choose(self, system: System, x: Array, move: Move) -> Work:
        weights, squares, flops = system.weights, self.bar.squares, refresh(self.residuals, system, x)
        level, chosen = _level(self.bar, self.residuals.r, weights)
        eligible = 0.0
        for i in range(squares.size):
            distance = squares[i] * weights[i]
            squares[i] = (distance if self.by_distance else squares[i]) if distance >= level else 0.0
            eligible += squares[i]
        left = uniform(self.stream) * eligible
        for i in range(squares.size):
            left -= squares[i]
            if left < 0:
                chosen = i
                break
        pick(move, chosen, residual(system, chosen, x))
        return squares.size, flops + 2.0 * row_length(system.A, chosen) + 6.0 * squares.size

    def follow(self, move: Move) -> float:
        return update(self.residuals, move)


class OneOfAll(Following):
    def start(self, problem: RowProblem, run: Run) -> OneOverBar:
        return self._on(recomputed(problem, run), problem, run)

    def start_following(self, problem: RowProblem, run: Run) -> OneOverBar:
        return self._on(updated(problem, run), problem, run)

    def _on(self, residuals: Residuals, problem: RowProblem, run: Run) -> OneOverBar:
        raise NotImplementedError


class GreedyRandom(OneOfAll, name="greedy_random"):
    """One of the rows with d_i >= theta max d + (1 - theta) |r|^2 / |A|_F^2, in proportion to |r_i|^2."""

    theta: Share = 0.5
    """1 admits only the farthest row; 0 every row above the mean."""

    def _on(self, residuals: Residuals, problem: RowProblem, run: Run) -> OneOverBar:
        return OneOverBar(residuals, _bar(problem, self.theta, 1 - self.theta), False, run.stream())


class Proportional(OneOfAll, name="proportional"):
    """At random, in proportion to d_i."""

    def _on(self, residuals: Residuals, problem: RowProblem, run: Run) -> OneOverBar:
        return OneOverBar(residuals, _bar(problem, 0.0, 0.0), True, run.stream())


class AllOverBar(NamedTuple):
    residuals: Residuals
    bar: Bar

    def choose(self, system: System, x: Array, move: Move) -> Work:
        r, flops = self.residuals.r, refresh(self.residuals, system, x)
        level = _level(self.bar, r, system.weights)[0]
        for i in range(r.size):
            if self.bar.squares[i] > 0 and self.bar.squares[i] * system.weights[i] >= level:
                pick(move, i, r[i])
        return r.size, flops + 4.0 * r.size


class GreedySet(Selection, name="greedy_set"):
    """All rows with d_i >= theta max d + (1 - theta) |r|^2 / |A|_F^2."""

    theta: Share = 0.5
    """1 admits only the farthest row; 0 every row above the mean."""

    def most(self) -> None:
        return None

    def start(self, problem: RowProblem, run: Run) -> AllOverBar:
        return AllOverBar(recomputed(problem, run), _bar(problem, self.theta, 1 - self.theta))


class NearGreatest(Selection, name="near_greatest"):
    """All rows with d_i >= share max d."""

    share: Share = 0.2
    """1 admits only the farthest row; 0 every row."""

    def most(self) -> None:
        return None

    def start(self, problem: RowProblem, run: Run) -> AllOverBar:
        return AllOverBar(recomputed(problem, run), _bar(problem, self.share, 0.0))
