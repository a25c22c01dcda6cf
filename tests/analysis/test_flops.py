import numpy as np
import pytest
import scipy.sparse

from kbench.analysis import geometry, near_kernel, paving, spectrum
from kbench.support.flops import spent

A = np.random.default_rng(0).standard_normal((600, 30))
BAND = scipy.sparse.diags_array([-1.0, 3.0, -1.0], offsets=[-1, 0, 1], shape=(5000, 5000), format="csr")


def cost(function, *arguments):
    before = spent()
    function(*arguments)
    return spent() - before


@pytest.mark.parametrize(
    ("function", "arguments", "flops"),
    [
        (spectrum.nonzero_singular_values, (A,), 2 * 600 * 30**2 + 2 * 30**3),
        (spectrum.thin_svd, (A.T,), 6 * 600 * 30**2 + 20 * 30**3),
        (paving.gram_of, (A.T,), 2 * 600 * 30**2),
        (paving.gram_of, (BAND[:100],), 2 * 9 * 100),
        (geometry.geometry_of, (A, A.T @ A), 30**3 / 3),
        (geometry.geometry_of, (BAND, "A"), 2 * 4 * 5000),
    ],
)
def test_the_textbook_counts(function, arguments, flops):
    assert cost(function, *arguments) == pytest.approx(flops, rel=0.02)


def test_a_search_costs_the_same_each_time():
    first, second = (cost(near_kernel.near_kernel, BAND) for _ in range(2))
    assert first == pytest.approx(second, rel=1e-9)
    assert first > 100 * BAND.nnz
