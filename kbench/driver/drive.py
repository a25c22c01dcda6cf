"""The one driver: it owns stopping, the history, the counts of work and the clock."""

import copy
import dataclasses
import math
from typing import Any

import numpy as np

from kbench.analysis.rates import Bound
from kbench.driver.contract import HOMOGENEOUS, Run, Solver, require_fit
from kbench.driver.frames import Frame, frame_for
from kbench.driver.history import History
from kbench.driver.loop import STEP_OVERHEAD
from kbench.driver.replay import Started, Timing, replay
from kbench.driver.result import Result
from kbench.driver.session import Callback, Session
from kbench.driver.stopping.audit import Audit
from kbench.driver.stopping.diagnosis import diagnose
from kbench.driver.stopping.settings import Record, Stop, require_recordable
from kbench.driver.vetting import vet, why_not_compiled
from kbench.kernels.compiler import clock, runs_compiled
from kbench.kernels.rows import Array, squared_row_norms
from kbench.problem.base import Problem, RowProblem, preparation_seconds
from kbench.problem.measures.gauges import Both, Gauge, Metric
from kbench.problem.measures.metrics import starting_point
from kbench.problem.measures.witness import witnessed
from kbench.problem.redrawn import READ_ONCE, was_read_once
from kbench.support.flops import spent

WITNESS_FROM_STEPS = 8
"""With fewer iterations in an epoch, a full check costs little more than a step."""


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
    unused_rng = copy.deepcopy(rng) if stop.exact else rng
    with np.errstate(all="ignore"):  # overflow is a result, `diverged`
        started = _set_up(problem, solver, start, stop, rng)
        frame, run, before = started.frame, started.run, started.run.x.copy()
        metrics = {name: frame.metric(name, run) for name in (stop.metric, *record.track)}
        theory = _theory(frame, run) if record.theory else {}
        metric, history = metrics[stop.metric], History(metrics, record, run.x)
        gauge = _stopping_gauge(frame.measured, metric, stop, run)
        session = Session(frame, run, stop, metric, gauge, history, Audit(problem, start, frame), callback)
        session.finish(started.state, started.is_compiled, started.seconds)
        result = _result(started, session, theory)
        if stop.exact:
            timing = replay(
                lambda: _set_up(problem, solver, start, stop, copy.deepcopy(unused_rng)), gauge, result.iterations
            )
            result = _with_timing(result, timing, run.x)
        if not (result.converged or session.ended_by_itself) and result.iterations and np.array_equal(run.x, before):
            _tell(result, note=run.account.if_unchanged)
        if result.iterations and was_read_once(frame.problem):
            _tell(result, note=READ_ONCE)
        _tell(result, **diagnose(problem, result, stop.tol, session.gave_up, rescaled=type(solver) in HOMOGENEOUS))
        return result


def _set_up(problem: Problem, solver: Solver, x0: Array, stop: Stop, rng: np.random.Generator) -> Started:
    began, spent_before = clock(), spent()
    frame = frame_for(problem, solver, x0, stop, rng)
    run = Run(frame.x, rng, per_epoch=frame.problem.m if solver.unit == "row" else 1)
    state = frame.solver.start(frame.problem, run)
    seconds, flops = clock() - began, float(spent() - spent_before)
    vet(solver, run, state)
    if run.uses_row_norms and isinstance(problem, RowProblem):
        seconds += _seconds_of_row_norms(problem) if stop.exact else preparation_seconds(problem)
        flops += 2.0 * problem.entries
    return Started(frame, run, state, runs_compiled(state), seconds, flops)


def _seconds_of_row_norms(problem: RowProblem) -> float:
    began = clock()
    squared_row_norms(problem.A)
    return clock() - began


def _stopping_gauge(problem: Problem, metric: Metric, stop: Stop, run: Run) -> Gauge:
    if metric.guard is not None:
        return Both(metric.gauge, metric.guard)
    if stop.exact and stop.spacing == 1 and run.per_epoch >= WITNESS_FROM_STEPS:
        return witnessed(problem, metric.gauge, metric.flops, run.x)
    return metric.gauge


def _theory(frame: Frame, run: Run) -> dict[str, Any]:
    """The terms of E e_k^2 <= rate^k e_0^2 + horizon, where e is the named metric, if a theorem applies."""
    terms = frame.theory(run)
    if not terms:
        return {}
    terms = {"metric": "error", "horizon": 0.0, **terms}
    if "rate" in terms and math.isfinite(terms["horizon"]):
        return {"theory": terms | {"initial": frame.metric(terms["metric"], run)(run.x)}}
    return {"theory": {name: terms[name] for name in terms if name not in ("metric", *Bound._fields)}}


def _result(started: Started, session: Session, theory: dict[str, Any]) -> Result:
    frame, run = started.frame, started.run
    iterations, epochs, flops, seconds = session.costs()
    path = session.history.path(run.account.waypoints)
    info = frame.info | run.info | run.account.closing_info(run.x) | theory
    if info.pop("plain_python", not started.is_compiled):
        info["plain_python"] = True
        if reason := why_not_compiled(started.state):
            info.setdefault("note", f"its steps ran as plain Python, as {reason}")
    result = Result(
        x=frame.lift(run.x),
        y=run.y if run.y is None or frame.y_unit == 1 else run.y * frame.y_unit,
        method=frame.solver.name,
        status=session.status,
        metric=session.stop.metric,
        final=session.value,
        iterations=iterations,
        epochs=epochs,
        flops=flops,
        setup_flops=started.flops,
        setup_seconds=started.seconds,
        seconds=seconds,
        history=session.history.columns(),
        path=None if path is None else np.array([frame.lift(point) for point in path]),
        info=info,
    )
    if session.ended_by_itself and not result.converged:
        _tell(result, note="the method ended by itself, with no further step to make")
    return result


def _with_timing(result: Result, timing: Timing, x: Array) -> Result:
    """The history's times are shared out by counted work."""
    if not np.allclose(timing.x, x, rtol=1e-9, atol=0, equal_nan=True):
        _tell(result, note="the timed replay made other steps than the counted run; draw all randomness from `rng`")
    work = result.history["flops"] + STEP_OVERHEAD * result.history["iterations"]
    history = result.history | {"seconds": timing.seconds * work / (work[-1] or 1)}
    return dataclasses.replace(result, setup_seconds=timing.setup_seconds, seconds=timing.seconds, history=history)


def _tell(result: Result, note: object = None, **facts: object) -> None:
    result.info.update(facts)
    if note:
        result.info["note"] = f"{result.info['note']}; {note}" if result.info.get("note") else note
