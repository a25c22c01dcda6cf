"""Graph files, as the adjacency matrix of a simple undirected graph: weights, directions and loops are dropped."""

from kbench.formats.graphs.adjacency import adjacency_from, adjacency_of
from kbench.formats.graphs.files import GraphFormat, read_graph

__all__ = ["GraphFormat", "adjacency_from", "adjacency_of", "read_graph"]
