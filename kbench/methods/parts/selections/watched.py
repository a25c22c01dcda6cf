"""The system as a user's selection sees it. Its rows count their products, and its residuals may be updated ones."""

from typing import Any, NamedTuple

import numpy as np

from kbench.driver.contract import Run, Work
from kbench.driver.loop import spared_flops
from kbench.kernels.compiler import generic
from kbench.kernels.projections import System, residual, shortfall, unmet
from kbench.kernels.rows import Array, Rows, Scalar, add_row, dot, prefetch_row, row_length
from kbench.methods.parts.base import Chooser, Selection, choose, follow
from kbench.methods.parts.extrapolations import Velocity
from kbench.methods.parts.move import Move
from kbench.methods.parts.residuals.base import may_have_drifted
from kbench.methods.parts.selections.greedy import Greatest, greatest_of_updated
from kbench.problem.rows import RowProblem, system_of

ROWS, ENTRIES = range(2)
NO_SUCH_ROW = "a selection rule looked at a row that is not in 0, ..., m - 1"


class Looks(NamedTuple):
    tally: Array
    last_look: Array
    """The iteration in which each row was last looked at."""
    iteration: Array


def new_looks(m: int) -> Looks:
    return Looks(np.zeros(2, np.int64), np.zeros(m, np.int64), np.zeros(1, np.int64))


class Tallied(NamedTuple):
    """Rows that count their products, so that a rule is charged for what it looks at."""

    rows: Rows
    looks: Looks
    kept: Any
    """None, or the iterate x with b - Ax."""

    def dot(self, i: int, x: Array) -> Scalar:
        tally, last_look, iteration = self.looks
        if not 0 <= i < last_look.size:
            raise IndexError(NO_SUCH_ROW)
        tally[ROWS] += last_look[i] != iteration[0]
        tally[ENTRIES] += row_length(self.rows, i)
        last_look[i] = iteration[0]
        return dot(self.rows, i, x)

    def add_row(self, i: int, scale: Scalar, x: Array) -> None:
        self.looks.tally[ENTRIES] += row_length(self.rows, i)
        add_row(self.rows, i, scale, x)

    def row_length(self, i: int) -> int:
        return row_length(self.rows, i)

    def prefetch_row(self, i: int) -> None:
        prefetch_row(self.rows, i)


@generic
def watch(system: System, looks: Looks) -> System:
    return System(Tallied(system.A, looks, None), system.rhs, system.weights)


class UpdatedSystem(System):
    A: Tallied

    def residual(self, i: int, x: Array) -> Scalar:
        iterate, r = self.A.kept
        if x is not iterate:  # a rule may try a point of its own
            return shortfall(self.rhs, i, dot(self.A, i, x))
        if not 0 <= i < self.weights.size:
            raise IndexError(NO_SUCH_ROW)
        return unmet(self.rhs, i, r[i])

    def watch(self, looks: Looks) -> System:
        return self


class FromUpdated(NamedTuple):
    """A user's selection of one row. The built-in `greedy` goes first, to keep the residuals and to settle near ties.

    The costs are counted here, since the selection cannot know whether its residuals are kept.
    """

    greatest: Greatest
    chooser: Chooser
    looks: Looks

    def choose(self, system: System, x: Array, move: Move) -> Work:
        rows, flops = choose(self.greatest, system, x, move)
        farthest = move.rows[0] if move.taken[0] else -1
        move.taken[0] = move.taken[1] = self.looks.tally[ENTRIES] = 0
        r = self.greatest.residuals.tournament.r
        choose(self.chooser, UpdatedSystem(Tallied(system.A, self.looks, (x, r)), system.rhs, system.weights), x, move)
        i = move.rows[0]
        is_kept = move.taken[0] > 0 and move.residuals[0] == unmet(system.rhs, i, r[i])
        if is_kept and i != farthest and may_have_drifted(self.greatest.residuals):
            move.residuals[0] = residual(system, i, x)  # the rounding of updates may sway a choice, but never moves x
            flops += 2.0 * row_length(system.A, i)
        return rows, flops + 2.0 * self.looks.tally[ENTRIES]

    def follow(self, move: Move) -> float:
        return follow(self.greatest, move)

    def spared_flops(self) -> float:
        return spared_flops(self.greatest)


def from_updated(select: Selection, problem: RowProblem, run: Run, velocity: Velocity | None) -> Chooser:
    chooser = select.start(problem, run)
    greatest = greatest_of_updated(problem, run, system_of(problem).weights, velocity)
    return chooser if greatest is None else FromUpdated(greatest, chooser, new_looks(problem.m))
