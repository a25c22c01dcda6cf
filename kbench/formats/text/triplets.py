"""A sparse matrix as a table of rows, columns and values, as for MATLAB's `spconvert`."""

from typing import Any

import numpy as np

from kbench.formats.readings import tell
from kbench.formats.stored import Choices, assemble, require_room
from kbench.kernels.rows import Array
from kbench.support.text import FileError


def are_indices(values: Array) -> Array:
    return (values.real >= 0) & (values.real < 2**53) & (np.floor(values.real) == values)


def _starts_with_sizes(values: Array) -> bool:
    return bool(
        len(values) > 1 and values[0, 2] == len(values) - 1 and (values[1:, :2].real <= values[0, :2].real).all()
    )


def looks_like_triplets(values: Array) -> bool:
    if values.shape[1] not in (3, 4) or len(values) < 3 or not are_indices(values[:, :2]).all():
        return False
    places = values[1:, :2].real if _starts_with_sizes(values) else values[:, :2].real
    if len(np.unique(places[:, 0])) == 1:  # the ones of a regression or a Vandermonde matrix
        return False
    is_compact = all(len(np.unique(indices)) > indices.max() / 2 for indices in places.T)
    is_sorted = any((np.lexsort(keys) == np.arange(len(places))).all() for keys in (places.T, places.T[::-1]))
    is_distinct = len(np.unique(places, axis=0)) == len(places)
    stands_out = not are_indices(np.abs(values[:, 2])).all()
    return is_distinct and is_compact + (is_sorted and len(values) > 3) + stands_out >= 2


def from_triplets(values: Array, lines: list[int], name: object, choices: Choices) -> Any:
    """Counted from 1, unless an index is 0. Repeated places add up; a fourth column is the imaginary part."""
    if values.shape[1] not in (3, 4):
        raise FileError(name, f"triplets have 3 columns, or 4 if complex, not {values.shape[1]}", lines[0])
    for k in np.flatnonzero(~are_indices(values[:, :2]).all(axis=1))[:1]:
        cause = "a row and a column must be whole numbers from 0 or 1; for a dense matrix, write `format: table`"
        raise FileError(name, cause, lines[k])
    has_sizes = choices.header is None and _starts_with_sizes(values)
    places = values[:, :2].real.astype(np.int64)
    base = int(places[has_sizes:].min() > 0)
    m, n = map(int, np.maximum(places[has_sizes:].max(axis=0) + 1 - base, places[0] * has_sizes))
    require_room(name, 16.0 * (m + n), f"a {m} x {n} matrix")
    tell(name, f"rows, columns and values, counted from {base}" + ", under a line of sizes" * has_sizes)
    entries = values[:, 2] + 1j * values[:, 3] if values.shape[1] == 4 else values[:, 2]
    A = assemble(places[has_sizes:, 0] - base, places[has_sizes:, 1] - base, entries[has_sizes:], (m, n), "general")
    A.eliminate_zeros()
    return A
