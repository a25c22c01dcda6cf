"""Runs on multiple right-hand sides that make their steps in one pass, each with its own checks and its own end.

Each right-hand side has a lane of the processor's vector registers, and a column of X.
"""

import math
from typing import Any, cast

import numpy as np

from kbench.driver import loop
from kbench.driver.contract import Solver, State, Work, traits_of
from kbench.driver.drive import Drive
from kbench.driver.monitors import IterationLimit
from kbench.driver.replay import next_stride
from kbench.driver.session import Ending, Session
from kbench.kernels.compiler import bind, clock, runs_compiled
from kbench.kernels.lanes import LANES, subtract_products
from kbench.kernels.rows import Array, SparseRows, aligned_copy, rows_of
from kbench.problem.arrays import norm
from kbench.problem.linear import LinearSystem
from kbench.support import thresholds


def suits_a_shared_pass(problem: LinearSystem, solver: Solver, columns: int) -> bool:
    is_sparse = "entries" in problem.offers and not isinstance(problem.A, np.ndarray)
    is_large = columns >= thresholds.SHARED_PASS_COLUMNS and problem.entries >= thresholds.SHARED_PASS_ENTRIES
    return bool(traits_of(solver).shared_pass) and is_sparse and is_large and not problem.ridge and runs_compiled(0)


def finish_together(drives: list[Drive]) -> bool:
    """Returns False, with no step made, unless the runs are real and in the same units."""
    first, transforms = drives[0].started, [one.started.transform for one in drives]
    for other in transforms:
        is_alike = other.x_unit == first.transform.x_unit and other.problem.A is first.transform.problem.A
        if not is_alike or other.z0.dtype.kind != "f":
            return False
    B = _as_lanes([transform.problem.b for transform in transforms])
    if state := cast(Any, traits_of(first.solver).shared_pass)(first.state, B, first.run.x):
        SharedPass(drives, state).finish()
    return bool(state)


def _as_lanes(vectors: list[Array]) -> Array:
    lanes = aligned_copy(np.zeros((len(vectors[0]), LANES), vectors[0].dtype))
    lanes[:, : len(vectors)] = np.array(vectors).T
    return lanes


class _Lane:
    """A session whose steps the shared pass makes."""

    def __init__(self, session: Session, x: Array) -> None:
        self.session, self._x, self._stepped = session, x, loop.StepsMade(np.zeros(2))
        self._check, self._seen, self._seconds = session.bind(self._stepped, x), np.zeros(3), 0.0
        self.pause = session.next_pause()

    @property
    def due(self) -> int:
        return int(min(self.pause, self.session.tally["next_check"]))

    def catch_up(self, iteration: int, totals: Array, must_pause: bool) -> bool:
        """With the rows, flops and seconds so far. Returns whether the run has ended."""
        session, new, began = self.session, totals - self._seen, clock()
        self._stepped.work[:], self._seen = new[:2], totals.copy()
        if session.known_value is not None:  # the run ends here, and has no need of a check
            session.tally["next_check"] = math.inf
        outcome = self._check(iteration)
        self._seconds += float(new[2]) + clock() - began
        if outcome != loop.RUNNING or iteration >= self.pause or must_pause:
            session.run.x[:] = self._x
            if isinstance(answer := session.paused(outcome, self._seconds), Ending):
                session.end(answer)
            self._seconds, self.pause = 0.0, session.next_pause()
        return bool(session.reason)


class SharedPass:
    def __init__(self, drives: list[Drive], state: State) -> None:
        self._drives, self._state, self._X = drives, state, _as_lanes([one.started.run.x for one in drives])
        self._steps, self._lanes = bind(loop.steps, state, self._X, 1), dict[int, _Lane]()
        for k, one in enumerate(drives):
            if isinstance(answer := one.session.begin(), Ending):
                one.session.end(answer)
            else:
                self._lanes[k] = _Lane(one.session, self._X[:, k])

    def finish(self) -> None:
        done, stride, totals, allowed = 0, 1, np.zeros(3), self._drives[0].session.seconds_allowed
        began = paused = clock()
        while self._lanes:
            count, started = min(min(lane.due for lane in self._lanes.values()) - done, stride), clock()
            work = self._advance(count)
            elapsed, done = clock() - started, done + count
            totals += (*work, elapsed / len(self._lanes))
            stride, is_late = next_stride(stride, count, elapsed), clock() - began > allowed
            if must_pause := is_late or clock() - paused > thresholds.PAUSE_SECONDS:
                paused = clock()
            self._find_last_residuals(done)
            for k, lane in list(self._lanes.items()):
                lane.session.seconds_allowed = -math.inf if is_late else math.inf
                if (lane.due == done or must_pause) and lane.catch_up(done, totals, must_pause):
                    del self._lanes[k]

    def _advance(self, count: int) -> Work:
        if len(self._lanes) > 1 or len(self._drives) == 1:
            return self._steps(self._state, self._X, count)
        (k,), shared = self._lanes, cast(Any, self._state)  # the last one goes on alone, with the same draws
        x, own = aligned_copy(self._X[:, k]), cast(Any, self._drives[k].started.state)
        work = loop.steps(shared._replace(system=own.system), x, count)
        self._X[:, k] = x
        return work

    def _find_last_residuals(self, done: int) -> None:
        """Where many reach their limit at once, one pass finds their residuals on the user's A and b."""
        pausing = {k: lane.session for k, lane in self._lanes.items() if lane.pause == done}
        ending = [k for k, session in pausing.items() if IterationLimit().due(session) == done]
        if len(ending) < thresholds.SHARED_PASS_COLUMNS or pausing[ending[0]].stop.metric != "residual":
            return
        problems = [cast(LinearSystem, one.problem) for one in self._drives]
        X = self._drives[0].started.transform.to_original(self._X).astype(float, copy=False)
        R = _as_lanes([problem.b for problem in problems])
        subtract_products(cast(SparseRows, rows_of(problems[0].A)), X, np.empty(LANES), R)
        misfits = np.ascontiguousarray(R.T)
        for k in ending:
            pausing[k].known_value = norm(misfits[k]) / (norm(problems[k].b) or 1.0)
