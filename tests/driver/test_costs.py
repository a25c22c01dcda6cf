from typing import NamedTuple

import numpy as np
import plain
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

import kbench
from kbench.driver import replay, session, set_up
from kbench.methods.parts.residuals import gram
from kbench.problem import rows

A, b = plain.system(400, 15)


def counts(result):
    return result.status, result.iterations, result.epochs, result.flops, result.final, result.x.tolist()


@pytest.mark.parametrize("metric", ["residual", "normal_residual"])
@settings(max_examples=40)
@given(
    seed=st.integers(0, 1000),
    digits=st.floats(1, 16),
    omega=st.floats(0.2, 1.9),
    noise=st.sampled_from([0, 1e-6]),
    complex_=st.booleans(),
)
@pytest.mark.slow
def test_exact_gives_the_counts_of_a_check_after_every_step(metric, seed, digits, omega, noise, complex_):
    A, b = plain.system(200, 10, seed, complex_)
    options = {"tol": 10**-digits, "metric": metric, "seed": seed, "omega": omega, "max_iter": 3000}
    b = b + noise * np.cos(np.arange(200.0) ** 2)
    assert counts(kbench.solve(A, b, exact=True, **options)) == counts(kbench.solve(A, b, check_every=1, **options))


@settings(max_examples=40)
@given(
    seed=st.integers(0, 1000),
    tol=st.sampled_from([0, 1e-9, 1e-4, 0.1]),
    omega=st.floats(0.2, 2),
    equal=st.integers(0, 3),
)
def test_exact_gives_those_counts_on_inequalities_too(seed, tol, omega, equal):
    problem = kbench.generate("feasibility", seed, m=300, n=8, equalities=equal)
    options = {"tol": tol, "metric": "violation", "seed": seed, "omega": omega, "max_iter": 5000}
    assert counts(kbench.solve(problem, exact=True, **options)) == counts(
        kbench.solve(problem, check_every=1, **options)
    )


@pytest.mark.parametrize("method", ["kaacd", "lsqr", "kaczmarz++", "direct"])
def test_the_replay_makes_the_same_steps(method):
    exact, checked = (kbench.solve(A.T, b[:15], method, seed=0, **how) for how in ({"exact": True}, {"check_every": 1}))
    assert (counts(exact), exact.info) == (counts(checked), checked.info)
    assert exact.history["seconds"][-1] == pytest.approx(exact.seconds)


@pytest.mark.parametrize("metric", ["residual", "normal_residual"])
def test_the_counting_pass_spares_most_of_the_checks_work(sessions, metric):
    tall, rhs = plain.system(5000, 50)
    for how in ({"exact": True}, {"check_every": 1}):
        kbench.solve(tall, rhs, seed=0, metric=metric, **how)
    assert sessions[0].tally["check_flops"] < sessions[1].tally["check_flops"] / 4


class Ticking(NamedTuple):
    time: list

    def step(self, x):
        self.time[0] += 1e-4
        x[:] = (x + 1) / 2
        return 1, 1


def test_exact_time_is_that_of_the_steps_alone(monkeypatch):
    """On a clock that only steps, set-up and callbacks move; the first set-up is cold."""
    time, starts = [0.0], []

    class Timed(kbench.Solver, name="timed"):
        def start(self, problem, run):
            time[0] += 1e-3 if starts else 5.0
            starts.append(run.rng.random())
            return Ticking(time)

    def slow_check(x):
        time[0] += 1

    for module in (replay, session, set_up, rows):
        monkeypatch.setattr(module, "clock", lambda: time[0])
    result = kbench.solve([[1.0]], [1.0], "timed", tol=2**-10, exact=True, callback=slow_check)
    assert (result.iterations, result.seconds, result.setup_seconds) == pytest.approx((10, 1e-3, 1e-3))
    assert len(starts) > 5 and len(set(starts)) == 1


def test_exact_yields_to_a_given_spacing_and_to_a_plugins_own_parameter():
    class Own(kbench.Solver, name="own_exact"):
        exact: bool = False

        def iterate(self, problem, x, rng):
            x[:] = self.exact
            yield

    assert kbench.solve([[1]], [1], "own_exact", exact=True).converged
    assert kbench.solve(A, b, exact=True, check_every=97, seed=0).iterations % 97 == 0


@pytest.mark.slow
def test_greedy_epochs_do_not_depend_on_the_shortcut(monkeypatch):
    unit = A / np.linalg.norm(A, axis=1)[:, None]
    runs = [kbench.solve(unit, unit[:, 0], "motzkin", check_every=1)]
    monkeypatch.setattr(gram, "SHORTEST_ROWS", 0)
    monkeypatch.setattr(gram, "STORE_FLOPS", -2)
    for most in (0, 8 * 400 * 400):
        monkeypatch.setattr(gram, "MOST_BYTES", most)
        runs.append(kbench.solve(unit, unit[:, 0], "grk", theta=1, check_every=1))
    assert len({(run.iterations, run.epochs) for run in runs}) == 1
    assert runs[2].flops != runs[1].flops


def test_set_up_flops_are_counted_apart():
    sparse = scipy.sparse.csr_array(np.triu(A))
    assert kbench.solve(sparse, b, max_iter=1).setup_flops == 2 * sparse.nnz  # the norms of the rows
    assert kbench.solve(A, b, "lsqr", max_iter=1).setup_flops == 2 * A.size  # A^H b
    whole = kbench.solve(A, b, "block", blocks=1)
    assert whole.setup_flops > 2 * 400 * 15**2 > 10 * whole.flops


def silent(unit):
    class Silent(kbench.Solver, name="silent_blocks", unit=unit):
        def iterate(self, problem, x, rng):
            while True:
                rows = rng.integers(problem.m, size=5)
                x += np.linalg.lstsq(problem.A[rows], problem.b[rows] - problem.A[rows] @ x)[0]
                yield

    return Silent.name


def test_work_that_a_method_does_not_report_is_unknown_or_a_marked_estimate():
    A, b = plain.system(40, 10)
    unknown = kbench.solve(A, b, silent("block"), seed=0)
    assert unknown.converged
    assert np.isnan([unknown.epochs, unknown.flops, *unknown.history["epochs"], *unknown.history["flops"]]).all()
    assert "epochs unknown, flops unknown; to count them, write `yield rows, flops`" in str(unknown)
    assert "counted each iteration as an epoch" in kbench.solve(A, b, "silent_blocks", max_epochs=2).info["note"]
    for unit, each in (("row", 1 / 40), ("sweep", 1)):
        estimated = kbench.solve(A, b, silent(unit), seed=0)
        assert estimated.epochs == pytest.approx(each * estimated.iterations)
        assert estimated.info["estimated_costs"] == ["epochs", "flops"]
        assert "about" in str(estimated)


def test_start_may_be_a_generator_that_keeps_a_counter_of_its_own():
    class Counting(kbench.Solver, name="counting_landweber"):
        def start(self, problem, run):
            run.info["products"] = 0
            while True:
                run.x += 0.01 * problem.A.T @ (problem.b - problem.A @ run.x)
                run.info["products"] += 2
                yield problem.m, 4 * problem.A.size

    result = kbench.solve(*plain.system(40, 10), "counting_landweber", exact=True)
    assert result.converged
    assert result.info["products"] == 2 * result.iterations == 2 * result.epochs
    assert "estimated_costs" not in result.info
