"""Matrix Market files.

SciPy's reader is fast, but reads 1.5D+02 as 1.5 and drops surplus columns. So it gets only large files that a
scan has shown to be plain. All others are read line by line, which also finds the line at fault.
"""

import io
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.io

from kbench.formats.readings import tell
from kbench.formats.stored import BadEntry, Choices, Stored, assemble, check_triangle, mirrored, require_room
from kbench.formats.text.numbers import real_number, whole_number
from kbench.formats.text.scanner import is_plain
from kbench.kernels.rows import Array
from kbench.support.errors import brief, counted, unknown
from kbench.support.text import FileError, as_utf8, decode

BANNER = re.compile(rb"\s*%{1,2}\s*matrixmarket\b", re.I)
VOCABULARY = {
    "object": ("matrix", "vector"),
    "format": ("coordinate", "array"),
    "field": ("real", "double", "integer", "unsigned-integer", "complex", "pattern"),
    "symmetry": ("general", "symmetric", "skew-symmetric", "hermitian"),
}
VALUE_FIELDS = {
    "pattern": (),
    "complex": ("real", "real"),
    "integer": ("integer",),
    "unsigned-integer": ("index",),
}
FAST_FROM_BYTES = 200_000

Entries = tuple[Array, Array, Array]


@dataclass(frozen=True)
class Header:
    is_vector: bool
    is_sparse: bool
    field: str
    symmetry: str
    shape: tuple[int, int]
    count: int
    lines: int
    offset: int

    @property
    def indices(self) -> int:
        return (1 if self.is_vector else 2) if self.is_sparse else 0

    @property
    def fields(self) -> tuple[str, ...]:
        return ("index",) * self.indices + VALUE_FIELDS.get(self.field, ("real",))


def read_matrix_market(data: bytes, name: object, choices: Choices) -> Stored:
    data = as_utf8(data, name)
    header = _read_header(data, name)
    tell(name, f"Matrix Market, {'coordinate' if header.is_sparse else 'array'} {header.field}")
    if header.symmetry != "general":
        tell(name, f"{header.symmetry}, so one triangle gives the other")
    if len(data) >= FAST_FROM_BYTES and not header.is_vector and is_plain(data, header.offset, header.fields):
        try:
            return Stored(_build(header, *_read_with_scipy(data, header)))
        except (ValueError, OverflowError, BadEntry):
            pass
    entries, lines = _read_lines(decode(data[header.offset :], name), header, name)
    try:
        return Stored(_build(header, *entries))
    except BadEntry as error:
        raise FileError(name, error.cause, lines[error.position]) from None


def _read_header(data: bytes, name: object) -> Header:
    source, words, line = io.BytesIO(data), None, 0
    try:
        for line, raw in enumerate(iter(source.readline, b""), 1):
            text = raw.decode("utf-8", errors="replace").strip()
            if text and words is None:
                words = _read_banner(raw)
            elif text and words and not text.startswith("%"):
                header = _read_sizes(text, words, line, source.tell())
                break
        else:
            raise ValueError("the file ends before the line of sizes" if words else "the file is empty")
    except ValueError as error:
        raise FileError(name, str(error), line or None) from None
    m, n = header.shape
    size = 8.0 * m + 40.0 * header.count if header.is_sparse else 8.0 * m * n
    require_room(name, size, f"a {m} x {n} matrix of {header.count} entries", line)
    return header


def _read_banner(raw: bytes) -> list[str]:
    if not (match := BANNER.match(raw)):
        raise ValueError(f"expected the banner '%%MatrixMarket ...', not {brief(raw.decode(errors='replace').strip())}")
    words = raw[match.end() :].decode(errors="replace").lower().split()
    for word, (what, known) in zip(words, VOCABULARY.items(), strict=False):
        if word not in known:
            raise ValueError(unknown(what, word, known))
    if len(words) != len(VOCABULARY):
        raise ValueError("the banner must name an object, a format, a field and a symmetry")
    if words[1:3] == ["array", "pattern"]:
        raise ValueError("a pattern matrix must be in coordinate format, not array")
    if words[0] == "vector" and words[3] != "general":
        raise ValueError(f"a vector cannot be {words[3]}")
    return words


def _read_sizes(text: str, words: list[str], line: int, offset: int) -> Header:
    is_vector, is_sparse, symmetry = words[0] == "vector", words[1] == "coordinate", words[3]
    wanted = (["length"] if is_vector else ["rows", "columns"]) + ["entries"] * is_sparse
    tokens = text.split("%")[0].split()
    if len(tokens) != len(wanted):
        raise ValueError(f"expected the sizes ({', '.join(wanted)}), not {brief(text)}")
    sizes = [whole_number(token, f"the size '{what}'") for token, what in zip(tokens, wanted, strict=True)]
    m, n = (sizes[0], 1) if is_vector else sizes[:2]
    if symmetry != "general" and m != n:
        raise ValueError(f"a {symmetry} matrix must be square, not {m} x {n}")
    in_array = {"general": m * n, "skew-symmetric": m * (m - 1) // 2}.get(symmetry, m * (m + 1) // 2)
    return Header(is_vector, is_sparse, words[2], symmetry, (m, n), sizes[-1] if is_sparse else in_array, line, offset)


class _Chained(io.RawIOBase):
    """Several buffers as one stream. Joining them would cost a copy of the whole file."""

    def __init__(self, *parts: bytes | memoryview) -> None:
        self._parts = [memoryview(part) for part in parts]

    def read(self, size: int = -1) -> bytes:
        while self._parts and not self._parts[0]:
            del self._parts[0]
        if not self._parts:
            return b""
        piece = self._parts[0][: size if size >= 0 else None]
        self._parts[0] = self._parts[0][len(piece) :]
        return bytes(piece)


def _read_with_scipy(data: bytes, header: Header) -> Entries:
    """As a general real matrix: the symmetry is ours to check, and SciPy's integers would wrap."""
    field = header.field if header.field in ("complex", "pattern") else "real"
    sizes = (*header.shape, header.count) if header.is_sparse else (header.count, 1)
    if header.count * 2 * len(header.fields) > len(data) or header.count == 0:
        raise ValueError("the file cannot hold that many entries")
    layout = "coordinate" if header.is_sparse else "array"
    banner = f"%%MatrixMarket matrix {layout} {field} general\n{' '.join(map(str, sizes))}\n"
    found = scipy.io.mmread(_Chained(banner.encode(), memoryview(data)[header.offset :], b"\n"), spmatrix=False)
    return (found.row, found.col, found.data) if header.is_sparse else (np.zeros(0), np.zeros(0), found.ravel())


def _read_lines(body: str, header: Header, name: object) -> tuple[Entries, list[int]]:
    width, indices = len(header.fields), header.indices
    places: list[int] = []
    numbers: list[float] = []
    lines: list[int] = []
    for line, text in enumerate(body.split("\n"), header.lines + 1):
        if not (tokens := text.split("%")[0].split()):
            continue
        try:
            if len(tokens) != width:
                raise ValueError(f"expected {counted(width, 'number')} for a {header.field} entry, found {len(tokens)}")
            if len(lines) == header.count:
                raise ValueError(f"the header declares {header.count} entries, and this is one more")
            for token, size, what in zip(tokens[:indices], header.shape, ("row", "column"), strict=False):
                places.append(whole_number(token, f"the {what} index") - 1)
                if not 0 <= places[-1] < size:
                    raise ValueError(f"the {what} index {token} is outside 1 to {size}")
            numbers += map(real_number, tokens[indices:])
            if header.field.endswith("integer") and not numbers[-1].is_integer():
                raise ValueError(f"{brief(tokens[-1])} is not an integer, as the banner says; declare the field real")
        except ValueError as error:
            raise FileError(name, str(error), line) from None
        lines.append(line)
    if len(lines) < header.count:
        cause = f"the file ends after {len(lines)} of the {header.count} entries that its header declares"
        raise FileError(name, cause, lines[-1] if lines else header.lines)
    values = np.ones(header.count) if header.field == "pattern" else np.array(numbers)
    at = np.array(places, dtype=np.int64)
    rows, columns = (at, np.zeros_like(at)) if header.is_vector else (at[::2], at[1::2])
    return (rows, columns, values.view(complex) if header.field == "complex" else values), lines


def _build(header: Header, rows: Array, columns: Array, values: Array) -> Any:
    if header.is_sparse:
        return assemble(rows, columns, values, header.shape, header.symmetry)
    if header.symmetry == "general":
        return np.ascontiguousarray(values.reshape(header.shape, order="F"))
    columns, rows = np.triu_indices(header.shape[0], k=int(header.symmetry == "skew-symmetric"))
    check_triangle(rows, columns, values, header.shape[0], header.symmetry)
    A = np.zeros(header.shape, values.dtype)
    A[columns, rows] = mirrored(values, header.symmetry)
    A[rows, columns] = values
    return A
