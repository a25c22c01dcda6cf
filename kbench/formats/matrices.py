"""Reading a matrix from a file of any supported format."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from kbench.formats.binary.archives import read_archive
from kbench.formats.binary.matlab import read_matlab
from kbench.formats.binary.numpy_files import is_large_npy, map_npy, read_npy, read_npz
from kbench.formats.stored import Choices, Stored
from kbench.formats.text.harwell_boeing import looks_like_harwell_boeing, read_harwell_boeing
from kbench.formats.text.matrix_market import BANNER, read_matrix_market
from kbench.formats.text.tables import read_table
from kbench.support.text import FileError, as_utf8, plain_suffix, read_bytes, require_file

Reader = Callable[[bytes, object, Choices], Stored]


def _read_tar(data: bytes, name: object, choices: Choices) -> Stored:
    return read_archive(data, name, choices, _read_any)


BY_FIRST_BYTES: dict[bytes, Reader] = {b"\x93NUMPY": read_npy, b"MATLAB ": read_matlab}
BY_SUFFIX: dict[str, Reader] = {
    **dict.fromkeys((".mtx", ".mm"), read_matrix_market),
    **dict.fromkeys((".rb", ".hb"), read_harwell_boeing),
    **dict.fromkeys((".tar", ".tgz"), _read_tar),
    ".npy": read_npy,
    ".npz": read_npz,
    ".mat": read_matlab,
}
HARWELL_BOEING_SUFFIX = re.compile(r"\.[rcpi][suhzr][ae]")


def read_matrix(path: str | os.PathLike[str], *, variable: str | None = None, header: bool | None = None) -> Any:
    """The matrix in a file, as a 2-D ndarray or a SciPy CSR array of float64 or complex128.

    `variable` picks one of several arrays in a file, and `header` says whether a table's first row is one.
    A file that is missing, broken or ambiguous raises ValueError with the line and the cause.
    """
    return read_stored(Path(path), Choices(variable, header)).A


def read_stored(path: Path, choices: Choices) -> Stored:
    require_file(path)
    if is_large_npy(path):
        return map_npy(path)
    return _read_any(read_bytes(path), path, choices)


def _read_any(data: bytes, name: object, choices: Choices) -> Stored:
    return _reader(data, name)(data, name, choices)


def _reader(data: bytes, name: object) -> Reader:
    """By the suffix if it is a known one, and otherwise by the contents."""
    suffix = plain_suffix(str(name))
    if reader := BY_SUFFIX.get(suffix) or next(
        (r for start, r in BY_FIRST_BYTES.items() if data.startswith(start)), None
    ):
        return reader
    if data.startswith(b"PK\x03\x04"):
        raise FileError(name, "this is a zip file or a workbook; save the matrix as CSV")
    text = as_utf8(data, name)
    if BANNER.search(text[:2000]):  # were it read as a table, its banner would pass for a comment
        return read_matrix_market
    return (
        read_harwell_boeing
        if HARWELL_BOEING_SUFFIX.fullmatch(suffix) or looks_like_harwell_boeing(text)
        else read_table
    )
