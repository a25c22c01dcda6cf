import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.sparse.csgraph import connected_components

import kbench
from kbench.formats.graphs import read_graph
from kbench.formats.readings import how_read, listening

pytestmark = pytest.mark.filterwarnings("error::kbench.formats.readings.FileWarning")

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
        b"0 -> 1\n1 -> 2\n",
        b"0 pp 1\n1 pp 2\n",
        b"(0, 1)\n(1, 2)\n",
        b"time,sender,receiver\n5,0,1\n9,1,2\n",
        b"subject,relation,object\na,knows,b\nb,likes,c\n",
        b"#script.py\n# GMT Mon\n# \n0,1\n1,2\n2\n",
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
        ("g.dot", "strict graph {\n0 -- 1;\n}\n", "DOT format"),
        ("g.gexf", "<?xml version='1.0'?>\n<gexf>\n</gexf>", "GEXF format"),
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


def coloured(graph):
    graph = graph.copy()
    nx.set_edge_attributes(graph, 2.5, "weight")
    nx.set_edge_attributes(graph, "dark red", "colour")
    return graph


def gephi(graph):
    return nx.to_pandas_edgelist(graph).rename(columns=str.title).assign(Type="Undirected", Id=7, Label="", Weight=1)


WRITERS = {
    "edgelist": nx.write_edgelist,
    "attributes": lambda g, path: nx.write_edgelist(coloured(g), path),
    "attributes, commas": lambda g, path: nx.write_edgelist(coloured(g), path, delimiter=",", data=True),
    "adjlist": nx.write_adjlist,
    "pandas": lambda g, path: nx.to_pandas_edgelist(g).to_csv(path),
    "pandas, wide": lambda g, path: nx.to_pandas_edgelist(coloured(g)).iloc[:, ::-1].to_csv(path, sep="\t"),
    "pandas, unnamed": lambda g, path: pd.DataFrame(list(g.edges)).to_csv(path),
    "pandas, other names": lambda g, path: pd.DataFrame(list(g.edges), columns=["a", "b"]).to_csv(path),
    "gephi": lambda g, path: gephi(g).to_csv(path, index=False),
    "gephi, reordered": lambda g, path: gephi(g).iloc[:, ::-1].to_csv(path, index=False, sep=";"),
    "matrix": lambda g, path: np.savetxt(path, nx.to_numpy_array(g)),
    "weighted matrix": lambda g, path: np.savetxt(path, nx.to_numpy_array(coloured(g)), delimiter=","),
    "pandas matrix": lambda g, path: nx.to_pandas_adjacency(g).to_csv(path),
    "pandas matrix, no index": lambda g, path: nx.to_pandas_adjacency(g).to_csv(path, index=False),
    "pandas matrix, no header": lambda g, path: nx.to_pandas_adjacency(g, dtype=int).to_csv(path, header=False),
}
GRAPHS = [nx.path_graph(3), nx.cycle_graph(4), nx.complete_graph(4), nx.star_graph(4), nx.petersen_graph()]


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("named", [False, True])
def test_what_networkx_and_pandas_write_as_text_is_read(here, writer, named):
    for graph in GRAPHS:
        WRITERS[writer](nx.relabel_nodes(graph, "n{}".format) if named else graph, here / "g.txt")
        assert read_graph(here / "g.txt").toarray().tolist() == nx.to_numpy_array(graph).tolist()


@pytest.mark.parametrize(
    "text",
    [
        '"from" "to"\n"1" 5 6\n"2" 6 7\n',
        "id,from,to\n9,1,2\n8,2,3\n",
        "person,friend,weight\na,b,1\nb,c,2\n",
        "source,target,label\n1,2,x\n2,3,\n",
        "My network\nsource target\na b\nb c\n",
        "0,1\na,b\nb,c\n",
        "3 2\n1 2 0.5\n2 3 0.5\n",
        "3\n2\n0 1\n1 2\n",
        "3\n0 1 0\n1 0 1\n0 1 0\n",
        "1: 2\n2: 1 3\n3: 2\n",
        "a b\nb a c\nc b\n",
        "% METIS\n3 2\n2\n1 3\n2\n",
        "3 2 1\n2 9\n1 9 3 8\n2 8\n",
        "3 2 10\n7 2\n7 1 3\n7 2\n",
        "3 2 011 2\n7 7 2 9\n7 7 1 9 3 8\n7 7 2 8\n",
        "3 2 100\n5 2\n5 1 3\n5 2\n",
        "3 2 111\n5 7 2 9\n5 7 1 9 3 8\n5 7 2 8\n",
    ],
)
def test_other_layouts_are_told_apart(write, text):
    assert read_graph(write("g.txt", text)).toarray().tolist() == PATH


def size(adjacency):
    return adjacency.shape[0], adjacency.nnz // 2


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("4 6 0\n2 3 4\n1 3 4\n1 2 4\n1 2 3\n", (4, 6)),
        ("4 6\n1 2\n1 3\n1 4\n2 3\n2 4\n3 4\n", (4, 6)),
        ("3 3\n0 1\n1 2\n2 0\n", (3, 3)),
        ("3 1\n3\n\n1\n", (3, 1)),
        ("4 2\n1 2 0.5\n2 4 0.5\n", (4, 2)),
        ("0 1 1\n1 2 1\n2 0 1\n", (3, 3)),
    ],
)
def test_a_line_of_counts_is_no_edge_and_keeps_lone_nodes(write, text, expected):
    assert size(read_graph(write("g.txt", text))) == expected


@pytest.mark.parametrize(
    ("text", "taken", "key", "other"),
    [
        ("0,1\n1,2\n2,3\n", (4, 3), {"header": True}, (3, 2)),
        ("3 2\n0 1\n1 2\n", (4, 3), {"header": True}, (3, 2)),
        ("person,friend\na,b\nb,c\n", (5, 3), {"header": True}, (3, 2)),
        ("0,5,6\n1,6,7\n2,7,5\n", (6, 3), {"format": "labelled_edges"}, (3, 3)),
        ("0 4 5\n6 0 7\n8 9 0\n", (5, 3), {"format": "matrix"}, (3, 3)),
        ("0 1 3\n1 0 2\n2 3 1\n3 2 0\n", (4, 2), {"format": "adjacency_list"}, (4, 4)),
    ],
)
def test_a_doubt_names_the_key_that_settles_it(write, text, taken, key, other):
    path, [(name, value)] = write("g.txt", text), key.items()
    with pytest.warns(UserWarning, match=f"`{name}: {str(value).lower()}`"):
        assert size(read_graph(path)) == taken
    assert size(read_graph(path, key.get("format"), key.get("header"))) == other
    assert size(read_graph(path, "edges", False)) == taken
    assert kbench.generate("gossip", graph=path, **key).n == other[0]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("g.csv", "source,target\n", "g.csv:1: there is a header but no edges"),
        ("g.csv", ",source,target\n", "no edges"),
        ("g.csv", "source,target,weight\n1,,3\n", "g.csv:2: an end of this edge is empty"),
        ("g.csv", "source,target,weight\n,2,3\n1,2,3\n", "g.csv:2: an end of this edge is empty"),
        ("g.txt", "1 2\n2 1.000\n", "g.txt:2: the node '1.000' may have its thousands grouped"),
        ("g.graph", "3 2\n2\n1 3\n1\n", "g.graph:3: in METIS, node 2 lists 3"),
        ("g.metis", "3 5\n2\n1 3\n2\n", "declares 5 edges"),
        ("g.txt", "1 2 3\n2 4\n", "`adjacency_list`"),
        ("g.txt", "1 1 0\n0 1 1\n1 0 1\n1 1 0\n", "no adjacency matrix"),
        ("g.txt", "p sp 2 1\na 1 2 5\n", "DIMACS"),
        ("g.adjlist", "0 1\n1 {}\n1 0\n", "multi-line"),
    ],
)
def test_a_refusal_names_the_cause(write, name, text, message):
    with pytest.raises(ValueError, match=message):
        read_graph(write(name, text))


@pytest.mark.parametrize("saved", ["Zoë,Bo\nBo,Zoé\n".encode("cp1252"), "Al,Zo\xe9\nZoe\u0301,Bo\n".encode()])
def test_an_encoding_neither_merges_nor_splits_nodes(write, saved):
    assert size(read_graph(write("g.csv", saved))) == (3, 2)


def test_the_reading_is_told(write):
    with listening() as readings:
        read_graph(write("g.csv", ",source,target\n0,1,2\n"))
    facts = "an edge list; line 1 is a header; the first column labels the rows; the ends are 'source' and 'target'"
    assert how_read(readings) == {"g.csv": facts}


def test_a_doubt_is_repeated_where_it_may_have_split_the_graph(write):
    with listening(), pytest.raises(ValueError, match="2 components.*`header: true`"):
        kbench.generate("gossip", graph=write("g.csv", "person,friend\na,b\nb,c\n"))


def test_the_keys_of_a_file_are_refused_for_a_family():
    with pytest.raises(ValueError, match="only to a graph from a file"):
        kbench.generate("gossip", header=True)


def test_a_star_with_weights_keeps_its_hub(write):
    assert read_graph(write("g.txt", "a hub 1\nb hub 2\nc hub 1\n")).nnz == 6


def test_words_between_names_may_be_kinds_of_edges(write):
    with pytest.warns(UserWarning, match="first and third"):
        read_graph(write("g.txt", "a knows b\nb likes c\nc knows a\n"), header=False)
