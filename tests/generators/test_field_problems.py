import numpy as np
import pytest
from numpy.linalg import norm, svdvals
from numpy.testing import assert_allclose, assert_array_equal

import kbench


@pytest.mark.parametrize(
    ("decay", "expected"),
    [
        ("linear", [9, 19 / 3, 11 / 3, 1]),
        ("log", 9 ** np.array([1, 2 / 3, 1 / 3, 0])),
        ("polynomial", 9 * np.arange(1, 5) ** -np.emath.logn(4, 9)),
        ("harmonic", [9, 27 / 11, 27 / 19, 1]),
    ],
)
def test_a_spectrum_has_its_singular_values(decay, expected):
    A = kbench.generate("spectrum", seed=0, m=9, n=6, rank=4, condition=9, decay=decay, field="complex").A
    assert_allclose(svdvals(A), [*expected, 0, 0], atol=1e-12)


def test_a_random_spectrum_has_exactly_its_condition():
    assert_allclose(np.linalg.cond(kbench.generate("spectrum", seed=0, condition=50).A), 50)


def test_uniform_entries_fill_their_interval():
    A = kbench.generate("uniform", seed=0, low=0.7).A
    assert_allclose([A.min(), A.mean(), A.max()], [0.7, 0.85, 1], atol=2e-3)


def test_a_sparse_solution_is_kept_on_a_wide_system():
    problem = kbench.generate("gaussian", seed=0, m=10, n=40, nonzeros=3)
    result = kbench.solve(problem, method="rk", seed=0, track=["error", "support"])
    assert np.count_nonzero(problem.solution) == 3
    assert_allclose(problem.A @ problem.solution, problem.b)
    assert_allclose(result.history["error"][-1], norm(result.x - problem.solution))
    assert list(result.history["support"][[0, -1]]) == [3, 37]


def test_orthogonal_noise_leaves_the_least_squares_solution():
    clean, noisy = (
        kbench.generate("spectrum", seed=0, rank=20, **keys) for keys in ({}, {"noise": 0.3, "orthogonal": True})
    )
    assert_allclose(norm(noisy.b - clean.b), 0.3 * norm(clean.b))
    assert_allclose(noisy.A.T @ (noisy.b - clean.b), 0, atol=1e-11)


def test_noise_in_the_matrix_leaves_b_and_x_star():
    clean, noisy = (kbench.generate("gaussian", seed=0, row_nonzeros=9, matrix_noise=share) for share in (0, 0.1))
    assert_allclose(norm((noisy.A - clean.A).toarray()), 0.1 * norm(clean.A.toarray()))
    assert_array_equal(noisy.b, clean.b)
    assert_allclose(clean.A @ noisy.solution, clean.b, atol=1e-10)


@pytest.mark.parametrize(("kernel", "power"), [("gaussian", 2), ("laplacian", 1)])
def test_kernel_ridge_regression(write, kernel, power):
    path, X = write("data.csv", "u,v,y\n0,1,5\n2,2,6\n1,4,8\n"), np.array([[0, 1], [2, 2], [1, 4]])
    keys = {"kernel": kernel, "gamma": 0.1, "ridge": 0.5, "target": -1, "standardize": False}
    problem = kbench.generate("kernel_ridge", seed=0, path=path, **keys)
    assert_allclose(problem.A, np.exp(-0.1 * (abs(X[:, None] - X) ** power).sum(axis=2)) + 0.5 * np.eye(3))
    assert (list(problem.b), problem.ridge) == ([5, 6, 8], 0)


def test_kernel_ridge_takes_libsvms_labels_for_the_rows_that_it_samples(write):
    path = write("data.svm", "".join(f"{k} 1:{k} 3:7\n" for k in range(1, 9)))
    problem = kbench.generate("kernel_ridge", seed=0, path=path, samples=4, ridge=0)
    y = problem.b / problem.b.std()
    assert_allclose(problem.A, np.exp(-((y[:, None] - y) ** 2) / 3))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"nonzeros": 101}, "nonzeros: a vector of n = 100"),
        ({"threshold": 1e9}, "threshold: it leaves x"),
        ({"threshold": 1, "nonzeros": 2}, "by itself"),
        ({"orthogonal": True}, "without `noise`"),
        ({"m": 20, "noise": 1, "orthogonal": True}, "rows of A are independent"),
        ({"redrawn": True}, "without `noise` or `corrupted`"),
    ],
)
def test_keys_that_cannot_work_are_refused(keys, words):
    with pytest.raises(ValueError, match=words):
        kbench.generate("gaussian", seed=0, **keys)


def test_a_plug_ins_own_keys_keep_their_meaning():
    class Own(kbench.LinearGenerator, name="own_keys"):
        ridge: float = 2
        nonzeros: int = 1
        threshold: float = 3
        orthogonal: bool = True

        def matrix(self, rng):
            return self.ridge * np.eye(3)

    problem = kbench.generate("own_keys", seed=0)
    assert (problem.ridge, problem.solution, np.count_nonzero(problem.b)) == (0, None, 3)
