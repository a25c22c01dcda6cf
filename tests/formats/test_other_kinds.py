import sys

import pytest

import kbench
from kbench.formats.readings import FileWarning
from kbench.support.folders import bundled

MPS = (bundled("configs") / "regression/small.mps").read_text()
GML = 'Creator "x"\ngraph\n[\n node\n [\n id 1\n ]\n node\n [\n id 2\n ]\n edge\n [\n source 1\n target 2\n ]\n]\n'
PROGRAM = "this is a linear program, not a matrix", "{generator: lp, path: "
GRAPH = "this is a graph, not a matrix", "{generator: gossip, graph: "


@pytest.mark.parametrize("command", ["inspect", "solve"])
@pytest.mark.parametrize(
    ("name", "text", "words"),
    [("a.mps", MPS, PROGRAM), ("afiro", MPS, PROGRAM), ("g.gml", GML, GRAPH), ("g.edges", "a b\nb c\n", GRAPH)],
)
def test_the_error_names_the_kind_of_file_and_its_generator(cli, write, command, name, text, words):
    write(name, text)
    told = " ".join(cli(command, name, *["-o", "x.npy"] * (command == "solve"), code=2).output.split())
    assert words[0] in told and f'{words[1]}"{name}"}}' in told


def test_an_edge_list_is_read_as_a_matrix_with_a_warning(write):
    path = write("g.edges", "0 5\n0 7\n3 5\n")
    with pytest.warns(FileWarning, match="seems to hold a graph.*generator: gossip"):
        assert kbench.read_matrix(path).shape == (3, 2)


@pytest.mark.filterwarnings("error")
def test_a_stated_format_or_a_banner_settles_it(write):
    assert kbench.read_matrix(write("g.edges", "0 5\n0 7\n3 5\n"), format="table").shape == (3, 2)
    banner = "%%MatrixMarket matrix coordinate pattern general\n2 2 1\n1 2\n"
    assert kbench.read_matrix(write("h.edges", banner)).shape == (2, 2)


def test_a_missing_reader_of_programs_is_named(write, monkeypatch):
    monkeypatch.setitem(sys.modules, "highspy", None)
    with pytest.raises(ValueError, match="`pip install highspy`"):
        kbench.generate("lp", path=write("a.mps", MPS))
