"""Files with a line for each node: adjacency lists and METIS."""

from pathlib import Path
from typing import Literal

import numpy as np
import scipy.sparse

from kbench.formats.graphs.adjacency import adjacency_from, adjacency_of_names, are_counts
from kbench.formats.readings import tell
from kbench.formats.text.delimited import Row
from kbench.support.errors import brief
from kbench.support.text import FileError


def list_kind(rows: list[Row]) -> Literal["marked", "fits"] | None:
    """Lines such as `1: 2 3` are marked. Others fit if each node has one, with each edge on both or on the earlier."""
    if rows and all(row.fields[0].endswith(":") for row in rows):
        return "marked"
    if max((len(row.fields) for row in rows), default=0) < 3:
        return None
    number = {row.fields[0]: k for k, row in enumerate(rows)}
    if len(number) < len(rows) or any(name not in number for row in rows for name in row.fields):
        return None
    pairs = {(k, number[name]) for k, row in enumerate(rows) for name in row.fields[1:]}
    fits = all(k < j for k, j in pairs) or all(k != j and (j, k) in pairs for k, j in pairs)
    return "fits" if fits else None


def read_adjacency_list(rows: list[Row], path: Path) -> scipy.sparse.csr_array:
    ends = []
    for line, fields in rows:
        if "" in fields:
            raise FileError(path, "a node's name is empty", line)
        node = fields[0].removesuffix(":")
        for neighbour in (node, *fields[1:]):  # the loop keeps a node that has no neighbour
            ends += [node, neighbour]
    tell(path, "an adjacency list")
    return adjacency_of_names(ends)


def _metis_lines(text: str) -> list[tuple[int, str]]:
    """A blank line is a node without neighbours."""
    lines = [(k, line) for k, line in enumerate(text.split("\n"), 1) if not line.lstrip().startswith(("%", "#"))]
    return lines[next((k for k, (_, line) in enumerate(lines) if line.strip()), len(lines)) :]


def fits_metis(text: str) -> bool:
    """Whether the first line counts those that follow, as nodes."""
    lines = _metis_lines(text)
    sizes = lines[0][1].split() if lines else []
    if not (2 <= len(sizes) <= 4 and are_counts(sizes)):
        return False
    return 1 < int(sizes[0]) < len(lines) and not any(line.strip() for _, line in lines[int(sizes[0]) + 1 :])


def read_metis(text: str, path: Path) -> scipy.sparse.csr_array:
    (first, heading), *lines = _metis_lines(text) or [(1, "")]
    sizes = heading.split()
    code = sizes[2].lstrip("0").zfill(3) if len(sizes) > 2 else "000"
    if not (2 <= len(sizes) <= 4 and are_counts(sizes)) or len(code) > 3 or code.strip("01"):
        raise FileError(path, f"expected METIS's `nodes edges [fmt [ncon]]`, not {brief(heading)}", first)
    n, m = int(sizes[0]), int(sizes[1])
    weights = max(int(sizes[3]), 1) if len(sizes) > 3 else 1
    skipped, step = int(code[0]) + int(code[1]) * weights, 1 + int(code[2])
    if len(lines) < n or any(line.strip() for _, line in lines[n:]):
        found = sum(bool(line.strip()) for _, line in lines)
        raise FileError(path, f"METIS has a line for each of the {n} nodes, but {found} follow", first)
    pairs: dict[tuple[int, int], int] = {}
    for node, (number, line) in enumerate(lines[:n], 1):
        fields = line.split()
        others = fields[skipped::step]
        if len(fields) < skipped or (len(fields) - skipped) % step:
            raise FileError(path, f"a weight that METIS's fmt {code} announces is missing", number)
        for other in others:
            if not are_counts([other]) or not 1 <= int(other) <= n or int(other) == node:
                raise FileError(path, f"in METIS, {brief(other)} must be another node from 1 to {n}", number)
            pairs[node, int(other)] = number
    for (one, two), number in pairs.items():
        if (two, one) not in pairs:
            raise FileError(path, f"in METIS, node {one} lists {two}, so {two} must list {one}", number)
    if len(pairs) != 2 * m:
        raise FileError(path, f"this line declares {m} edges, but the METIS file holds {len(pairs) // 2}", first)
    tell(path, "METIS")
    return adjacency_from(np.array(list(pairs), dtype=np.int64).reshape(-1, 2) - 1, n)
