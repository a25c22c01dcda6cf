import numpy as np
import pytest

import kbench


def medians(name):
    runs = kbench.run(f"nearly-singular/{name}", jobs=0, report=False)
    return {
        solver: rows.groupby("problem.eps", sort=False)["iterations"].median().to_numpy()
        for solver, rows in runs.groupby("solver")
    }


def test_table_1(here):
    found = medians("table1")
    np.testing.assert_allclose(found["Kaczmarz"], [411, 10082, 251854, 6296139], atol=1, rtol=0)
    assert found["KaK"].tolist() == [16] * 4


@pytest.mark.slow
def test_table_2(here):
    published = {"CD": [1.0e3, 2.0e4, 4.5e5, 9.1e6], "KaCD": [32, 37, 33, 33], "KaACD": [20, 21, 20, 20]}
    runs = kbench.run("nearly-singular/table2", jobs=0, report=False)
    for solver, values in published.items():  # the paper has one b, which it does not state
        counts = runs[runs["solver"] == solver].groupby("problem.eps", sort=False)["iterations"]
        assert (counts.min() <= values).all() and (counts.max() >= values).all(), solver


def test_figure_1_zigzags_between_the_two_lines():
    problem = kbench.generate("two_lines", eps=0.2)
    path = kbench.solve(problem, method="kaczmarz", max_iter=5, history="path").path
    residuals = path[1:] @ problem.A.T - problem.b
    assert len(path) == 11
    np.testing.assert_allclose([residuals[::2, 0], residuals[1::2, 1]], 0, atol=1e-14)


def test_table_6_is_level_on_the_real_matrix(data):
    path, counts = data / "suitesparse/celegans_metabolic.mtx", []
    for power in range(2, 7):
        problem = kbench.generate("file", seed=0, path=path, independent_rows=50, shrink=5, eps=0.5**power)
        result = kbench.solve(problem, method="kacd", split="auto", tol=1e-6, check_every=1)
        assert len(result.info["split"]) == 45
        counts.append(result.iterations)
    assert max(counts) < 1.1 * min(counts)


@pytest.mark.parametrize("name", ["ash219", "young1c", "GD98_a"])
@pytest.mark.slow
def test_methods_compare_on_real_matrices(data, here, name):
    problem = {"generator": "file", "path": data / f"suitesparse/{name}.mtx"}
    config = {"problem": problem, "solvers": ["kaczmarz", "rk", "kacd", "lsqr"], "stop": {"tol": 1e-4}}
    assert (kbench.run(config, jobs=0)["status"] == "converged").all()
    assert (here / "results/experiment/figures/convergence.png").exists()
