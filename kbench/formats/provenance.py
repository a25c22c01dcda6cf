"""Which matrix of the SuiteSparse collection a file holds, by its own account."""

import contextlib
import re
import tarfile
import warnings
from pathlib import Path, PurePosixPath

import scipy.io

from kbench.formats.binary.archives import MATRIX_SUFFIXES
from kbench.formats.matrices import read_matrix
from kbench.formats.readings import listening
from kbench.support.errors import InputError
from kbench.support.text import COMPRESSIONS, decode, read_bytes

NAME = r"\w[\w.+-]*/\w[\w.+-]*"
DECLARATION = re.compile(rf"^%+[ \t]*name:[ \t]*({NAME})(?!\S)|\A({NAME});", re.I | re.M | re.A)
"""A comment in Matrix Market, or the title in Rutherford-Boeing."""
HEAD_BYTES = 16384


def mismatch(path: Path, identifier: str, indexes: list[Path]) -> str | None:
    """How the file shows that it holds another matrix, if it does. `indexes` are copies of `ssstats.csv`."""
    if declared := _declared_name(path):
        return None if declared.lower() == identifier.lower() else f"is {declared}"
    with contextlib.suppress(InputError), listening():  # a damaged file is for its reader to report
        if (listed := _listed_shape(identifier, indexes)) and (shape := read_matrix(path).shape) != listed:
            return f"is {shape[0]} x {shape[1]}, not {listed[0]} x {listed[1]}"
    return None


def _declared_name(path: Path) -> str | None:
    with contextlib.suppress(Exception), warnings.catch_warnings():  # other libraries raise anything on damage
        warnings.simplefilter("ignore")
        if path.suffix == ".mat":
            problem = scipy.io.loadmat(path, variable_names=["Problem"], spmatrix=False)["Problem"]
            match = re.fullmatch(f"({NAME})", str(problem.flat[0]["name"].item()).strip(), re.A)
        else:
            match = DECLARATION.search(decode(_head(path), path))
        return match and (match[1] or match[2])
    return None


def _head(path: Path) -> bytes:
    if path.name.endswith(".tar.gz"):
        with tarfile.open(path) as archive:
            for member in archive:
                inner = PurePosixPath(member.name)
                if member.isreg() and inner.suffix in MATRIX_SUFFIXES and inner.name[0] != ".":
                    stream = archive.extractfile(member)
                    return stream.read(HEAD_BYTES) if stream else b""
        return b""
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    for module in (module for magic, module in COMPRESSIONS.items() if head.startswith(magic)):
        with module.open(path) as file:
            return file.read(HEAD_BYTES)
    return head


def _listed_shape(identifier: str, indexes: list[Path]) -> tuple[int, int] | None:
    row = re.compile(rf"^{re.escape(identifier.replace('/', ','))},(\d{{1,18}}),(\d{{1,18}}),", re.M | re.I | re.A)
    for index in indexes:
        if index.is_file() and (match := row.search(decode(read_bytes(index), index))):
            return int(match[1]), int(match[2])
    return None
