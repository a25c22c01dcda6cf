"""The approximate kernel ker(A0) ∩ row(A) of Ke and Luo, and a search for the rows that form A0."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg
from scipy.sparse.linalg import lobpcg

from kbench.analysis.spectrum import numerical_rank, thin_svd, unit_row_scales
from kbench.kernels.rows import Array
from kbench.problem.arrays import Matrix, adjoint_times, can_factor, dense, require_row_indices, scale_rows
from kbench.problem.linear import least_norm_solution
from kbench.support.errors import InputError

LEAST_GAP = 2.0
CLEAR_GAP = 10.0
UPPER_HALF_HANDICAP = 10.0
"""A gap in the upper half of the spectrum must be this many times wider to count: a matrix of positive
entries has one after its first singular value, and a kernel of that size amounts to a direct solve."""
LARGE_SEARCH_BLOCK = 12
LARGE_KERNEL_ROWS = 200


@dataclass(frozen=True)
class NearKernel:
    split: Array
    """The rows of A0."""
    basis: Array
    """Orthonormal rows that span the kernel's conjugate."""
    combinations: Array
    """basis = combinations @ A, which gives the kernel step its right-hand side, combinations @ b."""
    gap: float | None = None
    """From a search: the ratio of singular values across the split, or the best seen if there is none."""
    why_none: str | None = None

    @property
    def dimension(self) -> int:
        return len(self.basis)


def split_rows(split: Any, m: int) -> Array:
    """The indices meant by a count of leading rows or by a list."""
    rows = np.asarray(split)
    if rows.dtype.kind not in "iu" or rows.ndim > 1 or rows.size == 0:
        raise InputError("expected a count of leading rows, a list of row indices or 'auto'", "split")
    if rows.ndim == 0:
        if not 1 <= rows <= m:
            raise InputError(f"{rows} leading rows were asked for, but A has {m}", "split")
        return np.arange(int(rows))
    require_row_indices(rows, m, "split")
    unique, counts = np.unique(rows, return_counts=True)
    for row in unique[counts > 1][:1]:
        raise InputError(f"row {row} is listed twice", "split")
    return unique


def check_split(A: Matrix, split: Any) -> None:
    others = A.shape[0] - len(split_rows(split, A.shape[0]))
    if others > LARGE_KERNEL_ROWS and not can_factor(A):
        cause = f"on a matrix too large to factor, at most {LARGE_KERNEL_ROWS} rows may lie outside A0, not {others}"
        raise InputError(cause, "split")


def near_kernel(A: Matrix, split: Any = "auto") -> NearKernel:
    search = isinstance(split, str) and split == "auto"
    if not search:
        check_split(A, split)
    rows = None if search else split_rows(split, A.shape[0])
    scales = unit_row_scales(A)
    return _by_factoring(A, scales, rows) if can_factor(A) else _by_iterating(A, scales, rows)


def _by_factoring(A: Matrix, scales: Array, rows: Array | None) -> NearKernel:
    U, s, Vh = thin_svd(scale_rows(A, scales))
    coordinates, gap = U * s, None
    if rows is None:
        count, gap = _place_of_gap(s, len(s) / 2)
        if count is None:
            return no_kernel(A, gap, "the singular values have no clear gap")
        rows = _most_independent(coordinates[:, :count], count)
    _, values, directions = scipy.linalg.svd(coordinates[rows], full_matrices=len(rows) < len(s))
    missed = directions[numerical_rank(values, A.shape) :]
    combinations = (missed / s) @ U.conj().T * scales
    why = None if len(missed) else "the rows of the split span the row space"
    return NearKernel(rows, missed @ Vh, combinations, gap, why)


def _place_of_gap(singular_values: Array, middle: float) -> tuple[int | None, float]:
    """How many singular values lie above the gap, and its ratio."""
    ratios = singular_values[:-1] / singular_values[1:]
    if ratios.size == 0:
        return None, 1.0
    scores = np.where(np.arange(1, ratios.size + 1) < middle, ratios / UPPER_HALF_HANDICAP, ratios)
    # Of several clear gaps take the highest: too few rows in A0 do no harm, and too many do.
    clear = np.flatnonzero(scores >= CLEAR_GAP)
    place = int(clear[0] if clear.size else np.argmax(scores))
    return (place + 1 if scores[place] >= LEAST_GAP else None), float(ratios[place])


def _most_independent(rows: Array, count: int) -> Array:
    # Earlier rows get a slight lead, so that ties are not settled by the processor's last bits.
    pivots = scipy.linalg.qr(rows.T * (1 - 1e-9 * np.arange(len(rows)) / len(rows)), mode="r", pivoting=True)[1]
    return np.sort(pivots[:count])


def no_kernel(A: Matrix, gap: float | None = None, why: str | None = None) -> NearKernel:
    m, n = A.shape
    return NearKernel(np.arange(m), np.zeros((0, n), A.dtype), np.zeros((0, m), A.dtype), gap, why)


def _by_iterating(A: Matrix, scales: Array, rows: Array | None) -> NearKernel:
    m, gap = A.shape[0], None
    if rows is None:
        nonzero = np.flatnonzero(scales)
        if not 5 * LARGE_SEARCH_BLOCK <= len(nonzero) <= A.shape[1]:
            return no_kernel(A, None, "a matrix of this size and shape is not searched")
        values, vectors = _smallest_triplets(scale_rows(A, scales)[nonzero])
        count, gap = _place_of_gap(values, 0)
        if count is None:
            return no_kernel(A, gap, f"the {len(values)} least singular values, as estimated, have no clear gap")
        rows = np.setdiff1d(np.arange(m), nonzero[_most_independent(vectors[:, count:], len(values) - count)])
    others = np.setdiff1d(np.flatnonzero(scales), rows)
    if others.size == 0:
        return no_kernel(A, gap, "the split leaves no row out")
    adjoint = scale_rows(A, scales)[rows].conj().T
    combinations = np.zeros((len(others), m), A.dtype)
    for k, i in enumerate(others):
        combinations[k, i] = scales[i]
        row = dense(A[[i]])[0] * scales[i]
        combinations[k, rows] = -least_norm_solution(adjoint, row.conj()).conj() * scales[rows]
    U, s, Vh = scipy.linalg.svd((A.T @ combinations.T).T, full_matrices=False)
    keep = s > 1e-10
    return NearKernel(
        rows,
        Vh[keep],
        (U[:, keep] / s[keep]).conj().T @ combinations,
        gap,
        None if keep.any() else "the other rows add nothing to the row space",
    )


def _smallest_triplets(A: Matrix) -> tuple[Array, Array]:
    """Estimates of the least singular values, descending, and their left vectors."""
    start = np.random.default_rng(0).standard_normal((A.shape[0], LARGE_SEARCH_BLOCK)).astype(A.dtype)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # rough values are enough to see a gap
        values, vectors = lobpcg(lambda Y: A @ adjoint_times(A, Y), start, largest=False, tol=1e-6, maxiter=150)
    order = np.argsort(values)[::-1]
    return np.sqrt(np.maximum(values[order], 1e-15)), vectors[:, order]
