"""A factorisation of C^H C + SHIFT I, for |C| near 1, whose fill is counted before it is made."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.sparse.linalg import spilu, splu

from kbench.analysis.work import DENSE_SHARE, Effort, gram_flops
from kbench.kernels.compiler import kernel
from kbench.kernels.rows import Array
from kbench.problem.arrays import Matrix, dense

SHIFT = 1e-13
"""Enough above rounding to make the matrix positive definite, whatever the rank of C."""
MOST_FILL = 40_000_000
MOST_WORK = 3e10
SPARSE_GRAM_FLOPS = 2e9
SUPERLU_SHARE = 0.4
ON_THE_DIAGONAL: dict[str, Any] = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}


@dataclass(frozen=True)
class Plan:
    work: float
    factor: Callable[[], Callable[[Array], Array] | None]
    """Gives the inverse, to apply to a block, or None if rounding broke the factorisation."""


def plan_inverse(C: Matrix, effort: Effort) -> Plan | None:
    """The cheaper of a dense and a sparse factorisation, or None if neither is within the limits."""
    plans = [_dense_plan(C, effort), _sparse_plan(C, effort) if scipy.sparse.issparse(C) else None]
    return min((plan for plan in plans if plan and plan.work <= MOST_WORK), key=lambda plan: plan.work, default=None)


def _dense_plan(C: Matrix, effort: Effort) -> Plan | None:
    q, forming = C.shape[1], gram_flops(C.T)
    share = 1.0 if scipy.sparse.issparse(C) else DENSE_SHARE
    if q * q > MOST_FILL:
        return None

    def factor() -> Callable[[Array], Array] | None:
        effort.add(forming, share)
        effort.add(q**3 / 3, DENSE_SHARE)
        gram = dense(C.conj().T @ C)
        gram[np.diag_indices(q)] += SHIFT
        try:
            factors = scipy.linalg.cho_factor(gram, overwrite_a=True, check_finite=False)
        except np.linalg.LinAlgError:
            return None

        def inverse(X: Array) -> Array:
            effort.add(2.0 * q * X.size, DENSE_SHARE)
            return scipy.linalg.cho_solve(factors, X, check_finite=False)

        return inverse

    return Plan(forming * share + q**3 / 3 * DENSE_SHARE, factor)


def _sparse_plan(C: Matrix, effort: Effort) -> Plan | None:
    q, forming = C.shape[1], gram_flops(C.T)
    if forming > SPARSE_GRAM_FLOPS or min(forming / 2, q * q) > 2 * MOST_FILL:
        return None
    order = fill_reducing_order(C)
    C = C[:, order]
    counts = factor_counts(C, MOST_FILL)
    if counts is None:
        return None
    flops, fill = 2 * float(counts @ counts), float(counts.sum())

    def factor() -> Callable[[Array], Array] | None:
        effort.add(forming)
        effort.add(flops, SUPERLU_SHARE)
        gram = scipy.sparse.csc_array(C.conj().T @ C + SHIFT * scipy.sparse.eye_array(q))
        try:  # without pivoting the fill is what was counted
            factors = splu(gram, "NATURAL", **ON_THE_DIAGONAL)
        except RuntimeError:
            return None

        def inverse(X: Array) -> Array:
            effort.add(4 * fill * X.shape[1], SUPERLU_SHARE)
            solved = np.empty_like(X)
            solved[order] = factors.solve(X[order])
            return solved

        return inverse

    return Plan(forming + flops * SUPERLU_SHARE, factor)


def fill_reducing_order(C: Matrix) -> Array:
    """COLAMD's order of the columns. Minimum degree on C^H C can take minutes on a matrix that will be refused.

    SciPy gives an order only with a factorisation of a square matrix, so this borders C to a triangle, which adds
    no fill, and takes an incomplete factorisation that drops everything.
    """
    p, q = C.shape
    pattern = scipy.sparse.csr_array((np.full(C.nnz, 1e-9), C.indices, C.indptr), C.shape)
    blocks = [[scipy.sparse.eye_array(q), None], [pattern, scipy.sparse.eye_array(p)]]
    bordered = scipy.sparse.block_array(blocks, format="csc")
    return np.argsort(spilu(bordered, 1e300, 1, permc_spec="COLAMD", **ON_THE_DIAGONAL).perm_c[:q])


def factor_counts(C: Matrix, most: int) -> Array | None:
    """The entries in each column of the Cholesky factor of C^H C, or None if they are more than `most` in all."""
    columns, (p, q) = scipy.sparse.csc_array(C), C.shape
    starts, rows = columns.indptr.astype(np.int64), columns.indices.astype(np.int64)
    first, parent, visited = (np.full(size, -1, np.int64) for size in (p, q, q))
    counts = np.ones(q)
    return counts if _count(starts, rows, first, parent, visited, counts, most) else None


@kernel
def _count(starts: Array, rows: Array, first: Array, parent: Array, visited: Array, counts: Array, most: int) -> bool:
    """Row j of the factor is the union of the elimination tree's paths up to j, from the first column of each row
    of C that has an entry in column j."""
    total = counts.size
    for j in range(counts.size):
        visited[j] = j
        for i in rows[starts[j] : starts[j + 1]]:
            if first[i] < 0:
                first[i] = j
            k = first[i]
            while visited[k] != j:
                visited[k] = j
                counts[k] += 1
                total += 1
                if parent[k] < 0:
                    parent[k] = j
                k = parent[k]
        if total > most:
            return False
    return True
