import numpy as np
import plain
import pytest
import scipy.sparse
from numpy.testing import assert_allclose

import kbench
from kbench.analysis import contraction, near_kernel, spectrum


def nearly_singular(eps=1e-2, complex_=False, m=8, n=12, rank=6):
    A, _ = plain.system(m, n, rank=rank, complex_=complex_)
    A = A + eps * plain.system(m, n, seed=1)[0]
    return A, A @ np.arange(n)


def after(count, A, b, method, **parameters):
    return kbench.solve(A, b, method, tol=0, max_iter=count, omega=0.4, **parameters)


@pytest.mark.parametrize("complex_", [False, True])
def test_the_four_methods_are_those_of_the_paper(complex_):
    A, b = nearly_singular(complex_=complex_)
    R, start = plain.dual_kernel_solver(A, 6), np.zeros_like(b)
    expected = {
        "kacd": plain.kacd_step(A, b, plain.kacd_step(A, b, start, R, 0.4), R, 0.4),
        "symkacd": plain.symkacd_step(A, b, plain.symkacd_step(A, b, start, R, 0.4), R, 0.4),
        "kaacd": plain.kaacd(A, b, R, 0.4, 0.05, 2),
    }
    for method, y in expected.items():
        result = after(2, A, b, method, split=6, **({"rho": 0.05} if method == "kaacd" else {}))
        assert_allclose(result.y, y, rtol=1e-6)
        assert_allclose(result.x, -A.conj().T @ result.y, atol=1e-9)
    assert_allclose(after(2, A, b, "kak", split=6).x, -A.conj().T @ expected["kacd"], atol=1e-7)


def test_dependent_rows_take_the_pseudoinverse():
    problem = kbench.generate("two_lines", m=3, eps=0.01)
    A, b = problem.A, problem.b
    y = plain.kacd_step(A, b, np.zeros(3), plain.dual_kernel_solver(A, 1), 0.4)
    assert_allclose(after(1, A, b, "kacd", split=1).x, -A.T @ y, atol=1e-9)


@pytest.mark.parametrize(("m", "n", "rank"), [(20, 60, 16), (30, 30, 27), (60, 20, 17), (30, 80, 8)])
def test_auto_finds_the_split_in_any_row_order(m, n, rank):
    counts = []
    for eps in (1e-3, 1e-5):
        A, b = nearly_singular(eps, m=m, n=n, rank=rank)
        order = np.random.default_rng(2).permutation(m)
        result = kbench.solve(A[order], b[order], "kacd", check_every=1)
        assert result.converged
        assert len(result.info["split"]) == rank
        counts.append(result.iterations)
    assert max(counts) < 1.5 * min(counts)


def test_auto_says_when_there_is_no_near_kernel():
    A, b = plain.system(60, 10)
    result = after(5, A, b, "kacd")
    assert result.info["kernel_dimension"] == 0
    assert "no near kernel" in result.info["note"]
    assert_allclose(result.x, after(5, A, b, "cd").x, atol=1e-12)


@pytest.mark.parametrize("split", ["auto", 97])
@pytest.mark.parametrize("complex_", [False, True])
def test_the_iterative_search_agrees_with_the_factored_one(monkeypatch, split, complex_):
    rng = np.random.default_rng(1)
    top = plain.system(97, 600, complex_=complex_)[0]
    A = scipy.sparse.csr_array(np.vstack([top, top[:3] + top[3:6] + 1e-3 * rng.standard_normal((3, 600))]))
    monkeypatch.setattr(near_kernel, "can_factor", lambda A: False)
    found = near_kernel.near_kernel(A, split)
    monkeypatch.undo()
    exact = near_kernel.near_kernel(A, found.split)
    assert found.dimension == 3
    assert_allclose(found.basis.conj().T @ found.basis, exact.basis.conj().T @ exact.basis, atol=1e-8)
    assert_allclose(found.combinations @ A, found.basis, atol=1e-8)


def weakly_joined(count, size):
    """The shifted Laplacian of `count` random graphs in a chain, which has as many tiny eigenvalues."""
    rng, n = np.random.default_rng(3), count * size
    graphs = [scipy.sparse.random_array((size, size), density=8 / size, rng=rng) for _ in range(count)]
    W = scipy.sparse.block_diag(graphs) + 1e-7 * scipy.sparse.eye_array(n, k=size)
    return scipy.sparse.csr_array(scipy.sparse.diags_array((W + W.T).sum(axis=0) + 1e-6) - W - W.T)


@pytest.mark.parametrize("copies", [1, 2])
@pytest.mark.parametrize(("method", "parameters"), [("kacd", {}), ("kaacd", {}), ("cgmn", {"augmented": True})])
@pytest.mark.slow
def test_the_kernel_of_a_large_matrix_pays(method, parameters, copies):
    A = scipy.sparse.vstack([weakly_joined(16, 150)] * copies)
    x = 1 + np.cos(np.arange(A.shape[1]))
    found, none = (
        kbench.solve(A, A @ x, method, split=split, tol=1e-11, max_epochs=500, **parameters)
        for split in ("auto", A.shape[0])
    )
    assert found.info["kernel_dimension"] == 16
    assert found.converged
    assert not none.converged
    assert_allclose(found.x, x, atol=1e-6)


def test_rho_is_nine_tenths_of_the_contractions_gain(monkeypatch):
    A, b = nearly_singular()
    R = plain.dual_kernel_solver(A, 6)
    basis = np.linalg.svd(A, full_matrices=False)[2]
    images = [A.T @ plain.kacd_step(A, 0 * b, np.linalg.lstsq(A.T, v)[0], R, 0.4) for v in basis]
    expected = 0.9 * (1 - np.linalg.norm(images, 2) ** 2)
    assert after(1, A, b, "kaacd", split=6).info["rho"] == pytest.approx(expected, rel=1e-6)
    monkeypatch.setattr(contraction, "EXACT_UP_TO_RANK", 0)
    assert after(1, A, b, "kaacd", split=6).info["rho"] == pytest.approx(expected, rel=1e-3)


def test_the_printed_bound_is_cut_off_at_zero_and_otherwise_holds():
    problem = kbench.generate("tridiagonal", seed=0)
    rho = {
        (choice, omega): kbench.solve(problem, method="kaacd", rho=choice, omega=omega, max_iter=1).info["rho"]
        for choice in ("bound", "auto")
        for omega in (None, 0.1)
    }
    assert rho["bound", None] == 0
    assert 0 < rho["bound", 0.1] < rho["auto", 0.1]


@pytest.mark.parametrize("split", [0, 9, [1, 1], [8], "atuo"])
def test_a_bad_split_is_refused(split):
    with pytest.raises(ValueError, match="split"):
        kbench.solve(*nearly_singular(), "kacd", split=split)


def test_estimated_extremes_agree_with_lapack(monkeypatch):
    A, _ = plain.system(300, 40, rank=30)
    exact = np.linalg.svd(A / np.linalg.norm(A, axis=1)[:, None], compute_uv=False) ** 2
    for can_factor in (True, False):
        monkeypatch.setattr(spectrum, "can_factor", lambda A, answer=can_factor: answer)
        assert spectrum.delta_max(A) == pytest.approx(exact[0], rel=1e-8)
        assert spectrum.least_eigenvalue(A, spectrum.unit_row_scales(A)).value == pytest.approx(exact[29], rel=1e-3)
