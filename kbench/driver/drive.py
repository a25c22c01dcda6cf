"""The one driver: it sets a run up, gives it its monitors, and makes its result."""

import copy
import dataclasses
import math
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np

from kbench.driver import monitors
from kbench.driver.contract import Execution, Solver, Yielding, declared_traits
from kbench.driver.costs import with_known_costs
from kbench.driver.fit import require_fit
from kbench.driver.history import History
from kbench.driver.ncp import NcpRule
from kbench.driver.replay import Timing, has_users_code, replay, timed_on_a_sample, typical_of, with_timing
from kbench.driver.result import STATUSES, Result, noted
from kbench.driver.session import Monitor, Session
from kbench.driver.set_up import Started, set_up, why_not_compiled
from kbench.driver.settings import Record, Stop, require_recordable
from kbench.kernels.rows import Array
from kbench.problem.base import STALLED, Problem
from kbench.problem.metrics.criteria import Both, Criterion, Finite, Metric
from kbench.support import thresholds
from kbench.support.errors import InputError
from kbench.support.registry import is_built_in

OF_A_BOUND = ("metric", "rate", "horizon", "best_rate", "estimated")
ONE_THREAD = "it ran on one thread; more serve only the Krylov and simultaneous methods, on a million entries or more"
CUT_OFF = "the default limit cut off a run that was still gaining"
MOVED_AWAY = "the run moved away from the solution, and x is far worse than it had been"


class Watchers(NamedTuple):
    callback: Callable[[Array], object] | None = None
    observer: Callable[[int, float], bool] | None = None
    on_start: Callable[[Callable[[], Array]], object] | None = None
    """It is handed a function that gives x as it is, even within a step."""


class Request(NamedTuple):
    """How to solve a problem."""

    solver: Solver
    stop: Stop
    record: Record
    execution: Execution
    watchers: Watchers = Watchers()


def drive(problem: Problem, request: Request, x0: Any = None, seed: Any = None) -> Result:
    with np.errstate(all="ignore"):  # overflow is a result, `diverged`
        one = Drive(problem, request, x0, np.random.default_rng(seed))
        one.session.finish(has_callback=bool(request.watchers.callback))
        return one.result()


def monitors_for(session: Session, watchers: Watchers) -> list[Monitor]:
    stop, started, (callback, observer, _) = session.stop, session.started, watchers
    has_no_limit = stop.max_iter is None and stop.max_epochs is None and not started.polyalgorithm
    is_quick = started.is_compiled and not (callback and stop.spacing in (None, 1))
    listed = (
        monitors.Callback(callback, stop.spacing or 1) if callback else None,
        monitors.Tolerance(),
        NcpRule(session) if stop.metric == "ncp" else None,
        monitors.Observer(observer) if observer else None,
        monitors.IterationLimit(),
        monitors.StallTest(session, is_quick) if has_no_limit else None,
        monitors.TimeLimit(),
        monitors.Recorder(),
        started.polyalgorithm,
    )
    return [monitor for monitor in listed if monitor]


class Drive:
    """A run that is set up. Once its session has ended, it has a result."""

    def __init__(self, problem: Problem, request: Request, x0: Any, rng: np.random.Generator) -> None:
        solver, stop, record, execution, watchers = request
        require_fit(solver, problem, execution)
        require_recordable(problem, solver, stop, record)
        self.problem, self._request, self._x0 = problem, request, problem.starting_point(x0)
        self._unused_rng = copy.deepcopy(rng) if stop.exact else rng
        self.started = set_up(problem, solver, self._x0, stop, execution, rng)
        self._first_iterate = self.started.run.x.copy()
        metrics = {name: self._metric(name) for name in (stop.metric, *record.track)}
        try:
            self._theory = self._bound() if record.theory else {}
        except InputError as error:  # the run itself needs no bound
            self._theory = {"theory": {"unavailable": error.cause}}
        if self.started.polyalgorithm:
            metrics[stop.metric] = self.started.polyalgorithm.watching(metrics[stop.metric])
        metric = metrics[stop.metric]
        self.session = Session(self.started, stop, metric, self._criterion(metric), History(metrics, record))
        self.session.monitors = monitors_for(self.session, watchers)
        if watchers.on_start:
            watchers.on_start(lambda: self.started.transform.to_original(self.started.run.x.copy()))

    def _metric(self, name: str) -> Metric:
        run = self.started.run
        if name in declared_traits(type(self.started.solver)).own_metrics:
            return cast(Any, run.diagnostics).metric(name)
        return self.started.transform.metric(name, run.x, run.diagnostics.solution)

    def _criterion(self, metric: Metric) -> Criterion:
        """What the loop's checks evaluate."""
        stop, run = self._request.stop, self.started.run
        if stop.metric == "ncp":
            return Finite()
        if metric.guard is not None:
            return Both(metric.criterion, metric.guard)
        if metric.screen and stop.exact and stop.spacing == 1 and run.per_epoch >= thresholds.LOWER_BOUND_FROM_STEPS:
            return metric.screen(metric, run.x)
        return metric.criterion

    def _bound(self) -> dict[str, Any]:
        """The terms of E e_k^2 <= rate^k e_0^2 + horizon, where e is the named metric, if a theorem applies."""
        run = self.started.run
        if not (terms := self.started.transform.theory(run.diagnostics.theory, run.x)):
            return {}
        terms = {"metric": "error", "horizon": 0.0, **terms}
        if "curves" in terms:
            terms["curves"] = {metric: curve._asdict() for metric, curve in terms["curves"].items()}
        if "rate" in terms and math.isfinite(terms["horizon"]):
            return {"theory": terms | {"initial": self._metric(terms["metric"])(run.x)}}
        return {"theory": {name: terms[name] for name in terms if name not in OF_A_BOUND}}

    def result(self) -> Result:
        result = self._replayed(self._bare_result()) if self._request.stop.exact else self._bare_result()
        for monitor in self.session.monitors:
            result = monitor.amend(result)
        if cause := self._theory.get("theory", {}).get("unavailable"):
            noted(result, f"there is no proven bound: {cause}")
        if result.converged and (cause := self.started.transform.unconfirmed(result.x)):
            result = dataclasses.replace(result, status=STATUSES["breakdown"], reason="breakdown")
            return noted(result, f"x is not confirmed, as {cause}; keep outside values fixed, or use jit=False")
        if self._request.execution.threads > 1 and "threads" not in result.info:
            noted(result, ONE_THREAD)
        for caveat in self.started.transform.caveats(result, is_checked=bool(self.started.polyalgorithm)):
            noted(result, caveat)
        is_explained = self.started.polyalgorithm and self.session.has_ended_by_itself and "note" in result.info
        if not (result.converged or is_explained):
            result = self._diagnosed(result)
        return with_known_costs(result, self.started, self._request.stop)

    def _bare_result(self) -> Result:
        started, session, run, transform = self.started, self.session, self.started.run, self.started.transform
        info = transform.info | run.info | run.diagnostics.closing_info(run.x) | self._theory
        if info.pop("plain_python", not (started.is_compiled or "threads" in info)):
            info["plain_python"] = True
            if transform.has_flops and (cause := why_not_compiled(started.state)):
                info.setdefault("note", f"its steps ran as plain Python, as {cause}")
        is_guess = isinstance(started.state, Yielding) and started.state.was_silent and not transform.knows_entries
        history, path = session.history.columns(transform.problem.m), session.history.path(run.diagnostics.waypoints)
        if is_unknown := is_guess or not transform.has_flops:
            history["flops"][:] = math.nan
        return Result(
            x=transform.to_original(run.x),
            y=run.y if run.y is None or transform.y_unit == 1 else run.y * transform.y_unit,
            method=started.solver.name,
            status=STATUSES[session.reason],
            reason=session.reason,
            metric=session.stop.metric,
            final=session.value,
            iterations=session.iterations,
            epochs=session.epochs,
            flops=math.nan if is_unknown else float(session.tally["flops"]),
            setup_flops=math.nan if is_unknown else started.flops,
            setup_seconds=started.seconds,
            seconds=session.seconds,
            cpu_seconds=session.cpu_seconds,
            history=history,
            path=None if path is None else np.array([transform.to_original(point) for point in path]),
            info=info,
        )

    def _replayed(self, result: Result) -> Result:
        (solver, stop, _, execution, _), x0, rng = self._request, self._x0, self._unused_rng
        if any(monitor.is_part_of_method for monitor in self.session.monitors):
            unchecked = stop.model_copy(update={"exact": False, "check_every": 2**53, "max_iter": result.iterations})

            def again() -> Timing:
                request = Request(solver, unchecked, Record(history="sparse"), execution)
                made = drive(self.problem, request, x0, copy.deepcopy(rng))
                return Timing(made.setup_seconds, made.seconds, made.cpu_seconds, made.x)

            return with_timing(result, typical_of(again), result.x)

        def start() -> Started:
            return set_up(self.problem, solver, x0, stop, execution, copy.deepcopy(rng))

        def timed(count: int) -> Timing:
            return replay(start(), count)

        is_ours = is_built_in(solver) and not has_users_code(self.started.state)
        if self.started.is_compiled and is_ours and (estimated := timed_on_a_sample(result, timed)):
            return estimated
        return with_timing(result, typical_of(lambda: timed(result.iterations)), self.started.run.x)

    def _diagnosed(self, result: Result) -> Result:
        """With notes on why it did not converge. Finding them is off the clock."""
        session, run, is_ncp = self.session, self.started.run, result.metric == "ncp"
        is_one_method = not self.started.polyalgorithm
        if session.has_ended_by_itself and is_one_method:
            noted(result, "the method ended by itself, with no further step to make")
        if is_one_method and not (session.has_ended_by_itself or is_ncp or result.iterations == 0):
            noted(result, run.diagnostics.if_unchanged if np.array_equal(run.x, self._first_iterate) else None)
        if result.reason == "diverged" and result.iterations == 0:
            noted(result, f"'{result.metric}' is {result.final} at the starting point")
        if result.reason == "callback" or session.stop.tol == 0 or result.iterations == 0 or is_ncp:
            return result
        was_given_up = not is_one_method if session.has_ended_by_itself else result.reason == "stalled"
        has_no_limit = session.stop.max_iter is None and session.stop.max_epochs is None
        needed = _iterations_needed(result, session.stop.tol) if result.reason == "limit" and has_no_limit else None
        # A diagnosis may spend a share of the flops that it is shown, which must fit in the time that is left.
        shown = result if session.seconds_allowed > 1.2 * session.seconds else dataclasses.replace(result, flops=0.0)
        stalled = was_given_up or (not needed and _shows_a_stall(result))
        found = dict(self.started.transform.diagnose(shown, stalled) or {})
        if needed and not found:
            found["note"] = f"{CUT_OFF}; at its last rate it needs about max_iter={needed:.0f}"
        note, values = found.pop("note", None), result.history[result.metric]
        if result.reason != "diverged" and result.final > thresholds.MOVED_AWAY * values.min() > 0:
            note = MOVED_AWAY if note in (None, STALLED) else f"{MOVED_AWAY}; {note}"
        return noted(dataclasses.replace(result, info=result.info | found), note)


def _shows_a_stall(result: Result) -> bool:
    if min(result.epochs, result.iterations) < thresholds.STALL_NOTE_EPOCHS:
        return False
    values = result.history[result.metric]
    early = result.history["iterations"] <= thresholds.STALL_NOTE_FROM * result.iterations
    return monitors.has_stalled(values[early].min(), values[~early].min(), thresholds.STALL_NOTE_FACTOR)


def _iterations_needed(result: Result, tol: float) -> float | None:
    """To two digits, if the metric fell steadily in the last part of the run."""
    iterations, values = result.history["iterations"], result.history[result.metric]
    first = int(np.searchsorted(iterations, thresholds.STALL_NOTE_FROM * result.iterations, "right")) - 1
    late = values[max(first, 1) :]
    is_steady = len(late) > 2 and bool((np.diff(late) < 0).all())
    factor = thresholds.STEADY_GAIN if is_steady else thresholds.STALL_FACTOR
    if (
        len(late) < 2
        or not result.final > tol
        or monitors.has_stalled(values[: -len(late) + 1].min(), late[-1], factor)
    ):
        return None
    rate = math.log(late[0] / late[-1]) / (result.iterations - iterations[-len(late)])
    return float(f"{result.iterations + math.log(result.final / tol) / rate:.2g}")
