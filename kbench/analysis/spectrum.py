"""Extreme singular values: exact where a dense factorisation is cheap, estimated otherwise."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.linalg

from kbench.kernels.rows import Array, reciprocals, squared_row_norms
from kbench.problem.arrays import Matrix, adjoint_times, can_factor, dense, norm, rank_cutoff, scale_rows

Operator = Callable[[Array], Array]

LANCZOS_STEPS = 300
SMALL_SIDE = 200
NEGLIGIBLE_WEIGHT = 1e-22
"""Rounding lets the null space in, but its Ritz values have next to no share in the starting vector."""


def unit_row_scales(A: Matrix) -> Array:
    return np.sqrt(reciprocals(squared_row_norms(A)))


def nonzero_singular_values(A: Matrix) -> Array:
    values = scipy.linalg.svdvals(dense(A), check_finite=False)
    return values[: numerical_rank(values, A.shape)]


def numerical_rank(singular_values: Array, shape: tuple[int, ...]) -> int:
    return int(np.count_nonzero(singular_values > singular_values[:1].sum() * rank_cutoff(shape)))


def thin_svd(A: Matrix) -> tuple[Array, Array, Array]:
    """U, s and V^H, without the singular values that count as zero."""
    try:
        U, s, Vh = scipy.linalg.svd(dense(A), full_matrices=False, check_finite=False)
    except np.linalg.LinAlgError:  # divide and conquer fails on rare matrices
        U, s, Vh = scipy.linalg.svd(dense(A), full_matrices=False, check_finite=False, lapack_driver="gesvd")
    rank = numerical_rank(s, A.shape)
    return U[:, :rank], s[:rank], Vh[:rank]


def largest_eigenvalue(A: Matrix, row_scales: Array | None = None) -> float:
    """Of A^H A, after scaling the rows."""
    scales = np.ones(A.shape[0]) if row_scales is None else row_scales
    if min(A.shape) <= SMALL_SIDE and can_factor(A):
        scaled = scale_rows(A, scales)
        gram = scaled @ scaled.conj().T if A.shape[0] <= A.shape[1] else scaled.conj().T @ scaled
        return float(np.linalg.eigvalsh(dense(gram))[-1])
    return float(_normal_ritz_values(A, scales, -1)[-1])


def smallest_eigenvalue(A: Matrix, row_scales: Array | None = None) -> float:
    """The least nonzero eigenvalue of A^H A, after scaling the rows. An estimate errs upward."""
    scales = np.ones(A.shape[0]) if row_scales is None else row_scales
    if can_factor(A):
        values = nonzero_singular_values(scale_rows(A, scales)) ** 2
    else:
        values = _normal_ritz_values(A, scales, 0)
    return max(float(values.min()), 0.0) if values.size else 0.0


def delta_max(A: Matrix) -> float:
    """The largest eigenvalue of A^H D^-1 A, for D the squared row norms."""
    return largest_eigenvalue(A, unit_row_scales(A))


def delta_min(A: Matrix) -> float:
    """The least nonzero eigenvalue of A^H D^-1 A."""
    return smallest_eigenvalue(A, unit_row_scales(A))


def in_row_space(A: Matrix, scales: Array) -> Array:
    """A fixed, generic vector of the row space."""
    return adjoint_times(A, scales * np.random.default_rng(0).standard_normal(A.shape[0]))


def _normal_ritz_values(A: Matrix, scales: Array, watch: int) -> Array:
    return ritz_values(lambda v: adjoint_times(A, scales**2 * (A @ v)), in_row_space(A, scales), watch)


def ritz_values(operator: Operator, start: Array, watch: int) -> Array:
    """Lanczos on a Hermitian operator, until the Ritz value at position `watch` settles.

    Unlike ARPACK it stays in the Krylov space of `start`, so it does not find a null space that `start` avoids,
    and it returns what it has when its steps are used up.
    """
    size = norm(start)
    if size == 0:
        return np.zeros(1)
    v, previous, beta = start / size, np.zeros_like(start), 0.0
    diagonal: list[float] = []
    off_diagonal: list[float] = []
    watched: Any = np.inf
    for count in range(1, LANCZOS_STEPS + 1):
        w = operator(v) - beta * previous
        diagonal.append(float(np.vdot(v, w).real))
        w -= diagonal[-1] * v
        beta = norm(w)
        exhausted = beta <= 1e-10 * max(diagonal)
        if exhausted or count % 10 == 0:
            values, vectors = scipy.linalg.eigh_tridiagonal(np.array(diagonal), np.array(off_diagonal))
            values = values[vectors[0] ** 2 > NEGLIGIBLE_WEIGHT]
            if exhausted or abs(values[watch] - watched) <= (1e-9 if watch else 1e-4) * abs(values[watch]):
                break
            watched = values[watch]
        off_diagonal.append(beta)
        previous, v = v, w / beta
    return values
