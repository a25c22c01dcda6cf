import networkx as nx
import numpy as np
import plain
import pytest
import scipy.linalg
import scipy.sparse
from numpy.testing import assert_allclose

import kbench
from kbench import theory
from kbench.analysis import geometry
from kbench.kernels import sampling
from kbench.testing import check_solver

SKETCHES = ["coordinate", "subset", "block", "gaussian", "count", "count_min"]
A, b = plain.system(9, 7, rank=4)
centre = np.linspace(-1, 1, 7)
DENSE_B = np.eye(7) + 0.3 * np.ones((7, 7))
GEOMETRIES = [
    ("identity", np.eye(7)),
    ("diagonal", np.diag((A**2).sum(axis=0))),
    (range(1, 8), np.diag(range(1, 8))),
    (DENSE_B, DENSE_B),
]


def dual_optimum(B):
    return np.linalg.pinv(A @ np.linalg.solve(B, A.T), rcond=1e-10) @ (b - A @ centre)


def primal_of(y, B):
    return centre + np.linalg.solve(B, A.T @ y)


def dual_value(y, B):
    return (b - A @ centre) @ y - A.T @ y @ np.linalg.solve(B, A.T @ y) / 2


@pytest.mark.parametrize("sketch", SKETCHES)
@pytest.mark.parametrize(("given", "B"), GEOMETRIES)
def test_duality_and_the_limit(sketch, given, B):
    options = {"x0": centre, "B": given, "sketch": sketch, "seed": 0}
    early, target = kbench.solve(A, b, "sda", tol=0, max_iter=2, **options), primal_of(dual_optimum(B), B)
    assert_allclose(early.x, primal_of(early.y, B), atol=1e-10)
    error = early.x - target
    assert dual_value(dual_optimum(B), B) - dual_value(early.y, B) == pytest.approx(error @ B @ error / 2, abs=1e-10)
    assert early.info["dual_objective"] == pytest.approx(dual_value(early.y, B))
    assert early.info["primal_objective"] == pytest.approx((early.x - centre) @ B @ (early.x - centre) / 2)
    assert_allclose(kbench.solve(A, b, "sda", metric="error", **options).x, target, atol=1e-7)


def test_another_start_shifts_the_limit_by_its_null_component():
    start, null = np.arange(7.0), scipy.linalg.null_space(A)
    shift = null @ np.linalg.solve(null.T @ DENSE_B @ null, null.T @ DENSE_B @ (start - centre))
    found = kbench.solve(A, b, "sda", x0=start, B=DENSE_B, tol=1e-12, seed=0).x
    assert_allclose(found, primal_of(dual_optimum(DENSE_B), DENSE_B) + shift, atol=1e-8)


def test_a_gaussian_step_is_the_printed_formula():
    stream = plain.stream_for(0)
    S = np.array([sampling.normal(stream) for _ in range(9 * 3)]).reshape(9, 3)
    expected = S @ np.linalg.pinv(S.T @ A @ np.linalg.solve(DENSE_B, A.T @ S)) @ S.T @ b
    assert_allclose(
        kbench.solve(A, b, "sda", sketch="gaussian", sketch_size=3, B=DENSE_B, max_iter=1, seed=0).y, expected
    )


@pytest.mark.parametrize("sketch", ["subset", "gaussian", "count"])
@pytest.mark.slow
def test_sketches_keep_the_contracts(sketch):
    check_solver("sda", sketch=sketch)


def test_sda_reduces_to_rk_block_and_coordinate_descent():
    def after(A, b, method, **parameters):
        return kbench.solve(A, b, method, tol=0, max_iter=7, seed=4, **parameters).x

    assert_allclose(after(A, b, "sda"), after(A, b, "rk"), atol=1e-12)
    blocks = after(A, b, "block", partition="contiguous", blocks=3)
    assert_allclose(after(A, b, "sda", sketch="block", sketch_size=3), blocks, atol=1e-10)
    spd, x = A.T @ A + np.eye(7), np.zeros(7)
    coordinates = sampling.weighted(spd.diagonal(), plain.stream_for(4))
    for i in (sampling.draw(coordinates) for _ in range(7)):
        x[i] += (centre[i] - spd[i] @ x) / spd[i, i]
    assert_allclose(after(spd, centre, "sda", B="A"), x, atol=1e-12)
    assert theory.sda_bound(spd, B="A").rate == pytest.approx(1 - np.linalg.eigvalsh(spd)[0] / np.trace(spd))


def test_a_vanishing_gap_alone_does_not_converge():
    result = kbench.solve(A, b, "sda", metric="duality_gap", check_every=1, seed=0, history="dense")
    assert result.history["duality_gap"][:2] == pytest.approx([0, 0], abs=1e-12)
    assert np.linalg.norm(A @ result.x - b) <= 1e-8 * np.linalg.norm(b)
    assert result.final == pytest.approx(abs((A @ result.x - b) @ result.y), abs=1e-13)


@pytest.mark.parametrize("sketch", SKETCHES)
def test_the_mean_error_is_under_rho(sketch):
    bound, target = theory.sda_bound(A, B=DENSE_B, sketch=sketch), primal_of(dual_optimum(DENSE_B), DENSE_B)
    runs = [kbench.solve(A, b, "sda", x0=centre, B=DENSE_B, sketch=sketch, max_iter=6, seed=s) for s in range(100)]
    errors = [(x - target) @ DENSE_B @ (x - target) for x in [centre, *(run.x for run in runs)]]
    assert np.mean(errors[1:]) <= bound.rate**6 * errors[0]
    assert 0 < bound.best_rate <= bound.rate < 1


def test_kak_contracts_by_its_factor():
    problem = kbench.generate("nearly_singular", seed=0, m=8, n=12)
    factor = theory.kak_contraction(problem.A, problem.split)
    history = kbench.solve(problem, method="kak", metric="error", max_iter=200, history="path").history
    ratios = history["error"][1:] / history["error"][:-1]
    assert 0.95 * factor < ratios.max() <= factor


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"B": [1, 1, 1, 0, 1, 1, 1]}, "B: not positive definite: diagonal entry 3"),
        ({"B": np.ones((7, 7))}, "B: not positive definite"),
        ({"B": DENSE_B - 2 * np.eye(7)}, "B: not positive definite"),
        ({"B": np.triu(DENSE_B)}, "not symmetric"),
        ({"B": np.eye(3)}, "expected 7 x 7"),
        ({"B": "A"}, "square"),
        ({"probabilities": [0] + [1] * 8}, "row 0 has 0"),
        ({"sketch": "subset", "sketch_size": 10}, "more than the 9 rows"),
    ],
)
def test_bad_parameters_are_refused(parameters, message):
    with pytest.raises(ValueError, match=message):
        kbench.solve(A, b, "sda", **parameters)


def test_a_large_sparse_a_is_tested_for_definiteness_without_becoming_dense():
    laplacian = kbench.generate("tridiagonal", n=20000, eps=0.1).A
    assert geometry.geometry_of(laplacian, "A").squared_dual_norm(np.ones(20000)) == pytest.approx(2e5)
    with pytest.raises(ValueError, match="not positive definite"):
        geometry.geometry_of(laplacian - 0.2 * scipy.sparse.eye_array(20000), "A")


@pytest.mark.parametrize("graph", ["path", "cycle", "grid", "complete", "geometric", "erdos_renyi", "scale_free"])
@pytest.mark.parametrize("model", ["edges", "neighbours"])
@pytest.mark.parametrize("spanning_tree", [False, True])
def test_gossip_keeps_the_sum_and_finds_the_mean(graph, model, spanning_tree):
    problem = kbench.generate("gossip", seed=0, graph=graph, nodes=11, model=model, spanning_tree=spanning_tree)
    assert kbench.solve(problem, method="gossip", max_iter=20, seed=0).x.sum() == pytest.approx(problem.x0.sum())
    assert_allclose(kbench.solve(problem, method="gossip", tol=1e-10, seed=0).x, problem.x0.mean(), atol=1e-6)
    assert problem.m == 10 or model == "neighbours" or not spanning_tree


def test_gossip_steps_are_the_papers():
    x0 = np.array([9.0, 0, 3])
    first = {
        model: {
            tuple(kbench.solve(problem, method="gossip", max_iter=1, seed=seed).x.round(9))
            for problem in [kbench.generate("gossip", graph="path", nodes=3, model=model, x0=x0)]
            for seed in range(30)
        }
        for model in ("edges", "neighbours")
    }
    assert first["edges"] == {(4.5, 4.5, 3), (9, 1.5, 1.5)}
    assert first["neighbours"] == first["edges"] | {(7, 4, 1)}


def test_gossip_rates_are_the_papers():
    grid = nx.grid_2d_graph(4, 4)
    assert theory.gossip_bound("grid", nodes=16).rate == pytest.approx(1 - nx.laplacian_spectrum(grid)[1] / (2 * 24))
    assert theory.gossip_bound("complete", "neighbours", nodes=9).rate == pytest.approx(1 - 1 / 8)
    problem = kbench.generate("gossip", seed=0, graph="grid", nodes=16)
    variances = [kbench.solve(problem, method="gossip", max_iter=100, seed=s).x.var() for s in range(50)]
    assert np.mean(variances) <= theory.gossip_bound("grid", nodes=16).rate ** 100 * problem.x0.var()


def test_a_disconnected_graph_is_refused_or_cut():
    edges = [[0, 1], [1, 2], [3, 4], [5, 5]]
    with pytest.raises(ValueError, match="has 3 components"):
        kbench.generate("gossip", graph=edges)
    assert kbench.generate("gossip", graph=edges, largest_component=True).n == 3
