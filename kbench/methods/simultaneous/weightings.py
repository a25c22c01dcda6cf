"""Five methods that differ in two diagonals. 1 / 0 counts as 0, and s_j is the count of column j's nonzeros."""

from typing import Annotated, Any, NamedTuple

import numpy as np

from kbench.analysis.spectrum import largest_eigenvalue
from kbench.driver.contract import Run, State, Work
from kbench.driver.traits import Traits
from kbench.kernels.products import Operator, combine, multiply_both
from kbench.kernels.rows import Array, reciprocals
from kbench.methods.bounded import bounds_of
from kbench.methods.simultaneous.base import Simultaneous
from kbench.problem.arrays import Matrix, adjoint_times, stored_stripes, times
from kbench.problem.linear import LinearSystem
from kbench.problem.linear.ridge import Stacked, operator_for
from kbench.problem.transform import Limit
from kbench.support.fields import IN_UNITS_OF_A_STEP, Positive
from kbench.support.thresholds import ASSUMED_ROW_ENTRIES


def _nonzeros_by_column(A: Matrix) -> Array:
    return np.asarray(sum((rows != 0).sum(axis=0) for rows in stored_stripes(A)), dtype=float)


class ByProducts(NamedTuple):
    """For an operator, and so in plain Python."""

    A: Operator
    b: Array
    omega: float
    bounds: tuple[Any, Any]
    r: Array
    gradient: Array

    def step(self, x: Array) -> Work:
        self.r[:] = self.b
        multiply_both(self.A, x, -1.0, self.r, self.gradient)
        combine(-self.omega, self.gradient, 1.0, x)
        if self.bounds:
            np.clip(x, *self.bounds, out=x)
        return self.r.size, 4.0 * ASSUMED_ROW_ENTRIES * max(self.r.size, x.size)


class Landweber(Simultaneous, name="landweber", homogeneous=True):
    """Gradient descent on |b - Ax|^2 (Landweber, 1951).

    x <- x + omega A^H (b - Ax)
    """

    omega: Annotated[Positive | None, IN_UNITS_OF_A_STEP] = None
    """By default 1.9 / |A|^2; with subsets, 1 over the greatest of their squared norms."""

    def diagonals(self, A: Matrix, norms: Array) -> tuple[Array, Array]:
        return np.ones(A.shape[0]), np.ones(A.shape[1])

    def _traits(self) -> Traits:
        if self.subsets > 1:
            return super()._traits()
        return super()._traits()._replace(needs={"products": ""}, limit=Limit(least_squares=True))

    def start(self, problem: LinearSystem, run: Run) -> State:
        if "rows" in problem.offers:
            return super().start(problem, run)
        inner = problem.inner if isinstance(problem, Stacked) else problem
        run.info["omega"] = omega = self.omega or 1.9 / (largest_eigenvalue(inner.A) + inner.ridge or 1.0)
        bounds: Any = bounds_of(self.lower, self.upper, problem, run.x) if self.is_bounded else ()
        work = np.empty(problem.m, run.x.dtype), np.empty_like(run.x)
        return ByProducts(operator_for(problem, run.x.dtype), problem.b, omega, bounds, *work)


class Cimmino(Simultaneous, name="cimmino", homogeneous=True):
    """The mean of the projections onto all rows (Cimmino, 1938).

    x <- x + omega A^H M (b - Ax), for M_ii = 1 / (m |a_i|^2)
    """

    def diagonals(self, A: Matrix, norms: Array) -> tuple[Array, Array]:
        return reciprocals(A.shape[0] * norms), np.ones(A.shape[1])


class ComponentAveraging(Simultaneous, name="cav", homogeneous=True):
    """Component averaging (Censor, Gordon and Gordon, 2001).

    x <- x + omega A^H M (b - Ax), for M_ii = 1 / sum_j s_j |a_ij|^2, where column j has s_j nonzeros
    """

    def diagonals(self, A: Matrix, norms: Array) -> tuple[Array, Array]:
        counts = _nonzeros_by_column(A)
        weighted_norms = np.concatenate([times(abs(rows) ** 2, counts) for rows in stored_stripes(A)])
        return reciprocals(weighted_norms), np.ones(A.shape[1])


class WithColumnWeights(Simultaneous, limit=Limit(least_norm=False)):
    """A method whose D is not the identity."""


class DiagonallyRelaxed(WithColumnWeights, name="drop", homogeneous=True):
    """Diagonally relaxed orthogonal projections (Censor et al., 2008).

    x <- x + omega D A^H M (b - Ax), for M_ii = 1 / |a_i|^2 and D_jj = 1 / s_j, where column j has s_j nonzeros.
    It converges to the solution of minimum D^-1 norm.
    """

    def diagonals(self, A: Matrix, norms: Array) -> tuple[Array, Array]:
        return reciprocals(norms), reciprocals(_nonzeros_by_column(A))


class Sart(WithColumnWeights, name="sart", homogeneous=True):
    """SART, for tomography (Andersen and Kak, 1984).

    x <- x + omega D A^H M (b - Ax), for M_ii = 1 / |a_i|_1 and D_jj = 1 / |A_j|_1.
    It converges to the solution of minimum D^-1 norm. With a subset for each angle it is the method of 1984.
    """

    def diagonals(self, A: Matrix, norms: Array) -> tuple[Array, Array]:
        of_rows, of_columns = [], np.zeros(A.shape[1])
        for rows in stored_stripes(A):
            sizes = rows if _is_nonnegative(rows) else abs(rows)
            of_rows.append(times(sizes, np.ones(A.shape[1])))
            of_columns += adjoint_times(sizes, np.ones(rows.shape[0]))
        return reciprocals(np.concatenate(of_rows)), reciprocals(of_columns)

    def spectral_radius(self, A: Matrix, M: Array, D: Array) -> float:
        return 1.0 if _is_nonnegative(A) else super().spectral_radius(A, M, D)


def _is_nonnegative(A: Matrix) -> bool:
    return not np.iscomplexobj(A) and all(rows.min() >= 0 for rows in stored_stripes(A))
