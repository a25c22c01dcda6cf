import numpy as np
import pytest
from numpy.testing import assert_allclose

from kbench.kernels import products


@pytest.mark.parametrize("by_fours_bytes", [0, 1e9])
@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex128])
def test_both_products_of_one_pass_are_numpys(monkeypatch, dtype, by_fours_bytes):
    monkeypatch.setattr(products, "WORTH_BLAS", 0)
    monkeypatch.setattr(products, "CACHED_BYTES", 1)
    monkeypatch.setattr(products, "BY_FOURS_BYTES", by_fours_bytes)
    rng = np.random.default_rng(0)

    def drawn(*shape):
        real = rng.standard_normal(shape)
        return real + 1j * rng.standard_normal(shape) if dtype is np.complex128 else real.astype(dtype)

    for m, n in (1, 5), (3, 1), (4, 9), (5, 33), (18, 7), (23, 40):
        A, v, u, out = drawn(m, n), drawn(n), drawn(m), drawn(n)
        expected, tol = A @ v - 0.5 * u, 1e3 * np.finfo(dtype).eps
        products.multiply_both(products.operator_of(A, A.dtype), v, -0.5, u, out)
        assert_allclose(u, expected, atol=tol)
        assert_allclose(out, A.conj().T @ expected, atol=tol)
