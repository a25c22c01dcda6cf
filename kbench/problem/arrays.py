"""Turning what the user passes into checked arrays, without a copy where none is needed."""

import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.sparse.linalg import LinearOperator

from kbench.kernels.compiler import kernel
from kbench.kernels.precision import is_single
from kbench.kernels.products import ByRows, multiply, multiply_adjoint
from kbench.kernels.row_operator import RowOperator, with_identity_on_demand
from kbench.kernels.rows import Array, largest, rows_of, squared_row_norms
from kbench.support import thresholds
from kbench.support.errors import InputError
from kbench.support.memory import require_memory
from kbench.support.sharing import per_matrix

Matrix = Any
"""A C-ordered ndarray or a canonical CSR array, of float64 or complex128; in some places a RowOperator too."""

BLAS_NORMS = {"d": scipy.linalg.blas.dnrm2, "D": scipy.linalg.blas.dznrm2}
"""Looking these up on each call would cost more than a short norm."""
DENSE_ENTRIES = 20_000_000
DENSE_FLOPS = 1e10
STRIPE_ENTRIES = 1e6
OUT_OF_RANGE, UNSORTED = 1, 2


def is_operator(A: Any) -> bool:
    """SciPy's LinearOperator, or one like it, which has no rows."""
    return hasattr(A, "matvec") and hasattr(A, "shape") and not isinstance(A, RowOperator)


def access_to(A: Matrix) -> frozenset[str]:
    """What a problem with this matrix offers to methods."""
    if isinstance(A, RowOperator):
        return frozenset({"products", "rows"})
    return frozenset({"products"} if is_operator(A) else {"products", "rows", "entries"})


def as_rows(A: Any, single: bool = False) -> Matrix:
    return A if isinstance(A, RowOperator) else as_matrix(A, single=single)


def stored(A: Matrix) -> Matrix:
    return A.tocsr() if isinstance(A, RowOperator) else A


def stored_stripes(A: Matrix) -> Iterator[Matrix]:
    """A itself if it is stored, and otherwise runs of its rows, one after another."""
    if not isinstance(A, RowOperator):
        return iter([A])
    height = max(int(STRIPE_ENTRIES * A.shape[0] / max(A.nnz, 1)), 1)
    return (A[start : start + height] for start in range(0, A.shape[0], height))


def as_matrix(A: Any, name: str = "A", single: bool = False) -> Matrix:
    sparse = type(A) is not np.ndarray and scipy.sparse.issparse(A)
    if not sparse:
        if is_operator(A) or isinstance(A, RowOperator):
            raise InputError(f"{name} is an operator, but here its entries are needed")
        A = _as_numbers(A, name)
    if A.ndim != 2:
        raise InputError(f"{name} must have 2 dimensions, not shape {A.shape}")
    if 0 in A.shape:
        raise InputError(f"{name} is empty: its shape is {A.shape}")
    if not sparse:
        return np.ascontiguousarray(A, dtype=_precision(A, single))
    require_memory(40.0 * sum(A.shape), f"a system of {A.shape[0]} x {A.shape[1]}")
    if not (type(A) is scipy.sparse.csr_array and A.dtype == _precision(A, single)):
        A = scipy.sparse.csr_array(A, dtype=_precision(A, single))
    if not _is_canonical(A, name):
        A = A.copy()
        A.has_canonical_format = A.has_sorted_indices = False
        A.sum_duplicates()
    return A


def _is_canonical(A: Matrix, name: str) -> bool:
    """Whether each row's columns rise. Kernels do not check bounds, so that is done here."""
    fits = len(A.indptr) == A.shape[0] + 1 and A.indptr[0] == 0 and A.indptr[-1] <= min(len(A.indices), len(A.data))
    faults = _structure_faults(A.indices, A.indptr, A.shape[1]) if fits else OUT_OF_RANGE
    if faults & OUT_OF_RANGE:
        raise InputError(f"{name} is not a valid sparse matrix: an index is out of range")
    return not faults


@kernel
def _structure_faults(columns: Array, starts: Array, n: int) -> int:
    for i in range(starts.size - 1):
        if starts[i + 1] < starts[i]:
            return OUT_OF_RANGE
    used, outside, falls = columns[: starts[-1]], 0, 0
    for k in range(used.size):
        outside += (used[k] < 0) | (used[k] >= n)
    for k in range(used.size - 1):
        falls += used[k + 1] <= used[k]
    for i in range(1, starts.size - 1):  # a fall from one row to the next is none
        falls -= starts[i - 1] < starts[i] < used.size and used[starts[i]] <= used[starts[i] - 1]
    return OUT_OF_RANGE * (outside > 0) + UNSORTED * (falls > 0)


def as_vector(values: Any, name: str, size: int | None, of: str = "", allow_inf: bool = False) -> Array:
    is_plain = type(values) is np.ndarray and values.dtype == float and values.shape == (size,)
    if is_plain and np.count_nonzero(np.isfinite(values)) == size:
        return values.copy()
    vector = _as_numbers(values.toarray() if scipy.sparse.issparse(values) else values, name)
    if vector.ndim == 2 and 1 in vector.shape:
        vector = vector.ravel()
    if vector.ndim != 1:
        raise InputError(f"{name} must be a vector, not of shape {vector.shape}")
    if size is not None and vector.size != size:
        raise InputError(f"{name} has {vector.size} entries, but there are {size} {of}")
    bad = np.isnan(vector) if allow_inf else ~np.isfinite(vector)
    if bad.any():
        raise InputError(f"{name} has {_word(vector[bad][0])} at index {np.argmax(bad)} (counting from 0)")
    return np.array(vector, dtype=_precision(vector))


def as_nonnegative(values: Any, size: int | None = None, of: str = "") -> Array:
    """A vector of real numbers that are at least 0, and not all 0."""
    vector = as_vector(values, "the vector", size, of)
    for i in np.flatnonzero((vector.real < 0) | (vector.imag != 0))[:1]:
        raise InputError(f"expected numbers at least 0, but index {i} (counting from 0) has {vector[i]:g}")
    if not vector.any():
        raise InputError("at least one must be above 0")
    return vector.real


def as_array(values: Any, name: str, shape: tuple[int, ...] | None = None, copy: bool = True) -> Array:
    """An array of finite numbers, of any shape unless one is required."""
    array = _as_numbers(dense(values), name)
    if array.size == 0:
        raise InputError(f"{name} is empty")
    if shape not in (None, array.shape):
        raise InputError(f"{name} has the shape {array.shape}, but the unknown has the shape {shape}")
    if not np.isfinite(array).all():
        place = tuple(np.argwhere(~np.isfinite(array))[0].tolist())
        raise InputError(f"{name} has {_word(array[place])} at index {place} (counting from 0)")
    return array.astype(_precision(array), order="C", copy=copy)


def checked_row_norms(A: Matrix, name: str = "A") -> Array:
    """Squared row norms. The same pass finds NaN and infinity."""
    norms = squared_row_norms(A)
    if norms.item(norms.argmin()) >= 1e-300 and largest(norms) < np.inf:
        return norms
    for i in np.flatnonzero(~np.isfinite(norms))[:1]:
        row = dense(A[[i]])[0]
        for j in np.flatnonzero(~np.isfinite(row))[:1]:
            raise InputError(f"{name} has {_word(row[j])} at row {i}, column {j} (counting from 0)")
        raise InputError(f"the squared norm of row {i} of {name} overflows; scale the system")
    tiny = np.flatnonzero(norms < 1e-300)
    if scipy.sparse.issparse(A):
        tiny = tiny[A.indptr[tiny + 1] > A.indptr[tiny]]
    if tiny.size:
        for i in tiny[A[tiny].nonzero()[0][:1]]:
            raise InputError(f"the squared norm of row {i} of {name} underflows; scale the system")
    return norms


def _as_numbers(values: Any, name: str) -> Array:
    if type(values) is not np.ndarray and np.ma.is_masked(values):
        raise InputError(f"{name} has masked entries; fill them first")
    try:
        array = np.asarray(values)
        if array.dtype.kind == "O":
            array = array.astype(float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers, with rows of equal length") from None
    if array.dtype.kind not in "biufc":
        raise InputError(f"{name} must hold numbers, not {array.dtype}")
    return array


def _precision(array: Any, single: bool = False) -> type:
    return ((np.float64, np.float32), (np.complex128, np.complex64))[array.dtype.kind == "c"][single]


def in_precision(array: Array, single: bool) -> Array:
    return array.astype(_precision(array, single), copy=False)


def _word(value: Any) -> str:
    return "NaN" if np.isnan(value) else "an infinite value"


def dense(A: Any) -> Array:
    if not scipy.sparse.issparse(A := stored(A)):
        return A
    require_memory(float(A.shape[0]) * A.shape[1] * A.dtype.itemsize, f"a dense {A.shape[0]} x {A.shape[1]} matrix")
    return A.toarray()


def can_factor(A: Matrix) -> bool:
    """Whether a dense factorisation takes seconds at most."""
    entries = A.shape[0] * A.shape[1]
    return not is_operator(A) and entries <= DENSE_ENTRIES and entries * min(A.shape) <= DENSE_FLOPS


def stored_entries(A: Matrix) -> int:
    if is_operator(A):
        return thresholds.ASSUMED_ROW_ENTRIES * max(A.shape)
    return int(A.size if isinstance(A, np.ndarray) else A.nnz)


def matrix_bytes(A: Matrix) -> int:
    if "entries" not in access_to(A):
        return 64 * sum(A.shape)
    return stored_entries(A) * (A.dtype.itemsize + (4 if scipy.sparse.issparse(A) else 0))


def scale_rows(A: Matrix, factors: Array) -> Matrix:
    if scipy.sparse.issparse(A := stored(A)):
        return scipy.sparse.csr_array(scipy.sparse.diags_array(factors) @ A)
    return A * factors[:, None]


def with_identity(A: Matrix, factor: float, axis: int) -> Matrix:
    """[A; factor I] or [A  factor I]. It is dense only if A is, and is the larger part."""
    if isinstance(A, RowOperator):
        return with_identity_on_demand(A, factor, axis)
    size = A.shape[1 - axis]
    if is_operator(A):
        above, m = A.H if axis else A, A.shape[axis]
        joined = LinearOperator(
            (m + size, size),
            lambda v: np.r_[above @ v.ravel(), factor * v.ravel()],
            lambda u: above.H @ u.ravel()[:m] + factor * u.ravel()[m:],
            dtype=A.dtype,
        )
        return joined.H if axis else joined
    if isinstance(A, np.ndarray) and size <= A.shape[axis]:
        return np.concatenate([A, factor * np.eye(size, dtype=A.dtype)], axis=axis)
    parts = [scipy.sparse.csr_array(A), factor * scipy.sparse.eye_array(size, format="csr", dtype=A.dtype)]
    return as_matrix((scipy.sparse.hstack if axis else scipy.sparse.vstack)(parts, format="csr"), single=is_single(A))


@per_matrix
def adjoint_of(A: Matrix) -> Matrix:
    """A copy of A^H, stored by rows."""
    return as_matrix(A.T.conj() if np.iscomplexobj(A) else A.T, single=is_single(A))


def times(A: Matrix, x: Array) -> Array:
    """A x in double precision, with no widened copy of A."""
    x = in_precision(x, single=False)
    if is_single(A) and not is_operator(A):
        multiply(ByRows(rows_of(A)), x, out := np.empty(A.shape[0], np.result_type(A.dtype, x)))
        return out
    return A @ x


def adjoint_times(A: Matrix, y: Array) -> Array:
    """A^H y, with no copy of A, conjugated or widened."""
    if is_single(A) and not is_single(y) and not is_operator(A):
        multiply_adjoint(ByRows(rows_of(A)), y, out := np.empty(A.shape[1], np.result_type(A.dtype, y)))
        return out
    return (A.T @ y.conj()).conj()


def norm(vector: Array) -> float:
    """The Euclidean norm, safe from overflow and underflow."""
    if vector.size and (nrm2 := BLAS_NORMS.get(vector.dtype.char)):
        return nrm2(vector if vector.ndim == 1 else vector.ravel())
    return float(scipy.linalg.norm(vector, check_finite=False))


def rank_cutoff(shape: tuple[int, ...]) -> float:
    """A singular value below this share of the largest counts as zero."""
    return max(*shape, 8) * float(np.finfo(float).eps)


def count_nonzeros(A: Matrix) -> int:
    return sum(int(B.count_nonzero() if scipy.sparse.issparse(B) else np.count_nonzero(B)) for B in stored_stripes(A))


def require_row_indices(rows: Array, m: int, key: str) -> None:
    for row in rows[(rows < 0) | (rows >= m)][:1]:
        raise InputError(f"there is no row {row}; A has rows 0 to {m - 1}", key)


def is_hermitian(A: Matrix) -> bool:
    if "entries" not in access_to(A):
        u, v = np.random.default_rng(0).standard_normal((2, A.shape[0]))
        Au, Av = A @ u, A @ v
        return bool(abs(np.vdot(v, Au) - np.vdot(Av, u)) <= 1e-5 * norm(Au))
    return bool(abs(A - A.conj().T).max() <= 1e-10 * abs(A).max())


def equilibration(A: Matrix, axis: int) -> Array:
    """Powers of two that bring the greatest entry of each row or column near 1."""
    if scipy.sparse.issparse(A):  # SciPy's own maximum takes as long as a small factorisation
        A, greatest = A.tocsr(), np.zeros(A.shape[1 - axis])
        lines = np.repeat(np.arange(A.shape[0]), np.diff(A.indptr)) if axis else A.indices[: A.nnz]
        np.maximum.at(greatest, lines, abs(A.data[: A.nnz]).astype(float, copy=False))
    else:
        greatest = abs(A).max(axis=axis)
    return np.ldexp(1.0, -np.frexp(greatest)[1])


def checksums(problem: Any) -> dict[str, int]:
    """Of a problem's public arrays, by their names."""
    found = {}
    for name, value in vars(problem).items():
        numbers = getattr(value, "data", None) if scipy.sparse.issparse(value) else value
        if isinstance(numbers, np.ndarray) and numbers.dtype.kind in "biufc" and not name.startswith("_"):
            found[name] = zlib.crc32(np.ascontiguousarray(numbers).data)
    return found
