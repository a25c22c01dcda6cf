import networkx as nx
import pytest
from scipy.sparse.csgraph import connected_components

from kbench.formats.graphs import read_graph

PATH = [[0, 1, 0], [1, 0, 1], [0, 1, 0]]


@pytest.mark.parametrize(
    "saved",
    [
        b"1 2\n2 3\n",
        b"# a comment\n10\t20\n20 30\n30\t20\n30\t30\n",
        b"source,target,weight\na,b,0.5\nb,c,2\n",
        b'"Ann Lee";"Bo"\r\n"Bo";"Cy"\r\n',
        b"My network\nu v\n0 1\n1 2\n",
        b"1.0 2.0\n2 3e0\n",
        "0 1\n\n1 2".encode("utf-16"),
    ],
)
def test_edge_lists_as_people_save_them(write, saved):
    assert read_graph(write("g.txt", saved)).toarray().tolist() == PATH


@pytest.mark.parametrize("suffix", ["gml", "graphml"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_what_networkx_writes_is_read(write, suffix, encoding):
    text = "\n".join(getattr(nx, f"generate_{suffix}")(nx.path_graph(3, nx.DiGraph)))
    assert read_graph(write(f"g.{suffix}", text.encode(encoding))).toarray().tolist() == PATH


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("g.txt", "1 2\n3\n2 3\n", "g.txt:2: expected 2 fields"),
        ("g.csv", "0,1,0,0,1\n1,0,1,0,0\n", "g.csv:1: expected the two ends"),
        ("g.gml", "graph [ node [", "not a readable GML"),
        ("g.graphml", "<!DOCTYPE x [<!ENTITY a 'b'>]><graphml/>", "entities"),
    ],
)
def test_a_broken_graph_is_refused(write, name, text, message):
    with pytest.raises(ValueError, match=message):
        read_graph(write(name, text))


@pytest.mark.parametrize(
    ("name", "formats", "edges"), [("karate", ["gml", "graphml", "mtx"], 78), ("dolphins", ["gml", "edges"], 159)]
)
def test_real_graphs_are_the_same_in_each_format(data, name, formats, edges):
    first, *others = (read_graph(data / f"graphs/{name}.{suffix}") for suffix in formats)
    assert first.nnz == 2 * edges
    assert all(nx.is_isomorphic(nx.Graph(first), nx.Graph(other)) for other in others)


def test_a_real_edge_list_with_loops_and_both_directions(data):
    adjacency = read_graph(data / "graphs/CA-GrQc.txt")
    assert (adjacency.shape[0], adjacency.nnz // 2, connected_components(adjacency)[0]) == (5242, 14496 - 12, 355)
