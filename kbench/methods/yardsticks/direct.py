"""A direct solve, by LAPACK or SuperLU through SciPy."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.sparse.linalg import splu

from kbench.analysis.spectrum import thin_svd
from kbench.driver.contract import Run, Solver, Work, Yielding
from kbench.kernels.rows import Array
from kbench.methods.yardsticks.base import first_residual
from kbench.problem.arrays import Matrix, adjoint_times, rank_cutoff
from kbench.problem.linear import LinearSystem
from kbench.support.errors import InputError
from kbench.support.memory import require_memory

REFINEMENTS = 2
MOST_SVD_FLOPS = 1e12


class Factors(NamedTuple):
    name: str
    solve: Callable[[Array], Array]
    """For a right-hand side of the matrix's own type."""
    flops: float
    solve_flops: float


def _balancing(A: Matrix, axis: int) -> Array:
    """Powers of two that bring the greatest entry of each row or column near 1."""
    greatest = abs(A).max(axis=axis)
    return np.ldexp(1.0, -np.frexp(np.ravel(greatest.toarray() if scipy.sparse.issparse(greatest) else greatest))[1])


def _dense_lu(A: Array) -> Factors | None:
    (getrf, gecon), n = scipy.linalg.get_lapack_funcs(("getrf", "gecon"), (A,)), len(A)
    rows = _balancing(A, 1)
    transposed = (A * rows[:, None]).T  # as LAPACK stores it
    size = scipy.linalg.norm(transposed, 1, check_finite=False)
    lu, pivots, singular = getrf(transposed, overwrite_a=True)
    if singular or gecon(lu, size)[0] < rank_cutoff((1,)):
        return None

    def solve(r: Array) -> Array:
        return scipy.linalg.lu_solve((lu, pivots), rows * r, trans=1, check_finite=False)

    return Factors("LU", solve, 2 / 3 * n**3, 2.0 * n * n)


def _dense_qr(A: Array) -> Factors | None:
    wide = A.shape[0] < A.shape[1]
    tall = A.conj().T if wide else A
    (m, n), (ormqr, trcon) = tall.shape, scipy.linalg.get_lapack_funcs(("ormqr", "trcon"), (A,))
    (reflectors, tau), R = scipy.linalg.qr(tall, mode="raw", check_finite=False)
    if trcon(R * _balancing(R, 0))[0] < rank_cutoff(A.shape):
        return None

    def reflected(v: Array, adjoint: bool) -> Array:
        how = "N" if not adjoint else "C" if np.iscomplexobj(A) else "T"
        return ormqr("L", how, reflectors, tau, v[:, None], 1)[0][:, 0]

    def solve(r: Array) -> Array:
        if wide:
            return reflected(
                np.r_[scipy.linalg.solve_triangular(R, r, "C", check_finite=False), np.zeros(m - n)], False
            )
        return scipy.linalg.solve_triangular(R, reflected(r, True)[:n], check_finite=False)

    return Factors("QR", solve, 2.0 * n * n * (m - n / 3), 4.0 * m * n)


def _sparse_lu(A: Matrix) -> Factors | None:
    """A rectangular matrix T, or its adjoint, goes into the square [d I, T; T^H, 0] (Björck, 1967)."""
    (m, n), wide = A.shape, A.shape[0] < A.shape[1]
    scales = _balancing(A, 0 if m > n else 1)
    scaled = A @ scipy.sparse.diags_array(scales) if m > n else scipy.sparse.diags_array(scales) @ A
    square = scaled
    if m != n:
        tall = scaled.conj().T if wide else scaled
        square = scipy.sparse.block_array([[scipy.sparse.eye_array(max(m, n)) / 64, tall], [tall.conj().T, None]])
    try:
        lu = splu(scipy.sparse.csc_array(square))
    except RuntimeError:  # exactly singular
        return None
    pivots = np.abs(lu.U.diagonal())
    if pivots.min() < 16 * rank_cutoff(square.shape) * pivots.max():
        return None

    def solve(r: Array) -> Array:
        if m > n:
            return scales * lu.solve(np.r_[r, np.zeros(n)])[m:]
        return lu.solve(np.r_[np.zeros(n), scales * r])[:n] if wide else lu.solve(scales * r)

    flops = 2.0 * float(np.diff(lu.L.indptr).astype(float) @ np.bincount(lu.U.indices, minlength=len(pivots)))
    return Factors("sparse LU", solve, flops, 2.0 * lu.nnz)


def _svd(A: Matrix) -> Factors:
    long, short = max(A.shape), min(A.shape)
    flops = 6.0 * long * short**2 + 20.0 * short**3
    if flops > MOST_SVD_FLOPS and scipy.sparse.issparse(A):
        raise InputError("'direct' found A singular to rounding, and it is too large for an SVD; use lsqr")
    require_memory(4.0 * long * short * A.dtype.itemsize, "an SVD of this matrix")
    U, s, Vh = thin_svd(A)
    return Factors("SVD", lambda r: adjoint_times(Vh, adjoint_times(U, r) / s), flops, 2.0 * len(s) * (long + short))


def factors_of(A: Matrix) -> Factors:
    quick = _sparse_lu if scipy.sparse.issparse(A) else _dense_lu if A.shape[0] == A.shape[1] else _dense_qr
    return quick(A) or _svd(A)


class Direct(Solver, name="direct", unit="solve", homogeneous=True):
    """A direct solve: LU or QR, and an SVD if A lacks full rank.

    The first iteration factors and solves, and up to two more refine x. It is charged the epochs of as many sweeps
    as its flops would pay for. A sparse matrix is factored by SuperLU, whose fill may take much memory.
    """

    def start(self, problem: LinearSystem, run: Run) -> Yielding:
        run.info["plain_python"] = False
        return Yielding(self._solves(problem, run, first_residual(problem, run)), (0, 0))

    def _solves(self, problem: LinearSystem, run: Run, r: Array) -> Iterator[Work]:
        name, solve, flops, solve_flops = factors_of(problem.A)
        run.info["factorisation"] = name
        for _ in range(1 + REFINEMENTS):
            run.x += solve(r) if r.dtype == problem.A.dtype else solve(r.real) + 1j * solve(r.imag)
            flops += solve_flops
            yield problem.m * flops / (4.0 * max(problem.entries, 1)), flops
            r, flops = problem.b - problem.A @ run.x, 2.0 * problem.entries
