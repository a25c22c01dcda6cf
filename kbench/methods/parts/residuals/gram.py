"""Residuals of a dense matrix, updated from the rows of A A^H once the steps have paid for it."""

import math
from typing import NamedTuple

import numpy as np

from kbench.analysis.work import gram_flops
from kbench.kernels.compiler import counts_references, kernel
from kbench.kernels.precision import is_single
from kbench.kernels.products import Operator, operator_of
from kbench.kernels.projections import System
from kbench.kernels.rows import Array, DenseRows, Rows, add_row, read_only, row_length, rows_of
from kbench.kernels.sampling import counter
from kbench.methods.parts.move import Move
from kbench.methods.parts.residuals.base import AGE, Recomputed, rank_updated, refresh, takes_updates
from kbench.methods.parts.residuals.tournament import Tournament, greatest, rank_all
from kbench.problem.arrays import Matrix, as_matrix
from kbench.support.flops import count_flops
from kbench.support.memory import total_memory
from kbench.support.sharing import per_matrix

MOST_BYTES = 1 << 29
SHORTEST_ROWS = 16
"""An update costs as much as the product with a matrix that is not much narrower."""
PANEL = 128
PAID, FORMED, FIRST = 2, 3, 4
"""The steps made with a product each, the rows of A A^H so far, and the greatest size of those steps."""
HALFWAY = 1e-8
"""A run whose sizes have fallen by this much will likely end before A A^H could repay its price."""
FASTER_BY_BLOCKS = 5
"""How many times the flops of a product with a vector the BLAS does in the same time on blocks."""
STORE_FLOPS = 12
"""What it costs to write an entry to new memory, in a product's flops."""


@kernel
@counts_references
def _form_panel(A: Array, start: int, conjugates: Array, scratch: Array, gram: Array) -> int:
    """The rows of A A^H from `start`, up to the diagonal, and their mirror image. Returns where they end."""
    stop = min(start + PANEL, A.shape[0])
    left, panel = conjugates[: stop - start], scratch[: (stop - start) * stop].reshape((stop - start, stop))
    for i in range(stop - start):
        for j in range(A.shape[1]):
            left[i, j] = A[start + i, j].conjugate()
    np.dot(left, A[:stop].T, panel)
    for i in range(stop - start):
        row, found = gram[start + i], panel[i]
        for j in range(stop):
            row[j] = found[j].conjugate()
    for j in range(start):
        mirrored = gram[j, start:stop]
        for i in range(stop - start):
            mirrored[i] = panel[i, j]
    return stop


class FromGram(NamedTuple):
    """A step forms one panel at most, so that the run can still be stopped. Until then the memory is not touched."""

    tournament: Tournament
    A: Array
    operator: Operator
    gram: DenseRows
    conjugates: Array
    scratch: Array
    price: float
    """Of A A^H, in products."""
    numbers: Array

    def refresh(self, system: System, x: Array) -> float:
        numbers, start, m = self.numbers, int(self.numbers[FORMED]), self.A.shape[0]
        if start < m:
            numbers[AGE] = 0
        seen = x[: self.A.shape[1]]  # on columns the iterate is (r, x), and the rows meet only r
        flops = rank_updated(self.tournament, self.operator, system.rhs, seen, numbers, 2.0 * self.A.size)
        if start < m:
            numbers[PAID], numbers[FIRST] = numbers[PAID] + 1, max(numbers[FIRST], greatest(self.tournament))
            is_nearly_done = greatest(self.tournament) < HALFWAY * numbers[FIRST]
            if start > 0 or numbers[PAID] > self.price * (3 if is_nearly_done else 1):
                numbers[FORMED] = stop = _form_panel(self.A, start, self.conjugates, self.scratch, self.gram.values)
                flops += 2.0 * (stop - start) * stop * self.A.shape[1]
        return flops

    def takes_updates(self) -> bool:
        return self.numbers[FORMED] == self.A.shape[0]

    def update(self, move: Move, r: Array) -> tuple[float, int]:
        if not takes_updates(self):
            return 0.0, r.size
        for k in range(move.taken[0]):
            add_row(self.gram, move.rows[k], -move.scales[k], r)
        return 2.0 * r.size * move.taken[0], r.size

    def may_have_drifted(self) -> bool:
        return True  # the BLAS has its own order of summing


def from_gram(tournament: Tournament, A: Array) -> FromGram:
    m, n = A.shape
    size = m * m * A.itemsize
    fits = n >= SHORTEST_ROWS and size <= MOST_BYTES and (size < 1e7 or size <= total_memory() / 8)
    rows, price = (m, m * (n / FASTER_BY_BLOCKS + STORE_FLOPS) / (2 * n)) if fits else (0, math.inf)
    work = np.empty((min(PANEL, rows), n), A.dtype), np.empty(min(PANEL, rows) * rows, A.dtype)
    gram, operator = DenseRows(np.empty((rows, rows), A.dtype)), operator_of(A, tournament.r.dtype)
    return FromGram(tournament, read_only(A), operator, gram, *work, price, np.zeros(5))


class FromWholeGram(NamedTuple):
    """A A^H is formed at the start, and the residuals every m steps.

    Near rounding a random draw shows the last bit of the residuals, so the counts of a seed need just this arithmetic.
    """

    fresh: Recomputed
    tournament: Tournament
    gram: Rows
    age: Array

    def refresh(self, system: System, x: Array) -> float:
        self.age[0] += 1
        is_due = (self.age[0] - 1) % self.tournament.r.size == 0
        return refresh(self.fresh, system, x) if is_due else rank_all(self.tournament, system.rhs)

    def update(self, move: Move, r: Array) -> tuple[float, int]:
        entries = 0
        for k in range(move.taken[0]):
            add_row(self.gram, move.rows[k], -move.scales[k], r)
            entries += row_length(self.gram, move.rows[k])
        return 2.0 * entries, entries


@per_matrix
def _whole_gram(A: Matrix) -> Matrix:
    count_flops(gram_flops(A))
    return as_matrix(A @ A.conj().T, single=is_single(A))


def from_whole_gram(fresh: Recomputed, A: Matrix) -> FromWholeGram:
    return FromWholeGram(fresh, fresh.tournament, rows_of(_whole_gram(A)), counter())
