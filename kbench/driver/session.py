"""A run from its first check to its last."""

import contextlib
import math
from collections.abc import Callable, Generator
from typing import NamedTuple, NoReturn, cast

import numpy as np

from kbench.driver import loop
from kbench.driver.contract import Finished, State, Work, Yielding, is_epoch_fixed, learn_epoch, nominal_work
from kbench.driver.history import SECONDS, VALUES, History
from kbench.driver.replay import Started, next_stride
from kbench.driver.stopping.audit import Audit, floor_of_single
from kbench.driver.stopping.patience import Patience
from kbench.driver.stopping.settings import Stop, iteration_limit
from kbench.driver.stopping.whitest import Whitest
from kbench.driver.vetting import mistake
from kbench.kernels.compiler import bind, clock
from kbench.kernels.precision import is_single
from kbench.kernels.rows import Array, is_zero
from kbench.problem.linear import LinearSystem
from kbench.problem.measures.gauges import Gauge, Metric, measure
from kbench.problem.measures.whiteness import whiteness_and_size

NEVER = 2**62
BRIEF_FLOPS = 2e7
"""Before the first pause, a run makes as many iterations as there are sweeps in these."""
WRONG_RETURN = "the state's step must return (rows touched, flops), not an array"

Callback = Callable[[Array], object]
Observer = Callable[[int, float], bool]
"""It is told the iterations and the last recorded metric at each pause, and returns whether to stop."""


class _Ended(Exception):
    pass


class _Stepped(NamedTuple):
    """Stands for an iteration that Python code has already made."""

    work: Array

    def steps(self, x: Array, count: int) -> Work:
        return self.work[0], self.work[1]


class Stride(NamedTuple):
    """The steps that were made for a run, up to an iteration."""

    iteration: int
    rows: float
    flops: float
    seconds: float
    is_review: bool
    """Whether the run should look at its time limit and tell its observer."""
    residual: float | None
    """Where it is known, that of the user's system."""


class Watchers(NamedTuple):
    callback: Callback | None = None
    observer: Observer | None = None


class Session:
    def __init__(
        self,
        started: Started,
        stop: Stop,
        metric: Metric,
        gauge: Gauge,
        history: History,
        audit: Audit,
        watchers: Watchers,
    ) -> None:
        self.frame, self.run, self.pilot, self.stop = started.frame, started.run, started.pilot, stop
        self.metric, self.gauge, self.history, self.audit = metric, gauge, history, audit
        self.callback, self._observer = watchers
        self.tally = np.zeros(loop.TALLY_SIZE)
        self.tally[loop.NEXT_CHECK], self.tally[loop.NEXT_POINT] = stop.spacing or 1, math.inf
        self.iterations, self.seconds, self.value, self.status = 0, 0.0, math.nan, ""
        self.ended_by_itself = self.gave_up = False
        self.whitest: Whitest | None = None
        self.max_iter = self._limit()
        self._tol = stop.tol
        """The loop's own, which is lowered when a value under it does not bear the audit."""
        self._waypoint = -math.inf
        """A looser tolerance, at which the history wants a point."""
        self._work = 0.0
        self._patience: Patience | None = None
        self.seconds_allowed = (stop.time_limit or math.inf) - started.seconds

    def finish(self, state: State, is_compiled: bool) -> None:
        if is_compiled and self.history.suits_the_loop and self.gauge is self.metric.gauge and not self.callback:
            self.tally[loop.NEXT_POINT], self.history.due = 1, NEVER
        try:
            self._begin(is_compiled)
            self._follow(state) if isinstance(state, Yielding) else self._lead(state, is_compiled)
            self.ended_by_itself = True
            if self.whitest:
                self._look_at_whiteness(self.whitest, is_last=True)
            self._end("max_iter")
        except _Ended:
            pass

    def beside(self, x: Array) -> Generator[int, Stride, None]:
        """For a run whose steps another makes on x. It yields the next iteration that it must see."""
        stepped, seconds = _Stepped(np.zeros(2)), 0.0
        with contextlib.suppress(_Ended):
            self._begin(True)
            advance = self._bind(stepped, x)
            while True:
                due = self._next_review()
                stride = yield min(due, int(self.tally.item(loop.NEXT_CHECK)))
                stepped.work[0], stepped.work[1], started = stride.rows, stride.flops, clock()
                if stride.residual is not None:  # the run ends here, and has no need of a check
                    self.tally[loop.NEXT_CHECK] = math.inf
                outcome = advance(stride.iteration)
                seconds += stride.seconds + clock() - started
                if outcome != loop.RUNNING or stride.iteration >= due or stride.is_review:
                    self.run.x[:] = x
                    self.audit.known_residual = stride.residual
                    self._paused(outcome, seconds, stride.residual)
                    seconds = 0.0

    def _begin(self, is_compiled: bool) -> None:
        if self.stop.max_iter is None and self.stop.max_epochs is None and not self.pilot:
            is_quick = is_compiled and not (self.callback and self.stop.spacing in (None, 1))
            self._patience = Patience(self.frame.problem, is_quick)
        self._record(self.metric.at_start)
        if self._passes():
            self._end_if_audited(self.value)
        if self.stop.metric == "ncp":
            self.whitest = Whitest(self.value, self.run.x)
        if self.max_iter == 0:
            self._end("max_iter")

    def costs(self) -> tuple[int, float, float, float]:
        epochs = self.tally.item(loop.ROWS) / self.frame.problem.m
        return self.iterations, epochs, self.tally.item(loop.FLOPS), self.seconds

    def _next_review(self) -> int:
        due = min(self.max_iter, self.history.due)
        for reviewer in (self._patience, self.whitest, self.pilot):
            due = min(due, reviewer.due) if reviewer else due
        return due if self.iterations or is_epoch_fixed(self.run) else 1

    def _limit(self) -> int:
        earlier = self.costs()[:2] if self.tally[loop.EARLIER_ITERATIONS] else (0, 0.0)
        return iteration_limit(self.frame.problem, self.stop, self.run.per_epoch, self.run.shortcut, *earlier)

    def _bind(self, state: State, x: Array) -> Callable[[int], int]:
        fixed, spacing, history = (state, x, self.gauge, self.metric.flops), self.stop.spacing or 0, self.history
        advance = bind(loop.advance, *fixed, self._tol, spacing, self.tally, history.points, 0)
        return lambda pause: advance(*fixed, max(self._tol, self._waypoint), spacing, self.tally, history.points, pause)

    def _lead(self, first: State, is_compiled: bool) -> None:
        state: State | None = first
        sweep = 4.0 * self.frame.problem.entries + loop.STEP_OVERHEAD * self.frame.problem.m
        stride = min(int(BRIEF_FLOPS / sweep), 1024) if is_compiled and not self.stop.time_limit else 1
        while state is not None:
            state = self._lead_one(state, max(stride, 1))
            if state is not None:  # checks are spaced by the new method's own work
                self.tally[loop.EARLIER_ITERATIONS], self.tally[loop.CHECK_FLOPS] = self.iterations, 0
                self.tally[loop.EARLIER_FLOPS] = self.tally.item(loop.FLOPS)
                if not self.stop.spacing:
                    self.tally[loop.NEXT_CHECK] = self.iterations + 1
                self.max_iter = self._limit()

    def _lead_one(self, state: State, stride: int) -> State | None:
        """Until the state has ended, or the pilot has another."""
        advance, every = self._bind(state, self.run.x), (self.stop.spacing or 1) if self.callback else NEVER
        while True:
            before = self.iterations
            pause = min(before + stride, (before // every + 1) * every, self._next_review())
            started = clock()
            try:
                outcome = advance(pause)
            except ValueError as error:  # with no message, it is Numba's for an array that is not a pair
                raise error if error.args else mistake(self.frame.solver, WRONG_RETURN) from None
            elapsed = clock() - started
            if self.tally.item(loop.ITERATIONS) > before:
                has_points = self.tally.item(loop.POINTS) > self.history.size
                self._paused(outcome, self._less_history(elapsed) if has_points else elapsed)
            stride = next_stride(stride, self.iterations - before, elapsed)
            if self.pilot and (outcome == loop.FINISHED or self.iterations >= self.pilot.due):
                started = clock()
                following = self.pilot.review(self.iterations, outcome == loop.FINISHED)
                self.seconds += clock() - started
                if following is not state:
                    return following
            elif outcome == loop.FINISHED:
                return None

    def _less_history(self, elapsed: float) -> float:
        """Take over the points that the loop wrote. The time is shared out among them and the steps by counted work."""
        history, first, size = self.history, self.history.size, int(self.tally.item(loop.POINTS))
        work = self.tally.item(loop.FLOPS) + loop.STEP_OVERHEAD * self.tally.item(loop.ITERATIONS)
        pace, times = (
            elapsed / (work - self._work + (size - first) * self.metric.flops),
            history.points[first:size, SECONDS],
        )
        times[:] = (times - self._work) * pace + self.seconds
        history.size, self.value = size, history.points.item(size - 1, VALUES)
        return pace * (work - self._work)

    def _follow(self, state: Yielding) -> None:
        stepped = _Stepped(np.zeros(2))
        advance = self._bind(stepped, self.run.x)
        with contextlib.suppress(Finished):
            while True:
                started = clock()
                stepped.work[0], stepped.work[1] = state.step(self.run.x)
                outcome = advance(self.iterations + 1)
                self._paused(outcome, clock() - started)

    def _paused(self, outcome: int, elapsed: float, known: float | None = None) -> None:
        self.iterations = int(self.tally.item(loop.ITERATIONS))
        self.seconds += elapsed
        self._work = self.tally.item(loop.FLOPS) + loop.STEP_OVERHEAD * self.iterations
        if known is not None:
            self._record(known)
        if self.iterations == 1 and not is_epoch_fixed(self.run):
            learn_epoch(self.run, self.frame.problem.m, float(self.tally[loop.ROWS]))
            self.max_iter = self._limit()
        wants_stop = False
        if self.callback and self.iterations % (self.stop.spacing or 1) == 0:
            answer = self.callback(self.frame.lift(self.run.x).copy())
            wants_stop = answer is True or answer is np.True_
        if self._observer:
            wants_stop |= self._observer(self.iterations, self.value)
        if outcome == loop.CONVERGED:
            seen = float(self.tally[loop.VALUE])
            self._end_if_audited(seen) if seen <= self._tol else self._record(seen)
        if outcome == loop.DIVERGED:
            self._end("diverged")
        if self.whitest and self.iterations >= self.whitest.due:
            self._look_at_whiteness(self.whitest)
        if wants_stop:
            self._end("stopped")
        if self.iterations >= self.max_iter or self._loses_patience():
            self._end("max_iter")
        if self.seconds > self.seconds_allowed:
            self._end("timeout")
        if self.iterations >= self.history.due:
            self._record()

    def _loses_patience(self) -> bool:
        if self._patience and self.iterations >= self._patience.due:
            self._patience.due *= 2
            spent = self._patience.share_spent(self.iterations, *self.tally[[loop.ROWS, loop.FLOPS]])
            single = is_single(self.run.x) and self.stop.tol > 0 and self.costs()[1] >= 4
            if spent > 1 / 64 or single:  # until then it is not worth a look at the metric
                floor = (
                    floor_of_single(self.frame.measured, self.stop.metric, self.run.x[: self.frame.measured.n])
                    if single
                    else -1.0
                )
                self.gave_up = self._patience.is_exhausted(spent, self.metric(self.run.x), floor)
        return self.gave_up

    def _look_at_whiteness(self, whitest: Whitest, is_last: bool = False) -> None:
        started, x = clock(), self.run.x
        problem = cast(LinearSystem, self.frame.measured)
        value, size = whiteness_and_size(problem, x[: problem.n])
        self.seconds += clock() - started
        is_settled = whitest.is_settled(value, size, x, self.iterations, self.run.per_epoch)
        if is_settled or is_last or whitest.is_hopeless:
            self._record(value)
            x[:] = whitest.x
            self._leave("converged" if whitest.has_gained else "max_iter", whitest.value)

    def _record(self, known: float | None = None) -> None:
        costs = self.iterations, self.tally.item(loop.ROWS), self.tally.item(loop.FLOPS), self.seconds
        self.value = self.history.record(self.run.x, costs, known)
        self.tally[loop.POINTS] = self.history.size
        if not math.isfinite(self.value):
            self.status = "diverged"
            raise _Ended
        self._waypoint = self.history.next_tolerance(self.value if known is None else min(known, self.value))
        if self.history.due < NEVER:
            self.history.schedule(self.iterations, nominal_work(self.frame.problem, self.run)[1])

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
        self.status = status if is_zero(~np.isfinite(self.frame.lift(self.run.x))) else "diverged"
        raise _Ended
