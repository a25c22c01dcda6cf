import gzip
import io

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from kbench import read_matrix
from kbench.formats.stored import Choices
from kbench.formats.text import matrix_market
from kbench.problem.arrays import dense

BANNER = "%%MatrixMarket matrix coordinate real general\n"
CLEAN = BANNER + "% a comment\n2 3 3\n1 1 150\n2 2 -0.25\n1 3 4\n"
EXPECTED = [[150, 0, 4], [0, -0.25, 0]]


@pytest.fixture(params=["line by line", "scanned"])
def route(request, monkeypatch):
    monkeypatch.setattr(matrix_market, "FAST_FROM_BYTES", 0 if request.param == "scanned" else 10**9)


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.coo_array])
@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric", "hermitian"])
@pytest.mark.parametrize("unit", [1, 0.5, 1 + 2j])
def test_what_scipy_writes_is_read_back(here, route, form, symmetry, unit):
    B = np.random.default_rng(0).integers(-3, 4, (5, 5)) * unit
    A = {"general": B[:3], "symmetric": B + B.T, "skew-symmetric": B - B.T, "hermitian": B + B.conj().T}[symmetry]
    scipy.io.mmwrite("A.mtx", form(A), symmetry=symmetry)
    assert_array_equal(dense(read_matrix("A.mtx")), A)


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("a comment", "Müller").encode("cp1252"),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        ("\n" + CLEAN.replace("\n", "\n\n")).encode(),
        CLEAN.upper().encode(),
        CLEAN.replace(" ", "\t").rstrip().encode(),
        CLEAN.replace("150", "+1.5D+02").encode(),
        (CLEAN + "% the end\n").encode(),
        gzip.compress(CLEAN.encode("utf-16")),
    ],
)
def test_a_file_as_people_save_it_gives_the_same_matrix(write, route, saved):
    assert_array_equal(read_matrix(write("A.mtx", saved)).toarray(), EXPECTED)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("150", "150 7"), "A.mtx:4: expected 3 numbers"),
        (CLEAN.replace("-0.25", "-0,25"), "A.mtx:5: .*decimal point"),
        (CLEAN.replace("-0.25", "0.2.5"), "A.mtx:5: '0.2.5' is not a number"),
        (CLEAN.replace("-0.25", "1_0"), "A.mtx:5: '1_0' is not a number"),
        (CLEAN.replace("1 3 4", "1 4 4"), "A.mtx:6: the column index 4 is outside 1 to 3"),
        (CLEAN.replace("1 3 4", "0 3 4"), "A.mtx:6: the row index 0"),
        (CLEAN.replace("real", "integer"), "A.mtx:5: '-0.25' is not an integer"),
        (CLEAN.replace("2 3 3", "2 3 4"), "ends after 3 of the 4"),
        (CLEAN.replace("2 3 3", "2 3 2"), "A.mtx:6: .*one more"),
        (CLEAN.replace("general", "symmetric"), "A.mtx:3: .*square"),
        (BANNER.replace("general", "symmetric") + "2 2 2\n2 1 5\n1 2 5\n", "A.mtx:4: both"),
        (BANNER.replace("general", "skew-symmetric") + "2 2 1\n1 1 5\n", "A.mtx:3: .*must be zero"),
        (BANNER + "99999999999999 9 1\n1 1 1\n", "A.mtx:2: .*GB"),
        ("", "empty"),
    ],
)
def test_a_broken_file_is_refused_with_its_line(write, route, text, message):
    with pytest.raises(ValueError, match=message):
        read_matrix(write("A.mtx", text))


@given(st.lists(st.text("0123456789.eE+- \t", min_size=1, max_size=7), min_size=1, max_size=6))
def test_whatever_the_scan_passes_both_readers_read_alike(tokens):
    data = (f"%%MatrixMarket matrix array real general\n{len(tokens)} 1\n" + "\n".join(tokens)).encode()

    def outcome(threshold):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(matrix_market, "FAST_FROM_BYTES", threshold)
            try:
                return matrix_market.read_matrix_market(data, "A", Choices()).A.tolist()
            except ValueError as error:
                return str(error)

    assert outcome(0) == outcome(10**9)


def test_a_large_clean_file_takes_the_fast_route(write, monkeypatch):
    A, buffer = scipy.sparse.random_array((500, 500), density=0.1, rng=0), io.BytesIO()
    scipy.io.mmwrite(buffer, A)
    monkeypatch.delattr(matrix_market, "_read_lines")
    assert (read_matrix(write("A.mtx", buffer.getvalue())) != A).nnz == 0
