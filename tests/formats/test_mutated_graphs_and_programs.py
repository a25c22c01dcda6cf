"""Whatever is done to a good file, the outcome is a result or a clear error."""

from functools import partial

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from kbench.formats.graphs import read_graph
from kbench.formats.matrices import read_matrix
from kbench.formats.mps import read_mps
from kbench.formats.readings import listening
from kbench.support.errors import InputError

PIECES = [*'\n \t012.,;:"{}()/*xX²', "", "-1", "1e999", "99999999999999", "nan", " {}", "\0"]
edits = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 6), st.sampled_from(PIECES)), min_size=1, max_size=3)

MPS = """*SENSE:Maximize
OBJNAME B C
ROWS
 N  A
 N  B C
 L  R 1
COLUMNS
    X 1       B C                 1.   R 1                 2.
RHS
    RHS       R 1                10.   A                   1.
BOUNDS
 SC BND       X 1                 4.
ENDATA
"""
SAMPLES = {
    "pandas.csv": (read_graph, ",source,target\n0,0,1\n1,1,2\n"),
    "r.txt": (read_graph, '"from" "to"\n"1" 5 6\n"2" 6 7\n'),
    "counts.txt": (read_graph, "3 2\n1 2\n2 3\n"),
    "attributes.txt": (read_graph, "0 1 {'weight': 3}\n1 2 {}\n"),
    "square.csv": (read_graph, ",a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0\n"),
    "square.txt": (partial(read_graph, layout="matrix"), "0 1 0\n1 0 1\n0 1 0\n"),
    "labelled.txt": (partial(read_graph, layout="labelled_edges", header=True), "2 2\n0 1 2\n1 2 3\n"),
    "lists.txt": (read_graph, "0 1 2\n1 2\n2\n"),
    "g.graph": (read_graph, "3 2 011 1\n7 2 9\n7 1 9 3 8\n7 2 8\n"),
    "fixed.mps": (read_mps, MPS),
    "A.rsa": (read_matrix, "t\n 3 1 1 1 0\nRSA 2 2 3 0\n(1X,8I1) (3(I1,1X)) (1P,3(F3.0))\n 134\n1 2 2\n 4.-1. 3.\n"),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_the_samples_are_good(write, name):
    read, text = SAMPLES[name]
    with listening():
        assert read(write(name, text.encode())) is not None


@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=200, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(changes=edits)
def test_a_mutated_file_gives_a_result_or_names_itself(write, name, changes):
    read, text = SAMPLES[name]
    for where, length, piece in changes:
        start = int(where * len(text))
        text = text[:start] + piece + text[start + length :]
    try:
        with listening():
            read(write(name, text.encode()))
    except InputError as error:
        assert name in str(error)
