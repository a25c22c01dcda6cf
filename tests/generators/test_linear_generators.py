import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose

import kbench
from kbench import generate


def test_the_small_examples_are_the_papers():
    assert_allclose(generate("two_lines", eps=0.2, m=3).A, [[1, -1], [1.2, -0.8], [2, -2]])
    assert_allclose(generate("tridiagonal", eps=0.5).A.toarray(), [[1.5, -1, 0], [-1, 2.5, -1], [0, -1, 1.5]])


def test_a_sweep_over_eps_keeps_the_draws():
    at = {eps: generate("nearly_singular", seed=1, m=10, n=20, rank=7, eps=eps).A for eps in (0, 0.1, 0.2)}
    assert np.linalg.matrix_rank(at[0]) == 7
    assert_allclose(at[0.2] - at[0], 2 * (at[0.1] - at[0]), atol=1e-14)


def test_cutting_skips_dependent_rows_and_shrinking_scales_the_least_values(here):
    rows = np.random.default_rng(0).standard_normal((4, 6))
    np.save("A.npy", [rows[0], 0 * rows[0], rows[1], rows[0] - rows[1], rows[2], rows[3]])
    assert_allclose(generate("file", path="A.npy", independent_rows=3).A, rows[:3])
    shrunk = generate("file", path="A.npy", independent_rows=4, shrink=2, eps=0.1).A
    assert_allclose(np.linalg.svdvals(shrunk), np.linalg.svdvals(rows) * [1, 1, 0.1, 0.1])
    assert not generate("file", path="A.npy", shrink=2, eps=0.1).A[1].any()
    with pytest.raises(ValueError, match="has rank 4"):
        generate("file", path="A.npy", independent_rows=5)


def test_scale_free_is_a_sparse_symmetric_matrix_with_hubs():
    A = generate("scale_free", seed=0).A
    degrees = np.diff(A.indptr)
    assert A.shape == (453, 453)
    assert (A != A.T).nnz == 0
    assert degrees.max() > 8 * np.median(degrees)


def test_the_right_hand_side_comes_from_a_file_the_matrix_file_or_a_solution(here):
    A = np.arange(6.0).reshape(3, 2)
    np.savez("system.npz", A=A, b=[1, 2, 3])
    scipy.sparse.save_npz("A.npz", scipy.sparse.csc_array(A))
    np.save("sides.npy", A)
    assert_allclose(generate("file", path="system.npz").b, [1, 2, 3])
    assert_allclose(generate("file", path="system.npz", solution="ones").b, A.sum(axis=1))
    assert_allclose(generate("file", path="A.npz", rhs="sides.npy", rhs_column=1).b, A[:, 1])
    with pytest.raises(ValueError, match="2 right-hand sides; choose one"):
        generate("file", path="A.npz", rhs="sides.npy")


def test_a_planted_solution_is_kept_on_request_and_a_plugins_own_planted_comes_first():
    class Own(kbench.LinearGenerator, name="own_planted"):
        planted: int = 3

        def matrix(self, rng):
            return np.ones((1, self.planted))

    assert kbench.generate("gaussian", 0, m=2, n=5, solution=2.0, planted=True).solution.tolist() == [2] * 5
    assert kbench.generate("own_planted", 0).solution is None


@pytest.mark.parametrize("field", ["real", "complex"])
def test_a_matrix_has_the_singular_values_that_are_given(field, here):
    np.savetxt("values.txt", [0.01, 7, 2])
    for given in ([7, 2, 0.01], "values.txt"):
        A = generate("spectrum", seed=0, m=9, n=4, field=field, singular_values=given).A
        assert_allclose(np.linalg.svdvals(A), [7, 2, 0.01, 0], atol=1e-14)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"singular_values": [3, 2, 1]}, "singular_values: a 5 x 2 matrix cannot have 3"),
        ({"singular_values": [3, -2]}, "singular_values: expected numbers at least 0"),
        ({"singular_values": [3, 2], "condition": 5}, "condition: `singular_values` already decides it"),
    ],
)
def test_singular_values_that_do_not_fit_are_refused(keys, words):
    with pytest.raises(ValueError, match=words):
        generate("spectrum", m=5, n=2, **keys)


def test_nonuniform_samples_are_weighted_by_the_gaps_on_the_circle():
    A = generate("bandlimited", seed=0, m=200, r=3).A
    roots = A[:, 3].real
    points = np.angle(A[:, 4]) / (2 * np.pi) % 1
    gaps = np.diff(points, append=points[0] + 1)
    assert (gaps > 0).all()
    assert_allclose(roots**2, (gaps + np.roll(gaps, 1)) / 2)
    assert_allclose(A, roots[:, None] * (A[:, [4]] / roots[:, None]) ** np.arange(-3, 4))
    assert np.linalg.cond(A) < 1.02  # the weights are a quadrature rule, so the columns are nearly orthonormal
