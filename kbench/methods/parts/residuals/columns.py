"""Residuals of a sparse matrix. A step changes only those of the rows that share a column with its own."""

from typing import NamedTuple

import numpy as np

from kbench.kernels.compiler import kernel
from kbench.kernels.intrinsics import prefetch
from kbench.kernels.products import ByRows
from kbench.kernels.projections import System, residual
from kbench.kernels.rows import Array, ReadableRows, entry, prefetch_row, row_length, rows_of
from kbench.methods.parts.move import Move
from kbench.methods.parts.residuals.base import AGE, rank_updated
from kbench.methods.parts.residuals.tournament import Tournament, rank_one
from kbench.problem.arrays import Matrix, adjoint_of
from kbench.support.flops import count_flops

PENDING = 2
MOST_ROWS_OF_A_MOVE = 2


class FromColumns(NamedTuple):
    """Where a step has few neighbours, their residuals are computed afresh, and so never drift.

    Otherwise they are updated from that row of A A^H, which is formed for the step and not kept.
    """

    tournament: Tournament
    operator: ByRows
    rows: ReadableRows
    columns: ReadableRows
    has_few: bool
    neighbours: Array
    is_listed: Array
    overlaps: Array
    product_flops: float
    numbers: Array

    def refresh(self, system: System, x: Array) -> float:
        if not self.has_few or self.numbers[AGE] == 0:
            return rank_updated(self.tournament, self.operator, system.rhs, x, self.numbers, self.product_flops)
        rows, entries = self.neighbours[: int(self.numbers[PENDING])], 0
        for i in rows:
            prefetch_row(system.A, i)
            for array in (self.tournament.sizes, self.tournament.scales):
                prefetch(array, i)
            prefetch(system.rhs.b, i)
            prefetch(self.tournament.r, i)
        for i in rows:
            if self.tournament.scales[i] > 0:
                rank_one(self.tournament, system.rhs, i, residual(system, i, x))
            entries += row_length(system.A, i)
        return 2.0 * entries + 3.0 * rows.size

    def update(self, move: Move, r: Array) -> tuple[float, int]:
        listed, changed, entries = 0, 0, 0
        for k in range(move.taken[0]):
            first = listed
            listed, visited = _gram_row(self, move.rows[k], listed)
            for i in self.neighbours[first:listed]:
                changed += self.overlaps[i] != 0
                if not self.has_few:
                    r[i] -= move.scales[k] * self.overlaps[i].conjugate()
                self.overlaps[i], self.is_listed[i] = 0, False
            entries += visited + (listed - first) * (not self.has_few)
        self.numbers[PENDING] = listed
        return 2.0 * entries, changed

    def may_have_drifted(self) -> bool:
        return not self.has_few


@kernel
def _gram_row(kept: FromColumns, row: int, listed: int) -> tuple[int, int]:
    """Put it in `overlaps`, and list its places. Returns the length of the list, and the entries read."""
    A = kept.rows
    visited = 0
    for e in range(row_length(A, row)):
        prefetch_row(kept.columns, entry(A, row, e)[0])
    for e in range(row_length(A, row)):
        j, a = entry(A, row, e)
        visited += row_length(kept.columns, j)
        for f in range(row_length(kept.columns, j)):
            i, conjugate = entry(kept.columns, j, f)
            kept.overlaps[i] += a * conjugate
            kept.neighbours[listed] = i
            listed += not kept.is_listed[i]
            kept.is_listed[i] = True
    return listed, visited


def from_columns(tournament: Tournament, A: Matrix, has_few: bool) -> FromColumns:
    m = A.shape[0]
    count_flops(2.0 * A.nnz)
    lists = np.empty(MOST_ROWS_OF_A_MOVE * m + 1, np.int64), np.zeros(m, bool), np.zeros(m, A.dtype)
    rows = rows_of(A)
    return FromColumns(
        tournament, ByRows(rows), rows, rows_of(adjoint_of(A)), has_few, *lists, 2.0 * A.nnz, np.zeros(3)
    )
