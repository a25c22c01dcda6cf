"""Reading a matrix from a file of any supported format."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from kbench.formats.matrix_market import BANNER, read_matrix_market
from kbench.formats.numpy_files import is_large_npy, map_npy, read_npy, read_npz
from kbench.formats.stored import Choices, Stored
from kbench.support.text import FileError, as_utf8, plain_suffix, read_bytes, require_file

Reader = Callable[[bytes, object, Choices], Stored]

BY_SUFFIX: dict[str, Reader] = {
    ".mtx": read_matrix_market,
    ".mm": read_matrix_market,
    ".npy": read_npy,
    ".npz": read_npz,
}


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
    data = read_bytes(path)
    return _reader(data, path)(data, path, choices)


def _reader(data: bytes, name: object) -> Reader:
    if reader := BY_SUFFIX.get(plain_suffix(str(name))):
        return reader
    if BANNER.match(as_utf8(data, name)):
        return read_matrix_market
    raise FileError(name, f"the format is not known; kbench reads {', '.join(BY_SUFFIX)}")
