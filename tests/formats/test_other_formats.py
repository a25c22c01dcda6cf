import io
import tarfile

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_array_equal

import kbench
from kbench import read_matrix
from kbench.problem.arrays import dense

TABLE = [[1.5, -2], [30, 0.25]]
HARWELL_BOEING = """\
A title                                                                 KEY
             5             1             1             2             1
RUA                        2             2             3             0
(3I2)           (3I1)           (1P,2D10.3)         (2F4.1)
F                          1             0
 1 3 4
122
 1.500D+00-2.000E 01
  2.5-001
  15 7.0
"""
MTX = b"%%MatrixMarket matrix array real general\n2 1\n3\n4\n"


def archive(**members):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as tar:
        for name, content in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            tar.addfile(entry, io.BytesIO(content))
    return buffer.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        "1.5,-2\n30,0.25\n",
        "  1.5   -2\n\n 3D1\t.25",
        "1,5;-2\r\n30;0,25\r\n",
        "1,5\t-2\n30\t0,25\n",
        "1,5 -2\n30 0,25\n",
        "sep=;\nx;y\n1,5;-2\n30;0,25\n;\n",
        'Results of run 3, 2024\n,,\n"left","right"\n"1.5","-2",\n30,0.25,\n',
        ",0,1\n0,1.5,-2\n1,30,0.25\n",
        "name,x,y\nfirst,1.5,−2\nsecond,30,0.25\n",
        '# a comment\n"1,5","-2"\n"30","0,25"\n',
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_tables_as_people_save_them(write, text, encoding):
    assert_array_equal(read_matrix(write("A.csv", text.encode(encoding))), TABLE)


def test_complex_tables_from_numpy_and_matlab(write):
    assert_array_equal(read_matrix(write("A.txt", "(1.0e+00-2.0e+00j) 3i\n4 5+6i\n")), [[1 - 2j, 3j], [4, 5 + 6j]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2\n3\n4,5\n", "A.csv:2: this row has 1 number, but"),
        ("1,,2\n3,4,5\n", "A.csv:1: a field is empty"),
        ("1,x\n3,4\n", "A.csv:1: 'x' is not a number"),
        ("NA,NA\n3,4\n", "A.csv:1: 'NA' stands where a number must"),
        ("1.o\n2\n", "A.csv:1: '1.o' is not a number"),
        ("1.234;2\n3;4\n", "A.csv:1: '1.234' may be a fraction"),
        ('"1,234",2\n3,4\n', "A.csv:1: '1,234' may be a fraction"),
        ("1,5;2\n3.5;4\n", "A.csv:2: '3.5' has a point"),
        ("0,1\n1.5,2.5\n", "A.csv:1: this row may be column numbers"),
        ("1,2\n#DIV/0!,4\n5,6\n", "A.csv:2: '#DIV/0!' stands where"),
        ("x,y,z\n1,2,\n3,4,\n", "A.csv:1: this header names 3 columns"),
        ("a,b\n", "no row of numbers"),
    ],
)
def test_a_broken_or_ambiguous_table_is_refused(write, text, message):
    with pytest.raises(ValueError, match=message):
        read_matrix(write("A.csv", text))


def test_header_settles_a_row_of_column_numbers(write):
    path = write("A.csv", "0,1\n1.5,2.5\n")
    assert [len(read_matrix(path, header=choice)) for choice in (True, False)] == [1, 2]


@pytest.mark.parametrize("name", ["A.rua", "A.txt"])
@pytest.mark.parametrize("saved", [str, str.lower, lambda text: text.replace("\n", "\r\n\r\n")])
def test_harwell_boeing_fields_are_read_as_fortran_reads_them(write, name, saved):
    problem = kbench.generate("file", path=write(name, saved(HARWELL_BOEING).encode()))
    assert_array_equal(problem.A.toarray(), [[1.5, 0], [-20, 0.25]])
    assert_array_equal(problem.b, [1.5, 7])


def test_what_scipy_writes_as_harwell_boeing_is_read(here):
    A = scipy.sparse.random_array((30, 20), density=0.2, rng=0, format="csc")
    scipy.io.hb_write("A.hb", A)
    np.testing.assert_allclose(read_matrix("A.hb").toarray(), A.toarray(), rtol=1e-15)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("122", "132", "A.rua:7: the row index 3"),
        (" 1 3 4", " 1 5 4", "A.rua:6: the column pointers"),
        ("2.5-001", "2.5x001", "A.rua:9: among the values"),
        ("  15 7.0\n", "", "the file ends before"),
        ("RUA", "RUE", "A.rua:3: .*elemental"),
        ("(3I2)", "(3Z2)", "A.rua:4: expected 4 Fortran formats"),
    ],
)
def test_a_broken_harwell_boeing_file_is_refused(write, old, new, message):
    with pytest.raises(ValueError, match=message):
        read_matrix(write("A.rua", HARWELL_BOEING.replace(old, new)))


def test_matlab_files(here, write):
    scipy.io.savemat("struct.mat", {"Problem": {"name": "x", "A": scipy.sparse.csc_array(TABLE), "b": [[1], [2]]}})
    scipy.io.savemat("two.mat", {"K": TABLE, "M": np.eye(2)})
    assert_array_equal(kbench.generate("file", path="struct.mat").b, [1, 2])
    assert_array_equal(read_matrix("two.mat", variable="K"), TABLE)
    with pytest.raises(ValueError, match=r"several arrays \(K, M\)"):
        read_matrix("two.mat")


def test_an_archive_is_never_unpacked(write, here):
    path = write("inner/A.tar.gz", archive(**{"../A/A.mtx": MTX, "../A/A_b.mtx": MTX, "../stray.txt": b"x"}))
    assert_array_equal(kbench.generate("file", path=path).b, [3, 4])
    assert sorted(here.rglob("*")) == [path.parent, path]


def test_pickles_are_never_loaded(here):
    objects = np.array([{"a": 1}], dtype=object)
    np.save("A.npy", objects)
    np.savez("A.npz", A=objects)
    for name in ("A.npy", "A.npz"):
        with pytest.raises(ValueError, match="never loads"):
            read_matrix(name)


def test_a_header_cannot_ask_for_more_than_the_file_holds(write):
    buffer = io.BytesIO()
    np.lib.format.write_array_header_1_0(buffer, {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)})
    with pytest.raises(ValueError, match="too short"):
        read_matrix(write("A.npy", buffer.getvalue()))


def test_a_sparse_npz_with_an_index_out_of_range_is_refused(here):
    np.savez("A.npz", format="csr", shape=[1, 2], data=[1.0], indices=[7], indptr=[0, 1])
    with pytest.raises(ValueError, match="damaged"):
        dense(read_matrix("A.npz"))
