"""`auto`: the answer of a direct solve, and sooner where iterating pays.

It goes through the stages of ROUTE. Before each, and between its steps, it factors A if `_pays` says so. Every
decision rests on counted work and residuals, and only `time_limit` brings in the clock.
"""

import dataclasses
import functools
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from kbench.driver import loop
from kbench.driver.contract import Run, Solver, State, Work, Yielding, declare
from kbench.driver.monitors import Polyalgorithm
from kbench.driver.result import Result
from kbench.driver.session import Ending, Session, Switch
from kbench.driver.settings import Stop
from kbench.driver.traits import LEAST_SQUARES
from kbench.kernels.compiler import clock
from kbench.kernels.precision import is_single
from kbench.kernels.rows import Array
from kbench.methods.automatic import stages, verdict
from kbench.methods.automatic.choice import is_tall
from kbench.methods.automatic.direct import DirectStage
from kbench.methods.automatic.factoring import Price
from kbench.methods.automatic.search import Search
from kbench.problem.linear import LinearSystem
from kbench.problem.metrics.criteria import KeepsLeast, Metric
from kbench.support.flops import spent, take_spent_since
from kbench.support.thresholds import STEP_OVERHEAD

WORTH_RANDOM_ROWS = 5e4
"""With fewer entries, a pass over A costs less than setting up a further method."""
FREE_WORK = 6e5
"""A factorisation that costs no more takes about as long as starting to iterate."""
PATIENCE = 0.8
"""A is factored once iterating has cost this share of the price, so that neither choice can lose much."""
HOPELESS_SPREAD, HOPELESS_PASSES = 1e4, 100
"""Columns so unequal hide part of x from the residual, so A is factored if that costs under so many passes."""
MOST_MARGIN = 1e5
"""A ridge that is large for a small column is slight for a large one, so uneven columns tighten the tolerance."""
DENSE_FLOP = 0.35
"""The work of a flop in a step on dense rows, where one on sparse rows is 1."""
REVIEW_WORK = 2e5
"""Of the interpreter, for a look at how a method fares."""
WORK_A_SECOND = 1e9


class Stage(NamedTuple):
    method: str
    applies: Callable[[Search], bool]
    run: Callable[[Search], stages.Stage]
    why: str


def _suits_random_rows(search: Search) -> bool:
    return search.may_use_rows and search.problem.entries >= WORTH_RANDOM_ROWS and is_tall(search.traits)


def _suits_sweeps(search: Search) -> bool:
    return search.may_use_rows and not (search.looks_inconsistent or is_single(search.x))


def _suits_cg(search: Search) -> bool:
    return _suits_sweeps(search) and search.traits.may_be_definite


def _suits_scaling(search: Search) -> bool:
    return (
        not search.stops_early and search.is_uneven and search.problem.m >= int(np.count_nonzero(search.column_norms))
    )


_sweeps_again = functools.partial(stages.conjugate_sweeps, may_try_cg=False)

ROUTE = (
    Stage("rk", _suits_random_rows, stages.random_rows, "A is tall, so random rows were tried"),
    Stage("lsqr", lambda search: search.may_use_rows, stages.probe, "a few steps of LSQR were tried"),
    Stage("cgmn", _suits_sweeps, stages.conjugate_sweeps, "LSQR converged slowly, so it switched to CGMN"),
    Stage("cg", _suits_cg, stages.conjugate_gradients, "A may be positive definite, so it switched to CG"),
    Stage("cgmn", _suits_cg, _sweeps_again, "CG failed, so it went back to CGMN"),
    Stage("lsqr", _suits_scaling, stages.on_unit_columns, "A's columns differ in size, so LSQR ran on unit columns"),
    Stage("lsqr", lambda search: True, stages.plain_lsqr, "LSQR ran, as it also solves inconsistent systems"),
    Stage("lsqr", lambda s: s.is_uneven and not s.stops_early, stages.confirm, "LSQR on unit columns checked x"),
)


class Switching(Polyalgorithm):
    _session: Session | None = None
    _has_ended = False

    def __init__(self, problem: LinearSystem, run: Run) -> None:
        self._problem, self._run, self._method, self._why = problem, run, "", list[str]()
        self._work = self._step_work = self._tallied_work = 0.0
        """Of all iterating so far; of a step of the present method; and of the session's tally at the last review."""

    def first_state(self, stop: Stop) -> State:
        self._search, self._stop = Search(self._problem, self._run, stop), stop
        self._direct, self._legs = DirectStage(self._search), self._route()
        self._flop_work = DENSE_FLOP if isinstance(self._search.users.A, np.ndarray) else 1.0
        self._state, self._due, _ = next(self._legs)
        return self._state

    def _route(self) -> Iterator[stages.Leg]:
        search = self._search
        for stage in ROUTE:
            if search.finding is None and stage.applies(search):
                yield from self._factor_while(functools.partial(self._pays, stage))
                search.steps_left = math.inf
                for leg in stage.run(search) if search.finding is None else ():
                    self._tell(leg.method or stage.method, stage.why)
                    yield leg
                    if not search.has_ended:
                        yield from self._factor_while(functools.partial(self._pays, stage))
                    if search.finding:
                        return
        found, search.finding = search.finding, None if search.doubts_norm else search.finding
        yield from self._factor_while(lambda price: True)
        search.finding = search.finding or found

    def _pays(self, stage: Stage, price: Price) -> bool:
        search, one_pass = self._search, 4.0 * self._problem.entries * self._flop_work
        if price.in_all <= FREE_WORK:
            return True
        if price.in_all <= HOPELESS_PASSES * one_pass and stage.method != "rk" and search.spread > HOPELESS_SPREAD:
            return True
        total = self._direct.paid + price.in_all
        is_nearly_done = search.steps_left * self._step_work < 2 * price.in_all and self._work < 2 * total
        return self._work >= PATIENCE * total and not is_nearly_done

    def _is_within_limits(self, price: Price) -> bool:
        """A factorisation cannot be cut off."""
        session, stop = self._session, self._stop
        seconds = session.seconds_allowed - session.seconds if session else stop.time_limit or math.inf
        pace = session.seconds / self._work if session and self._work > 1e7 else 1 / WORK_A_SECOND
        epochs = (session.epochs if session else 0) + price.flops / (4.0 * max(self._problem.entries, 1))
        return price.in_all * pace <= max(seconds, 1e-3) and epochs <= (stop.max_epochs or math.inf)

    def _factor_while(self, pays: Callable[[Price], bool]) -> Iterator[stages.Leg]:
        direct, before = self._direct, spent()
        while self._search.finding is None and direct.price and pays(direct.price):
            if not self._is_within_limits(direct.price):
                break
            if (x := direct.try_next()) is not None:
                cause = "iterating had cost about as much as factoring" if self._work else "factoring was cheap"
                self._tell("direct", f"{cause}, so it solved by {direct.inverse.name if direct.inverse else ''}")
                self._run.info.setdefault("plain_python", False)
                self._run.info |= direct.facts()
                self._search.doubts_norm = False
                yield stages.Leg(Yielding(self._one_step(x, take_spent_since(before)), (0, 0)), 2)
                return
        if self._session and spent() > before:  # factorisations that did not serve are work too
            self._session.tally["flops"] += spent() - before
            self._tallied_work += (spent() - before) * self._flop_work

    def _one_step(self, x: Array, flops: float) -> Iterator[Work]:
        """A direct solve is charged the epochs of as many sweeps as its flops would pay for."""
        self._run.x[:], sweep = x, 4.0 * max(self._problem.entries, 1)
        yield self._problem.m * max(flops / sweep, 1.0), max(flops, sweep)

    def _tell(self, method: str, why: str) -> None:
        self._method = method
        if why not in self._why:
            self._why.append(why)

    def watching(self, metric: Metric) -> Metric:
        search = self._search
        if self._stop.metric != "residual" or search.has_ridge:
            return metric
        if metric.at_start is not None:
            search.best_residual[0] = min(search.best_residual[0], metric.at_start)
        keeping = KeepsLeast(metric.criterion, search.best_x, search.best_residual)
        return dataclasses.replace(metric, criterion=keeping, screen=None)

    def due(self, session: Session) -> int:
        return self._due

    def review(self, session: Session) -> Switch | None:
        self._session, has_ended = session, session.outcome == loop.FINISHED
        if session.iterations < self._due and not has_ended:
            return None
        before, began, self._search.has_ended = self._state, clock(), has_ended
        self._count_work(session)
        leg = next(self._legs, None)
        session.seconds += clock() - began
        if leg is None:
            return Switch(None)
        self._state, self._due = leg.state, session.iterations + leg.steps
        return None if self._state is before else Switch(self._state)

    def _count_work(self, session: Session) -> None:
        tallied = float(session.tally["flops"]) * self._flop_work + STEP_OVERHEAD * float(session.tally["rows"])
        flops, made = (
            float(session.tally["flops"] - session.tally["earlier_flops"]),
            session.iterations - session.switched_at,
        )
        self._work, self._tallied_work = self._work + REVIEW_WORK + tallied - self._tallied_work, tallied
        self._step_work = flops * self._flop_work / max(made, 1)

    def accepts(self, session: Session) -> bool:
        """The residual hardly sees short rows, nor the normal residual short columns and small singular values."""
        search = self._search
        is_open = not (search.finding or self._has_ended)
        if is_open and self._stop.metric == "residual" and (search.doubts_norm or search.overlooks_rows()):
            return False
        if not search.stops_on_gradient or search.is_misled or self._stop.metric not in ("residual", "normal_residual"):
            return True
        if is_open and search.has_ridge and not search.is_near_minimiser():
            return False
        margin = min(search.spread, MOST_MARGIN) if search.is_uneven and not is_single(search.x) else 1.0
        return search.is_stationary(search.x, max(search.tol / margin, min(search.tol, 1e-13)))

    def before_ending(self, session: Session, ending: Ending) -> None:
        self._has_ended = ending.reason == "stalled"
        self._original, has_answer = session.transform.original, self._search.finding not in (None, "gave up")
        is_cut_off = ending.reason in ("limit", "time_limit", "stalled") and not has_answer
        if is_cut_off and ending.final is None and not self._search.stops_early and self._search.restore_best():
            session.history.forget(session.iterations)

    def amend(self, result: Result) -> Result:
        why = "; then ".join(self._why)
        result.info["why"] = why[0].upper() + why[1:]
        return verdict.judged(dataclasses.replace(result, method=self._method), self._search, self._original)


class Automatic(
    Solver, name="auto", unit="row or Krylov step", needs="products", limit=LEAST_SQUARES, homogeneous=True
):
    """The answer of a direct solve, and sooner where iterating pays.

    It tries rk, lsqr, cgmn and cg, and factors A once they have cost about as much as that would. On an inconsistent
    system it reaches the least-squares solution of least norm. The result's `method` is the last one used, and
    `info["why"]` tells the route, which may change from one release to the next.
    """

    def start(self, problem: LinearSystem, run: Run) -> Any:
        run.shortcut = 1e6  # it ends by itself
        return Switching(problem, run)


declare(Automatic, small_system=verdict.small_plan)
