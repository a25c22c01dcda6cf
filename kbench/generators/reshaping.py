"""Changes that can be made to any matrix."""

from typing import Any

import numpy as np

from kbench.analysis.spectrum import thin_svd, unit_row_scales
from kbench.kernels.rows import Array
from kbench.problem.arrays import Matrix, can_factor, dense, norm, scale_rows
from kbench.support.errors import InputError
from kbench.support.memory import require_memory

INDEPENDENT_ABOVE = 1e-10


def first_independent_rows(A: Matrix, count: int) -> Array:
    """The first rows that are each outside the span of those before."""
    m, n = A.shape
    if count > min(m, n):
        raise InputError(f"a {m} x {n} matrix cannot have {count} independent rows", "independent_rows")
    require_memory(16.0 * count * n, f"a basis of {count} rows", "independent_rows")
    basis, chosen = np.zeros((count, n), A.dtype), list[int]()
    for i in range(m):
        row = dense(A[[i]])[0]
        rest, span = row, basis[: len(chosen)]
        for _ in range(2):  # a second pass makes Gram-Schmidt stable
            rest = rest - (span @ rest.conj()).conj() @ span
        if norm(rest) > INDEPENDENT_ABOVE * norm(row):
            basis[len(chosen)] = rest / norm(rest)
            chosen.append(i)
            if len(chosen) == count:
                return np.array(chosen)
    raise InputError(f"{count} rows were asked for, but the matrix has rank {len(chosen)}", "independent_rows")


def shrink_singular_values(A: Matrix, count: int, factor: float) -> Array:
    """A with its `count` least nonzero singular values multiplied by `factor`."""
    if not can_factor(A):
        raise InputError("the matrix is too large for an SVD; cut it with `independent_rows`", "shrink")
    U, s, Vh = thin_svd(A)
    if count > len(s):
        raise InputError(f"{count} singular values were asked for, but the matrix has rank {len(s)}", "shrink")
    s = np.r_[s[:-count], factor * s[-count:]]
    # A row that was zero must stay so: as rounding noise it would be a false equation.
    return (U * s) @ Vh * (unit_row_scales(A) > 0)[:, None]


def with_unit_rows(A: Matrix, b: Any) -> tuple[Matrix, Any]:
    """Zero rows stay as they are."""
    scales = unit_row_scales(A)
    scales[scales == 0] = 1
    return scale_rows(A, scales), None if b is None else b * scales
