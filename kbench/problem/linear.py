"""Systems of linear equations."""

import math
import numbers
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.sparse.linalg import LinearOperator, lsqr

from kbench.kernels.projections import Equal
from kbench.kernels.rows import Array
from kbench.problem.arrays import Matrix, adjoint_times, as_vector, can_factor, dense, norm, rank_cutoff
from kbench.problem.base import RowProblem, set_right_hand_side
from kbench.support.errors import InputError
from kbench.support.flops import spend


class LinearSystem(RowProblem):
    """Ax = b, in the least-squares sense if it is inconsistent.

    solution: the x* that `error` and `rse` measure from. By default the solution nearest to x0.
    split: the rows that form A0 for the kernel-augmented methods, as a count of leading rows or as indices.
    partition: lists of row indices, for the block method.
    noise_norm: the norm of the noise in b, for the `discrepancy` metric.
    """

    kind = "linear system"
    noise_norm: float | None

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
    ) -> None:
        super().__init__(A, x0, solution)
        self.b = as_vector(b, "b", self.m, "rows in A")
        if noise_norm is not None and not (isinstance(noise_norm, numbers.Real) and 0 < noise_norm < math.inf):
            raise InputError(f"noise_norm must be a positive number, not {noise_norm!r}")
        self.split, self.partition, self.noise_norm = split, partition, noise_norm
        self._last_limit: tuple[Array, Array] | None = None
        set_right_hand_side(self, Equal(self.b))

    def solution_from(self, x0: Array, weights: Array | None = None) -> Array:
        """The stated solution, or else the least-squares one nearest to x0. `weights` asks for a weighted norm."""
        if weights is not None:
            scales = weights**-0.5
            scaled = self.A @ scipy.sparse.diags_array(scales)
            return x0 + scales * least_norm_solution(scaled, self.b - self.A @ x0)
        if self.solution is not None:
            return self.solution
        if self._last_limit is None or not np.array_equal(self._last_limit[0], x0):
            self._last_limit = (x0.copy(), x0 + least_norm_solution(self.A, self.b - self.A @ x0))
        return self._last_limit[1]


class ImagingSystem(LinearSystem):
    """A system whose unknowns are the pixels of a picture, by rows."""

    def __init__(self, A: Any, b: Any, image_shape: tuple[int, ...], **known: Any) -> None:
        super().__init__(A, b, **known)
        self.image_shape = image_shape


def least_norm_solution(A: Matrix, b: Array) -> Array:
    """A^+ b: by LAPACK, or by LSQR to rounding error where A is too large for that."""
    if can_factor(A):
        spend(4.0 * max(A.shape) * min(A.shape) ** 2)
        return scipy.linalg.lstsq(dense(A), b, cond=rank_cutoff(A.shape), check_finite=False)[0]
    x, settled = iterated_least_squares(A, b, max(2 * min(A.shape), 5000))
    if not settled:
        raise InputError("LSQR did not find the exact solution of this large system; use a residual metric")
    return x


def iterated_least_squares(A: Matrix, b: Array, most: int, tol: float = 0.0) -> tuple[Array, bool]:
    """By SciPy's LSQR, and whether it settled. Its tests hold absolute constants, so it gets A and b near 1."""
    stored = A.data if scipy.sparse.issparse(A) else A
    of_A, of_b = (math.ldexp(1.0, math.frexp(norm(part.ravel()))[1]) for part in (stored, b))
    operator = LinearOperator(
        A.shape,
        matvec=lambda v: A @ v / of_A,
        rmatvec=lambda y: adjoint_times(A, y) / of_A,
        dtype=np.result_type(A.dtype, b.dtype),
    )
    x, stop, iterations = lsqr(operator, b / of_b, atol=tol, btol=0, conlim=0, iter_lim=most)[:3]
    spend(4.0 * stored.size * iterations)
    return x * (of_b / of_A), stop != 7
