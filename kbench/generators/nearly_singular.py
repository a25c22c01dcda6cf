"""The matrices of Ke and Luo, Robust Kaczmarz methods for nearly singular linear systems."""

from typing import Literal

import numpy as np
import scipy.sparse

from kbench.generators.linear import Draft, LinearGenerator, Point, require_dense
from kbench.support.errors import InputError
from kbench.support.fields import Count, NonNegative
from kbench.support.memory import require_memory


class NearlySingularFamily(LinearGenerator):
    eps: NonNegative = 0.01
    """The distance from singularity."""


class TwoLines(NearlySingularFamily, name="two_lines"):
    """Two lines in the plane at an angle of about eps.

    The rows are (1, -1) and (1 + eps, -1 + eps). A0 is the first.
    """

    m: Literal[2, 3] = 2
    """With 3, a third row (2, -2) makes the rows dependent."""
    solution: Point | None = "ones"
    """The vector from which b is made."""

    def matrix(self, rng: np.random.Generator) -> Draft:
        return Draft(np.array([[1, -1], [1 + self.eps, -1 + self.eps], [2, -2]])[: self.m], split=1)


class Tridiagonal(NearlySingularFamily, name="tridiagonal"):
    """The Laplacian of a path, plus eps I.

    A0 is all rows but the last.
    """

    n: Count = 3
    """The order."""

    def matrix(self, rng: np.random.Generator) -> Draft:
        if self.n < 2:
            raise InputError("a path needs at least 2 nodes", "n")
        require_memory(200.0 * self.n, f"a tridiagonal matrix of order {self.n}", "n")
        degrees, links = np.r_[1, np.full(self.n - 2, 2), 1], -np.ones(self.n - 1)
        return Draft(scipy.sparse.diags_array([links, degrees + self.eps, links], offsets=[-1, 0, 1]), split=self.n - 1)


class NearlySingular(NearlySingularFamily, name="nearly_singular"):
    """A random matrix at a distance eps from a lower rank.

    [A0; P A0] + eps N: A0 is uniform on [0, 1], each row of P is a random convex combination, N is Gaussian.
    """

    m: Count = 50
    """Rows."""
    n: Count = 80
    """Columns."""
    rank: Count | None = None
    """The rows of A0, which is the rank at eps = 0; by default nine tenths of min(m, n)."""

    def matrix(self, rng: np.random.Generator) -> Draft:
        rank = self.rank or max(9 * min(self.m, self.n) // 10, 1)
        if rank > min(self.m, self.n):
            raise InputError(f"a {self.m} x {self.n} matrix cannot have rank {rank}", "rank")
        require_dense(self.m, self.n, copies=4)
        top, mixing = rng.random((rank, self.n)), rng.random((self.m - rank, rank))
        singular = np.vstack([top, mixing / mixing.sum(axis=1, keepdims=True) @ top])
        return Draft(singular + self.eps * rng.standard_normal(singular.shape), split=rank)
