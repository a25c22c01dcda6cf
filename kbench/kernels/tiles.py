"""Tiles of the equation AXB = C: runs I of the rows of A, with runs J of the columns of B. All is stored by rows."""

from typing import NamedTuple

from kbench.kernels.compiler import kernel
from kbench.kernels.rows import Array, ReadableRows, Scalar, add_row, clear, dot, entry, row_length


@kernel
def _add(scale: Scalar, u: Array, v: Array, size: int) -> None:
    for j in range(size):
        v[j] += scale * u[j]


@kernel
def _longest(A: ReadableRows, top: int, height: int) -> int:
    longest = 0
    for r in range(height):
        longest = max(longest, row_length(A, top + r))
    return longest


@kernel
def _add_four_rows(A: ReadableRows, i: int, first: int, x: Array, t: Array) -> None:
    """t <- t + A_ij X_j, for the next four entries of row i, or for those that are left."""
    q = t.size
    if first + 4 > row_length(A, i):
        for e in range(first, row_length(A, i)):
            j, a = entry(A, i, e)
            _add(a, x[int(j) * q :], t, q)
        return
    (j, a), (k, b) = entry(A, i, first), entry(A, i, first + 1)
    (g, c), (h, d) = entry(A, i, first + 2), entry(A, i, first + 3)
    u, v, w, y = x[int(j) * q :], x[int(k) * q :], x[int(g) * q :], x[int(h) * q :]
    for s in range(q):
        t[s] += a * u[s] + b * v[s] + c * w[s] + d * y[s]


@kernel
def _times_inverse(F: Array, c: Array, y: Array) -> None:
    """c <- F^H F c, for a c that may have a stride."""
    for r in range(F.shape[0]):
        total = y.dtype.type(0)
        for q in range(F.shape[1]):
            total += F[r, q] * c[q]
        y[r] = total
    clear(c)
    for r in range(F.shape[0]):
        for q in range(F.shape[1]):
            c[q] += F[r, q].conjugate() * y[r]


class Tiles(NamedTuple):
    A: ReadableRows
    columns: ReadableRows
    """Of B, as the rows of its transpose."""
    m: int
    n: int
    height: int
    width: int
    left: Array
    """For each run I, the F with F^H F = (A_I A_I^H)^+."""
    right: Array
    """The same for the runs of `columns`."""
    rows_of_x: Array
    """Room for A_I X."""
    column_of_x: Array
    work: Array

    def multiply_block(self, i: int, x: Array, out: Array) -> None:
        top, height, first, width = _extent(self, i)
        T = self.rows_of_x
        clear(out)
        for r in range(height):
            clear(T[r])
        for e in range(0, _longest(self.A, top, height), 4):  # outermost, so that the rows share each pass over X
            for r in range(height):
                _add_four_rows(self.A, top + r, e, x, T[r])
        for r in range(height):
            part = out[r * self.width :]
            for s in range(width):
                part[s] = dot(self.columns, first + s, T[r])

    def add_adjoint(self, i: int, c: Array, x: Array) -> None:
        top, height, first, width = _extent(self, i)
        T = self.rows_of_x
        q = T.shape[1]
        for r in range(height):
            _times_adjoint_of_b(self, c[r * self.width :], first, width, T[r])
        for e in range(_longest(self.A, top, height)):
            for r in range(height):
                if e < row_length(self.A, top + r):
                    j, a = entry(self.A, top + r, e)
                    _add(a.conjugate(), T[r], x[int(j) * q :], q)

    def take_block(self, i: int, b: Array, out: Array) -> None:
        top, height, first, width = _extent(self, i)
        clear(out)
        for r in range(height):
            _add(1.0, b[(top + r) * self.n + first :], out[r * self.width :], width)

    def put_block(self, i: int, c: Array, r: Array) -> None:
        top, height, first, width = _extent(self, i)
        for row in range(height):
            for s in range(width):
                r[(top + row) * self.n + first + s] = c[row * self.width + s]

    def solve_block(self, i: int, c: Array) -> bool:
        top, height, first, width = _extent(self, i)
        for s in range(width):
            _times_inverse(self.left[top // self.height], c[s :: self.width], self.work)
        for r in range(height):
            _times_inverse(self.right[first // self.width], c[r * self.width : (r + 1) * self.width], self.work)
        return True

    def subtract_image(self, i: int, c: Array, r: Array) -> None:
        top, height, first, width = _extent(self, i)
        for row in range(height):
            t = self.rows_of_x[0]
            _times_adjoint_of_b(self, c[row * self.width :], first, width, t)
            for s in range(self.n):
                self.work[s] = dot(self.columns, s, t)
            clear(self.column_of_x)
            add_row(self.A, top + row, 1.0, self.column_of_x)
            for other in range(self.m):
                overlap = dot(self.A, other, self.column_of_x)
                if overlap != 0:
                    _add(-overlap, self.work, r[other * self.n :], self.n)


@kernel
def _extent(tiles: Tiles, i: int) -> tuple[int, int, int, int]:
    """Its first row, its height, its first column and its width."""
    across = -(-tiles.n // tiles.width)
    top, first = i // across * tiles.height, i % across * tiles.width
    return top, min(tiles.height, tiles.m - top), first, min(tiles.width, tiles.n - first)


@kernel
def _times_adjoint_of_b(tiles: Tiles, c: Array, first: int, width: int, out: Array) -> None:
    clear(out)
    for s in range(width):
        add_row(tiles.columns, first + s, c[s], out)
