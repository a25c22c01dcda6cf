import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose

import kbench
from kbench.analysis import least, near_kernel, shifted
from kbench.problem.arrays import as_matrix


def torus(k, shift):
    """A shifted Laplacian, whose least singular vector is constant."""
    step = scipy.sparse.eye_array(k, k=1) + scipy.sparse.eye_array(k, k=1 - k)
    ring = 2 * scipy.sparse.eye_array(k) - step - step.T
    return as_matrix(scipy.sparse.kronsum(ring, ring) + shift * scipy.sparse.eye_array(k * k))


@pytest.fixture(autouse=True)
def no_second_gap(monkeypatch):
    monkeypatch.setattr(near_kernel, "WORK_ABOVE_A_GAP", 0)


@pytest.mark.parametrize("shift", [1e-5, 1e-9])
@pytest.mark.parametrize(("rows", "columns", "scale"), [(1, 1, 1), (2, 1, 1e100j), (1, 2, 1e-100j), (2, 2, 1)])
def test_the_kernel_of_a_large_matrix_of_any_shape(rows, columns, scale, shift):
    phases = np.exp(1j * np.arange(2500 * columns)) if np.iscomplex(scale) else np.ones(2500 * columns)
    A = scipy.sparse.kron(np.full((rows, columns), scale), torus(50, shift)) @ scipy.sparse.diags_array(phases)
    found = near_kernel.near_kernel(as_matrix(A))
    assert found.dimension == 1
    assert found.gap == pytest.approx(1 + 4 * np.sin(np.pi / 50) ** 2 / shift, rel=0.01)
    assert abs(found.basis[0] @ phases.conj()) == pytest.approx(np.linalg.norm(phases), rel=1e-3)
    assert_allclose(found.combinations @ A, found.basis, atol=1e-6)
    assert len(found.split) == (2499 if rows == 1 else 0)


@pytest.mark.parametrize("count", [5, 40])
def test_the_block_grows_past_equal_values(count):
    found = near_kernel.near_kernel(as_matrix(scipy.sparse.block_diag([torus(24 if count == 5 else 8, 1e-6)] * count)))
    assert found.dimension == count


def test_a_given_split_of_an_ill_conditioned_matrix():
    A = scipy.sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(3000, 3000), format="csr")
    line = np.arange(1.0, 3001)
    found = near_kernel.near_kernel(A, 2999)
    assert_allclose(abs(found.basis[0]), line / np.linalg.norm(line), atol=1e-6)


def test_rows_outside_the_split_that_add_nothing():
    A = torus(50, 1.0)
    found = near_kernel.near_kernel(as_matrix(scipy.sparse.vstack([A, A[:3] + A[3:6]])), 2500)
    assert (found.dimension, found.settled) == (0, True)


def test_a_run_says_that_the_search_did_not_settle(monkeypatch):
    monkeypatch.setattr(shifted, "MOST_FILL", 1000)
    monkeypatch.setattr(least, "MOST_WORK", 0)
    info = kbench.solve(torus(80, 1e-6), np.ones(6400), "kacd", max_iter=1).info
    assert "did not settle" in info["note"]
    assert "gap" not in info
