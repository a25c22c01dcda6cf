"""Runs on several right-hand sides that make their steps in one pass, each with its own checks and its own end."""

import math
from collections.abc import Generator
from typing import Any, cast

import numpy as np

from kbench.driver.contract import Solver, State, Work
from kbench.driver.drive import Drive
from kbench.driver.kinds import IN_LANES
from kbench.driver.loop import steps
from kbench.driver.replay import PAUSE_SECONDS, next_stride
from kbench.driver.session import Stride
from kbench.kernels.compiler import bind, clock, runs_compiled
from kbench.kernels.lanes import LANES, subtract_products
from kbench.kernels.rows import Array, SparseRows, aligned_copy, rows_of
from kbench.problem.arrays import norm
from kbench.problem.linear import LinearSystem, has_rows

FEWEST_SIDES = 5
"""A pass for all lanes takes about as long as four for one."""
FEWEST_ENTRIES = 3e5
"""With fewer, the interpreter's part in each check would cost more than the lanes save."""


def suits_lanes(problem: LinearSystem, solver: Solver, sides: int) -> bool:
    if not (type(solver) in IN_LANES and has_rows(problem) and sides >= FEWEST_SIDES and runs_compiled(0)):
        return False
    return problem.entries >= FEWEST_ENTRIES and not (isinstance(problem.A, np.ndarray) or problem.ridge)


def finish_all(drives: list[Drive], solver: Solver, in_lanes: bool) -> None:
    if in_lanes and _are_alike(drives):
        B = _as_lanes([cast(LinearSystem, one.started.frame.problem).b for one in drives])
        first = drives[0].started
        if state := IN_LANES[type(solver)](first.state, B, first.run.x):
            Lockstep(drives, state).finish()
            return
    spent = 0.0
    for one in drives:
        one.session.seconds_allowed -= spent
        one.session.finish(one.started.state, one.started.is_compiled)
        spent += one.session.seconds + one.started.seconds


def _are_alike(drives: list[Drive]) -> bool:
    """Real, and in the same units."""
    frames: list[Any] = [one.started.frame for one in drives]
    return all(
        f.x.dtype.kind == "f" and f.x_unit == frames[0].x_unit and f.problem.A is frames[0].problem.A for f in frames
    )


def _as_lanes(vectors: list[Array]) -> Array:
    lanes = aligned_copy(np.zeros(len(vectors[0]) * LANES, vectors[0].dtype)).reshape(-1, LANES)
    lanes[:, : len(vectors)] = np.array(vectors).T
    return lanes


class Lockstep:
    def __init__(self, drives: list[Drive], state: State) -> None:
        self._drives, self._state, self._X = drives, state, _as_lanes([one.started.run.x for one in drives])
        self._steps = bind(steps, state, self._X, 1)
        self._runs: dict[int, Generator[int, Stride, None]] = {}
        self._due: dict[int, int] = {}
        for lane, one in enumerate(drives):
            run = one.session.beside(self._X[:, lane])
            if due := next(run, None):
                self._runs[lane], self._due[lane] = run, due

    def finish(self) -> None:
        done, stride, totals, seen = 0, 1, np.zeros(3), np.zeros((LANES, 3))
        began = reviewed = clock()
        allowed = self._drives[0].session.seconds_allowed
        while self._due:
            count, started = min(min(self._due.values()) - done, stride), clock()
            work = self._advance(count)
            elapsed, done = clock() - started, done + count
            totals += (*work, elapsed / len(self._due))
            stride, is_late = next_stride(stride, count, elapsed), clock() - began > allowed
            if is_review := is_late or clock() - reviewed > PAUSE_SECONDS:
                reviewed = clock()
            residuals = self._last_residuals(done)
            for lane in [lane for lane, due in self._due.items() if due == done or is_review]:
                self._drives[lane].session.seconds_allowed = -math.inf if is_late else math.inf
                rows, flops, seconds = (totals - seen[lane]).tolist()
                seen[lane] = totals
                try:
                    self._due[lane] = self._runs[lane].send(
                        Stride(done, rows, flops, seconds, is_review, residuals.get(lane))
                    )
                except StopIteration:
                    del self._due[lane]

    def _advance(self, count: int) -> Work:
        if len(self._due) > 1 or len(self._drives) == 1:
            return self._steps(self._state, self._X, count)
        (lane,), shared = self._due, cast(Any, self._state)  # one that is left goes on alone, with the same draws
        x, own = aligned_copy(self._X[:, lane]), cast(Any, self._drives[lane].started.state)
        work = steps(shared._replace(system=own.system), x, count)
        self._X[:, lane] = x
        return work

    def _last_residuals(self, done: int) -> dict[int, float]:
        """Where many reach their limit at once, one pass finds the residuals on the user's A and b."""
        sessions = {lane: self._drives[lane].session for lane in self._due}
        ending = [lane for lane, session in sessions.items() if session.max_iter == done]
        if len(ending) < FEWEST_SIDES or sessions[ending[0]].stop.metric != "residual":
            return {}
        problems = [cast(LinearSystem, one.problem) for one in self._drives]
        X, R = self._drives[0].started.frame.lift(self._X).astype(float, copy=False), _as_lanes([p.b for p in problems])
        subtract_products(cast(SparseRows, rows_of(problems[0].A)), X, np.empty(LANES), R)
        misfits = np.ascontiguousarray(R.T)
        return {lane: norm(misfits[lane]) / (norm(problems[lane].b) or 1.0) for lane in ending}
