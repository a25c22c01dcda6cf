"""What a matrix file holds, and assembling it from entries."""

import contextlib
import importlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
import scipy.sparse

from kbench.kernels.rows import Array
from kbench.support.errors import InputError
from kbench.support.memory import require_memory
from kbench.support.text import FileError

Format = Literal["table", "triplets"]
SEPARATORS = {"tab": "\t", "\\t": "\t", "space": None, " ": None}


@dataclass(frozen=True)
class Stored:
    A: Any
    b: Any = None
    """Right-hand sides that came with the matrix, a column each."""
    variable: str | None = None
    """Its name, in a file of several arrays."""
    had_numbered_rows: bool = False
    """Whether a first column of numbers was taken for labels on the strength of its heading."""
    names: list[str] | None = None
    """Of a table's columns, or none if it has no header. For any other format it is None."""
    took_its_side: bool = False
    """Whether b is a column of the table."""
    suggests_decimal_commas: bool = False
    variables: tuple[str, ...] = ()
    """The names of all arrays in its file."""


@dataclass(frozen=True)
class Choices:
    """What settles a file that could be read in several ways."""

    variable: str | None = None
    header: bool | None = None
    row_labels: bool | None = None
    format: Format | None = None
    separator: str | None = None
    decimal: str | None = None
    columns: tuple[str, ...] = ()
    drop_columns: tuple[str, ...] = ()
    target: str | None = None
    """The column that is b."""
    side: "Side | None" = None
    """Set if the file is read for a right-hand side."""
    usual_name: str | None = None
    """Of the array that is wanted, where it is not a linear system's matrix. No right-hand side is then looked for."""
    dimensions: int = 2

    def __post_init__(self) -> None:
        separator = str(SEPARATORS.get(str(self.separator).lower(), self.separator) or " ")
        if self.separator is not None and (len(separator) != 1 or separator.isalnum() or separator in '".+-\r\n'):
            raise InputError(f"`separator` must be one character such as ; or |, or tab or space, not {separator!r}")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"`decimal` must be a point or a comma, not {self.decimal!r}")

    @property
    def selectors(self) -> tuple[str, ...]:
        return *self.columns, *self.drop_columns, *([] if self.target is None else [self.target])

    def key(self, name: str) -> str:
        """As a config spells it."""
        if self.usual_name and name == "variable":
            return f"{self.usual_name}_variable"
        return f"rhs_{name}" if self.side else name


class Side(NamedTuple):
    rows: int
    taken: str | None
    """The variable that is the matrix, if that comes from the same file."""
    expects_decimal_commas: bool = False


def as_selectors(given: Any) -> tuple[str, ...]:
    """Names or positions of columns, as text."""
    return () if given is None else (str(given),) if isinstance(given, str | int) else tuple(map(str, given))


class BadEntry(Exception):
    def __init__(self, position: int, cause: str) -> None:
        self.position, self.cause = position, cause


@contextlib.contextmanager
def damage_reported(name: object, kind: str) -> Iterator[None]:
    """Another library's reader may raise anything on a damaged file."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise FileError(name, f"this is not a readable {kind} file ({error})") from None


def from_extra(module: str, name: object, what: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.replace("_", "-")
        raise FileError(name, f"reading {what} needs {package}; install it with `pip install {package}`") from None


def require_room(name: object, size: float, what: str, line: int | None = None) -> None:
    try:
        require_memory(size, what)
    except InputError as error:
        raise FileError(name, error.cause, line) from None


def mirrored(values: Array, symmetry: str) -> Array:
    return {"symmetric": values, "skew-symmetric": -values, "hermitian": values.conj()}[symmetry]


def assemble(rows: Array, columns: Array, values: Array, shape: tuple[int, int], symmetry: str) -> Any:
    """A CSR array from entries counted from 0. Repeated entries add up; one triangle implies the other."""
    if symmetry != "general":
        check_triangle(rows, columns, values, shape[0], symmetry)
        off = rows != columns
        values = np.concatenate([values, mirrored(values[off], symmetry)])
        rows, columns = np.concatenate([rows, columns[off]]), np.concatenate([columns, rows[off]])
    width = np.int32 if max(*shape, len(values)) < 2**31 else np.int64
    return scipy.sparse.csr_array((values, (rows.astype(width, copy=False), columns.astype(width, copy=False))), shape)


def check_triangle(rows: Array, columns: Array, values: Array, n: int, symmetry: str) -> None:
    if symmetry != "symmetric":
        wrong = (rows == columns) & ((values if symmetry == "skew-symmetric" else values.imag) != 0)
        for position in np.flatnonzero(wrong)[:1]:
            kind = "zero" if symmetry == "skew-symmetric" else "real"
            raise BadEntry(position, f"the diagonal of a {symmetry} matrix must be {kind}")
    upper, lower = np.flatnonzero(rows < columns), rows > columns
    if upper.size and lower.any():
        below = rows[lower].astype(np.int64) * n + columns[lower]
        for position in upper[np.isin(columns[upper].astype(np.int64) * n + rows[upper], below)][:1]:
            i, j = rows[position] + 1, columns[position] + 1
            cause = f"both ({i}, {j}) and ({j}, {i}) are given, but a {symmetry} file holds one triangle"
            raise BadEntry(position, f"{cause}; declare it general")
