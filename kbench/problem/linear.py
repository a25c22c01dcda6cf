"""Systems of linear equations."""

import copy
import math
import numbers
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse

from kbench.kernels.precision import is_single
from kbench.kernels.projections import Equal
from kbench.kernels.rows import Array
from kbench.problem.arrays import (
    Matrix,
    as_matrix,
    as_vector,
    checked_row_norms,
    in_precision,
    is_operator,
    norm,
    rank_cutoff,
)
from kbench.problem.base import Problem, RowProblem, as_point, set_right_hand_side, system_of, waive_preparation
from kbench.problem.least_squares import least_norm_solution, ridge_solution
from kbench.problem.operators import as_operator, estimated_row_norms
from kbench.support.errors import InputError, brief

CANCELLED = 1e-3
"""A solution this much shorter than the start has lost digits, and is refined."""


class Errors(NamedTuple):
    """Of each look at an entry of b: Gaussian noise, and with some probability a gross error too."""

    noise: float
    corrupted: float
    gross: float

    def divided_by(self, unit: float) -> "Errors":
        return Errors(self.noise / unit, self.corrupted, self.gross / unit)


class LinearSystem(RowProblem):
    """Ax = b, in the least-squares sense if it is inconsistent.

    solution: the x* that `error` and `rse` measure from. By default the solution nearest to x0.
    split: the rows that form A0 for the kernel-augmented methods, as a count of leading rows or as indices.
    partition: lists of row indices, for the block method.
    noise_norm: the norm of the noise in b, for the `discrepancy` metric.
    ridge: makes the problem min |Ax - b|^2 + ridge |x|^2.
    """

    kind = "linear system"
    split: Any
    partition: Any
    noise_norm: float | None
    rays: int | None = None
    """The equations of one projection, where it is a scan."""
    is_matrix_free = False
    ridge = 0.0
    redrawn: Errors | None = None
    """If set, b is the true right-hand side, which metrics see and methods do not."""

    def __init__(
        self,
        A: Any,
        b: Any,
        *,
        x0: Any = None,
        solution: Any = None,
        split: Any = None,
        partition: Any = None,
        noise_norm: float | None = None,
        ridge: float = 0.0,
    ) -> None:
        super().__init__(A, x0, solution)
        self.b = as_vector(b, "b", self.m, "rows in A")
        if noise_norm is not None and not (isinstance(noise_norm, numbers.Real) and 0 < noise_norm < math.inf):
            raise InputError(f"noise_norm must be a positive number, not {noise_norm!r}")
        if isinstance(ridge, bool) or not (isinstance(ridge, (float, numbers.Real)) and 0 <= ridge < math.inf):
            raise InputError(f"expected a number at least 0, not {brief(ridge)}", "ridge")
        self.split, self.partition, self.noise_norm = split, partition, noise_norm
        if ridge:
            self.ridge = float(ridge)
        self._last_limit: tuple[Array, Array] | None = None
        self.is_matrix_free = is_operator(self.A)
        if not self.is_matrix_free:
            set_right_hand_side(self, Equal(self.b))

    def _checked(self, A: Any) -> tuple[Matrix, Array]:
        if is_operator(A):
            return (operator := as_operator(A)), estimated_row_norms(operator)
        return (matrix := as_matrix(A, single=isinstance(self, SingleSystem))), checked_row_norms(matrix)

    def solution_from(self, x0: Array, weights: Array | None = None) -> Array:
        """The stated solution, or else the least-squares one nearest to x0. `weights` asks for a weighted norm."""
        if weights is not None:
            scales = weights**-0.5
            scaled = self.A @ scipy.sparse.diags_array(scales)
            return x0 + scales * least_norm_solution(scaled, self.b - self.A @ x0)
        if self.solution is not None:
            return self.solution
        if self._last_limit is None or not np.array_equal(self._last_limit[0], x0):
            self._last_limit = (x0.copy(), self._nearest_solution(x0))
        return self._last_limit[1]

    def _nearest_solution(self, x0: Array) -> Array:
        if self.is_matrix_free:
            raise InputError("x* of an operator is not known; state it as `solution`, or stop on a residual")
        if is_single(self.A):
            return LinearSystem(self.A, self.b, ridge=self.ridge).solution_from(in_precision(x0, single=False))
        if self.ridge:
            return ridge_solution(self.A, self.b, self.ridge)
        x = x0 + least_norm_solution(self.A, self.b - self.A @ x0)
        if norm(x) >= CANCELLED * norm(x0):
            return x
        if not self.b.any() and norm(x) < 100 * rank_cutoff(self.A.shape) * norm(x0):
            return np.zeros_like(x)
        return x + least_norm_solution(self.A, self.b - self.A @ x)


class SingleSystem(LinearSystem):
    """One whose matrix is kept in single precision. b stays in double, which costs a step nothing."""


def has_rows(problem: Problem) -> bool:
    """False for an operator. It never forms a matrix that a problem makes only on demand."""
    return not (isinstance(problem, LinearSystem) and problem.is_matrix_free)


def with_side(problem: LinearSystem, b: Any, x0: Any) -> LinearSystem:
    """The same matrix, already checked, with another right-hand side."""
    other = copy.copy(problem)
    other.b, other._last_limit = as_vector(b, "b", problem.m, "rows in A"), None
    waive_preparation(other)
    other.x0 = problem.x0 if x0 is None else as_point(problem, x0, "x0")
    if has_rows(problem):
        set_right_hand_side(other, Equal(other.b), system_of(problem).A)
    return other


class ImagingSystem(LinearSystem):
    """A system whose unknowns are the pixels of a picture, by rows."""

    def __init__(self, A: Any, b: Any, image_shape: tuple[int, ...], **known: Any) -> None:
        super().__init__(A, b, **known)
        self.image_shape = image_shape
