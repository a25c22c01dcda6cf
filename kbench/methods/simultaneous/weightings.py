"""Five methods that differ in two diagonals. 1 / 0 counts as 0, and s_j is the count of column j's nonzeros."""

import numpy as np

from kbench.driver.contract import Limit, WithLimit
from kbench.kernels.rows import Array, reciprocals
from kbench.methods.simultaneous.base import Simultaneous
from kbench.problem.arrays import Matrix


def _nonzeros_by_column(A: Matrix) -> Array:
    return np.asarray((A != 0).sum(axis=0), dtype=float)


class Landweber(Simultaneous, WithLimit, name="landweber"):
    """Gradient descent on |b - Ax|^2 (Landweber, 1951).

    x <- x + omega A^H (b - Ax)
    """

    def diagonals(self, A: Matrix, norms: Array) -> tuple[Array, Array]:
        return np.ones(A.shape[0]), np.ones(A.shape[1])

    def limit(self) -> Limit:
        return Limit(least_squares=self.subsets == 1)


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
        return reciprocals(abs(A) ** 2 @ _nonzeros_by_column(A)), np.ones(A.shape[1])


class WithColumnWeights(Simultaneous, WithLimit):
    def limit(self) -> Limit:
        return Limit(least_norm=False)


class DiagonallyRelaxed(WithColumnWeights, name="drop", homogeneous=True):
    """Diagonally relaxed orthogonal projections (Censor et al., 2008).

    x <- x + omega D A^H M (b - Ax), for M_ii = 1 / |a_i|^2 and D_jj = 1 / s_j, where column j has s_j nonzeros.
    Its limit is least in the norm of D^-1.
    """

    def diagonals(self, A: Matrix, norms: Array) -> tuple[Array, Array]:
        return reciprocals(norms), reciprocals(_nonzeros_by_column(A))


class Sart(WithColumnWeights, name="sart", homogeneous=True):
    """SART, for tomography (Andersen and Kak, 1984).

    x <- x + omega D A^H M (b - Ax), for M_ii = 1 / |a_i|_1 and D_jj = 1 / |A_j|_1.
    Its limit is least in the norm of D^-1. With a subset for each angle it is the method of 1984.
    """

    def diagonals(self, A: Matrix, norms: Array) -> tuple[Array, Array]:
        sizes = A if _is_nonnegative(A) else abs(A)
        return reciprocals(sizes @ np.ones(A.shape[1])), reciprocals(sizes.T @ np.ones(A.shape[0]))

    def spectral_radius(self, A: Matrix, M: Array, D: Array) -> float:
        return 1.0 if _is_nonnegative(A) else super().spectral_radius(A, M, D)


def _is_nonnegative(A: Matrix) -> bool:
    return not np.iscomplexobj(A) and A.min() >= 0
