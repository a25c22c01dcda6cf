from collections import defaultdict

import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal

from kbench import read_matrix
from kbench.formats.matrices import read_stored
from kbench.formats.stored import Choices
from kbench.problem.arrays import dense


def test_each_collection_matrix_is_the_same_in_all_its_formats(data):
    listed = [line.split(",") for line in (data / "suitesparse/files/ssstats.csv").read_text().splitlines()[2:]]
    versions = defaultdict(list)
    for path in (data / "suitesparse").rglob("*.*"):
        if path.suffix != ".csv" and not path.stem.endswith("_b"):
            versions[path.name.partition(".")[0]].append(read_stored(path, Choices()))
    assert len(versions) > 25
    for name, (first, *others) in versions.items():
        assert [name, *map(str, [*first.A.shape, first.A.count_nonzero()])] in [row[1:5] for row in listed]
        for other in others:
            assert_allclose(dense(other.A), dense(first.A), rtol=1e-7, err_msg=name)
        sides = [dense(stored.b) for stored in (first, *others) if stored.b is not None]
        assert all(np.allclose(side, sides[0], rtol=1e-7) for side in sides), name


def test_matrix_market_files_agree_with_scipy_where_it_reads_them(data):
    for path in (data / "suitesparse").glob("*.mtx"):
        assert_array_equal(dense(read_matrix(path)), dense(scipy.io.mmread(path)), err_msg=path.name)


def test_valid_files_are_read(data):
    folder = data / "matrix-market/valid"
    found = {path.name: dense(read_matrix(path)) for path in folder.iterdir()}
    twins = [name for name in found if name.replace(".mtx", "_general.mtx") in found]
    assert len(twins) == 5
    for name in twins:
        assert_array_equal(found[name], found[name.replace(".mtx", "_general.mtx")])
    assert_array_equal(found["nist_ex1.mtx"], found["nist_ex1_freeformat.mtx"])
    assert found["vector_coordinate.mtx"].ravel().tolist() == [101, 202, 0, 404]


def test_invalid_files_are_refused_with_a_line(data):
    paths = list((data / "matrix-market/invalid").iterdir())
    assert len(paths) > 25
    for path in paths:
        with pytest.raises(ValueError, match=rf"{path.name}:\d+: \S"):
            read_matrix(path)
