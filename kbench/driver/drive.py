"""The one driver: it owns stopping, the history, the counts of work and the clock."""

import contextlib
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from kbench.analysis.rates import Bound
from kbench.driver import loop
from kbench.driver.contract import (
    Finished,
    Run,
    Solver,
    State,
    Work,
    Yielding,
    learn_epoch,
    nominal_work,
    require_fit,
)
from kbench.driver.frames import Frame, frame_for
from kbench.driver.history import History
from kbench.driver.result import Result
from kbench.driver.settings import Record, Stop, iteration_limit, require_recordable
from kbench.kernels.compiler import bind, clock
from kbench.kernels.rows import Array
from kbench.problem.base import Problem, preparation_seconds
from kbench.problem.gauges import Both, Gauge, Metric, measure
from kbench.problem.metrics import starting_point

PAUSE_SECONDS = 0.05
"""The loop returns to Python this often, for Ctrl-C and the time limit. Pauses change no number."""

NEVER = 2**62
UNCHANGED = "x never changed; a step must change it in place, as `x += step` does and `x = x + step` does not"

Callback = Callable[[Array], object]


def drive(
    problem: Problem,
    solver: Solver,
    stop: Stop,
    record: Record,
    x0: Any = None,
    seed: Any = None,
    callback: Callback | None = None,
) -> Result:
    require_fit(solver, problem)
    require_recordable(problem, solver, stop, record)
    start, rng = starting_point(problem, x0), np.random.default_rng(seed)
    with np.errstate(all="ignore"):  # overflow is a result, `diverged`
        started = clock()
        frame = frame_for(problem, start, stop, solver)
        run = Run(frame.x, rng, per_epoch=problem.m if solver.unit == "row" else 1)
        state = solver.start(frame.problem, run)
        setup_seconds = clock() - started + preparation_seconds(problem) * run.uses_row_norms

        metrics = {name: frame.metric(name, solver, run) for name in (stop.metric, *record.track)}
        theory = _theory(frame, solver, run) if record.theory else {}
        session = _Session(frame, run, stop, metrics, record, callback, setup_seconds)
        before = run.x.copy()
        status = session.finish(state)
        if status != "converged" and session.iterations and np.array_equal(run.x, before):
            _add_note(run, UNCHANGED)
        path = session.history.path(run.account.waypoints)
        closing = run.account.closing_info(run.x)
        iterations, epochs, flops, seconds = session.costs()
        return Result(
            x=frame.lift(run.x),
            y=run.y,
            method=solver.name,
            status=status,
            metric=stop.metric,
            final=session.value,
            iterations=iterations,
            epochs=epochs,
            flops=flops,
            setup_seconds=setup_seconds,
            seconds=seconds,
            history=session.history.columns(),
            path=None if path is None else np.array([frame.lift(point) for point in path]),
            info=frame.info | run.info | closing | theory,
        )


def _add_note(run: Run, sentence: str) -> None:
    run.info["note"] = f"{run.info['note']}; {sentence}" if run.info.get("note") else sentence


def _theory(frame: Frame, solver: Solver, run: Run) -> dict[str, Any]:
    """The terms of E e_k^2 <= rate^k e_0^2 + horizon, where e is the named metric, if a theorem applies."""
    terms: dict[str, Any] = run.account.theory(frame.problem, run.x)
    if not terms:
        return {}
    terms = {"metric": "error", "horizon": 0.0, **terms}
    if "rate" in terms and math.isfinite(terms["horizon"]):
        return {"theory": terms | {"initial": frame.metric(terms["metric"], solver, run)(run.x)}}
    return {"theory": {name: terms[name] for name in terms if name not in ("metric", *Bound._fields)}}


class _Ended(Exception):
    pass


class _Stepped(NamedTuple):
    """Stands for an iteration that Python code has already made."""

    work: Array

    def steps(self, x: Array, count: int) -> Work:
        return self.work[0], self.work[1]


class _Session:
    """A run from its first check to its last."""

    def __init__(
        self,
        frame: Frame,
        run: Run,
        stop: Stop,
        metrics: dict[str, Metric],
        record: Record,
        callback: Callback | None,
        setup_seconds: float,
    ) -> None:
        self.frame, self.run, self.stop, self.callback = frame, run, stop, callback
        self.metric = metrics[stop.metric]
        self.gauge: Gauge = (
            self.metric.gauge if self.metric.guard is None else Both(self.metric.gauge, self.metric.guard)
        )
        self.history = History(metrics, record.history, run.x)
        self.tally = np.zeros(loop.TALLY_SIZE)
        self.tally[loop.NEXT_CHECK] = stop.check_every or 1
        self.iterations, self.seconds, self.value, self.status = 0, 0.0, math.nan, ""
        self.max_iter = iteration_limit(frame.problem, stop, run.per_epoch)
        self.seconds_allowed = (stop.time_limit or math.inf) - setup_seconds

    def finish(self, state: State) -> str:
        with contextlib.suppress(_Ended):
            self._record(self.metric.at_start)
            if self.max_iter == 0 or self._passes():
                self._end("max_iter")
            (self._follow if isinstance(state, Yielding) else self._lead)(state)
            _add_note(self.run, "the method ended by itself, with no further step to make")
            self._end("max_iter")
        return self.status

    def costs(self) -> tuple[int, float, float, float]:
        epochs = float(self.tally[loop.ROWS]) / self.frame.problem.m
        return self.iterations, epochs, float(self.tally[loop.FLOPS]), self.seconds

    def _bind(self, state: State) -> Callable[[int], int]:
        fixed = (state, self.run.x, self.gauge, self.metric.flops, self.stop.tol, self.stop.check_every or 0)
        advance = bind(loop.advance, *fixed, self.tally, 0)
        return lambda pause: advance(*fixed, self.tally, pause)

    def _lead(self, state: State) -> None:
        advance = self._bind(state)
        every = (self.stop.check_every or 1) if self.callback else NEVER
        stride = 1
        while True:
            before = self.iterations
            pause = min(before + stride, self.history.due, self.max_iter, (before // every + 1) * every)
            started = clock()
            outcome = advance(pause)
            elapsed = clock() - started
            if self.tally[loop.ITERATIONS] > before:
                self._paused(outcome, elapsed)
            if outcome == loop.FINISHED:
                return
            done = self.iterations - before
            stride = max(1, min(16 * stride, int(done * PAUSE_SECONDS / max(elapsed, 1e-9))))

    def _follow(self, state: Any) -> None:
        stepped = _Stepped(np.zeros(2))
        advance = self._bind(stepped)
        with contextlib.suppress(Finished):
            while True:
                started = clock()
                stepped.work[0], stepped.work[1] = state.step(self.run.x)
                outcome = advance(self.iterations + 1)
                self._paused(outcome, clock() - started)

    def _paused(self, outcome: int, elapsed: float) -> None:
        self.iterations = int(self.tally[loop.ITERATIONS])
        self.seconds += elapsed
        if self.iterations == 1:
            learn_epoch(self.run, self.frame.problem.m, float(self.tally[loop.ROWS]))
            self.max_iter = iteration_limit(self.frame.problem, self.stop, self.run.per_epoch)
        wants_stop = False
        if self.callback and self.iterations % (self.stop.check_every or 1) == 0:
            answer = self.callback(self.frame.lift(self.run.x).copy())
            wants_stop = answer is True or answer is np.True_
        if outcome == loop.CONVERGED:
            self._end("converged", float(self.tally[loop.VALUE]))
        if outcome == loop.DIVERGED:
            self._end("diverged")
        if wants_stop:
            self._end("stopped")
        if self.iterations >= self.max_iter:
            self._end("max_iter")
        if self.seconds > self.seconds_allowed:
            self._end("timeout")
        if self.iterations >= self.history.due:
            self._record()

    def _record(self, known: float | None = None) -> None:
        self.value = self.history.record(self.run.x, self.costs(), known)
        if not math.isfinite(self.value):
            self.status = "diverged"
            raise _Ended
        flops = float(self.tally[loop.FLOPS])
        each = flops / self.iterations if flops else nominal_work(self.frame.problem, self.run)[1]
        self.history.schedule(self.iterations, each)

    def _passes(self) -> bool:
        if not self.value <= self.stop.tol:
            return False
        guard = self.metric.guard
        return guard is None or measure(guard, self.run.x, self.stop.tol, math.inf)[0] <= self.stop.tol

    def _end(self, status: str, known: float | None = None) -> None:
        """Make a last check, which may overrule `status`, and leave the run."""
        self._record(known)
        if not np.isfinite(self.run.x).all():
            status = "diverged"
        elif status == "max_iter" and self._passes():
            status = "converged"
        self.status = status
        raise _Ended
