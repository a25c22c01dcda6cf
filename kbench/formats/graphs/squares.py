"""Adjacency matrices as tables of text, with or without the nodes' names."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy.sparse

from kbench.formats.graphs.adjacency import adjacency_from
from kbench.formats.graphs.edge_lists import MOST_COLUMNS, named_ends
from kbench.formats.readings import tell
from kbench.formats.text.delimited import Row
from kbench.formats.text.headings import counts
from kbench.formats.text.numbers import NUMBER, real_number
from kbench.kernels.rows import Array
from kbench.support.text import FileError

TRUTHS = {"true": "1", "false": "0"}


class Square(NamedTuple):
    values: Array
    header: Row | None
    labels: list[str] | None

    @property
    def is_named_twice(self) -> bool:
        return bool(self.header and self.header.fields[-len(self.values) :] == self.labels)

    @property
    def is_possible(self) -> bool:
        A = self.values
        if self.header and named_ends(self.header.fields) and not self.is_named_twice:
            return False
        if len(A) < 3:
            return self.is_named_twice and not A.diagonal().any()
        is_wide = self.is_named_twice and len(A) > MOST_COLUMNS
        return bool(is_wide or np.isin(A, (0, 1)).all() or (A == A.T).all() or not A.diagonal().any())

    @property
    def is_certain(self) -> bool:
        """As an edge list it would be too wide, have two nodes, or have nodes such as 0.5."""
        A = self.values
        if self.is_named_twice or len(A) + bool(self.labels) > MOST_COLUMNS or np.isin(A, (0, 1)).all():
            return True
        ends = A[:, : 1 if self.labels else 2]
        return bool(((A == A.T).all() and not A.diagonal().any()) or (ends < 0).any() or (ends != ends.round()).any())

    def adjacency(self, path: Path) -> scipy.sparse.csr_array:
        tell(path, "an adjacency matrix")
        if self.header:
            tell(path, f"line {self.header.line} is a header")
        if self.labels:
            tell(path, "the first column labels the rows")
        return adjacency_from(np.argwhere(self.values), len(self.values))


def _entry(field: str) -> float:
    value = real_number(TRUTHS.get(field.lower(), field).replace(",", "."))
    if np.isnan(value):
        raise ValueError("an entry is NaN; write 0 where there is no edge")
    return value


def _may_name_nodes(names: list[str]) -> bool:
    return counts(names, 0, 1) or not any(map(NUMBER.fullmatch, names))


def _shapes(rows: list[Row], header: bool | None) -> Iterator[tuple[list[Row], Row | None, list[str] | None]]:
    """The ways in which the last rows make a square, under at most a title and a header."""
    for has_labels in (False, True):
        n = len(rows[-1].fields) - has_labels
        above, body = rows[:-n], rows[-n:]
        if not 0 < n <= len(rows) or len(above) > 2 or header == (not above):
            continue
        if any(len(row.fields) != n + has_labels for row in body):
            continue
        labels, top = [row.fields[0] for row in body] if has_labels else None, above[-1] if above else None
        names = top.fields[-n:] if top else []
        is_headed = header or names in (labels, [str(n)], [str(n)] * 2) or _may_name_nodes(names)
        is_titled = len(above) < 2 or not NUMBER.fullmatch(above[0].fields[0])
        if is_headed and is_titled and (not labels or names == labels or _may_name_nodes(labels)):
            yield [Row(line, fields[has_labels:]) for line, fields in body], top, labels


def find_square(rows: list[Row], header: bool | None) -> Square | None:
    for body, top, labels in _shapes(rows, header):
        try:
            square = Square(np.array([list(map(_entry, row.fields)) for row in body]), top, labels)
        except ValueError:
            continue
        if square.is_possible:
            return square
    return None


def read_square(rows: list[Row], path: Path, header: bool | None) -> scipy.sparse.csr_array:
    if square := find_square(rows, header):
        return square.adjacency(path)
    for body, top, labels in _shapes(rows, header):
        values = []
        for line, fields in body:
            try:
                values.append(list(map(_entry, fields)))
            except ValueError as error:
                raise FileError(path, str(error), line) from None
        return Square(np.array(values), top, labels).adjacency(path)
    shape = f"{len(rows)} rows, the last of {len(rows[-1].fields)} fields"
    raise FileError(path, f"an adjacency matrix is square, but this has {shape}; `header` says if the first is one")
