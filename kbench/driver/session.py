"""A run from its first check to its last: the compiled loop, and the monitors that review it at each pause."""

import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from kbench.driver import loop
from kbench.driver.contract import State, Yielding, is_epoch_fixed, learn_epoch, nominal_work
from kbench.driver.history import History
from kbench.driver.replay import next_stride
from kbench.driver.result import Result
from kbench.driver.set_up import Started, mistake
from kbench.driver.settings import Stop
from kbench.kernels.compiler import bind, clock, cpu_clock, knowing_layouts
from kbench.kernels.routines import Routine, by_address
from kbench.kernels.rows import Array, is_zero
from kbench.problem.metrics.criteria import Check, Criterion, Metric, value_at
from kbench.support import thresholds

WRONG_RETURN = "the state's step must return (rows touched, flops), not an array"
NEGATIVE_WORK = "an iteration reported negative work; the rows touched and the flops must be at least 0"


class Ending(NamedTuple):
    reason: str
    final: float | None = None
    """The stopping metric at x. Without it the session makes a last check, which may overrule the reason."""


class Switch(NamedTuple):
    state: State | None
    """That of the method to go on with; None if no method is left."""


class Monitor:
    """It watches a run at the loop's pauses. The first in the list that answers decides."""

    is_part_of_method = False
    """Whether its reviews count as the method's work, so that a timed replay must make them too."""

    def due(self, session: "Session") -> int:
        """The iteration at which the loop must pause for it. The loop may pause earlier."""
        return loop.NEVER

    def review(self, session: "Session") -> Ending | Switch | None:
        """Called before the first step, at every pause, and when the method has ended. None goes on."""
        raise NotImplementedError

    def accepts(self, session: "Session") -> bool:
        """Whether x will do, now that the metric is under the tolerance."""
        return True

    def before_ending(self, session: "Session", ending: Ending) -> None:
        """Its last chance to change x."""

    def amend(self, result: Result) -> Result:
        """The result, with what the monitor has to add to it."""
        return result


class Session:
    def __init__(self, started: Started, stop: Stop, metric: Metric, criterion: Criterion, history: History) -> None:
        self.started, self.run, self.transform, self.stop = started, started.run, started.transform, stop
        self.metric, self.criterion, self.history = metric, criterion, history
        self.monitors: list[Monitor] = []
        self._tallies = np.zeros(1, loop.TALLY)
        self.tally: Any = self._tallies[0]
        self.tally["next_check"], self.tally["next_point"] = stop.spacing or 1, math.inf
        self.iterations, self.switched_at, self.seconds, self.outcome = 0, 0, 0.0, loop.RUNNING
        self._in_loop = np.zeros(2)
        """The elapsed and the processor time of the loop's calls."""
        self.seconds_allowed = (stop.time_limit or math.inf) - started.seconds
        self.value = math.nan
        """The stopping metric at the history's last point."""
        self.known_value: float | None = None
        """Its true value at this x, where other code has computed that."""
        self.tol = stop.tol
        """The loop's own, which is lowered when a value under it fails the true-residual check."""
        self.has_ended_by_itself, self.reason = False, ""

    @property
    def epochs(self) -> float:
        return float(self.tally["rows"]) / self.transform.problem.m

    @property
    def cpu_seconds(self) -> float:
        """Of set-up and steps. Steps that other code has made are taken to have had the processor throughout."""
        elapsed, cpu = self._in_loop.tolist()
        return self.started.cpu_seconds + self.seconds * (cpu / elapsed if elapsed > 0 else 1.0)

    def finish(self, has_callback: bool = False) -> None:
        """Make the whole run."""
        is_plain = self.started.is_compiled and self.criterion is self.metric.criterion and not has_callback
        if is_plain and self.history.suits_the_loop:
            self.tally["next_point"], self.history.due = 1, loop.NEVER
        answer = self.begin() or Switch(self.started.state)
        while isinstance(answer, Switch) and answer.state is not None:
            with knowing_layouts(None if self.started.is_compiled else answer.state):
                answer = self._iterate(answer.state)
        if isinstance(answer, Switch):
            self.has_ended_by_itself, self.outcome = True, loop.FINISHED
            answer = self._review() or answer
        self.end(answer if isinstance(answer, Ending) else Ending(self._reason_of_method()))

    def begin(self) -> Ending | Switch | None:
        self.record(self.metric.at_start)
        self.outcome, self.tally["value"] = loop.CONVERGED if self._passes() else loop.RUNNING, self.value
        return self._review() if math.isfinite(self.value) else Ending("diverged")

    def _iterate(self, state: State) -> Ending | Switch:
        """With one method, until a monitor answers or the method has ended."""
        if self.iterations:  # checks are spaced by the new method's own work
            self.switched_at = self.iterations
            for count in ("iterations", "rows", "flops"):
                self.tally[f"earlier_{count}"] = self.tally[count]
            self.tally["check_flops"] = 0
            if not self.stop.spacing:
                self.tally["next_check"] = self.iterations + 1
        x, stride = self.run.x, self._first_stride()
        advance = self._bind_generator(state, x) if isinstance(state, Yielding) else self.bind(loop.Steps(state, x), x)
        while True:
            before, pause = self.iterations, min(self.iterations + stride, self.next_pause())
            cpu_began, began = cpu_clock(), clock()
            try:
                outcome = advance(pause)
            except ValueError as error:  # with no message, it is Numba's for an array that is not a pair
                raise error if error.args else mistake(self.started.solver, WRONG_RETURN) from None
            elapsed = clock() - began
            self._in_loop += elapsed, cpu_clock() - cpu_began
            if answer := self.paused(outcome, elapsed):
                return answer
            if outcome == loop.FINISHED:
                return Switch(None)
            stride = next_stride(stride, self.iterations - before, elapsed)

    def _first_stride(self) -> int:
        if self.stop.time_limit or not self.started.is_compiled:
            return 1
        return min(max(int(thresholds.FIRST_PAUSE_FLOPS / self.sweep_flops), 1), 1024)

    @property
    def sweep_flops(self) -> float:
        return 4.0 * self.transform.problem.entries + thresholds.STEP_OVERHEAD * self.transform.problem.m

    def bind(self, method: Routine, x: Array) -> Callable[[int], int]:
        """The loop for these steps, as a function of the iteration at which to pause."""
        routines = by_address(method), by_address(Check(self.criterion, x))
        fixed = (*routines, self.metric.flops, self.stop.spacing or 0, self._tallies)
        advance, history = bind(loop.advance, *fixed, self.history.points, self.tol, 0), self.history
        return lambda pause: advance(*fixed, history.points, max(self.tol, history.next_tolerance), pause)

    def _bind_generator(self, state: Yielding, x: Array) -> Callable[[int], int]:
        """Python makes and counts the steps up to each check, and the loop makes the check."""
        check = self.bind(loop.StepsMade(np.zeros(2)), x)
        tally = self.tally

        def advance(pause: int) -> int:
            until = time.perf_counter() + min(thresholds.PAUSE_SECONDS, self.seconds_allowed - self.seconds)
            done = self.iterations
            while True:
                most = max(int(min(pause, tally["next_check"])) - done, 1)
                stretch = state.advance(most, float(tally["rows"]), float(tally["flops"]), until)
                if stretch.has_negative_work:
                    return loop.NEGATIVE_WORK
                if not stretch.iterations:
                    return loop.FINISHED
                tally["rows"] = stretch.rows
                tally["flops"] = stretch.flops
                done += stretch.iterations
                outcome = check(done)
                if outcome != loop.RUNNING or done >= pause or time.perf_counter() > until:
                    return outcome

        return advance

    def next_pause(self) -> int:
        if not (self.iterations or is_epoch_fixed(self.run)):
            return 1
        return min([monitor.due(self) for monitor in self.monitors])

    def paused(self, outcome: int, elapsed: float) -> Ending | Switch | None:
        """Take over what the loop has counted, and ask the monitors."""
        if outcome == loop.NEGATIVE_WORK:
            raise mistake(self.started.solver, NEGATIVE_WORK)
        self.outcome, self.iterations = outcome, int(self.tally["iterations"])
        if self.history.due == loop.NEVER:  # the loop writes it
            elapsed, self.value = self.history.take_over(self.tally, self.seconds, elapsed)
        self.seconds += elapsed
        if self.iterations == 1:
            learn_epoch(self.run, self.transform.problem.m, float(self.tally["rows"]))
        return self._review()

    def _review(self) -> Ending | Switch | None:
        for monitor in self.monitors:
            if answer := monitor.review(self):
                return answer
        return None

    def record(self, known: float | None = None) -> None:
        """Add a point to the history. `known` is the stopping metric, if that is at hand."""
        costs = self.iterations, float(self.tally["rows"]), float(self.tally["flops"]), self.seconds
        self.value = self.history.record(self.run.x, costs, self.known_value if known is None else known)
        self.tally["points"] = self.history.size
        self.history.schedule(self.iterations, nominal_work(self.transform.problem, self.run)[1])

    def true_value(self, seen: float) -> float:
        return self.transform.true_value(self.run.x, seen) if self.known_value is None else self.known_value

    def _passes(self) -> bool:
        tol, guard = self.stop.tol, self.metric.guard
        return self.value <= tol and (guard is None or value_at(guard, self.run.x, tol) <= tol)

    def is_accepted(self) -> bool:
        return all(monitor.accepts(self) for monitor in self.monitors)

    def _reason_of_method(self) -> str:
        if self.started.polyalgorithm:  # it gives its own verdict
            return "stalled"
        return "breakdown" if self.run.diagnostics.has_broken_down() else self.transform.reason_for_ending(self.run.x)

    def end(self, ending: Ending) -> None:
        self.reason = ending.reason
        for monitor in self.monitors:
            monitor.before_ending(self, ending)
        if ending.final is None:
            self.record()
            self.value = self.true_value(self.value)
            may_pass = self.outcome == loop.CONVERGED or ending.reason not in ("callback", "time_limit", "diverged")
            self.reason = "tolerance" if may_pass and self._passes() and self.is_accepted() else ending.reason
        else:
            self.value = ending.final
        self.history.correct_last(self.value)
        is_finite = math.isfinite(self.value) and is_zero(~np.isfinite(self.transform.to_original(self.run.x)))
        if self.outcome == loop.DIVERGED or not is_finite:
            self.reason = "diverged"
