import re

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import kbench
from kbench.analysis import least


def facts(cli, path):
    return dict(re.findall(r"^  (\S.*?)  +(.*)$", cli("inspect", path).output, re.M))


def test_the_facts_are_lapacks(cli):
    A = kbench.generate("nearly_singular", seed=0, m=20, n=30, rank=17, eps=1e-4).A
    np.save("A.npy", np.vstack([A, np.zeros(30)]))
    found = facts(cli, "A.npy")
    assert (found["shape"], found["zero rows"], found["rank"]) == ("21 x 30, real", "1", "20")
    assert float(found["condition"].split(";")[0]) == pytest.approx(np.linalg.cond(A), rel=0.01)
    assert found["near kernel"].startswith("dimension 3,")
    assert "kaacd" in found


def test_a_large_matrix_is_estimated_and_stays_sparse(cli, monkeypatch):
    scipy.sparse.save_npz("A.npz", kbench.generate("tridiagonal", n=30000, eps=1).A)
    to_array = scipy.sparse.csr_array.toarray

    def only_small(self, *arguments):
        assert self.shape[0] * self.shape[1] < 1e7
        return to_array(self, *arguments)

    monkeypatch.setattr(scipy.sparse.csr_array, "toarray", only_small)
    output = cli("inspect", "A.npz").output
    assert "come from iteration" in " ".join(output.split())
    assert float(re.search(r"condition +about ([\d.]+)", output)[1]) == pytest.approx(5, rel=0.02)


def shifted_ring(n=6000, shift=1e-9):
    """Its singular values are shift + 4 sin^2(k pi / n)."""
    step = scipy.sparse.eye_array(n, k=1) + scipy.sparse.eye_array(n, k=1 - n)
    return scipy.sparse.csr_array((2 + shift) * scipy.sparse.eye_array(n) - step - step.T)


def test_a_large_matrix_has_its_least_singular_value_and_near_kernel(cli):
    scipy.sparse.save_npz("A.npz", shifted_ring())
    found = facts(cli, "A.npz")
    assert found["singular values"] == "about 1e-09 (least nonzero) to 4"
    assert found["near kernel"].startswith("dimension 1, below a gap of 1.1e+03")


def test_a_search_that_does_not_settle_is_told(cli, monkeypatch):
    scipy.sparse.save_npz("A.npz", shifted_ring())
    monkeypatch.setattr(least, "plan_inverse", lambda *arguments: None)
    monkeypatch.setattr(least, "MOST_WORK", 0)
    output = " ".join(cli("inspect", "A.npz").output.split())
    assert re.search(r"singular values at most \S+ \(least nonzero; the search did not settle\)", output)
    assert "near kernel not known: the search for the least singular values did not settle" in output
    assert "no clear gap" not in output
    assert "sampling: uniform" not in output


@pytest.mark.parametrize("case", ["tall", "inconsistent", "coherent", "one entry"])
@pytest.mark.slow
def test_a_new_config_runs_as_it_stands(cli, here, case):
    A = {"coherent": kbench.generate("coherent", seed=0).A, "one entry": np.ones((1, 1))}.get(
        case, np.cos(np.arange(600.0) ** 2).reshape(100, 6)
    )
    np.savez("my: matrix.npz", A=A, **({"b": np.ones((100, 2))} if case == "inconsistent" else {}))
    cli("new", "--matrix", "my: matrix.npz", "--out", "sub/c.yaml")
    cli("run", "sub/c.yaml", "--jobs", 0, "--no-report")
    runs = kbench.load("results/c")
    assert set(runs["status"]) == {"converged"}
    assert {"tall": "rk", "inconsistent": "rek", "coherent": "block", "one entry": "lsqr"}[case] in set(runs["method"])
    assert "exists" in cli("new", "--out", "sub/c.yaml", code=2).output


@pytest.mark.slow
def test_the_example_config_runs(cli, write):
    write("c.yaml", cli("new").output)
    cli("run", "c.yaml", "--jobs", 0, "--no-report")
    assert set(kbench.load("results/c")["status"]) == {"converged"}


@pytest.mark.parametrize(("A", "message"), [(np.zeros((2, 2)), "are zero"), (np.full((2, 2), np.nan), "NaN")])
def test_a_matrix_with_nothing_to_say_is_refused(cli, A, message):
    np.save("A.npy", A)
    assert message in cli("inspect", "A.npy", code=2).output


def test_a_new_config_shows_the_error_that_a_small_residual_hides(cli):
    np.save("A.npy", np.diag(np.r_[np.ones(19), 1e-9]))
    cli("new", "--matrix", "A.npy", "--out", "c.yaml")
    cli("run", "c.yaml", "--jobs", 0, "--set", "report.figures=[]")
    table = pd.read_csv("results/c/tables/summary.csv", index_col="solver")
    assert table["final"]["lsqr"] < 1e-6 and table["relative_error"]["lsqr"] > 1e-3 > table["relative_error"]["cgmn"]


@pytest.mark.parametrize(("noise", "verdict"), [(0, "yes"), (1e-10, "nearly"), (1e-4, "no")])
def test_consistency_has_three_verdicts(cli, noise, verdict):
    rng = np.random.default_rng(0)
    A = rng.standard_normal((20, 3))
    np.savez("A.npz", A=A, b=A @ np.ones(3) + noise * rng.standard_normal(20))
    assert facts(cli, "A.npz")["consistent"].startswith(f"{verdict};")


def test_independent_rows_are_consistent_whatever_rounding_leaves(cli):
    np.savez("A.npz", A=1 / (1 + np.add.outer(range(10), range(10))), b=(-1.0) ** np.arange(10))
    assert facts(cli, "A.npz")["consistent"].startswith("yes")
