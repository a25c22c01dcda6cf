import numpy as np
import pytest
import scipy.sparse

import kbench
from kbench import theory
from kbench.analysis import contraction, lanczos, least, shifted, spectrum
from kbench.problem.arrays import as_matrix, can_factor


def second_difference(n):
    return scipy.sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n), format="csr")


def least_of_second_difference(n):
    return 4 * np.sin(np.pi / (2 * n + 2)) ** 2


def with_values(m, n, values, complex_=False):
    rng = np.random.default_rng(0)

    def basis(size):
        parts = rng.standard_normal((2, size, len(values)))
        return np.linalg.qr(parts[0] + 1j * parts[1] if complex_ else parts[0])[0]

    return as_matrix(basis(m) * values @ basis(n).conj().T)


@pytest.fixture(params=["polynomial", "inverse", "compressed"])
def way(request, monkeypatch):
    if request.param != "compressed":
        monkeypatch.setattr(least, "svd_flops", lambda *arguments: np.inf)
    if request.param == "polynomial":
        monkeypatch.setattr(least, "plan_inverse", lambda *arguments: None)


@pytest.mark.parametrize(("shape", "complex_", "scale"), [((150, 150), False, 1e100), ((120, 200), True, 1e-100)])
@pytest.mark.parametrize(("tiny", "nullity"), [(0, 0), (1, 2), (20, 0), (0, 50), (3, 50)])
@pytest.mark.parametrize("transposed", [False, True])
def test_each_way_finds_a_known_spectrum(way, shape, complex_, scale, tiny, nullity, transposed):
    values = scale * np.r_[np.linspace(1e-7, 3e-7, tiny), np.linspace(0.2, 1, min(shape) - tiny - nullity)]
    A = with_values(*(shape[::-1] if transposed else shape), values, complex_)
    found = least.least_singular(A, np.ones(len(A)), tiny + 1)
    assert found.values[: tiny + 1] == pytest.approx(values[: tiny + 1], rel=0.01, abs=0)
    images = A.conj().T @ found.vectors if found.left else A @ found.vectors
    assert np.linalg.norm(images, axis=0) == pytest.approx(found.values, rel=1e-6, abs=0)


def test_a_rank_below_the_count_gives_what_there_is(way):
    found = least.least_singular(with_values(200, 200, np.array([1.0, 2, 3])), np.ones(200), 12)
    assert found.values == pytest.approx([1, 2, 3], rel=0.005)


@pytest.mark.parametrize(("rows", "columns", "scale"), [(1, 1, 1), (2, 1, 1e100j), (1, 2, 1e-100), (2, 2, 1)])
def test_the_least_eigenvalue_of_a_large_sparse_matrix(rows, columns, scale):
    A = as_matrix(scipy.sparse.kron(np.full((rows, columns), scale), second_difference(5000)))
    expected = rows * columns * abs(scale * least_of_second_difference(5000)) ** 2
    assert not can_factor(A)
    assert spectrum.least_eigenvalue(A) == (pytest.approx(expected, rel=0.01, abs=0), True)


def test_zero_rows_and_columns_are_no_null_space():
    A = as_matrix(scipy.sparse.block_diag([second_difference(50), scipy.sparse.csr_array((6000, 7000))]))
    assert spectrum.least_eigenvalue(A).value == pytest.approx(least_of_second_difference(50) ** 2)
    assert spectrum.least_eigenvalue(A[50:]) == (0, True)


def test_a_right_lanczos_value_keeps_its_last_digit():
    A = as_matrix(second_difference(5000) + scipy.sparse.eye_array(5000))
    assert spectrum.least_eigenvalue(A).value == lanczos.normal_ritz_values(A, np.ones(5000), 0)[0]


def test_an_unsettled_search_gives_an_upper_bound_and_proves_no_rate(monkeypatch):
    A = second_difference(5000)
    monkeypatch.setattr(shifted, "MOST_FILL", 1000)
    monkeypatch.setattr(least, "MOST_WORK", 0)
    value, settled = spectrum.least_eigenvalue(A)
    assert not settled
    assert least_of_second_difference(5000) ** 2 < value < 1e-3
    assert theory.rk_bound(A) == theory.Bound(1.0, estimated=True)


def test_the_fill_is_counted_before_the_factorisation():
    C = as_matrix(scipy.sparse.random_array((150, 100), density=0.02, rng=np.random.default_rng(0)))
    C = C[:, shifted.fill_reducing_order(C)]
    expected = np.count_nonzero(np.linalg.cholesky((C.T @ C).toarray() + np.eye(100)), axis=0)
    assert shifted.factor_counts(C, expected.sum()).tolist() == expected.tolist()
    assert shifted.factor_counts(C, expected.sum() - 1) is None


def test_a_matrix_that_would_fill_is_not_factored(monkeypatch):
    noise = scipy.sparse.random_array((20000, 20000), density=2e-4, rng=np.random.default_rng(0))
    monkeypatch.setattr(shifted, "splu", None)
    A = as_matrix(scipy.sparse.diags_array(np.r_[1e-8, np.ones(19999)]) @ (noise / 20 + scipy.sparse.eye_array(20000)))
    value, settled = spectrum.least_eigenvalue(A)
    assert settled
    assert np.sqrt(value) == pytest.approx(1e-8, rel=0.1)


def test_rho_of_a_large_ill_conditioned_matrix_is_the_exact_one(monkeypatch):
    A = second_difference(400)

    def rho():
        return kbench.solve(A, np.ones(400), "kaacd", split=399, max_iter=1).info["rho"]

    exact = rho()
    monkeypatch.setattr(contraction, "can_factor", lambda A: False)
    assert rho() == pytest.approx(exact, rel=0.1)
