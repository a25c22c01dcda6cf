"""Systems from the user's files."""

import functools
from pathlib import Path
from typing import Any

import numpy as np

from kbench.formats.collection import find_in_collection
from kbench.formats.matrices import read_stored
from kbench.formats.readings import Reading, listening, pass_on
from kbench.formats.stored import Choices, Stored
from kbench.generators.base import Fetching
from kbench.generators.linear import Draft, LinearGenerator, Point
from kbench.kernels.rows import Array
from kbench.problem.arrays import as_matrix, as_vector, checked_row_norms, dense
from kbench.problem.linear import LinearSystem
from kbench.support.errors import InputError, blaming
from kbench.support.fields import Index, Positive
from kbench.support.text import FileError, require_file


@functools.lru_cache(maxsize=2)
def _read_version(path: Path, choices: Choices, version: tuple[int, int]) -> tuple[Stored, list[Reading]]:
    with listening() as readings:
        return read_stored(path, choices), readings


def _read(path: Path, choices: Choices, key: str) -> Stored:
    """Repetitions of one problem read its file once."""
    with blaming(key):
        require_file(path)
        stored, readings = _read_version(path, choices, (path.stat().st_mtime_ns, path.stat().st_size))
    pass_on(readings)
    return stored


class FromFile(LinearGenerator):
    solution: Point | None = None
    """The vector from which b is made. By default b is the one stored with the matrix; if there is none, `normal`."""
    rhs: Path | None = None
    """A file with b."""
    rhs_column: Index | None = None
    """Which of several right-hand sides to take, counting from 0."""

    noise_norm: Positive | None = None
    """The norm of the noise in b, if it is known, for the `discrepancy` metric."""

    def build(self, rng: np.random.Generator) -> LinearSystem:
        problem = super().build(rng)
        problem.noise_norm = self.noise_norm or problem.noise_norm
        return problem

    def _draft_from(self, path: Path, choices: Choices) -> Draft:
        if self.rhs and self.solution is not None:
            raise InputError("give either `rhs` or a `solution` to make it from, not both", "solution")
        stored = _read(path, choices, "path")
        try:
            A = as_matrix(stored.A, "the matrix")
            checked_row_norms(A, "the matrix")
        except InputError as error:
            raise FileError(path, error.cause).under("path") from None
        if self.rhs:
            other = _read(self.rhs, Choices(header=choices.header), "rhs")
            return Draft(A, self._column(other.A if other.b is None else other.b, A.shape[0], self.rhs, "rhs"))
        if stored.b is None or self.solution is not None:
            return Draft(A)
        return Draft(A, self._column(stored.b, A.shape[0], path, "path"))

    def _column(self, sides: Any, m: int, path: Path, key: str) -> Array:
        sides = sides.T if sides.shape[0] == 1 and m > 1 else sides
        count = sides.shape[1]
        if count > 1 and self.rhs_column is None:
            raise InputError(f"{path} holds {count} right-hand sides; choose one with `rhs_column`", key)
        if (self.rhs_column or 0) >= count:
            raise InputError(f"{path} has {count} right-hand sides, counted from 0", "rhs_column")
        try:
            return as_vector(dense(sides[:, [self.rhs_column or 0]]), "the right-hand side", m, "rows in the matrix")
        except InputError as error:
            raise FileError(path, error.cause).under(key) from None


class File(FromFile, name="file"):
    """A matrix from a file."""

    path: Path
    """The file, relative to the config or to a folder in KBENCH_DATA."""
    variable: str | None = None
    """Which array to take from a file that holds several."""

    header: bool | None = None
    """Whether the first row of a table is a header, where that cannot be told."""

    def matrix(self, rng: np.random.Generator) -> Draft:
        return self._draft_from(self.path, Choices(self.variable, self.header))


class SuiteSparse(FromFile, Fetching, name="suitesparse"):
    """A matrix of the SuiteSparse Matrix Collection.

    It comes from KBENCH_DATA or the cache, and is otherwise downloaded.
    """

    id: str
    """Group/Name, such as `HB/ash219`."""
    path: Path | None = None
    """A copy to use without looking further."""

    def fetch(self, offline: bool) -> dict[str, Path]:
        with blaming("id"):
            path = self.path or find_in_collection(self.id, offline)
        beside = path.with_name(f"{path.stem}_b.mtx")
        takes_rhs = self.rhs is None and self.solution is None and path.suffix == ".mtx" and beside.is_file()
        return {"path": path, "rhs": beside} if takes_rhs else {"path": path}

    def matrix(self, rng: np.random.Generator) -> Draft:
        if self.path is None:
            return self.model_copy(update=self.fetch(offline=False)).matrix(rng)
        return self._draft_from(self.path, Choices())
