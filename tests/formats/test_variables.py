"""Files of several arrays: MATLAB, NumPy, HDF5 and Excel."""

import struct
import sys
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_array_equal

import kbench
from kbench import read_matrix
from kbench.formats.readings import FileWarning
from kbench.problem.arrays import dense

A, b = np.array([[1.5, -2], [30, 0.25], [7, 0]]), np.array([5.0, 13, 3])
pytestmark = pytest.mark.filterwarnings("error::kbench.formats.readings.FileWarning")


def system(path, **keys):
    problem = kbench.generate("file", 0, path=path, **keys)
    return dense(problem.A).tolist(), problem.b.tolist()


MEANT = A.tolist(), b.tolist()


def test_a_struct_of_any_name_holds_a_system_and_hides_no_variable(here):
    scipy.io.savemat("s.mat", {"tol": 1e-6, "data": {"inner": {"A": A, "b": b}}})
    assert system("s.mat") == system("s.mat", variable="inner.A") == MEANT
    scipy.io.savemat("both.mat", {"A": A, "Problem": {"A": np.eye(2)}})
    assert_array_equal(read_matrix("both.mat", variable="A"), A)
    with pytest.warns(FileWarning, match="Problem.A was taken"):
        assert read_matrix("both.mat").shape == (2, 2)


def test_b_goes_only_with_a_matrix_that_it_fits(here):
    scipy.io.savemat("s.mat", {"A": np.eye(2), "b": [[1], [1]], "C": A, "D": 2 * np.eye(2), "y": b})
    assert system("s.mat", variable="C")[1] != MEANT[1] == system("s.mat", variable="C", rhs_variable="y")[1]
    with pytest.warns(FileWarning, match="may belong to A"):
        assert system("s.mat", variable="D")[1] == [1, 1]
    assert system("s.mat", variable="D", solution="ones")[1] == [2, 2]


def test_b_is_never_a_column_of_the_matrix(here):
    np.savez("one.npz", A=A, y=b)
    assert system("one.npz", rhs="one.npz") == system("one.npz", rhs="one.npz", rhs_column=0) == MEANT
    np.savez("two.npz", K=A, y=b, z=2 * b)
    assert system("two.npz", rhs="two.npz", rhs_variable="y") == MEANT
    with pytest.raises(ValueError, match=r"several arrays \(y, z\); name one with `rhs_variable`"):
        system("two.npz", rhs="two.npz")


def test_an_object_of_a_class_does_not_hide_the_other_variables(here):
    def element(kind, content):
        return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)

    scipy.io.savemat("w.mat", {"A": A, "b": b})
    whole = Path("w.mat").read_bytes()
    flags, names = element(6, struct.pack("<II", 17, 0)), [element(1, word) for word in (b"thing", b"MCOS", b"table")]
    opaque = element(14, flags + b"".join(names) + element(14, b""))
    Path("w.mat").write_bytes(whole[:128] + opaque + whole[128:])
    assert system("w.mat") == MEANT
    Path("w.mat").write_bytes(whole[:-9])
    with pytest.raises(ValueError, match="cut short"):
        read_matrix("w.mat")


def as_matlab(values):
    return np.rec.fromarrays([values.real, values.imag], names="real,imag") if np.iscomplexobj(values) else values


@pytest.mark.parametrize("unit", [1, 1 - 2j])
def test_matlab_7_3_is_stored_by_columns(here, unit):
    sparse = scipy.sparse.csc_array(unit * A)
    with h5py.File("v.mat", "w", userblock_size=512) as file:
        file["D"], file["s/b"], file["text"] = as_matlab(unit * A.T), b[None], np.ones((3, 3), "u2")
        file["text"].attrs["MATLAB_class"] = np.bytes_("char")
        group = file.create_group("s/A")
        group.attrs["MATLAB_sparse"] = 3
        group["data"], group["ir"], group["jc"] = as_matlab(sparse.data), sparse.indices.astype("u8"), sparse.indptr
    with Path("v.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    assert_array_equal(read_matrix("v.mat", variable="D"), unit * A)
    assert system("v.mat", variable="A") == ((unit * A).tolist(), b.tolist())
    with pytest.raises(ValueError, match="unknown variable 'text'"):
        read_matrix("v.mat", variable="text")


def test_plain_hdf5_is_read_within_the_file_and_within_memory(here):
    np.save("secret.npy", A)
    sparse = scipy.sparse.csr_array(A)
    with h5py.File("d.h5", "w") as file:
        file["run/A"], file["run/b"], file["elsewhere"] = A, b, h5py.ExternalLink("d.h5", "run/A")
        file.create_dataset("run/huge", (10**7, 10**7), float, chunks=(9, 9))
        file.create_dataset("run/outside", (3, 2), float, external=[("secret.npy", 128, 48)])
        file["X/data"], file["X/indices"], file["X/indptr"] = sparse.data, sparse.indices, sparse.indptr
        file["X"].attrs.update({"shape": A.shape, "encoding-type": "csr_matrix"})
    assert system("d.h5", variable="/run/A") == MEANT
    assert_array_equal(read_matrix("d.h5", variable="X").toarray(), A)
    for variable, message in (("huge", " GB; "), ("outside", "unknown variable"), ("elsewhere", "another file")):
        with pytest.raises(ValueError, match=message):
            read_matrix("d.h5", variable=variable)


def test_a_workbook_has_a_table_on_each_sheet(here):
    with pd.ExcelWriter("w.xlsx") as book:
        pd.DataFrame(A, columns=["x", "y"]).to_excel(book, sheet_name="A", startrow=2, startcol=1)
        pd.Series(b, name="load").to_excel(book, sheet_name="b", index=False)
        pd.DataFrame(["Measured in May"]).to_excel(book, sheet_name="notes")
    assert system("w.xlsx") == system("w.xlsx", variable="A", rhs="w.xlsx") == MEANT


def test_a_formula_with_no_value_is_not_taken_for_an_empty_cell(here):
    book = openpyxl.Workbook()
    for row in ([4, "=A1*2"], [7, "=A2*2"]):
        book.active.append(row)
    book.save("w.xlsx")
    with pytest.raises(ValueError, match=r"w.xlsx\[Sheet\]:1: a formula has no stored value"):
        read_matrix("w.xlsx")


@pytest.mark.parametrize(("module", "name"), [("h5py", "A.h5"), ("python_calamine", "A.xlsx")])
def test_a_missing_extra_is_named(write, monkeypatch, module, name):
    monkeypatch.setitem(sys.modules, module, None)
    package = module.replace("_", "-")
    with pytest.raises(ValueError, match=f"needs {package}; install it with `pip install {package}`"):
        read_matrix(write(name, "anything"))


def test_a_range_of_octave_is_a_right_hand_side(here):
    with h5py.File("A.h5", "w") as file:
        span = np.array((1.0, 5.0, 2.0), [(name, float) for name in ("base", "limit", "increment")])
        for key, kind, value in (("A", "matrix", np.eye(3)), ("b", "double_range", span)):
            group = file.create_group(key)
            group.attrs["OCTAVE_NEW_FORMAT"], group["type"], group["value"] = 1, np.bytes_(kind), value
        file["b/value"].attrs["OCTAVE_RANGE_NELEM"] = 3
    assert_array_equal(kbench.generate("file", path="A.h5").b, [1, 3, 5])


def test_the_sheet_of_b_loses_the_column_number_of_pandas(here):
    with pd.ExcelWriter("A.xlsx") as book:
        pd.DataFrame([[1.5, 2], [3, 4.5]], columns=["x", "y"]).to_excel(book, sheet_name="A", index=False)
        pd.DataFrame([7, 8]).to_excel(book, sheet_name="b", index=False)
    assert_array_equal(kbench.generate("file", path="A.xlsx").b, [7, 8])
