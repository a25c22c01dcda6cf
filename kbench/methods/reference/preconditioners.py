"""Making the preconditioners of the Krylov methods. Their flops count as set-up."""

from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.sparse.linalg import spilu

from kbench.analysis.spectrum import thin_svd
from kbench.kernels.preconditioners import Diagonal, InnerSweeps, TriangularSolves
from kbench.kernels.products import operator_of
from kbench.kernels.projections import Equal, system_on
from kbench.kernels.rows import Array, reciprocals, rows_of
from kbench.methods.reference.factors import lu_flops
from kbench.problem.arrays import as_matrix, dense, equilibration, is_operator, rank_cutoff, stored_entries
from kbench.problem.linear import LinearSystem
from kbench.problem.linear.columns import column_norms_of
from kbench.problem.operators import as_operator
from kbench.problem.rows import nonzero_rows, system_of
from kbench.support.errors import InputError, blaming
from kbench.support.flops import count_flops, qr_flops
from kbench.support.memory import require_memory
from kbench.support.sharing import per_matrix

SKETCH_ROWS, SKETCH_NONZEROS = 4, 8
"""With 4n rows and 8 entries a column, a sparse sign sketch leaves a condition of about 3."""


class Preconditioner(NamedTuple):
    """N, for the method on A N y = b - A x0, with x = x0 + N y."""

    N: Any
    size: int
    """Of y."""
    flops: float
    """Of a product with N."""
    sweeps: int = 0
    """The epochs of a product with N."""
    matrix: Any = None
    """N for NumPy, where it has that form: a matrix, an operator, or a vector for a diagonal."""


def diagonal(entries: Array, x: Array) -> Preconditioner:
    entries = entries.astype(x.dtype if np.iscomplexobj(entries) else x.real.dtype)
    return Preconditioner(Diagonal(entries), x.size, x.size, matrix=entries)


def unit_columns(problem: LinearSystem, x: Array) -> Preconditioner:
    count_flops(2.0 * problem.entries)
    return diagonal(reciprocals(column_norms_of(problem)), x)


def jacobi(problem: LinearSystem, x: Array) -> Preconditioner:
    count_flops(problem.n)
    return diagonal(1 / problem.A.diagonal(), x)


def incomplete_lu(problem: LinearSystem, x: Array, drop_tol: float, fill_factor: float) -> Preconditioner:
    lower, upper, *rest = _incomplete_factors(problem.A, drop_tol, fill_factor)
    solves = TriangularSolves(rows_of(lower), rows_of(upper), rest[0], rest[1], rest[2], np.zeros_like(x))
    return Preconditioner(solves, x.size, 2.0 * (lower.nnz + upper.nnz) + x.size)


@per_matrix
def _incomplete_factors(A: Any, drop_tol: float, fill_factor: float) -> tuple[Any, ...]:
    rows = equilibration(A, 1)  # entries are dropped by their size, which must not depend on the units of an equation
    try:
        lu = spilu(scipy.sparse.csc_array(scipy.sparse.diags_array(rows) @ A), drop_tol, fill_factor)
    except RuntimeError:
        cause = "the incomplete factor is singular; lower `drop_tol`, raise `fill_factor`, or use `sweeps`"
        raise InputError(cause, "precondition") from None
    count_flops(lu_flops(lu))
    scales = np.empty_like(rows)
    scales[lu.perm_r] = rows
    undo, redo = (scipy.sparse.diags_array(values) for values in (1 / scales, scales))
    lower, upper = as_matrix(undo @ scipy.sparse.tril(lu.L, -1) @ redo), as_matrix(undo @ scipy.sparse.triu(lu.U, 1))
    return lower, upper, scales / lu.U.diagonal(), lu.perm_r.astype(np.int64), lu.perm_c.astype(np.int64)


def sketched(problem: LinearSystem, x: Array, rng: np.random.Generator) -> Preconditioner:
    """R^-1 from a QR factorisation of S A. If A lacks full rank it is V Sigma^-1, which keeps the least norm."""
    A, (m, n) = problem.A, problem.A.shape
    height = SKETCH_ROWS * n
    require_memory(24.0 * min(height, m) * n, "a sketch of this matrix", "precondition")
    if height < m:
        count = min(SKETCH_NONZEROS, height)  # each in a band of its own, so that they fall in different rows
        rows = np.arange(count) * (height // count) + rng.integers(height // count, size=(m, count))
        entries = rng.choice([-1.0, 1.0], m * count), rows.ravel(), np.arange(m + 1) * count
        count_flops(2.0 * count * stored_entries(A))
        A = scipy.sparse.csc_array(entries, shape=(height, m)) @ A
    R = scipy.linalg.qr(dense(A), mode="r", check_finite=False)[0][:n]
    count_flops(qr_flops(A.shape) + n**3 / 3)
    (trcon, trtri) = scipy.linalg.get_lapack_funcs(("trcon", "trtri"), (R,))
    if trcon(R * equilibration(R, 0))[0] > rank_cutoff(A.shape):
        N = np.triu(trtri(R)[0])
    else:
        _, s, Vh = thin_svd(R)
        N = Vh.conj().T / s if s.size else np.eye(n, 1)
    N = np.ascontiguousarray(N, x.dtype)
    return Preconditioner(operator_of(N, x.dtype), N.shape[1], 2.0 * N.size, matrix=N)


def inner_sweeps(problem: LinearSystem, x: Array, count: int) -> Preconditioner:
    rows, _, weights = system_of(problem)
    system = system_on(rows, Equal(np.zeros(problem.m, x.dtype)), weights)
    return Preconditioner(
        InnerSweeps(system, nonzero_rows(problem), count), problem.m, 4.0 * count * problem.entries, count
    )


def checked(M: Any, n: int) -> Any:
    if isinstance(M, str):
        raise InputError("expected a matrix or a LinearOperator; a built-in one is named by `precondition`", "M")
    if hasattr(M, "solve"):
        raise InputError("wrap a factorisation as LinearOperator(M.shape, M.solve)", "M")
    with blaming("M"):
        M = as_operator(M) if is_operator(M) else as_matrix(M, "it")
    if not (is_operator(M) or np.isfinite(M.data if scipy.sparse.issparse(M) else M).all()):
        raise InputError("it has an entry that is NaN or infinite", "M")
    if M.shape != (n, n):
        raise InputError(f"expected the shape {(n, n)}, not {M.shape}", "M")
    return M


def has_adjoint(M: Any) -> bool:
    try:
        M.rmatvec(np.zeros(M.shape[0]))
    except (NotImplementedError, AttributeError):
        return False
    return True


def given(M: Any, x: Array) -> Preconditioner:
    """The flops of an operator are not known, so that of a diagonal is counted."""
    M = checked(M, x.size)
    if M.dtype.kind == "c" and x.dtype.kind != "c":
        raise InputError("it is complex, but the system is real; give a complex b", "M")
    flops = x.size if is_operator(M) else 2.0 * stored_entries(M)
    return Preconditioner(operator_of(M, x.dtype), x.size, flops, matrix=M)
