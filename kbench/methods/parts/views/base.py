"""What lets parts that were written for a matrix step on another kind of problem.

A selection sees each equation only through the size of its residual. Once it has chosen, each chosen equation is
replaced by one scalar linear equation, and the step, the momentum and the map work on those as on rows of a matrix.
"""

from typing import Any, NamedTuple

import numpy as np

from kbench.driver.contract import Work
from kbench.kernels.compiler import generic
from kbench.kernels.projections import System
from kbench.kernels.rows import Array
from kbench.methods.parts.base import Chooser, Weigher, choose, weigh
from kbench.methods.parts.move import Move
from kbench.problem.rows import RowProblem, set_system


@generic
def linearise(rows: Any, move: Move, x: Array) -> float:
    """Make the scalar equations of the move's rows at x, and set their residuals. Returns the flops."""
    raise NotImplementedError


@generic
def after_weighing(rows: Any, move: Move) -> float:
    """Take note of the move that is about to be made. Returns the flops."""
    return 0.0


class Linearising(NamedTuple):
    chooser: Chooser

    def choose(self, system: System, x: Array, move: Move) -> Work:
        looked_at, flops = choose(self.chooser, system, x, move)
        return looked_at, flops + linearise(move.A, move, x)

    def follow(self, move: Move) -> float:
        return after_weighing(move.A, move)


class OnLinearised(NamedTuple):
    weigher: Weigher
    system: System

    def weigh(self, system: System, move: Move, omega: float, z: Array) -> float:
        return weigh(self.weigher, self.system, move, omega, z)


class View(RowProblem):
    """What the `start` of a part is given in place of the problem. It has no A."""

    offers = frozenset({"rows"})

    def __init__(self, measured: System, linearised: System, norms: Array, entries: float, x: Array) -> None:
        self.m, self.n, self.x0, self.entries = norms.size, x.size, x.copy(), max(int(entries), 1)
        self.squared_row_norms, self.linearised = norms, linearised
        self.weigher: Weigher | None = None
        """If set, it stands in for the step's own."""
        self.can_update = False
        """Whether its residuals are updated for a selection of one equation that asks for that."""
        set_system(self, measured)

    def starting_point(self, x0: Any = None) -> Array:
        return np.array(self.x0)
