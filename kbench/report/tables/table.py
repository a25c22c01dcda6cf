"""A table, before it has a format."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from kbench.report.naming import Heading


class Field(NamedTuple):
    text: str
    best: bool = False
    is_number: bool = False
    mark: str = ""
    """A sign that the table's note explains. CSV has no note, and leaves it out."""
    rank: float = math.nan
    """Its place when a column is sorted."""

    @property
    def marked(self) -> str:
        return self.text + self.mark


@dataclass
class Table:
    name: str
    title: str
    stubs: list[str]
    """The headings of the columns that name the rows."""
    headings: list[Heading]
    rows: list[list[Field]] = field(default_factory=list)
    note: str = ""
    grouped: bool = True
    """Whether rows that start with the same names form groups."""
    stacked: bool = False
    """Whether the last stub names a value, so that rows with the same other names belong together."""
    fact_rows: int = 0
    math: bool = False
    caption: str | None = None
    """The user's own. It stands in for the title and the note."""
    legend: str = ""
    """The part of the note with the caveats and the signs, which a table with its own caption still needs."""
    clocks: frozenset[str] = frozenset()
    """The kinds of time that it shows."""
    may_split: bool = True

    @property
    def printed_stubs(self) -> list[str]:
        """Facts of the problems come first in the solvers' column, and must not stand under its heading."""
        return ["" if self.fact_rows and stub in ("solver", "method") else stub for stub in self.stubs]

    def units(self) -> list[range]:
        """The runs of rows that are never parted."""
        names = [[field.text for field in row[: len(self.stubs) - 1]] for row in self.rows]
        starts = [
            k
            for k in range(self.fact_rows, len(names))
            if k == self.fact_rows or not self.stacked or names[k] != names[k - 1]
        ]
        starts = [0] * bool(self.fact_rows) + starts
        return [range(start, stop) for start, stop in zip(starts, [*starts[1:], len(names)], strict=False)]

    def texts(self) -> set[str]:
        headings = (text for heading in self.headings for pair in heading for text in pair)
        return {
            self.title,
            self.note,
            self.caption or "",
            *self.stubs,
            *headings,
            *(field.text for row in self.rows for field in row),
        }
