import itertools

import pytest

from kbench import read_matrix
from kbench.formats.readings import how_read, listening
from kbench.formats.text.fortran import fields_of, parse_formats


def saved(layout, values):
    return f"t\n 3 1 1 1 0\nRSA 2 2 3 0\n(1X,8I1) (3(I1,1X)) {layout}\n 134\n1 2 2\n{values}\n"


@pytest.mark.parametrize(
    ("layout", "values"),
    [
        ("(3(1P,E8.1))", " 4.0E+00-1.0E+00 3.0E+00"),
        ("(2X,3F4.1)", "**  40-1.0  30"),
        ("(1P,2(1X,F5.1))", "  40.0 -10.0\n  30.0"),
        ("(F3.0/2(F3.0))", " 4.\n-1. 3."),
        ("(1X,1(F3.0))", "  4.\n-1.\n 3."),
        ("(999999999(999999999(F3.0)))", " 4.-1. 3."),
        ("(*(F3.0))", " 4.-1. 3."),
    ],
)
def test_skips_and_groups(write, layout, values):
    with listening() as readings:
        assert read_matrix(write("A.rsa", saved(layout, values))).toarray().tolist() == [[4, -1], [-1, 3]]
    assert how_read(readings)["A.rsa"].startswith("Harwell-Boeing, type RSA; symmetric")


def test_a_used_up_format_returns_to_its_last_group():
    fields = itertools.islice(fields_of(*parse_formats("(I2,2(1X,I3))")), 5)
    assert [(f.start, f.ends_line) for f in fields] == [(0, False), (3, False), (7, True), (1, False), (5, True)]


@pytest.mark.parametrize(
    "layout", ["(999999999(1X),F3.0)", "(0F3.0)", "(3F0.0)", "(3(F3.0", "()", "(" * 2000 + "F3.0" + ")" * 2000]
)
def test_a_format_that_is_broken_or_has_no_end_is_refused(write, layout):
    with pytest.raises(ValueError, match="A.rsa:4: expected 3 Fortran formats"):
        read_matrix(write("A.rsa", saved(layout, " 4.-1. 3.")))
