"""All residuals, for the selections that look at every one."""

from typing import NamedTuple, Protocol

import numpy as np

from kbench.analysis.work import gram_flops
from kbench.driver.contract import Run
from kbench.kernels.compiler import generic
from kbench.kernels.precision import is_single
from kbench.kernels.projections import System, residual
from kbench.kernels.rows import Array, Rows, add_row, row_length, rows_of
from kbench.kernels.sampling import counter
from kbench.methods.parts.move import Move
from kbench.problem.arrays import Matrix, as_matrix, stored_entries
from kbench.problem.base import RowProblem
from kbench.support.flops import spend
from kbench.support.sharing import per_matrix

GRAM_ROWS = 4000


class Residuals(Protocol):
    @property
    def r(self) -> Array: ...


@generic
def refresh(residuals: Residuals, system: System, x: Array) -> float:
    """Bring `residuals.r` up to date. Returns the flops."""
    entries = 0.0
    for i in range(residuals.r.size):
        residuals.r[i] = residual(system, i, x)
        entries += row_length(system.A, i)
    return 2.0 * entries


@generic
def update(residuals: Residuals, move: Move) -> float:
    """Take note of a move that is given by its scales. Returns the flops."""
    return 0.0


class Recomputed(NamedTuple):
    r: Array


class Updated(NamedTuple):
    """From the rows of A A^H, and afresh every m steps so that rounding does not pile up."""

    r: Array
    gram: Rows
    age: Array

    def refresh(self, system: System, x: Array) -> float:
        self.age[0] += 1
        return refresh(Recomputed(self.r), system, x) if (self.age[0] - 1) % self.r.size == 0 else 0.0

    def update(self, move: Move) -> float:
        entries = 0
        for k in range(move.taken[0]):
            add_row(self.gram, move.rows[k], -move.scales[k], self.r)
            entries += row_length(self.gram, move.rows[k])
        return 2.0 * entries


def recomputed(problem: RowProblem, run: Run) -> Recomputed:
    run.fix_epoch(1)
    return Recomputed(np.zeros(problem.m, run.x.dtype))


@per_matrix
def _gram(A: Matrix) -> Matrix:
    spend(gram_flops(A))
    return as_matrix(A @ A.conj().T, single=is_single(A))


def updated(problem: RowProblem, run: Run) -> Residuals:
    """Where A A^H is small enough to keep."""
    m, fresh = problem.m, recomputed(problem, run)
    if m > GRAM_ROWS:
        return fresh
    gram = _gram(problem.A)
    run.shortcut = m / (2 + stored_entries(gram) / m / max(problem.entries / m, 1.0))
    return Updated(fresh.r, rows_of(gram), counter())
