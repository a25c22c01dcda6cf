import numpy as np
import plain
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import kbench
from kbench.kernels import sampling

both_fields = pytest.mark.parametrize("complex_", [False, True])


def after(count, A, b, method, **parameters):
    return kbench.solve(A, b, method, tol=1e-12, max_iter=count, seed=5, **parameters)


@given(
    m=st.integers(1, 9), n=st.integers(1, 35), omega=st.floats(0.1, 1.9), sparse=st.booleans(), complex_=st.booleans()
)
def test_kaczmarz_is_the_plain_sweep(m, n, omega, sparse, complex_):
    A, b = plain.system(m, n, complex_=complex_)
    result = after(2, scipy.sparse.csr_array(A) if sparse else A, b, "kaczmarz", omega=omega)
    assert_allclose(result.x, plain.project(A, b, np.zeros(n), [*range(m)] * result.iterations, omega), atol=1e-10)


@both_fields
@pytest.mark.parametrize("shape", [(9, 6), (12, 120)])
def test_cd_is_the_plain_dual_method_and_equals_kaczmarz(shape, complex_):
    A, b = plain.system(*shape, complex_=complex_)
    dual = after(3, A, b, "cd", omega=1.3)
    assert dual.info.get("compressed", False) == (shape[1] == 120)
    assert_allclose(dual.y, plain.coordinate_steps(A, b, np.zeros_like(b), [*range(len(b))] * 3, 1.3), atol=1e-12)
    assert_allclose(dual.x, -A.conj().T @ dual.y, atol=1e-12)
    assert_allclose(dual.x, after(3, A, b, "kaczmarz", omega=1.3).x, atol=1e-12)


@pytest.mark.parametrize("metric", ["residual", "error"])
def test_compression_changes_no_count(metric):
    A, b = plain.system(12, 200)
    runs = [kbench.solve(A, b, "cd", metric=metric, check_every=1, compress=choice) for choice in (True, False)]
    assert runs[0].iterations == runs[1].iterations
    assert runs[0].final == pytest.approx(runs[1].final, rel=1e-4)


@both_fields
def test_rk_projects_on_the_rows_that_it_draws(complex_):
    A, b = plain.system(40, 30, complex_=complex_)
    sampler = sampling.weighted(np.linalg.norm(A, axis=1) ** 2, plain.stream_for(5))
    rows = [sampling.draw(sampler) for _ in range(700)]
    assert_allclose(after(700, A, b, "rk", omega=0.7).x, plain.project(A, b, np.zeros(30), rows, 0.7), atol=1e-10)


@both_fields
def test_acdm_is_the_dual_of_ark_whose_convexity_is_the_least_singular_value_squared(complex_):
    A, b = plain.system(10, 14, complex_=complex_)
    convexity = np.linalg.svd(A / np.linalg.norm(A, axis=1)[:, None], compute_uv=False)[-1] ** 2
    expected = after(60, A, b, "ark", convexity=convexity).x
    assert_allclose(after(60, A, b, "ark").x, expected, atol=1e-10)
    assert_allclose(-A.conj().T @ after(60, A, b, "acdm").y, expected, atol=1e-10)


def test_wide_indices_and_a_complex_right_hand_side():
    A, b = plain.system(20, 8)
    wide = scipy.sparse.csr_array(A)
    wide.indices, wide.indptr = wide.indices.astype(np.int64), wide.indptr.astype(np.int64)
    assert_allclose(kbench.solve(wide, 1j * b, "kaczmarz", tol=1e-12).x, 1j * np.linalg.lstsq(A, b)[0], atol=1e-9)
