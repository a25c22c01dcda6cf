import numpy as np
import pytest

import kbench
from kbench.formats.mps import read_mps
from kbench.formats.readings import FileWarning, how_read, listening

BODY = "ROWS\n N obj\n N two\n L c\nCOLUMNS\n x obj 1 c 2\n x two 5\nRHS\n r c 8 obj 3\n r two 4\n{}ENDATA\n"
FIXED = """NAME          t
OBJNAME
    MY COST
ROWS
 N  OTHER
 N  MY COST
 L  ROW A
 G  ROW 1
COLUMNS
    MARK 1    'MARKER'                 'INTORG'
    COL A     MY COST             1.   ROW A               2.
    MARK 2    'MARKER'                 'INTEND'
    COL 2     ROW 1               3.
RHS
              ROW A              10.   ROW 1               1.
BOUNDS
 UP MY BND    COL A               4.
 FR MY BND    COL 2
ENDATA
"""


def program(write, head="NAME t\n", tail=""):
    return read_mps(write("a.mps", (head + BODY.format(tail)).encode()))


@pytest.mark.parametrize("word", ["MAX", "MAXIMIZE", "maximise", "Maximum", "MIN", "Minimize"])
@pytest.mark.parametrize(
    "head",
    ["*SENSE:{}\nNAME t\n", "NAME t\nOBJSENSE {}\n", "OBJSENSE\n {}\nNAME t\n", "NAME\nobjsense\n{}\n", "OBJSENS {}\n"],
)
def test_the_sense_in_every_spelling(write, head, word):
    assert program(write, head.format(word)).maximise == word.upper().startswith("MAX")


def test_a_program_called_max_is_minimised(write):
    assert not program(write, "NAME MAX\n").maximise


def test_the_key_settles_a_sense_in_doubt(write):
    with pytest.warns(FileWarning, match="`sense`"):
        assert not program(write, "*SENSE:Maximize\nOBJSENSE MIN\n").maximise
    last = [kbench.generate("lp", path="a.mps", objective_bound=1, sense=sense).b[-1] for sense in ("min", "max")]
    assert last == [4, -4]


@pytest.mark.parametrize(
    ("head", "cost", "offset"), [("", 1, -3), ("OBJNAME two\n", 5, -4), ("OBJNAME\n two\n", 5, -4)]
)
def test_the_objective_is_the_named_row_with_its_own_constant(write, head, cost, offset):
    lp = program(write, head)
    assert (lp.cost.tolist(), lp.offset, lp.row_upper.tolist()) == ([cost], offset, [8])


@pytest.mark.parametrize(("head", "message"), [("OBJSENSE UP\n", "a.mps:1: .*MAX or MIN"), ("OBJNAME c\n", "type N")])
def test_a_wrong_heading_is_refused(write, head, message):
    with pytest.raises(ValueError, match=message):
        program(write, head)


def test_fixed_columns_may_hold_names_with_spaces(write):
    with listening() as readings:
        lp = read_mps(write("a.mps", FIXED))
    assert (lp.A.toarray().tolist(), lp.cost.tolist()) == ([[2, 0], [0, 3]], [1, 0])
    assert (lp.row_upper[0], lp.row_lower[1], lp.upper[0], lp.lower[1]) == (10, 1, 4, -np.inf)
    assert how_read(readings)["a.mps"].startswith("MPS in fixed columns")


@pytest.mark.parametrize(
    ("bounds", "relaxed"),
    [
        (" LO b x 5\n SC b x 10\n", (0, 10)),
        (" SI b x 10\n LO b x 5\n", (0, 10)),
        (" LO b x -5\n SC b x -2\n", (-5, 0)),
        (" LO b x 5\n SC b x 0\n", (0, np.inf)),
        (" LO b x 5\n SC b x\n", (0, np.inf)),
    ],
)
def test_a_semi_continuous_variable_may_be_zero(write, bounds, relaxed):
    lp = program(write, tail=f"BOUNDS\n{bounds}")
    assert (lp.lower[0], lp.upper[0]) == relaxed
