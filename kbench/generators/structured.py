"""Tensor systems and matrix equations, random or from the user's files."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

import numpy as np

from kbench.formats.matrices import read_stored
from kbench.formats.readings import listening, tell
from kbench.formats.stored import Choices
from kbench.generators.base import Generator
from kbench.generators.errors import gaussian_like, perturbed, with_noise
from kbench.generators.random_matrices import Gaussian
from kbench.kernels.rows import Array
from kbench.problem.arrays import dense
from kbench.problem.structured.matrix_equation import MatrixEquation
from kbench.problem.structured.tensor import TensorSystem
from kbench.support.errors import InputError, blaming
from kbench.support.fields import Count, NonNegative
from kbench.support.memory import require_memory


def _is_side(key: str, dimensions: int) -> bool:
    return key == ("B" if dimensions == 3 else "C")


class Structured(Generator):
    field: Literal["real", "complex"] = "real"
    """Of what is drawn."""
    noise: NonNegative = 0
    """Add Gaussian noise to the right-hand side, of this share of its norm. X* is then the least-squares solution."""
    planted: bool = False
    """Measure errors from the Gaussian X that made the right-hand side, and not from the solution of least norm."""
    matrix_noise: NonNegative = 0
    """Once the right-hand side is made, add Gaussian noise to A, of this share of its norm. X* stays that of the
    uncorrupted system."""

    def _gaussian(self, rng: np.random.Generator, *shape: int) -> Array:
        require_memory(64.0 * np.prod(shape, dtype=float), f"an array of {' x '.join(map(str, shape))}")
        return gaussian_like(np.empty(shape, float if self.field == "real" else complex), rng)

    def _read(self, key: str, sizes: str, dimensions: int) -> Any:
        """None if no file has it."""
        path, variable = getattr(self, key), getattr(self, f"{key}_variable")
        if path is None:
            if variable is not None:
                raise InputError(f"has no effect without a file under `{key}`", f"{key}_variable")
            return self._beside_a(key, sizes, dimensions)
        for size in self.model_fields_set & set(sizes):
            raise InputError(f"the file under `{key}` decides this size; leave it out", size)
        with blaming(key):
            stored = read_stored(path, Choices(variable, usual_name=key, dimensions=dimensions))
            if _is_side(key, dimensions) and variable is None and stored.variables == ("A",):
                raise InputError(f"{path.name} holds only A, and no {key}")
        return stored.A

    def _beside_a(self, key: str, sizes: str, dimensions: int) -> Any:
        """The array of this name in A's file, unless the config asks for a random one or for another A."""
        path, is_side = getattr(self, "A", None), _is_side(key, dimensions)
        if path is None or getattr(self, "A_variable", None) not in (None, "A") or (is_side and self.planted):
            return None
        if self.model_fields_set & {*sizes, *("qn" if key == "C" else "")}:
            return None
        if key == "C" and (getattr(self, "B", None) not in (None, path) or self._read("B", "qn", 2) is None):
            return None
        with blaming("A"), listening():
            if key not in read_stored(path, Choices(usual_name="A", dimensions=dimensions)).variables:
                return None
            stored = read_stored(path, Choices(key, usual_name=key, dimensions=dimensions))
        tell(path, f"with {key}", key)
        return stored.A

    def _system(
        self, make: Callable[..., Any], A: Any, side: Array | None, zeros: Array, rng: np.random.Generator
    ) -> Any:
        """`make` takes A and a right-hand side, which has the shape of `zeros`."""
        for_solution, for_noise, for_matrix = rng.spawn(3)
        exact, truth = make(A, zeros if side is None else side), None
        if side is None:
            planted = self._gaussian(for_solution, *exact.x0.shape)
            side, truth = exact.forward(planted), planted if self.planted else None
        elif self.planted:
            raise InputError("the right-hand side comes from a file, so no X is known to have made it", "planted")
        if self.matrix_noise:
            truth = exact.least_squares(side) if truth is None else truth
            A = perturbed(A, self.matrix_noise, for_matrix)
        return make(A, with_noise(side, self.noise, for_noise), solution=truth)


class Tensor(Structured, name="tensor"):
    """A * X = B under the t-product, Gaussian or from files.

    A is m x n x p, and X is n x k x p.
    """

    m: Count = 500
    """Horizontal slices of A: the equations."""
    n: Count = 20
    """Lateral slices of A."""
    k: Count = 10
    """Lateral slices of X and B."""
    p: Count = 10
    """Frontal slices."""
    A: Path | None = None
    """A file with A: .npy, .npz, .mat or HDF5. Of several arrays, the one named A is taken."""
    B: Path | None = None
    """Likewise for B. By default B is the array of that name in A's file, or else is made from a Gaussian X."""
    A_variable: str | None = None
    """Which array of its file is A."""
    B_variable: str | None = None
    """Which array of its file is B."""

    def build(self, rng: np.random.Generator) -> TensorSystem:
        A, B = self._read("A", "mnp", 3), self._read("B", "k", 3)
        if A is None and B is not None:
            raise InputError("a right-hand side from a file needs the file of its A too", "B")
        if self.A and B is None:
            tell(self.A, "B is made from a random solution")
        A = self._gaussian(rng, self.m, self.n, self.p) if A is None else A
        require_memory(64.0 * len(A) * self.k * A.shape[2], "B", "k")
        return self._system(TensorSystem, A, B, np.zeros((len(A), self.k, A.shape[2])), rng)


class Matrices(Structured, name="matrix_equation"):
    """AXB = C, Gaussian or from files.

    A is m x p, X is p x q, and B is q x n.
    """

    m: Count = 100
    """Rows of A and C."""
    p: Count = 40
    """Rows of X."""
    q: Count = 40
    """Columns of X."""
    n: Count = 100
    """Columns of B and C."""
    row_nonzeros: Count | None = None
    """Makes a random A sparse, with this many random places in each row; and a random B, in each column."""
    A: Path | None = None
    """A matrix file with A. Of several arrays, the one named A is taken."""
    B: Path | None = None
    """Likewise for B."""
    C: Path | None = None
    """Likewise for C. B and C are looked for in A's file too. With none, C is made from a Gaussian X."""
    A_variable: str | None = None
    """Which array or sheet of its file is A."""
    B_variable: str | None = None
    """Which is B."""
    C_variable: str | None = None
    """Which is C."""
    B_transposed: bool = False
    """Take the transpose of the file's matrix for B."""

    def build(self, rng: np.random.Generator) -> MatrixEquation:
        A, B, C = self._read("A", "mp", 2), self._read("B", "qn", 2), self._read("C", "", 2)
        if C is not None and (A is None or B is None):
            raise InputError("a right-hand side from a file needs the files of its A and B too", "C")
        if self.B_transposed and B is None:
            raise InputError("has no effect without a file under `B`", "B_transposed")
        if (file := self.A or self.B) and C is None:
            tell(file, "C is made from a random solution")
        for_left, for_right = rng.spawn(2)
        A = self._random(self.m, self.p, for_left) if A is None else A
        B = self._random(self.n, self.q, for_right).T if B is None else B.T if self.B_transposed else B
        require_memory(64.0 * A.shape[0] * B.shape[1], f"a C of {A.shape[0]} x {B.shape[1]}")

        def make(A: Any, C: Array, **known: Any) -> MatrixEquation:
            return MatrixEquation(A, B, C, **known)

        return self._system(make, A, None if C is None else dense(C), np.zeros((A.shape[0], B.shape[1])), rng)

    def _random(self, rows: int, columns: int, rng: np.random.Generator) -> Any:
        return Gaussian(m=rows, n=columns, field=self.field, row_nonzeros=self.row_nonzeros).matrix(rng)
