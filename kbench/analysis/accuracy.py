"""How far a computed x can be trusted: an estimate of the condition, and the digits that the residual leaves."""

import math
from typing import NamedTuple

import numpy as np
import scipy.linalg
from scipy.sparse.linalg import LinearOperator

from kbench.analysis.lanczos import ritz_values
from kbench.kernels.precision import epsilon_of
from kbench.kernels.rows import Array, reciprocals, squared_row_norms
from kbench.problem.arrays import Matrix, adjoint_times, dense, is_operator, norm, stored_entries, times
from kbench.problem.linear.columns import column_norms
from kbench.problem.linear.complete_orthogonal import noise_level

SVD_FLOPS = 2e8
"""Up to this m n min(m, n), all singular values take a tenth of a second."""
FEWEST_STEPS, MOST_STEPS, FREE_FLOPS = 20, 2000, 2e8


class Condition(NamedTuple):
    """Of A with unit columns, or with unit rows if it is wide; over its nonzero singular values."""

    greatest: float
    least: float
    is_settled: bool
    """If not, `least` is only an upper bound."""
    row_scales: Array
    column_norms: Array
    rank: int | None = None
    """Where all singular values were found."""

    @property
    def value(self) -> float:
        return self.greatest / self.least if self.least else 1.0


def condition_of(A: Matrix, epochs: float, inverse_norm: float | None = None) -> Condition:
    """It takes about a quarter of these epochs. `inverse_norm` is the Frobenius norm of the scaled A^+, if known."""
    (m, n), ones = A.shape, [np.ones(size) for size in A.shape]
    norms = column_norms(A) if m >= n else ones[1]
    rows = ones[0] if m >= n or is_operator(A) else np.sqrt(reciprocals(squared_row_norms(A)))
    scales = reciprocals(norms)
    if m * n * min(m, n) <= SVD_FLOPS and not is_operator(A):
        values = scipy.linalg.svdvals(rows[:, None] * dense(A) * scales, check_finite=False)
        values = values[values > noise_level(A.shape, epsilon_of(A))]
        least = float(values[-1]) if values.size else 0.0
        return Condition(float(values.max(initial=0)), least, True, rows, norms, values.size)
    scaled = LinearOperator(
        (m, n), lambda v: rows * times(A, scales * v), lambda u: scales * adjoint_times(A, rows * u), dtype=A.dtype
    )
    steps = int(np.clip(max(epochs / 8, FREE_FLOPS / (4 * stored_entries(A) + 1e5) / 10), FEWEST_STEPS, MOST_STEPS))
    start = scaled.rmatvec(np.random.default_rng(0).standard_normal(m))
    shorter, values = (
        np.sqrt(abs(ritz_values(lambda v: scaled.rmatvec(scaled @ v), start, 0, count)))
        for count in (steps // 20 * 10, steps // 10 * 10)
    )
    is_settled = bool(values[0] > 0.9 * shorter[0])
    if inverse_norm and not is_settled:  # a few small singular values make nearly all of that norm
        return Condition(float(values[-1]), min(float(values[0]), 1 / inverse_norm), True, rows, norms)
    return Condition(float(values[-1]), float(values[0]), is_settled, rows, norms)


def error_bound(A: Matrix, b: Array, x: Array, condition: Condition, is_at_rounding: bool) -> float:
    """Of the relative error of x, with each entry weighted by the length of its column.

    `is_at_rounding` says that x is known to be a least-squares solution but for rounding.
    """
    r, size, least = b - times(A, x), norm(condition.column_norms * x), condition.least
    if not (size and least):
        return 0.0 if norm(r) == 0 or not least else math.inf
    by_rounding, residual = epsilon_of(x) * condition.value, norm(condition.row_scales * r)
    if is_at_rounding:
        return by_rounding * (1 + residual / (least * size))
    gradient = reciprocals(condition.column_norms) * adjoint_times(A, r)
    by_gradient = norm(gradient) / least**2 if (condition.row_scales == 1).all() else math.inf
    return by_rounding + min(residual / least, by_gradient) / size
