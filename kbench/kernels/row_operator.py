"""`kbench.RowOperator`."""

import copy
import numbers
from typing import Any, Self

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator

from kbench.kernels import computed_rows as computed
from kbench.kernels.compiler import UNCOMPILED, kernels_in_mode
from kbench.kernels.products import ByRows, multiply, multiply_adjoint
from kbench.kernels.row_function import Row, checked_row, row_function
from kbench.kernels.rows import Array, OnDemand
from kbench.kernels.snapshots import AGREEMENT, for_python, sample_of, snapshot
from kbench.support.errors import InputError, brief
from kbench.support.memory import require_memory

CHECKED_AT_START = 3
CHECKED_AT_END = 50


class RowOperator(LinearOperator, OnDemand):
    """A matrix whose rows are computed when they are needed, and never stored.

    It is a SciPy LinearOperator too. `A[rows]` and `A.tocsr()` give its rows as a sparse matrix.

    Parameters
    ----------
    row : callable
        `row(i)` returns (columns, values) for the nonzeros of row i, and always the same. The columns may come in any
        order, and the values of a repeated column are summed.
    shape : (int, int)
    dtype : {float, complex}, optional
        By default that of the first, the middle and the last row.
    jit : bool, optional
        Compile `row` if Numba can.

    Attributes
    ----------
    compiled : bool
        Whether `row` runs compiled. If not, a result's note says why.
    """

    _index: Any = np.uint64
    _entries: int | None = None
    _why_python: str | None = None
    _row: Row | None = None
    """The Python function that was compiled, with the outside values that it had then."""

    def __init__(self, row: Row, shape: tuple[int, int], dtype: Any = None, *, jit: bool = True) -> None:
        if not callable(row):
            raise InputError(f"expected a function of i, not {brief(row)}", "row")
        if np.shape(shape) != (2,) or not all(isinstance(size, numbers.Integral) and size > 0 for size in shape):
            raise InputError(f"expected two whole numbers at least 1, not {brief(shape)}", "shape")
        m, n = map(int, shape)
        given = row
        row = for_python(row)
        probed = [checked_row(row, i, n)[1] for i in sorted({0, m // 2, m - 1})]
        if not np.array_equal(probed[0], checked_row(row, 0, n)[1], equal_nan=True):
            raise InputError("row(0) gave two different rows; draw random entries from a generator seeded by i")
        is_complex = any(map(np.iscomplexobj, probed)) if dtype is None else np.dtype(dtype).kind == "c"
        super().__init__(np.dtype(complex if is_complex else float), (m, n))
        fixed = snapshot(given)
        source, self._why_python = row_function(fixed, n, self.dtype, jit)
        self._source: computed.RowSource = source
        self._longest = source.capacity
        self._row = fixed if self.compiled else None
        if cause := compiled_rows_differ(self, CHECKED_AT_START):
            self._why_python = cause
            self._row = None
        if not self.compiled:
            self._source = row_function(row, n, self.dtype, False)[0]

    @property
    def compiled(self) -> bool:
        return self._why_python is None

    @property
    def nnz(self) -> int:
        """The count of entries. The first use may take a pass over the rows."""
        if self._entries is None:
            self._squared_norms()
        return self._entries or 0

    def tocsr(self) -> scipy.sparse.csr_array:
        """The stored matrix."""
        rows, starts = self._rows(), np.zeros(self.shape[0] + 1, np.int64)
        computed.find_starts(rows, starts)
        count = int(starts[-1])
        require_memory((4.0 + self.dtype.itemsize) * count, "the stored matrix")
        index = np.int32 if max(count, self.shape[1]) < 2**31 else np.int64
        columns, values = np.zeros(count, index), np.zeros(count, self.dtype)
        computed.store(rows, starts, columns, values)
        matrix = scipy.sparse.csr_array((values, columns, starts.astype(index)), shape=self.shape)
        matrix.sort_indices()
        return matrix

    def __getitem__(self, rows: Any) -> scipy.sparse.csr_array:
        m = self.shape[0]
        chosen = np.arange(*rows.indices(m)) if isinstance(rows, slice) else np.atleast_1d(rows)
        if isinstance(rows, tuple) or chosen.ndim != 1 or (chosen.size and chosen.dtype.kind not in "iu"):
            raise IndexError("a RowOperator takes a row's index, a list of them or a slice")
        if chosen.size and not -m <= chosen.min() <= chosen.max() < m:
            raise IndexError(f"the rows are 0 to {m - 1}")
        return self._subset(chosen % m).tocsr()

    def __truediv__(self, divisor: Any) -> Any:
        if not isinstance(divisor, numbers.Real):
            return super().__truediv__(divisor)
        return self._on(computed.Divided(self._source, float(divisor)), self.shape)

    def _on(self, source: computed.RowSource, shape: tuple[int, ...]) -> Self:
        other = copy.copy(self)
        other._source, other.shape, other._entries = source, shape, None
        other._row = None
        return other

    def _subset(self, rows: Array) -> Self:
        return self._on(computed.Picked(self._source, rows.astype(np.int64)), (len(rows), self.shape[1]))

    def _rows(self) -> computed.ComputedRows:
        spare = 1  # for an identity beside it
        return computed.computed_rows(self._source, self.shape[1], self._longest + spare, self.dtype, self._index)

    def _squared_norms(self) -> Array:
        self._entries = computed.survey(self._rows(), norms := np.empty(self.shape[0]))
        return norms

    def _matvec(self, x: Array) -> Array:
        return self._product(multiply, x, self.shape[0])

    def _rmatvec(self, y: Array) -> Array:
        return self._product(multiply_adjoint, y, self.shape[1])

    def _product(self, kernel: Any, vector: Array, size: int) -> Array:
        dtype = np.result_type(self.dtype, vector)
        kernel(ByRows(self._rows()), np.require(np.ravel(vector), dtype, ["C", "W", "E"]), out := np.empty(size, dtype))
        return out


def from_source(source: computed.RowSource, shape: tuple[int, int], longest: int) -> RowOperator:
    """For real rows that kbench's own compiled code makes."""
    operator = RowOperator.__new__(RowOperator)
    LinearOperator.__init__(operator, np.dtype(float), shape)
    operator._source, operator._longest = source, longest
    operator._index = np.uint32 if sum(shape) < 2**32 else np.uint64
    return operator


def with_identity_on_demand(A: RowOperator, factor: float, axis: int) -> RowOperator:
    m, n = A.shape
    return A._on(computed.WithIdentity(A._source, factor, m, n, axis == 1), (m, n + m) if axis else (m + n, n))


def compiled_rows_differ(A: Any, most: int = CHECKED_AT_END) -> str | None:
    """How some of its rows differ from those of the user's function, if they do."""
    if not isinstance(A, RowOperator) or A._row is None:
        return None
    indices = sample_of(A.shape[0], most)
    rows = A[indices]
    with kernels_in_mode(UNCOMPILED):
        for i, start, stop in zip(indices.tolist(), rows.indptr, rows.indptr[1:], strict=False):
            columns, values = checked_row(A._row, i, A.shape[1])
            every, places = np.unique(np.r_[columns, rows.indices[start:stop]], return_inverse=True)
            difference = np.zeros(every.size, complex)
            np.add.at(difference, places, np.r_[values.astype(complex), -rows.data[start:stop]])
            if abs(difference).max(initial=0) > AGREEMENT * abs(values.astype(complex)).max(initial=0):
                return f"row({i}) is not the same in Python and in compiled code"
    return None


def why_python(A: Any) -> str | None:
    return A._why_python if isinstance(A, RowOperator) else None
