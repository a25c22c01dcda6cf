"""GML and GraphML."""

import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import scipy.sparse

from kbench.formats.graphs.adjacency import adjacency_from, adjacency_of
from kbench.formats.stored import damage_reported
from kbench.support.text import FileError


def read_gml(text: str, path: Path) -> scipy.sparse.csr_array:
    import networkx

    # Files repeat edges without saying so, which networkx refuses unless told.
    text = re.sub(r"\bgraph\s*\[(?![^\[]*multigraph)", "graph [ multigraph 1", text, count=1)
    with damage_reported(path, "GML"):
        return adjacency_of(networkx.parse_gml(text, label=None))


def read_graphml(text: str, path: Path) -> scipy.sparse.csr_array:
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
