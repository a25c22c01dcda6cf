"""A run from its first check to its last."""

import contextlib
import math
from collections.abc import Callable
from typing import NamedTuple, NoReturn

import numpy as np

from kbench.driver import loop
from kbench.driver.contract import Finished, Run, State, Work, Yielding, learn_epoch, nominal_work
from kbench.driver.frames import Frame
from kbench.driver.history import History
from kbench.driver.stopping.audit import Audit
from kbench.driver.stopping.patience import Patience
from kbench.driver.stopping.settings import Stop, iteration_limit
from kbench.driver.vetting import mistake
from kbench.kernels.compiler import bind, clock
from kbench.kernels.rows import Array
from kbench.problem.measures.gauges import Gauge, Metric, measure

PAUSE_SECONDS = 0.05
"""The loop returns to Python this often, for Ctrl-C and the time limit. Pauses change no number."""

NEVER = 2**62
WRONG_RETURN = "the state's step must return (rows touched, flops), not an array"

Callback = Callable[[Array], object]


def next_stride(stride: int, done: int, elapsed: float) -> int:
    return max(1, min(16 * stride, int(done * PAUSE_SECONDS / max(elapsed, 1e-9))))


class _Ended(Exception):
    pass


class _Stepped(NamedTuple):
    """Stands for an iteration that Python code has already made."""

    work: Array

    def steps(self, x: Array, count: int) -> Work:
        return self.work[0], self.work[1]


class Session:
    def __init__(
        self,
        frame: Frame,
        run: Run,
        stop: Stop,
        metric: Metric,
        gauge: Gauge,
        history: History,
        audit: Audit,
        callback: Callback | None,
    ) -> None:
        self.frame, self.run, self.stop, self.callback = frame, run, stop, callback
        self.metric, self.gauge, self.history, self.audit = metric, gauge, history, audit
        self.tally = np.zeros(loop.TALLY_SIZE)
        self.tally[loop.NEXT_CHECK] = stop.spacing or 1
        self.iterations, self.seconds, self.value, self.status = 0, 0.0, math.nan, ""
        self.ended_by_itself = self.gave_up = False
        self.max_iter = self._limit()
        self._tol = stop.tol
        """The loop's own, which is lowered when a value under it does not bear the audit."""
        self._waypoint = -math.inf
        """A looser tolerance, at which the history wants a point."""
        self._patience: Patience | None = None
        self._seconds_allowed = math.inf

    def finish(self, state: State, is_compiled: bool, setup_seconds: float) -> None:
        self._seconds_allowed = (self.stop.time_limit or math.inf) - setup_seconds
        if self.stop.max_iter is None and self.stop.max_epochs is None:
            self._patience = Patience(
                self.frame.problem, is_compiled and not (self.callback and self.stop.spacing in (None, 1))
            )
        with contextlib.suppress(_Ended):
            self._record(self.metric.at_start)
            if self._passes():
                self._end_if_audited(self.value)
            if self.max_iter > 0:
                self._follow(state) if isinstance(state, Yielding) else self._lead(state)
                self.ended_by_itself = True
            self._end("max_iter")

    def costs(self) -> tuple[int, float, float, float]:
        return (
            self.iterations,
            self.tally.item(loop.ROWS) / self.frame.problem.m,
            self.tally.item(loop.FLOPS),
            self.seconds,
        )

    def _limit(self) -> int:
        return iteration_limit(self.frame.problem, self.stop, self.run.per_epoch, self.run.shortcut)

    def _bind(self, state: State) -> Callable[[int], int]:
        fixed, spacing = (state, self.run.x, self.gauge, self.metric.flops), self.stop.spacing or 0
        advance = bind(loop.advance, *fixed, self._tol, spacing, self.tally, 0)
        return lambda pause: advance(*fixed, max(self._tol, self._waypoint), spacing, self.tally, pause)

    def _lead(self, state: State) -> None:
        advance = self._bind(state)
        every = (self.stop.spacing or 1) if self.callback else NEVER
        stride, outcome = 1, loop.RUNNING
        while outcome != loop.FINISHED:
            before, review = self.iterations, self._patience.due if self._patience else NEVER
            pause = min(before + stride, self.history.due, review, self.max_iter, (before // every + 1) * every)
            started = clock()
            try:
                outcome = advance(pause)
            except ValueError as error:  # with no message, it is Numba's for an array that is not a pair
                raise error if error.args else mistake(self.frame.solver, WRONG_RETURN) from None
            elapsed = clock() - started
            if self.tally.item(loop.ITERATIONS) > before:
                self._paused(outcome, elapsed)
            stride = next_stride(stride, self.iterations - before, elapsed)

    def _follow(self, state: Yielding) -> None:
        stepped = _Stepped(np.zeros(2))
        advance = self._bind(stepped)
        with contextlib.suppress(Finished):
            while True:
                started = clock()
                stepped.work[0], stepped.work[1] = state.step(self.run.x)
                outcome = advance(self.iterations + 1)
                self._paused(outcome, clock() - started)

    def _paused(self, outcome: int, elapsed: float) -> None:
        self.iterations = int(self.tally.item(loop.ITERATIONS))
        self.seconds += elapsed
        if self.iterations == 1:
            learn_epoch(self.run, self.frame.problem.m, float(self.tally[loop.ROWS]))
            self.max_iter = self._limit()
        wants_stop = False
        if self.callback and self.iterations % (self.stop.spacing or 1) == 0:
            answer = self.callback(self.frame.lift(self.run.x).copy())
            wants_stop = answer is True or answer is np.True_
        if outcome == loop.CONVERGED:
            seen = float(self.tally[loop.VALUE])
            self._end_if_audited(seen) if seen <= self._tol else self._record(seen)
        if outcome == loop.DIVERGED:
            self._end("diverged")
        if wants_stop:
            self._end("stopped")
        if self.iterations >= self.max_iter or self._loses_patience():
            self._end("max_iter")
        if self.seconds > self._seconds_allowed:
            self._end("timeout")
        if self.iterations >= self.history.due:
            self._record()

    def _loses_patience(self) -> bool:
        if self._patience and self.iterations >= self._patience.due:
            self._patience.due *= 2
            spent = self._patience.share_spent(self.iterations, *self.tally[[loop.ROWS, loop.FLOPS]])
            if spent > 1 / 64:  # until then it is not worth a look at the metric
                self.gave_up = self._patience.is_exhausted(spent, self.metric(self.run.x))
        return self.gave_up

    def _record(self, known: float | None = None) -> None:
        self.value = self.history.record(self.run.x, self.costs(), known)
        if not math.isfinite(self.value):
            self.status = "diverged"
            raise _Ended
        self._waypoint = self.history.next_tolerance(self.value if known is None else min(known, self.value))
        flops = self.tally.item(loop.FLOPS)
        each = flops / self.iterations if flops else nominal_work(self.frame.problem, self.run)[1]
        self.history.schedule(self.iterations, each)

    def _passes(self) -> bool:
        if not self.value <= self.stop.tol:
            return False
        guard = self.metric.guard
        return guard is None or measure(guard, self.run.x, self.stop.tol, math.inf)[0] <= self.stop.tol

    def _end_if_audited(self, seen: float) -> None:
        audited = self.audit.value(self.stop.metric, self.run.x, seen)
        if audited <= self.stop.tol:
            self._record(seen)
            self._leave("converged", audited)
        # Below zero, the loop's checks can only find divergence.
        self._tol = seen * min(self.stop.tol / audited, 0.9) if seen > 0 and self.stop.tol > 0 else -math.ulp(0)

    def _end(self, status: str) -> NoReturn:
        """Make a last check, which may overrule `status`."""
        self._record()
        self.value = self.audit.value(self.stop.metric, self.run.x, self.value)
        self._leave("converged" if status == "max_iter" and self._passes() else status, self.value)

    def _leave(self, status: str, final: float) -> NoReturn:
        self.value = final
        self.history.correct_last(final)
        self.status = status if np.isfinite(self.frame.lift(self.run.x)).all() else "diverged"
        raise _Ended
