"""Reading a matrix from a file of any supported format."""

import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, get_args

from kbench.formats.binary.archives import read_archive
from kbench.formats.binary.hdf5 import is_hdf5, read_hdf5
from kbench.formats.binary.matlab import read_matlab
from kbench.formats.binary.numpy_files import is_large_npy, map_npy, read_npy, read_npz
from kbench.formats.binary.workbooks import read_workbook
from kbench.formats.other_kinds import other_kind
from kbench.formats.readings import warn
from kbench.formats.stored import Choices, Format, Stored, as_selectors
from kbench.formats.text.brackets import looks_like_brackets, read_brackets
from kbench.formats.text.harwell_boeing import looks_like_harwell_boeing, read_harwell_boeing
from kbench.formats.text.libsvm import looks_like_libsvm, read_libsvm
from kbench.formats.text.matrix_market import BANNER, read_matrix_market
from kbench.formats.text.octave import looks_like_octave, read_octave
from kbench.formats.text.selection import wanted_names
from kbench.formats.text.tables import read_table
from kbench.support.errors import InputError, unknown
from kbench.support.text import FileError, as_utf8, plain_suffix, read_bytes, require_file

Reader = Callable[[bytes, object, Choices], Stored]


def _read_tar(data: bytes, name: object, choices: Choices) -> Stored:
    return read_archive(data, name, choices, _read_any)


BY_FIRST_BYTES: dict[bytes, Reader] = {b"\x93NUMPY": read_npy, b"MATLAB 5.0": read_matlab}
BY_SUFFIX: dict[str, Reader] = {
    **dict.fromkeys((".mtx", ".mm"), read_matrix_market),
    **dict.fromkeys((".rb", ".hb"), read_harwell_boeing),
    **dict.fromkeys((".tar", ".tgz"), _read_tar),
    **dict.fromkeys((".h5", ".hdf5"), read_hdf5),
    **dict.fromkeys((".xlsx", ".xlsm"), read_workbook),
    **dict.fromkeys((".libsvm", ".svmlight"), read_libsvm),
    ".npy": read_npy,
    ".npz": read_npz,
}
BY_TEXT: list[tuple[Callable[[bytes], bool], Reader]] = [
    (looks_like_harwell_boeing, read_harwell_boeing),
    (looks_like_octave, read_octave),
    (looks_like_brackets, read_brackets),
    (looks_like_libsvm, read_libsvm),
]
REFUSED = {
    b"PK\x03\x04": "this is a zip file, but no .xlsx workbook or .npz file by its name; unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "this is an old or encrypted Excel workbook; save it as .xlsx or CSV",
    b"Octave-1-": "this is in Octave's binary format; save it again with the option -v7 or -text",
}
JSON_OBJECT = re.compile(rb'\s*+(?:\[\s*+)?\{\s*+"[^"\n]*+"\s*+:')
HARWELL_BOEING_SUFFIX = re.compile(r"\.[rcpi][suhzr][ae]")


def read_matrix(
    path: str | os.PathLike[str],
    *,
    variable: str | None = None,
    header: bool | None = None,
    row_labels: bool | None = None,
    format: Format | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    columns: Sequence[str | int] | None = None,
    drop_columns: Sequence[str | int] | None = None,
) -> Any:
    """The matrix in a file. A file that may mean something else gives a warning.

    Parameters
    ----------
    path : path
    variable : str, optional
        Which of several arrays or sheets.
    header, row_labels : bool, optional
        For a table, whether its first row and its first column are labels. By default that is guessed.
    format : {"table", "triplets"}, optional
        Whether a table is a dense matrix, or lists the entries of a sparse one.
    separator, decimal : str, optional
        A table's separator (a character, "tab" or "space") and its decimal mark. By default they are guessed.
    columns, drop_columns : list, optional
        The columns of a table to take, or to leave out: names, or positions from 0.

    Returns
    -------
    ndarray or scipy.sparse.csr_array
        Of float64 or complex128.

    Raises
    ------
    ValueError
        With the line and the cause, for a file that is missing, broken or ambiguous.
    """
    if format not in (None, *get_args(Format)):
        raise InputError(unknown("format", format, get_args(Format)))
    selected = as_selectors(columns), as_selectors(drop_columns)
    return read_stored(Path(path), Choices(variable, header, row_labels, format, separator, decimal, *selected)).A


def read_stored(path: Path, choices: Choices) -> Stored:
    require_file(path)
    stored = map_npy(path, choices) if is_large_npy(path) else _read_any(read_bytes(path), path, choices)
    if choices.dimensions == 3 and stored.A.ndim != 3:
        raise FileError(path, "this format holds only a matrix; save a tensor as .npy, .npz, .mat or HDF5")
    if stored.names is None and (choices.columns or choices.drop_columns or wanted_names(choices)):
        raise FileError(path, "columns can be chosen only in a table: a CSV file or a workbook")
    return stored


def _read_any(data: bytes, name: object, choices: Choices) -> Stored:
    reader, kind = _reader(data, name), other_kind(data, name)
    if kind is None or choices.format or reader not in (read_table, read_brackets):
        return reader(data, name, choices)
    try:
        stored = reader(data, name, choices)
    except FileError:
        raise FileError(name, f"this is {kind.noun}, not a matrix; {kind.advice(name)}") from None
    doubt = f"it was read as a matrix (`format: table`), but seems to hold {kind.noun}"
    warn(name, f"{doubt}; if so, {kind.advice(name)}")
    return stored


def _reader(data: bytes, name: object) -> Reader:
    """By the suffix if it is a known one, and otherwise by the contents. `.mat` stands for five formats."""
    suffix = plain_suffix(str(name))
    if reader := BY_SUFFIX.get(suffix) or next(
        (r for start, r in BY_FIRST_BYTES.items() if data.startswith(start)), None
    ):
        return reader
    if is_hdf5(data) or data.startswith(b"MATLAB 7.3"):
        return read_hdf5
    if data.startswith(b"PK\x03\x04") and not suffix:  # as from a pipe
        return read_workbook if b"xl/workbook.xml" in data else read_npz
    for cause in (cause for start, cause in REFUSED.items() if data.startswith(start)):
        raise FileError(name, cause)
    if suffix == ".mat" and b"\0" in data[:4096]:
        return read_matlab
    text = as_utf8(data, name)
    if BANNER.search(text[:2000]):  # were it read as a table, its banner would pass for a comment
        return read_matrix_market
    if JSON_OBJECT.match(text):
        raise FileError(name, "this holds JSON objects; save the matrix alone, as a list of its rows")
    if HARWELL_BOEING_SUFFIX.fullmatch(suffix):
        return read_harwell_boeing
    return next((reader for looks_like, reader in BY_TEXT if looks_like(text)), read_table)
