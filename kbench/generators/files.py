"""Systems from the user's files."""

from pathlib import Path

import numpy as np

from kbench.formats.collection import find_in_collection
from kbench.formats.stored import Format
from kbench.formats.systems import SystemFiles
from kbench.generators.base import Fetching
from kbench.generators.linear import Draft, LinearGenerator, Point
from kbench.problem.linear import LinearSystem
from kbench.support.errors import InputError, blaming
from kbench.support.fields import Index, Positive


class FromFile(LinearGenerator):
    solution: Point | None = None
    """The vector from which b is made. By default b is the one stored with the matrix; if there is none, `normal`."""
    rhs: Path | None = None
    """A file with b."""
    rhs_variable: str | None = None
    """Which array or sheet is b: in `rhs`, or else in the matrix's own file."""
    rhs_header: bool | None = None
    """As `header`, for `rhs`."""
    rhs_row_labels: bool | None = None
    """As `row_labels`, for `rhs`."""
    rhs_column: Index | None = None
    """Which of several right-hand sides to take, counting from 0."""

    noise_norm: Positive | None = None
    """The norm of the noise in b, if it is known, for the `discrepancy` metric."""

    def build(self, rng: np.random.Generator) -> LinearSystem:
        problem = super().build(rng)
        problem.noise_norm = self.noise_norm or problem.noise_norm
        return problem

    def _draft_from(self, path: Path) -> Draft:
        given = {key: value for key, value in self if key in SystemFiles.__dataclass_fields__}
        given["path"] = path
        files = SystemFiles(**given)
        if files.names_a_side and self.solution is not None:
            raise InputError("give either `rhs` or a `solution` to make it from, not both", "solution")
        A, stored = files.matrix(wants_its_side=self.solution is None and not files.names_a_side)
        sides = files.sides(stored) if self.solution is None else None
        return Draft(A, None if sides is None else files.column(sides, A.shape[0]))


class File(FromFile, name="file"):
    """A matrix from a file."""

    path: Path
    """The file, relative to the config or to a folder in KBENCH_DATA."""
    variable: str | None = None
    """Which array or sheet to take from a file that holds several."""

    header: bool | None = None
    """Whether the first row of a table is a header, where that cannot be told."""
    row_labels: bool | None = None
    """Whether its first column labels the rows."""
    format: Format | None = None
    """Whether a table is a dense matrix, or lists a sparse one's rows, columns and values."""

    def matrix(self, rng: np.random.Generator) -> Draft:
        return self._draft_from(self.path)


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
        return self._draft_from(self.path)
