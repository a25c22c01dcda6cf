"""`auto` gives LAPACK's answer whatever the units of the columns."""

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.linalg import norm
from numpy.testing import assert_allclose
from scipy.sparse.linalg import aslinearoperator

import kbench
from kbench.methods.automatic import factoring

FORMS = st.sampled_from([np.asarray, scipy.sparse.csr_array, aslinearoperator])
SIZES, SEEDS = st.integers(1, 60), st.integers(0, 10**6)


def auto(A, b, **options):
    return kbench.solve(A, b, "auto", seed=0, **options)


def orthogonal_factors(rng, m, n, rank):
    left, right = (np.linalg.qr(rng.standard_normal((size, rank)))[0] for size in (m, n))
    return left * rng.uniform(1, 10, rank) @ right.T


@settings(max_examples=150)
@given(n=SIZES, more=SIZES, decades=st.integers(0, 9), noise=st.sampled_from([0, 1e-4, 1]), form=FORMS, seed=SEEDS)
def test_at_full_rank_the_units_of_a_column_change_only_its_own_unknown(n, more, decades, noise, form, seed):
    rng = np.random.default_rng(seed)
    A, units = orthogonal_factors(rng, n + more, n, n), 10 ** rng.uniform(-decades, decades, n)
    b = A @ rng.standard_normal(n) + noise * rng.standard_normal(n + more)
    result, best = auto(form(A * units), b), np.linalg.lstsq(A, b)[0]
    assert result.converged and norm(result.x * units - best) <= 1e-6 * norm(best)
    assert (result.reason == "least_squares") == (norm(b - A @ best) > 1e-8 * norm(b))


@settings(max_examples=150)
@given(m=SIZES, n=SIZES, rank=SIZES, decades=st.integers(0, 2), form=FORMS, seed=SEEDS)
def test_at_any_rank_x_has_the_least_norm_in_the_users_units(m, n, rank, decades, form, seed):
    rng = np.random.default_rng(seed)
    A = orthogonal_factors(rng, m, n, min(m, n, rank)) * 10 ** rng.uniform(-decades, decades, n)
    b = rng.standard_normal(m)
    result, best = auto(form(A), b), np.linalg.lstsq(A, b, rcond=1e-12)[0]
    assert result.converged and norm(result.x - best) <= 1e-5 * norm(best)


@pytest.mark.parametrize("ridge", [1e-3, 1e-6, 1e-9])
@pytest.mark.parametrize("shape", [(100, 400), (400, 100)])
def test_a_slight_ridge_and_not_the_stopping_rule_decides_the_small_singular_values(shape, ridge):
    rng, values = np.random.default_rng(0), np.r_[np.linspace(1, 2, 92), np.full(8, 1e-5)] * 20
    U, V = (np.linalg.qr(rng.standard_normal((size, 100)))[0] for size in shape)
    A = U * values @ V.T
    b = A @ np.ones(shape[1]) + 1e-4 * rng.standard_normal(shape[0])
    result, best = auto(A, b, ridge=ridge), V @ (values / (values**2 + ridge) * (U.T @ b))
    assert result.converged
    assert norm(result.x - best) <= 1e-4 * norm(best)


@settings(max_examples=100)
@given(m=SIZES, n=SIZES, decades=st.integers(0, 5), ridge=st.sampled_from([1e-3, 10]), form=FORMS, seed=SEEDS)
def test_with_a_ridge_x_is_that_of_the_stacked_system(m, n, decades, ridge, form, seed):
    rng = np.random.default_rng(seed)
    A, b = rng.standard_normal((m, n)) * 10 ** rng.uniform(-decades, decades, n), rng.standard_normal(m)
    stacked = np.r_[A, np.sqrt(ridge) * np.eye(n)]
    lengths = norm(stacked, axis=0)
    result, best = auto(form(A), b, ridge=ridge), np.linalg.lstsq(stacked / lengths, np.r_[b, np.zeros(n)])[0]
    assert result.converged and norm(result.x * lengths - best) <= 1e-5 * norm(best)


@pytest.mark.parametrize("noise", [0, 0.1])
@pytest.mark.parametrize("rank", [40, 25])
def test_it_is_right_where_no_factorisation_fits_in_memory(monkeypatch, noise, rank):
    monkeypatch.setattr(factoring, "total_memory", lambda: 1000)
    rng = np.random.default_rng(0)
    decades = 7 if rank == 40 else 2
    A, units = orthogonal_factors(rng, 300, 40, rank), np.logspace(-decades, decades, 40)
    b = A @ rng.standard_normal(40) + noise * rng.standard_normal(300)
    result = auto(A * units, b)
    best = np.linalg.lstsq(A, b)[0] / units if rank == 40 else np.linalg.lstsq(A * units, b, rcond=1e-12)[0]
    assert result.converged and result.method != "direct"
    assert norm(units * (result.x - best)) <= 1e-5 * norm(units * best)


def test_a_line_fitted_to_unix_times_has_its_slope():
    times = 1.7e9 + 600.0 * np.arange(200)
    b = 20 - 3e-5 * (times - times[0]) + 0.05 * np.cos(np.arange(200.0) ** 2)
    result = auto(np.column_stack([np.ones(200), times]), b)
    assert_allclose(result.x[1], np.polyfit(times - times[0], b, 1)[0], rtol=1e-7)


def test_an_exact_cubic_in_calendar_years_is_consistent():
    years = np.arange(1980, 2021.0)
    result = auto(np.vander(years, 4), (years - 2000) ** 3)
    assert (result.status, result.metric) == ("converged", "residual")
    assert_allclose(result.x, [1, -6000, 1.2e7, -8e9], rtol=1e-5)


@pytest.mark.parametrize("limit", [3, 10, 30, 100])
def test_at_a_limit_it_returns_the_best_x_that_it_has_had(limit):
    rng, seen = np.random.default_rng(0), [1.0]
    A = scipy.sparse.random_array((4000, 1500), density=0.004, rng=rng).tocsr()
    A, b = scipy.sparse.diags_array(10 ** rng.uniform(-3, 3, 4000)) @ A, rng.standard_normal(4000)
    result = auto(A, b, max_iter=limit, check_every=1, callback=lambda x: seen.append(norm(b - A @ x) / norm(b)))
    assert result.status == "max_iter"
    assert_allclose(result.final, norm(b - A @ result.x) / norm(b))
    assert result.final <= min(seen) * (1 + 1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("noise", [0, 0.01])
def test_it_solves_real_matrices_that_iterating_alone_does_not(data, noise):
    files = [path for path in sorted((data / "hard").rglob("*.m[at][tx]")) if not path.stem.endswith("_b")]
    assert files
    for path in files:
        A, rng = kbench.read_matrix(path), np.random.default_rng(0)
        b, errors = A @ rng.standard_normal(A.shape[1]), rng.standard_normal(A.shape[0])
        b = b + noise * norm(b) / norm(errors) * errors
        result = auto(A, b)
        assert result.converged and norm(b - A @ result.x) <= max(1.02 * noise, 1e-8) * norm(b), path.stem


@pytest.mark.parametrize("form", [scipy.sparse.csr_array, np.asarray])
@pytest.mark.parametrize("penalty", [1e12, 1e15, 1e19])
@pytest.mark.parametrize("n", [30, 600])
def test_penalties_for_boundary_values_do_not_hide_the_other_equations(form, penalty, n):
    K, b, t = 2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1), np.ones(n), np.arange(n)
    K[0, 0], K[-1, -1], b[0], b[-1] = penalty, penalty, penalty, 2 * penalty
    result = auto(form(K), b)
    assert result.converged
    assert_allclose(result.x, 1 + t / (n - 1) + t * (n - 1 - t) / 2, rtol=1e-4)


@pytest.mark.parametrize("n", [2, 30])
@pytest.mark.parametrize("unit", [1e-16, 1e16])
def test_a_regular_matrix_with_one_odd_row_is_not_called_inconsistent(n, unit):
    A, b = orthogonal_factors(np.random.default_rng(0), n, n, n), np.arange(1.0, n + 1)
    rows = np.r_[unit, np.ones(n - 1)]
    result, best = auto(rows[:, None] * A, b), np.linalg.solve(A, b / rows)
    assert norm(result.x - best) <= 1e-9 * norm(best) and "inconsistent" not in result.info.get("note", "")


def test_a_regression_on_dummies_and_dates_has_the_least_norm():
    rng = np.random.default_rng(0)
    dummies = [np.eye(k)[rng.integers(k, size=6000)] for k in (300, 20)]
    A, b = np.column_stack([*dummies, np.ones(6000), 1.7e9 + 3e7 * rng.random(6000)]), rng.standard_normal(6000)
    result = auto(scipy.sparse.csr_array(A), b)
    null_space = np.array([np.r_[np.ones(300), np.zeros(20), -1, 0], np.r_[np.zeros(300), np.ones(20), -1, 0]])
    assert result.converged and norm(null_space @ result.x) <= 1e-5 * norm(result.x)


def test_a_limit_before_any_gain_is_named():
    A = np.random.default_rng(0).standard_normal((5000, 20))
    assert "before any gain" in auto(A, np.cos(np.arange(5000.0) ** 2), max_iter=10).info["note"]
