"""`kbench.MatrixEquation`."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse

from kbench.kernels.blocks import Blocks, Tile
from kbench.kernels.rows import Array, rows_of
from kbench.kernels.tiles import Tiles
from kbench.problem.arrays import Matrix, adjoint_of, as_array, as_matrix, checked_row_norms, stored_entries
from kbench.problem.structured.dense_solves import (
    factors_of_runs,
    least_norm_solutions,
    times_inverse_gram,
    without_zero_columns,
)
from kbench.problem.structured.system import StructuredSystem
from kbench.support.errors import InputError
from kbench.support.flops import count_flops
from kbench.support.memory import require_memory


class MatrixEquation(StructuredSystem):
    """AXB = C, in the least-squares sense if it is inconsistent. No Kronecker product is formed.

    Parameters
    ----------
    A, B : array_like or sparse matrix
        Of m x p and q x n, real or complex.
    C : array_like
        Of m x n. Its rows are the m equations.
    x0, solution : array_like, optional
        Of p x q: the starting point, by default zero; and the X* that the error metrics measure from, by default
        the least-squares solution nearest to x0.
    """

    kind = "matrix equation"
    offers = frozenset({"products", "tiles", "tile columns"})

    def __init__(self, A: Any, B: Any, C: Any, *, x0: Any = None, solution: Any = None) -> None:
        self.A, self.B, C = as_matrix(A, "A"), as_matrix(B, "B"), as_array(C, "C", copy=False)
        (m, p), (q, n) = self.A.shape, self.B.shape
        if C.shape != (m, n):
            raise InputError(f"A is {m} x {p} and B is {q} x {n}, so C must have the shape {(m, n)}, not {C.shape}")
        require_memory(32.0 * p * q, f"an unknown of {p} x {q}")
        checked_row_norms(self.B, "B")
        self._columns = as_matrix(self.B.T)
        self._norms = checked_row_norms(self.A, "A"), checked_row_norms(self._columns, "the transpose of B")
        start = np.zeros((p, q)) if x0 is None else as_array(x0, "x0", (p, q))
        costs = _costs(self.A, self.B)
        self._left_first = costs[0] <= costs[1]
        start = start.astype(np.result_type(start, self.A.dtype, self.B.dtype))
        super().__init__(C, start, solution, max(min(costs), 1))
        self.C = self.b

    def sizes(self) -> dict[str, int]:
        return dict(zip("mpqn", (*self.A.shape, *self.B.shape), strict=True))

    def forward(self, x: Array) -> Array:
        """A x B"""
        return (self.A @ x) @ self.B if self._left_first else self.A @ (x @ self.B)

    def adjoint(self, y: Array) -> Array:
        """A^H y B^H"""
        y = y.conj()
        return (self.A.T @ (y @ self._columns) if self._left_first else (self.A.T @ y) @ self._columns).conj()

    def least_squares(self, b: Array) -> Array:
        return least_norm_solutions(self._columns, least_norm_solutions(self.A, b).T).T

    def transposed(self) -> "MatrixEquation":
        count_flops(2.0 * (stored_entries(self.A) + stored_entries(self.B)))
        return MatrixEquation(adjoint_of(self.A), adjoint_of(self.B), np.zeros_like(self.x0))

    def blocks(self, tile: Tile) -> Blocks:
        (m, p), (q, n), dtype = self.A.shape, self.B.shape, tile.dtype or self.x0.dtype
        height, width = min(tile.rows, m), min(tile.columns or n, n)
        left, right = np.zeros((0, 0, 0), self.A.dtype), np.zeros((0, 0, 0), self.B.dtype)
        if tile.projects:
            left = factors_of_runs(self.A, height, "tile_rows")
            right = factors_of_runs(self._columns, width, "tile_columns")
        buffers = np.zeros((height, q), dtype), np.zeros(p, dtype), np.zeros(max(height, n), dtype)
        tiles = Tiles(rows_of(self.A), rows_of(self._columns), m, n, height, width, left, right, *buffers)
        norms = np.outer(_by_runs(self._norms[0], height), _by_runs(self._norms[1], width))
        entries = q * _by_runs(_row_lengths(self.A), height)[:, None] + np.outer(
            _by_runs(np.ones(m), height), _by_runs(_row_lengths(self._columns), width)
        )
        of_all_columns = functools.cache(lambda: factors_of_runs(self._columns, n, "step")[0])
        return Blocks(
            tiles,
            norms.ravel(),
            entries.ravel(),
            height * width,
            solve_entries=2.0 * height * width * (left.shape[1] + right.shape[1]),
            update_entries=height * (stored_entries(self.A) + 2 * stored_entries(self.B) + m * n),
            solve_together=functools.partial(self._solve_together, height, of_all_columns) if width == n else None,
        )

    def _solve_together(self, height: int, right: Callable[[], Array], blocks: Array, R: Array) -> Array:
        rows, solved = (blocks[:, None] * height + np.arange(height)).ravel(), np.zeros_like(R)
        is_row, F = rows < self.m, right()
        count_flops(4.0 * is_row.sum() * F.size)
        of_rows = R.reshape(len(rows), -1)[is_row] @ F.T @ F.conj()
        solved.reshape(len(rows), -1)[is_row] = times_inverse_gram(without_zero_columns(self.A[rows[is_row]]), of_rows)
        return solved


def _costs(A: Matrix, B: Matrix) -> tuple[int, int]:
    """The multiplications in (A X) B, and in A (X B)."""
    (m, p), (q, n) = A.shape, B.shape
    return stored_entries(A) * q + m * stored_entries(B), p * stored_entries(B) + stored_entries(A) * n


def _row_lengths(A: Matrix) -> Array:
    return np.diff(A.indptr).astype(float) if scipy.sparse.issparse(A) else np.full(len(A), float(A.shape[1]))


def _by_runs(values: Array, size: int) -> Array:
    return np.add.reduceat(values, np.arange(0, len(values), size))
