"""Adjacency matrices from edges."""

from typing import Any

import numpy as np
import scipy.sparse

from kbench.formats.text.numbers import NUMBER
from kbench.kernels.rows import Array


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


def node_keys(names: list[str]) -> list[Any]:
    """1.0 and 1e0 are node 1; integers may have more digits than a float."""
    if not all(map(NUMBER.fullmatch, names)):
        return names
    return [int(name) if name.isdigit() and len(name) < 30 else float(name.lower().replace("d", "e")) for name in names]


def adjacency_of_names(ends: list[str]) -> scipy.sparse.csr_array:
    """From the two ends of each edge in turn. The nodes are sorted."""
    keys = node_keys(ends)
    number = {key: k for k, key in enumerate(sorted(set(keys)))}
    return adjacency_from(np.array([number[key] for key in keys], dtype=np.int64).reshape(-1, 2), len(number))


def are_counts(fields: list[str]) -> bool:
    return all(field.isascii() and field.isdigit() and len(field) < 19 for field in fields)
