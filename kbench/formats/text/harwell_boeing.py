"""Harwell-Boeing and Rutherford-Boeing files: compressed columns, in the fixed fields of Fortran formats."""

import re
from typing import Any

import numpy as np

from kbench.formats.readings import tell
from kbench.formats.stored import BadEntry, Choices, Stored, assemble, require_room
from kbench.formats.text.fortran import REAL, Format, fields_of, parse_formats
from kbench.formats.text.numbers import whole_number
from kbench.kernels.rows import Array
from kbench.support.errors import brief, counted
from kbench.support.text import FileError, decode

TYPE_LINE = re.compile(r"\s*([RCPIQ])([SUHZR])([AE])((?:\s+\d+){3,4})\s*", re.I | re.A)
SYMMETRIES = {"S": "symmetric", "H": "hermitian", "Z": "skew-symmetric", "U": "general", "R": "general"}


def looks_like_harwell_boeing(data: bytes) -> bool:
    return any(
        map(TYPE_LINE.fullmatch, [line for line in data[:2000].decode("latin-1").splitlines() if line.strip()][1:3])
    )


class _Cards:
    def __init__(self, text: str, name: object) -> None:
        self.lines = [(k, line) for k, line in enumerate(text.split("\n"), 1) if line.strip()]
        self.name, self.next = name, 0

    def error(self, cause: str) -> FileError:
        return FileError(self.name, cause, self.lines[self.next - 1][0] if self.next else None)

    def take(self, what: str) -> str:
        if self.next >= len(self.lines):
            raise self.error(f"the file ends before {what}")
        self.next += 1
        return self.lines[self.next - 1][1]

    def numbers(self, count: int, layout: Format, what: str) -> Array:
        values: list[float] = []
        coming = fields_of(layout)
        while len(values) < count:
            line, places = self.take(f"all {count} {what}"), [next(coming)]
            # More fields than characters cannot be there, whatever the format repeats.
            while not places[-1].ends_line and len(places) < min(count - len(values), len(line) + 1):
                places.append(next(coming))
            fields, wanted = [line[place.start : place.end] for place in places], len(places)
            # Some programs part the numbers with blanks and ignore the widths that they declare.
            tokens = line.split()
            free = len(tokens) == wanted and tokens != [field.strip() for field in fields]
            free = free and all(REAL.fullmatch(token.upper()) for token in tokens)
            if not free and line[places[-1].end : 72].strip():
                raise self.error(f"the line holds more than the {wanted} {what} that the header leads to expect")
            try:
                values += [
                    at.number(text, not free) for at, text in zip(places, tokens if free else fields, strict=True)
                ]
            except ValueError as error:
                raise self.error(f"among the {what}: {error}") from None
        return np.array(values)

    def sparse(self, shape: tuple[int, int], count: int, kind: str, symmetry: str, layouts: list[Format]) -> Any:
        starts = self.numbers(shape[1] + 1, layouts[0], "column pointers")
        if starts[0] != 1 or starts[-1] != count + 1 or (np.diff(starts) < 0).any() or (starts % 1).any():
            raise self.error(f"the column pointers must rise from 1 to {count + 1}")
        rows = self.numbers(count, layouts[1], "row indices")
        for row in rows[(rows < 1) | (rows > shape[0]) | (np.floor(rows) != rows)][:1]:
            raise self.error(f"the row index {row:g}, on or before this line, is outside 1 to {shape[0]}")
        values = np.ones(count) if kind in "PQ" else self.values(count, kind, layouts[2], "values")
        columns = np.repeat(np.arange(shape[1]), np.diff(starts).astype(np.int64))
        try:
            return assemble(rows.astype(np.int64) - 1, columns, values, shape, symmetry)
        except BadEntry as error:
            raise FileError(self.name, error.cause) from None

    def values(self, count: int, kind: str, layout: Format, what: str) -> Array:
        return self.numbers(2 * count, layout, what).view(complex) if kind == "C" else self.numbers(count, layout, what)

    def sizes(self, fields: list[str]) -> list[int]:
        try:
            return [whole_number(field, "a size") for field in fields]
        except ValueError as error:
            raise self.error(str(error)) from None

    def layouts(self, count: int) -> list[Format]:
        line = self.take("the Fortran formats")
        try:
            found = parse_formats(line)
        except ValueError:
            found = []
        if len(found) < count:
            raise self.error(
                f"expected {count} Fortran formats such as (16I5) or (1P,4E20.12), not {brief(line.strip())}"
            )
        return found


def read_harwell_boeing(data: bytes, name: object, choices: Choices) -> Stored:
    cards = _Cards(decode(data, name), name)
    if not (len(cards.lines) > 1 and TYPE_LINE.fullmatch(cards.lines[1][1])):  # the title may be blank
        cards.take("its title")
    line_counts = cards.sizes(cards.take("the counts of lines").split())
    if not (header := TYPE_LINE.fullmatch(line := cards.take("the matrix type"))):
        raise cards.error(f"expected a matrix type such as RUA and its sizes, not {brief(line.strip())}")
    kind, symmetry, (m, n, count) = header[1].upper(), SYMMETRIES[header[2].upper()], cards.sizes(header[4].split())[:3]
    if header[3].upper() == "E":
        raise cards.error("the matrix is in elemental form; kbench reads assembled matrices")
    if symmetry != "general" and m != n:
        raise cards.error(f"a {symmetry} matrix must be square, not {m} x {n}")
    require_room(
        name, 8.0 * (m + n) + 80.0 * count, f"a {m} x {n} matrix of {count} entries", cards.lines[cards.next - 1][0]
    )
    has_rhs = len(line_counts) > 4 and line_counts[4] > 0
    layouts = cards.layouts((2 if kind in "PQ" else 3) + has_rhs)
    rhs_type, *rhs_sizes = cards.take("the right-hand side's type").upper().split() if has_rhs else [""]
    sides, entries = [*cards.sizes(rhs_sizes), 0, 0][:2]
    A, b, rhs_kind = cards.sparse((m, n), count, kind, symmetry, layouts), None, "C" if kind == "C" else "R"
    if sides and rhs_type.startswith("M"):
        b = cards.sparse((m, sides), entries, rhs_kind, "general", [*layouts[:2], layouts[-1]])
    elif sides and m:
        b = cards.values(m * sides, rhs_kind, layouts[-1], "entries of the right-hand side").reshape(sides, m).T
    if cards.next < len(cards.lines) and not rhs_type[1:].strip("N"):  # G and X announce a guess and a solution
        cards.next += 1
        raise cards.error("there is more in the file than its header declares")
    tell(name, f"Harwell-Boeing, type {''.join(header.group(1, 2, 3)).upper()}")
    if symmetry != "general":
        tell(name, f"{symmetry}, so one triangle gives the other")
    if b is not None:
        tell(name, f"with {counted(sides, 'right-hand side')}")
    return Stored(A, b)
