"""A user's selection gets the updated residuals of the built-in greedy rules, and all keep them under momentum."""

from typing import NamedTuple

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

import kbench
from kbench.compiled import Selection, abs2, kernel, pick, residual, row_length, selection

MOMENTUM = {"extrapolate": "heavy_ball", "momentum": 0.3}


@kernel
def farthest(system, x):
    best, top = 0, -1.0
    for i in range(system.weights.size):
        distance = abs2(residual(system, i, x)) * system.weights[i]
        if distance > top:
            best, top = i, distance
    return best


@selection("updated_copy", residuals="updated")
def updated_copy(system, x, stream):
    return farthest(system, x)


@selection("fresh_copy")
def fresh_copy(system, x, stream):
    return farthest(system, x)


class Farthest(NamedTuple):
    unused: int = 0

    def choose(self, system, x, move):
        i = farthest(system, x)
        pick(move, i, residual(system, i, x))
        return system.weights.size, 2.0 * system.weights.size * row_length(system.A, i)


class FreshClass(Selection, name="fresh_class"):
    def start(self, problem, run):
        return Farthest()


class UpdatedClass(FreshClass, name="updated_class", residuals="updated"):
    pass


def looking_ahead(system, x, stream):
    """Neither the farthest row nor only at x."""
    i = farthest(system, x)
    j = (i + 1) % system.weights.size
    return j if abs(residual(system, j, -x)) > abs(residual(system, i, -x)) else i


selection("fresh_ahead")(looking_ahead)
selection("updated_ahead", residuals="updated")(looking_ahead)


def random_problem(kind, rng):
    m = int(rng.integers(100, 160))
    n = int(rng.integers(20, 50))
    A = rng.standard_normal((m, n)) * rng.uniform(0.2, 3, (m, 1))
    if kind == "ties":
        return kbench.LinearSystem(np.sign(A), np.sign(A).sum(axis=1))
    if kind == "complex":
        A = A + 1j * rng.standard_normal((m, n))
    if kind in ("sparse", "very sparse"):
        shape, density = ((m, n), 0.25) if kind == "sparse" else ((6 * m, 8 * m), 0.003)
        A = scipy.sparse.random_array(shape, density=density, rng=rng, data_sampler=rng.standard_normal).tocsr()
    b = A @ rng.standard_normal(A.shape[1])
    return (
        kbench.LinearFeasibility(A, b + 0.01, equalities=[0, 5])
        if kind == "inequalities"
        else kbench.LinearSystem(A, b)
    )


def solve(problem, select, **keys):
    return kbench.solve(problem, method="composed", select=select, **{"max_iter": 3000, "seed": 0} | keys)


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("kind", "copy", "keys"),
    [("dense", "updated_copy", {}), ("ties", "updated_copy", {}), ("dense", "updated_class", MOMENTUM)]
    + [slow("dense", "updated_copy", {"side": "columns"})]
    + [
        slow(kind, "updated_copy", keys)
        for kind in ("sparse", "very sparse", "complex", "inequalities")
        for keys in ({}, MOMENTUM)
    ],
)
def test_a_copy_of_the_greedy_rule_has_its_counts_and_costs(kind, copy, keys):
    rng = np.random.default_rng(0)
    for _ in range(8):
        problem = random_problem(kind, rng)
        stop = {"tol": 10 ** -rng.uniform(4, 12), "check_every": [None, 1][rng.integers(2)]}
        ours = solve(problem, "greedy", **keys, **stop)
        theirs = solve(problem, copy, **keys, **stop)
        assert (theirs.iterations, theirs.epochs, theirs.setup_flops) == (
            ours.iterations,
            ours.epochs,
            ours.setup_flops,
        )
        assert theirs.flops == pytest.approx(ours.flops, rel=0.01)
        assert_allclose(theirs.x, ours.x, rtol=1e-12, atol=1e-14)
        assert theirs.info.get("note") == ours.info.get("note")


@pytest.mark.parametrize("kind", ["dense", "ties", *map(slow, ("sparse", "very sparse", "complex", "inequalities"))])
def test_under_momentum_greedy_makes_the_steps_of_a_full_sample(kind):
    rng = np.random.default_rng(1)
    for tol in (1e-6, 1e-8, 1e-14):
        problem = random_problem(kind, rng)
        kept = solve(problem, "greedy", tol=tol, **MOMENTUM)
        fresh = solve(problem, "sampled", beta=problem.m, tol=tol, **MOMENTUM)
        assert kept.iterations == fresh.iterations
        assert_array_equal(kept.x, fresh.x)


@pytest.mark.parametrize("select", ["greedy", "greedy_random"])
def test_momentum_adds_little_to_the_flops_of_a_long_greedy_run(select):
    problem = kbench.generate("uniform", seed=0, m=200, n=150)
    plain = solve(problem, select, tol=1e-7)
    with_momentum = solve(problem, select, tol=1e-7, **MOMENTUM)
    assert plain.iterations == with_momentum.iterations == 3000
    assert with_momentum.flops < 0.2 * 3000 * 2 * problem.A.size
    assert with_momentum.flops < 2 * plain.flops


def test_too_much_momentum_diverges_at_any_tolerance():
    problem = kbench.generate("gaussian", seed=2, m=160, n=36)
    for tol in (1e-6, 1e-12):
        result = solve(problem, "greedy", extrapolate="heavy_ball", momentum=0.9, tol=tol, max_iter=50_000)
        assert result.status == "diverged"


@pytest.mark.parametrize("kind", ["dense", slow("sparse")])
def test_under_momentum_the_draws_are_those_of_fresh_residuals(kind):
    problem = random_problem(kind, np.random.default_rng(2))
    kept = solve(problem, "greedy_random", **MOMENTUM)
    fresh = solve(problem, "greedy_random", map="box", lower=-1e9, **MOMENTUM)  # a map rules updates out
    assert_allclose(kept.x, fresh.x, atol=1e-7)
    steps = {"tol": 0, "max_iter": 150, **MOMENTUM}
    early = solve(problem, "greedy_random", **steps)
    assert_allclose(early.x, solve(problem, "greedy_random", map="box", lower=-1e9, **steps).x, atol=1e-12)


@pytest.mark.parametrize("keys", [{}, slow(MOMENTUM)])
def test_greedy_steps_on_the_columns_of_a_sparse_matrix_are_those_on_a_dense_one(keys):
    problem = random_problem("sparse", np.random.default_rng(3))
    dense = kbench.LinearSystem(problem.A.toarray(), problem.b)
    steps = {"side": "columns", "tol": 0, "max_iter": 60, **keys}
    assert_allclose(solve(problem, "greedy", **steps).x, solve(dense, "greedy", **steps).x, atol=1e-12)


@pytest.mark.slow
def test_a_rule_may_look_at_another_point_and_choose_any_row():
    problem = random_problem("dense", np.random.default_rng(4))
    kept = solve(problem, "updated_ahead", tol=0, max_iter=300)
    fresh = solve(problem, "fresh_ahead", tol=0, max_iter=300)
    assert_allclose(kept.x, fresh.x, rtol=1e-13)
    assert kept.flops == pytest.approx(solve(problem, "updated_copy", tol=0, max_iter=300).flops, rel=0.05)
    assert kept.flops < fresh.flops


@pytest.mark.slow
@pytest.mark.parametrize(
    ("generator", "keys"),
    [
        ({"generator": "gaussian"}, {"map": "soft", "threshold": 0.1}),
        ({"generator": "gaussian"}, {"side": "extended"}),
        ({"generator": "gaussian"}, {"extrapolate": "adaptive_momentum"}),
        ({"generator": "gaussian"}, {"size": 3, "step": "adaptive"}),
        ({"generator": "gaussian", "ridge": 0.5}, {}),
        ({"generator": "tomography", "size": 6, "angles": 5, "stored": False}, {}),
        ({"generator": "broyden", "m": 30}, {}),
        ({"generator": "tensor", "m": 30}, {}),
    ],
)
def test_where_residuals_cannot_be_kept_the_keyword_changes_nothing(generator, keys):
    problem = kbench.generate(seed=0, **generator)
    asked, unasked = (solve(problem, name, tol=0, max_iter=40, **keys) for name in ("updated_copy", "fresh_copy"))
    assert_array_equal(asked.x, unasked.x)
    assert asked.flops == unasked.flops
    assert "note" not in unasked.info


@pytest.mark.slow
def test_a_rule_gets_the_updated_residuals_of_a_matrix_equation():
    problem = kbench.generate("matrix_equation", seed=0, m=60, p=20, q=20, n=30)
    ours, asked, unasked = (
        solve(problem, name, tol=0, max_iter=50) for name in ("greedy", "updated_copy", "fresh_copy")
    )
    assert_allclose(asked.x, unasked.x, atol=1e-12)
    assert asked.flops == pytest.approx(ours.flops, rel=0.01)
    assert 'residuals="updated"' in unasked.info["note"]


@pytest.mark.parametrize("name", ["fresh_copy", slow("fresh_class")])
def test_a_selection_that_reads_most_residuals_afresh_is_told_what_to_write(name):
    result = solve(random_problem("dense", np.random.default_rng(5)), name)
    assert result.converged
    assert f"`{name}` computes most residuals afresh" in result.info["note"]
    assert 'residuals="updated"' in result.info["note"]
    assert result.info["fresh_residuals"]


def test_a_rule_that_reads_few_residuals_gets_no_note():
    @selection("in_turn_by_sign")
    def in_turn_by_sign(system, x, stream):
        return int(residual(system, 0, x) > 0)

    assert "note" not in solve(random_problem("dense", np.random.default_rng(5)), "in_turn_by_sign", tol=0).info


def test_a_look_past_the_last_row_is_an_error():
    @selection("past_the_end", residuals="updated")
    def past_the_end(system, x, stream):
        return int(residual(system, system.weights.size * (x[0] != 0), x) > 0)

    with pytest.raises(IndexError, match="looked at a row"):
        solve(random_problem("dense", np.random.default_rng(5)), "past_the_end")


def test_a_misspelt_keyword_is_refused():
    with pytest.raises(ValueError, match="residuals: expected 'fresh' or 'updated', not 'update'"):
        selection("misspelt", residuals="update")(looking_ahead)
