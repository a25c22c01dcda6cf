"""Matrices with random entries."""

from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import scipy.sparse
from pydantic import Field

from kbench.formats.matrices import read_matrix
from kbench.generators.errors import gaussian_like
from kbench.generators.linear import LinearGenerator, require_dense
from kbench.kernels.rows import Array
from kbench.problem.arrays import as_nonnegative
from kbench.support.errors import InputError, blaming
from kbench.support.fields import Count, Index, Vector
from kbench.support.memory import require_memory


class Rectangular(LinearGenerator):
    m: Count = 300
    """Rows."""
    n: Count = 100
    """Columns."""


class Gaussian(Rectangular, name="gaussian"):
    """Independent standard normal entries."""

    field: Literal["real", "complex"] = "real"
    """Complex entries have independent real and imaginary parts."""
    row_nonzeros: Count | None = None
    """Makes the matrix sparse, with this many random places in each row; places drawn twice add up."""

    def matrix(self, rng: np.random.Generator) -> Any:
        if self.row_nonzeros is None:
            require_dense(self.m, self.n, copies=1 if self.field == "real" else 4)
            return self._entries(rng, (self.m, self.n))
        count = self.m * self.row_nonzeros
        require_memory(40.0 * count, f"a sparse matrix of {count} entries")
        width = np.int32 if max(count, self.n) < 2**31 else np.int64
        starts = np.arange(self.m + 1, dtype=width) * self.row_nonzeros
        parts = (self._entries(rng, (count,)), rng.integers(self.n, size=count, dtype=width), starts)
        A = scipy.sparse.csr_array(parts, shape=(self.m, self.n))
        A.sum_duplicates()
        return A

    def _entries(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        real = rng.standard_normal(shape)
        return real if self.field == "real" else real + 1j * rng.standard_normal(shape)


class LowRank(Rectangular, name="low_rank"):
    """Random entries, cut by the SVD to a given rank."""

    entries: Literal["uniform", "normal"] = "uniform"
    """Uniform on [0, 1], which gives one large singular value; or standard normal."""
    rank: Count | None = None
    """By default half of min(m, n)."""

    def matrix(self, rng: np.random.Generator) -> Array:
        rank = self.rank or max(min(self.m, self.n) // 2, 1)
        if rank > min(self.m, self.n):
            raise InputError(f"a {self.m} x {self.n} matrix cannot have rank {rank}", "rank")
        require_dense(self.m, self.n, copies=6)
        draw = rng.random if self.entries == "uniform" else rng.standard_normal
        U, s, Vh = np.linalg.svd(draw((self.m, self.n)), full_matrices=False)
        return (U[:, :rank] * s[:rank]) @ Vh[:rank]


class Uniform(Rectangular, name="uniform"):
    """Independent entries, uniform on [low, 1]."""

    low: Annotated[float, Field(lt=1)] = 0.0
    """The nearer to 1, the more nearly parallel are the rows."""

    def matrix(self, rng: np.random.Generator) -> Array:
        require_dense(self.m, self.n, copies=1)
        return rng.uniform(self.low, 1, (self.m, self.n))


class Spectrum(Rectangular, name="spectrum"):
    """A set rank, condition number and decay of singular values.

    A = U diag(s) V^H, for random orthonormal U and V. The nonzero singular values run from `condition` down to 1,
    unless `singular_values` gives them.
    """

    rank: Count | None = None
    """By default min(m, n)."""
    condition: Annotated[float, Field(ge=1)] = 10.0
    """The greatest singular value over the least nonzero one."""
    decay: Literal["uniform", "linear", "log", "exponential", "polynomial", "harmonic"] = "uniform"
    """Between the two ends they are random, evenly spaced, in a constant ratio (`log` and `exponential` alike), a
    power of their index, or have evenly spaced reciprocals."""
    field: Literal["real", "complex"] = "real"
    """Of U and V."""
    singular_values: Path | Vector | None = None
    """At most min(m, n) of them, as a list or a file, in place of `rank`, `condition` and `decay`. The rest are 0."""

    def matrix(self, rng: np.random.Generator) -> Array:
        given = self._given()
        rank = (self.rank or min(self.m, self.n)) if given is None else given.size
        if rank > min(self.m, self.n):
            raise InputError(f"a {self.m} x {self.n} matrix cannot have rank {rank}", "rank")
        if rank == 1 and self.condition > 1 and "condition" in self.model_fields_set:
            raise InputError("a matrix of rank 1 has condition 1", "condition")
        require_dense(self.m, self.n, copies=4 if self.field == "real" else 8)
        U, V = (self._orthonormal(size, rank, rng) for size in (self.m, self.n))
        return (U * (self._singular_values(rank, rng) if given is None else given)) @ V.conj().T

    def _given(self) -> Array | None:
        if self.singular_values is None:
            return None
        for key in sorted(self.model_fields_set & {"rank", "condition", "decay"}):
            raise InputError("`singular_values` already decides it", key)
        with blaming("singular_values"):
            given = self.singular_values
            values = as_nonnegative(read_matrix(given) if isinstance(given, Path) else given)
            if values.size > min(self.m, self.n):
                raise InputError(f"a {self.m} x {self.n} matrix cannot have {values.size} singular values")
        return values

    def _orthonormal(self, size: int, rank: int, rng: np.random.Generator) -> Array:
        Q, R = np.linalg.qr(gaussian_like(np.empty((size, rank), float if self.field == "real" else complex), rng))
        return Q * np.sign(R.diagonal())  # LAPACK's own signs would bias the directions

    def _singular_values(self, rank: int, rng: np.random.Generator) -> Array:
        top, along = self.condition, np.linspace(0, 1, rank)
        if rank == 1:
            return np.ones(1)
        if self.decay == "uniform":
            along[1:-1] = np.sort(rng.random(rank - 2))
        if self.decay == "polynomial":
            along = np.log(np.arange(1, rank + 1)) / np.log(rank)
        if self.decay in ("uniform", "linear"):
            return 1 + (top - 1) * (1 - along)
        return top / (1 + (top - 1) * along) if self.decay == "harmonic" else top ** (1 - along)


class NonuniformSampling(LinearGenerator, name="bandlimited"):
    """Nonuniform sampling of a bandlimited function.

    It is the example of Strohmer and Vershynin (2009).
    A_jk = sqrt(w_j) exp(2 pi i k t_j) for |k| <= r. The t_j are uniform on [0, 1) and sorted, and
    w_j = (t_(j+1) - t_(j-1)) / 2 on the circle.
    """

    m: Count = 700
    """Samples."""
    r: Index = 50
    """The highest frequency. There are n = 2r + 1 unknowns."""

    def matrix(self, rng: np.random.Generator) -> Array:
        require_dense(self.m, 2 * self.r + 1, copies=6)
        points = np.sort(rng.random(self.m))
        around = np.r_[points[-1] - 1, points, points[0] + 1]
        weights = (around[2:] - around[:-2]) / 2
        return np.sqrt(weights)[:, None] * np.exp(2j * np.pi * np.outer(points, np.arange(-self.r, self.r + 1)))


class ScaleFree(LinearGenerator, name="scale_free"):
    """The weighted adjacency matrix of a scale-free graph.

    The graph grows by preferential attachment, and its nodes are in random order.

    It stands in for a network matrix of the SuiteSparse collection, and needs no download. The defaults give
    the order of Arenas/celegans_metabolic, and about its count of nonzeros.
    """

    n: Count = 453
    """Nodes."""
    links: Count = 4
    """The edges that each new node brings."""

    def matrix(self, rng: np.random.Generator) -> Any:
        import networkx

        if self.links >= self.n:
            raise InputError(f"must be below n = {self.n}", "links")
        require_memory(600.0 * self.n * self.links, f"a graph of {self.n} nodes")
        graph = networkx.barabasi_albert_graph(self.n, self.links, seed=int(rng.integers(2**32)))
        ends = rng.permutation(self.n)[np.array(graph.edges)].T.astype(np.int32)
        half = scipy.sparse.coo_array((rng.geometric(0.5, ends.shape[1]), tuple(ends)), shape=(self.n, self.n))
        return half + half.T
