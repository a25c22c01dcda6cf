"""Row operations on dense and CSR matrices, real or complex."""

from typing import Any, NamedTuple, NoReturn, Protocol, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from kbench.kernels.compiler import compiled_form, counts_references, generic, in_order, kernel
from kbench.kernels.intrinsics import prefetch
from kbench.kernels.precision import narrowed
from kbench.kernels.refusals import ROWS_ARE_NO_ARRAY

Array = NDArray[Any]
Kind = TypeVar("Kind", bound=type)

Scalar = Any
"""A float or a complex number, as the system is real or complex."""

_ONE = np.uint64(1)
_LEAD = np.uint64(40)
UNSIGNED = {size: np.dtype(f"u{size}") for size in (1, 2, 4, 8)}
WORTH_ALIGNING = 256
CACHED_X = 1 << 20


class Rows(Protocol):
    """A matrix as kernels see it. Compiled code calls these through the functions of the same names."""

    def dot(self, i: int, x: Array) -> Scalar: ...
    def add_row(self, i: int, scale: Scalar, x: Array) -> None: ...
    def row_length(self, i: int) -> int: ...
    def prefetch_row(self, i: int) -> None: ...


class ReadableRows(Rows, Protocol):
    """Rows that can be read entry by entry."""

    def entry(self, i: int, k: int) -> tuple[int, Scalar]: ...
    def squared_norm(self, i: int) -> float: ...
    def clip_row(self, i: int, lower: Array, upper: Array, x: Array) -> None: ...


@generic
def dot(A: Rows, i: int, x: Array) -> Scalar:
    """a_i x, with no conjugate."""
    raise NotImplementedError


@generic
def dot_in_sweep(A: Rows, i: int, x: Array, fetch: bool) -> Scalar:
    """`dot`, which may also `fetch` the entries of x that the next rows need."""
    return dot(A, i, x)


@generic
def add_row(A: Rows, i: int, scale: Scalar, x: Array) -> None:
    """x <- x + scale a_i^H"""
    raise NotImplementedError


@generic
def add_by_fours(A: Rows, rows: Array, scales: Array, x: Array) -> int:
    """`add_row` for the leading rows, where four can share each store to x. Returns the count that it has added."""
    return 0


@generic
def row_length(A: Rows, i: int) -> int:
    """The count of stored entries in row i."""
    raise NotImplementedError


@generic
def prefetch_row(A: Rows, i: int) -> None:
    """A hint that row i is needed soon."""


@generic
def entry(A: ReadableRows, i: int, k: int) -> tuple[int, Scalar]:
    """The column and the value of row i's k-th stored entry."""
    raise NotImplementedError


@generic
def squared_norm(A: ReadableRows, i: int) -> float:
    raise NotImplementedError


@generic
def clip_row(A: ReadableRows, i: int, lower: Array, upper: Array, x: Array) -> None:
    """Clip the entries of x that row i touches."""
    raise NotImplementedError


@kernel
def is_out_of_cache(x: Array) -> bool:
    return x.size * x.itemsize > CACHED_X


@kernel
def abs2(value: Scalar) -> float:
    """|value|^2"""
    real, imaginary = np.float64(value.real), np.float64(value.imag)  # squares overflow early in single precision
    return real * real + imaginary * imaginary


@kernel
def squared_length(vector: Array) -> float:
    total = 0.0
    for j in range(vector.size):
        total += abs2(vector[j])
    return total


@kernel
def clear(v: Array) -> None:
    for j in range(v.size):
        v[j] = 0


def no_array(rows: Kind) -> Kind:
    """Refuse in plain Python, as compiled code does, to index a tuple of rows as if it were a matrix."""

    def refuse(self: Any, index: Any) -> NoReturn:
        raise TypeError(ROWS_ARE_NO_ARRAY)

    cast(Any, rows).__getitem__ = refuse
    return rows


@no_array
class DenseRows(NamedTuple):
    values: Array

    def dot(self, i: int, x: Array) -> Scalar:
        row = self.values[i]
        total = x.dtype.type(0)
        for j in range(row.size):
            total += row[j] * x[j]
        return total

    def add_row(self, i: int, scale: Scalar, x: Array) -> None:
        row, scale = self.values[i], narrowed(scale, x)
        for j in range(row.size):
            x[j] += scale * row[j].conjugate()

    def add_by_fours(self, rows: Array, scales: Array, x: Array) -> int:
        A = self.values
        for k in range(0, rows.size - 3, 4):
            a, b, c, d = A[rows[k]], A[rows[k + 1]], A[rows[k + 2]], A[rows[k + 3]]
            p, q, r, s = scales[k], scales[k + 1], scales[k + 2], scales[k + 3]
            for j in range(a.size):
                x[j] += p * a[j].conjugate() + q * b[j].conjugate() + r * c[j].conjugate() + s * d[j].conjugate()
        return rows.size - rows.size % 4

    def row_length(self, i: int) -> int:
        return self.values.shape[1]

    def entry(self, i: int, k: int) -> tuple[Any, Scalar]:
        return np.uint64(k), self.values[np.uint64(i), np.uint64(k)]

    def squared_norm(self, i: int) -> float:
        return squared_length(self.values[i])

    def clip_row(self, i: int, lower: Array, upper: Array, x: Array) -> None:
        for j in range(self.values.shape[1]):
            x[j] = min(max(x[j], lower[j]), upper[j])

    def prefetch_row(self, i: int) -> None:
        n = self.values.shape[1]
        for j in range(0, min(n, 128), 8):
            prefetch(self.values, i * n + j)


@kernel
def _extent(starts: Array, i: int) -> tuple[Any, Any]:
    return np.uint64(starts[np.uint64(i)]), np.uint64(starts[np.uint64(i) + _ONE])


@no_array
class SparseRows(NamedTuple):
    """CSR. The indices are unsigned, which spares a test for a negative index at every entry."""

    values: Array
    columns: Array
    starts: Array

    def dot(self, i: int, x: Array) -> Scalar:
        return dot_in_sweep(self, i, x, False)

    @in_order
    def dot_in_sweep(self, i: int, x: Array, fetch: bool) -> Scalar:
        k, stop = _extent(self.starts, i)
        even = odd = x.dtype.type(0)
        while k + _ONE < stop:
            if fetch and k + _LEAD < np.uint64(self.columns.size):
                prefetch(x, self.columns[k + _LEAD - _ONE])
                prefetch(x, self.columns[k + _LEAD])
            even += self.values[k] * x[self.columns[k]]
            odd += self.values[k + _ONE] * x[self.columns[k + _ONE]]
            k += _ONE + _ONE
        return even + odd + self.values[k] * x[self.columns[k]] if k < stop else even + odd

    def add_row(self, i: int, scale: Scalar, x: Array) -> None:
        start, stop = _extent(self.starts, i)
        scale = narrowed(scale, x)
        for k in range(start, stop):
            x[self.columns[k]] += scale * self.values[k].conjugate()

    def row_length(self, i: int) -> int:
        start, stop = _extent(self.starts, i)
        length: Any = np.int64(stop - start)
        return length

    def entry(self, i: int, k: int) -> tuple[Any, Scalar]:
        place = np.uint64(self.starts[np.uint64(i)]) + np.uint64(k)
        return np.uint64(self.columns[place]), self.values[place]

    def squared_norm(self, i: int) -> float:
        return squared_length(self.values[self.starts[i] : self.starts[i + 1]])

    def clip_row(self, i: int, lower: Array, upper: Array, x: Array) -> None:
        for j in self.columns[self.starts[i] : self.starts[i + 1]]:
            x[j] = min(max(x[j], lower[j]), upper[j])

    def prefetch_row(self, i: int) -> None:
        start, stop = _extent(self.starts, i)
        for k in (start, stop):
            prefetch(self.values, k)
            prefetch(self.columns, k)


class OnDemand:
    """A matrix that is not stored. RowOperator is the one such class."""

    def _rows(self) -> ReadableRows:
        raise NotImplementedError

    def _subset(self, rows: Array) -> Any:
        raise NotImplementedError

    def _squared_norms(self) -> Array:
        raise NotImplementedError


def subset_of(A: Any, rows: Array) -> Any:
    """Those rows, stored only if A is."""
    return A._subset(rows) if isinstance(A, OnDemand) else A[rows]


def rows_of(A: Any) -> ReadableRows:
    """For kernels: a read-only view of a C-ordered array or a CSR matrix, or rows on demand with a new buffer."""
    if isinstance(A, OnDemand):
        return A._rows()
    if isinstance(A, np.ndarray):
        return DenseRows(read_only(A))
    columns, starts = A.indices, A.indptr
    return SparseRows(
        read_only(A.data), read_only(columns, UNSIGNED[columns.itemsize]), read_only(starts, UNSIGNED[starts.itemsize])
    )


def aligned_copy(vector: Array) -> Array:
    """Starting on a cache line, so that no vector store straddles two."""
    if vector.size < WORTH_ALIGNING:
        return vector.copy()
    buffer = np.empty(vector.nbytes + 64, dtype=np.uint8)
    start = -buffer.ctypes.data % 64
    copy = buffer[start : start + vector.nbytes].view(vector.dtype).reshape(vector.shape)
    copy[:] = vector
    return copy


@compiled_form(aligned_copy)
def _compiled_aligned_copy(vector: Any) -> Any:
    return counts_references(lambda vector: vector.copy())  # only small systems are set up in compiled code


def read_only(array: Array, dtype: Any = None) -> Array:
    view = np.ascontiguousarray(array).view(dtype or array.dtype)
    view.setflags(write=False)
    return view


@kernel
def _fill_squared_norms(A: ReadableRows, out: Array) -> None:
    for i in range(out.size):
        out[i] = squared_norm(A, i)


def squared_row_norms(A: Any) -> Array:
    if isinstance(A, OnDemand):
        return A._squared_norms()
    out = np.empty(A.shape[0])
    _fill_squared_norms(rows_of(A), out)
    return out


def reciprocals(values: Array) -> Array:
    """1 / values, and 0 for 0, which makes the step on a zero row no step."""
    if np.count_nonzero(values) == len(values):
        return np.divide(1.0, values, dtype=float)
    return np.divide(1.0, values, out=np.zeros(len(values)), where=values != 0)


def is_zero(vector: Array) -> bool:
    """This and the next take a fifth of the time of `any` and `max` on a short vector."""
    return not (np.count_nonzero(vector) if vector.size < 1000 else vector.any())


def largest(values: Array) -> float:
    return values.item(values.argmax())
