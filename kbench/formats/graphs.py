"""Graph files, as the adjacency matrix of a simple undirected graph: weights, directions and loops are dropped."""

import re
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import scipy.sparse

from kbench.formats.matrices import read_matrix
from kbench.formats.stored import damage_reported
from kbench.formats.text.delimited import Row, read_rows
from kbench.formats.text.matrix_market import BANNER
from kbench.formats.text.numbers import NUMBER
from kbench.kernels.rows import Array
from kbench.support.text import FileError, as_utf8, decode, plain_suffix, read_bytes

HEADER_WORD = re.compile(
    r"(source|target|from|to|src|dst|head|tail|start|end|(from|to)_?node(_?id)?|(node|vertex|id)[ _]?[12ab])", re.I
)
MOST_COLUMNS = 4
"""Two ends, and perhaps a weight and a time."""


def adjacency_from(edges: Array, nodes: int) -> scipy.sparse.csr_array:
    ends = edges[edges[:, 0] != edges[:, 1]].astype(np.int32 if nodes < 2**31 else np.int64)
    both_ways = (np.concatenate([ends[:, 0], ends[:, 1]]), np.concatenate([ends[:, 1], ends[:, 0]]))
    adjacency = scipy.sparse.csr_array((np.ones(2 * len(ends)), both_ways), shape=(nodes, nodes))
    adjacency.data[:] = 1
    return adjacency


def adjacency_of(graph: Any) -> scipy.sparse.csr_array:
    """From a networkx graph, its nodes in their order."""
    number = {node: k for k, node in enumerate(graph)}
    edges = np.array([(number[one], number[other]) for one, other in graph.edges()], dtype=np.int64)
    return adjacency_from(edges.reshape(-1, 2), len(number))


def read_graph(path: Path) -> scipy.sparse.csr_array:
    suffix, data = plain_suffix(path.name), read_bytes(path)
    if suffix in (".gml", ".graphml"):
        return (_read_gml if suffix == ".gml" else _read_graphml)(decode(data, path), path)
    if suffix in (".mtx", ".mm", ".npy", ".npz", ".mat", ".rb") or BANNER.match(as_utf8(data, path)):
        matrix = read_matrix(path)
        if matrix.shape[0] != matrix.shape[1]:
            raise FileError(path, f"an adjacency matrix is square, not {matrix.shape[0]} x {matrix.shape[1]}")
        return adjacency_from(np.column_stack(matrix.nonzero()), matrix.shape[0])
    return _read_edge_list(data, path)


def _read_gml(text: str, path: Path) -> scipy.sparse.csr_array:
    import networkx

    # Files repeat edges without saying so, which networkx refuses unless told.
    text = re.sub(r"\bgraph\s*\[(?![^\[]*multigraph)", "graph [ multigraph 1", text, count=1)
    with damage_reported(path, "GML"):
        return adjacency_of(networkx.parse_gml(text, label=None))


def _read_graphml(text: str, path: Path) -> scipy.sparse.csr_array:
    """Only nodes and edges are read: networkx refuses the attribute types of some other programs."""
    if "<!ENTITY" in text:
        raise FileError(path, "XML entities are not supported", text.count("\n", 0, text.index("<!ENTITY")) + 1)
    with damage_reported(path, "GraphML"):
        root = ElementTree.fromstring(text.lstrip())
    if len(root.findall("{*}graph")) != 1 or root.find(".//{*}hyperedge") is not None:
        raise FileError(path, "expected one graph, without hyperedges")
    number = {name: k for k, name in enumerate(dict.fromkeys(node.get("id") for node in root.iterfind(".//{*}node")))}
    ends = [edge.get(end) for edge in root.iterfind(".//{*}edge") for end in ("source", "target")]
    for name in (name for name in ends if name not in number):
        raise FileError(path, f"an edge ends at {name!r}, which is not a node")
    return adjacency_from(np.array([number[name] for name in ends], dtype=np.int64).reshape(-1, 2), len(number))


def _is_numbered(row: Row) -> bool:
    return all(NUMBER.fullmatch(field) for field in row.fields[:2])


def _read_edge_list(data: bytes, path: Path) -> scipy.sparse.csr_array:
    rows = read_rows(data, path)[0]
    numbered, width = all(map(_is_numbered, rows[2:] or rows[-1:])), len(rows[-1].fields)
    for _ in range(2):  # a title, then a header
        first = rows[0].fields
        is_header = len(first) > 1 and all(HEADER_WORD.fullmatch(field) for field in first[:2])
        is_words = not any(NUMBER.fullmatch(field) for field in first[:2])
        if len(rows) > 1 and (is_header or (is_words and (numbered or len(first) == 1))):
            rows = rows[1:]
    for line, fields in rows:
        if len(fields) != width or not 2 <= width <= MOST_COLUMNS or "" in fields[:2]:
            wanted = f"{width} fields, as on the last line" if 2 <= width <= MOST_COLUMNS else "the two ends of an edge"
            raise FileError(path, f"expected {wanted}, found {sum(map(bool, fields))} fields", line)
    names: Any = [field for row in rows for field in row.fields[:2]]
    if all(map(NUMBER.fullmatch, names)):  # 1.0 and 1e0 are node 1; integers may have more digits than a float
        names = [
            int(name) if name.isdigit() and len(name) < 30 else float(name.lower().replace("d", "e")) for name in names
        ]
    number = {name: k for k, name in enumerate(sorted(set(names)))}
    return adjacency_from(np.array([number[name] for name in names]).reshape(-1, 2), len(number))
