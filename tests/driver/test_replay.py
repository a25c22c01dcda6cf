import dataclasses

import numpy as np
import pytest

import kbench
from kbench.compiled import randint, selection
from kbench.driver.replay import Timing, timed_on_a_sample, typical_of
from kbench.support import thresholds


def replays(*times):
    """Of (elapsed, processor) seconds; the last goes on for ever."""
    made = []

    def timed():
        made.append(times[min(len(made), len(times) - 1)])
        return Timing(0.0, *made[-1], np.zeros(1))

    return typical_of(timed), len(made)


@pytest.mark.parametrize("usual", [1e-4, 1e-2, 0.1])
@pytest.mark.parametrize("place", range(3))
@pytest.mark.parametrize("is_seen", [True, False], ids=["by another process", "by the host of a virtual machine"])
def test_one_interruption_moves_no_time(usual, place, is_seen):
    outlier = (usual + 0.024, usual if is_seen else usual + 0.024)
    timing, _ = replays(*[(usual, usual)] * place, outlier, (usual, usual))
    assert (timing.seconds, timing.cpu_seconds) == (usual, usual)


def test_two_replays_that_agree_need_no_third():
    assert replays((0.1, 0.1), (0.104, 0.104))[1] == 2
    assert replays((0.1, 0.1), (0.11, 0.11))[1] == 3


def test_a_long_run_is_replayed_once_unless_it_had_to_wait():
    assert replays((5.0, 5.0))[1] == 1
    timing, count = replays((9.0, 5.0), (5.1, 5.0))
    assert (timing.seconds, count) == (5.1, 2)
    timing, count = replays((9.0, 5.0), (7.0, 5.0), (8.0, 5.0))
    assert (timing.seconds, timing.cpu_seconds, count) == (7.0, 5.0, 3)


@pytest.mark.parametrize("exact", [False, True])
def test_processor_time_leaves_out_waiting(monkeypatch, exact):
    now = {"elapsed": 0.0, "cpu": 0.0}
    monkeypatch.setattr("time.perf_counter", lambda: now["elapsed"])
    monkeypatch.setattr("time.process_time", lambda: now["cpu"])

    class Waits(kbench.Solver, name="waits"):
        def iterate(self, problem, x, rng):
            while True:
                now["elapsed"], now["cpu"] = now["elapsed"] + 3, now["cpu"] + 1
                yield

    result = kbench.solve(np.eye(2), np.ones(2), "waits", max_iter=4, exact=exact)
    assert (result.seconds, result.cpu_seconds) == pytest.approx((12, 4))


def sampled(flops_at, pace=1e-5, counted_seconds=2.0, waits=0):
    """A run of 100,000 steps on a made-up clock. Returns its result, and the counts that were replayed."""
    iterations, replayed = np.linspace(0, 1e5, 101), []
    result = dataclasses.replace(
        kbench.solve(np.eye(2), np.ones(2), "rk"),
        iterations=100_000,
        flops=flops_at(1e5),
        seconds=counted_seconds,
        history={"iterations": iterations, "flops": flops_at(iterations)},
    )

    def timed(count):
        replayed.append(count)
        return Timing(
            0.01, count * pace * (3 if len(replayed) <= waits else 1), 0.01 + count * pace, None, flops_at(count)
        )

    return timed_on_a_sample(result, timed), replayed


@pytest.mark.parametrize(("waits", "replays"), [(0, 2), (1, 3), (2, 3)])
def test_a_long_even_run_is_timed_on_its_first_twentieth(waits, replays):
    result, replayed = sampled(lambda k: 40 * k, waits=waits)
    assert replayed == [5000] * replays and result.info["timed_iterations"] == 5000
    assert (result.seconds, result.cpu_seconds, result.history["seconds"][-1]) == pytest.approx((1, 1.01, 1))


def test_a_run_that_is_short_or_uneven_or_mostly_checks_is_replayed_whole():
    assert sampled(lambda k: 40 * k, counted_seconds=0.015) == (None, [])
    assert sampled(lambda k: 40 * k + 1e6 * (k > 0)) == (None, [5000])
    assert sampled(lambda k: 40 * k, pace=1e-7)[0] is None
    assert sampled(lambda k: 40 * k, waits=3)[0] is None


def test_sampling_moves_no_count(monkeypatch):
    problem = kbench.generate("gaussian", seed=0, m=200, n=100)
    whole = kbench.solve(problem, method="rk", seed=0, check_every=1)
    for name, value in {"SAMPLED_SECONDS": 0, "INTERRUPTED": np.inf}.items():
        monkeypatch.setattr(thresholds, name, value)
    result = kbench.solve(problem, method="rk", seed=0, exact=True)
    assert result.info["timed_iterations"] < result.iterations / 2 and "note" not in result.info
    assert result.iterations == whole.iterations and np.allclose(result.x, whole.x)


def with_a_users_rule():
    @selection("any_row")
    def any_row(system, x, stream):
        return randint(stream, system.weights.size)

    return kbench.generate("gaussian", seed=0, m=200, n=100), {"method": "composed", "select": "any_row"}


def with_a_users_rows():
    A = kbench.RowOperator(lambda i: ([i, (i + 1) % 200], [1.0, 0.9]), (200, 200), jit=False)
    return kbench.LinearSystem(A, np.ones(200)), {"method": "rk"}


def with_a_users_equations():
    problem = kbench.NonlinearSystem(lambda i, x: x[i] ** 2, lambda i, x: ([i], [2 * x[i]]), 200, np.ones(200))
    return problem, {"method": "nurk"}


@pytest.mark.parametrize("made", [with_a_users_rule, with_a_users_rows, with_a_users_equations])
def test_a_run_with_a_users_code_in_its_steps_is_timed_whole(monkeypatch, made):
    for name, value in {"SAMPLED_SECONDS": 0, "INTERRUPTED": np.inf}.items():
        monkeypatch.setattr(thresholds, name, value)
    problem, keys = made()
    result = kbench.solve(problem, exact=True, tol=0, max_iter=3000, check_every=3000, seed=0, **keys)
    assert result.iterations == 3000
    assert "timed_iterations" not in result.info
