"""Testing a paper's claims on the runs.

A median with runs cut off at their limit is known only to lie in a range. A claim holds if it does for every value in
that range, fails if it does for none, and is otherwise undecided.
"""

import itertools
import math
from collections.abc import Collection, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from kbench.plan.selection import StoredCell, caption, grouped, short_name
from kbench.problem.metrics.definitions import ERRORS
from kbench.report.curves import Curve, bound_at, curves_of, power_of
from kbench.report.provenance import mixes_implementations, of_kind
from kbench.report.results import COUNTS, TIMES, TOTALS, WORK, Results
from kbench.report.statistics import Kind, number_text
from kbench.report.timing import LEAST_LEAD
from kbench.report.wording import label_of
from kbench.support.errors import listed

STANDARD_ERRORS = 3
"""A bound is on the expectation, which a mean of runs only estimates; on some problems it is attained."""
TOLERATED_EXCESS = 1.5
"""One wild run makes the standard error as large as the mean, and must not excuse any excess."""
ROUNDING = 1e-9
TINY = 1e-150
HUGE = 1e50
SHOWN_CASES = 2
IMPLEMENTATION = "solver.implementation"
IMPLEMENTATIONS = {Kind.COMPILED: "compiled", Kind.PYTHON: "NumPy"}

Truth = bool | None


class Case(NamedTuple):
    holds: Truth
    where: str
    evidence: str
    compared: Collection[StoredCell] = ()


class Tested(NamedTuple):
    says: str
    verdict: str
    evidence: str
    place: str = ""
    implementation: str = ""
    """For a claim about time."""
    reason: str = ""
    """The config's, for a failure."""


class Median(NamedTuple):
    least: float
    most: float


def judge_claim(results: Results, claim: dict[str, Any]) -> list[Tested]:
    """A claim about time is judged once for each implementation that the config runs."""
    cells = [cell for cell in results.cells if cell.matches(claim["where"])]
    is_of_time = claim["quantity"] in TIMES and IMPLEMENTATION not in (claim["over"], *claim["than"])
    return [_judged(results, group, claim) for group in grouped(cells, [IMPLEMENTATION] * is_of_time)]


def _judged(results: Results, cells: list[StoredCell], claim: dict[str, Any]) -> Tested:
    tests = {"less": _less, "converges": _converges, "under_bound": _under_bound, "near_bound": _near_bound}
    test = tests.get(claim["test"], _trend)
    cases = [] if results.missing or len(results.errors) else list(test(results, cells, claim))
    compared = {*cells, *(cell for case in cases for cell in case.compared)}
    used = [name for kind, name in IMPLEMENTATIONS.items() if of_kind(results, compared, claim["quantity"], kind)]
    tested = Tested(claim["says"], "not run", "", claim.get("place") or "", " and ".join(used))
    if not cases:
        return tested
    if np.isnan(results.column(claim["quantity"])).all() and claim["quantity"] not in WORK:
        return tested._replace(evidence=f"No run has a quantity named {claim['quantity']}.")
    truth = _all(case.holds for case in cases)
    verdict = {True: "holds", False: "fails", None: "undecided"}[truth]
    telling = [case for case in cases if case.holds is truth]
    sentences = [_sentence(case) for case in telling[:SHOWN_CASES]]
    if len(cases) > 1:
        share = f"{len(telling)} of {len(cases)}"
        sentences.insert(0, f"It {'is undecided' if truth is None else verdict} in {share} cases.")
    sentences += _weakness(results, cases, claim["quantity"])
    reason = claim.get("expected") if truth is not None else None
    if reason and truth:
        reason = "The config expects a failure, and would accept one."
    return tested._replace(verdict=verdict, evidence=" ".join(sentences), reason=reason or "")


def _sentence(case: Case) -> str:
    return f"For {case.where}, {case.evidence}." if case.where else f"{case.evidence[0].upper()}{case.evidence[1:]}."


def _weakness(results: Results, cases: list[Case], quantity: str) -> list[str]:
    """It holds for the whole claim, whose evidence shows only a few of the cases."""
    if any(mixes_implementations(results, case.compared, quantity) for case in cases):
        return ["This compares times across implementations, compiled against plain Python."]
    is_estimated = any(of_kind(results, case.compared, quantity, Kind.ESTIMATED) for case in cases)
    return ["This rests on an estimated cost."] * is_estimated


def _all(truths: Iterable[Truth]) -> Truth:
    found = set(truths)
    return False if False in found else None if None in found else True


def _any(truths: Iterable[Truth]) -> Truth:
    found = set(truths)
    return True if True in found else None if None in found else False


def _is_less(one: Median, other: Median, factor: float = 1.0) -> Truth:
    """A run that was cut off needs more than it had spent. A quantity that runs lack is NaN, and decides nothing."""
    if factor * one.most < other.least or (factor * one.most == other.least < other.most == math.inf):
        return True
    return False if factor * one.least >= other.most else None


def median_of(results: Results, cell: StoredCell, quantity: str, statistic: str = "median") -> Median:
    sample, k = results.sample(quantity, statistic), results.position(cell)
    least, runs = float(sample.least_centre[k]), results.runs_of(cell)
    if quantity in COUNTS and (late := runs[(runs["check_every"] > 1) & (runs["status"] == "converged")]).size:
        # The tolerance may have been met at any step since the check before.
        least *= float((1 - (late["check_every"] - 1) / late["iterations"].clip(lower=1)).clip(lower=0).min())
    return Median(least, float(sample.centre[k]))


def _text(results: Results, cell: StoredCell, quantity: str) -> str:
    text, runs = results.sample(quantity).text(results.position(cell), quantity), results.runs_of(cell)
    if quantity in COUNTS and text != Kind.UNKNOWN and (runs["checks"] == "spaced").any():
        return f"{text} (inexact)"
    return text


def _trend(results: Results, cells: list[StoredCell], claim: dict[str, Any]) -> Iterator[Case]:
    quantity, others = claim["quantity"], [key for key in results.keys if key != claim["over"]]
    for group in grouped((cell for cell in cells if claim["over"] in cell.values), others):
        along = group[-(claim["last"] or 0) :]
        values = [median_of(results, cell, quantity) for cell in along]
        texts = listed([_text(results, cell, quantity) for cell in along], "and")
        evidence = f"the medians along {short_name(claim['over'])} were {texts} {label_of(quantity)}"
        if len(values) < (3 if claim["test"] == "least_inside" else 2):
            yield Case(None, caption(group[0], others), f"{evidence}, which are too few values")
        else:
            yield Case(_shape_holds(claim["test"], values, claim["factor"]), caption(group[0], others), evidence, along)


def _shape_holds(test: str, values: list[Median], factor: float) -> Truth:
    if test == "level":
        return _all(_is_less(one, other, 1 / factor) for one, other in itertools.permutations(values, 2))
    if test == "least_inside":
        return _any(_all(_is_less(inner, end) for end in (values[0], values[-1])) for inner in values[1:-1])
    return _all(itertools.starmap(_is_less, itertools.pairwise(values if test == "grows" else values[::-1])))


def _less(results: Results, cells: list[StoredCell], claim: dict[str, Any]) -> Iterator[Case]:
    quantity, than = claim["quantity"], claim["than"]
    differing = {key.partition(".")[0] for key in than if "." not in key}
    differing |= {"solver"} if "method" in than else set()
    same = [key for key in results.keys if key not in than and key.partition(".")[0] not in differing]
    same += [IMPLEMENTATION] * (IMPLEMENTATION not in than)
    for cell in cells:
        wanted, where = (
            than | {key: cell.values[key] for key in same if key in cell.values},
            caption(cell, results.keys),
        )
        rivals = [other for other in results.cells if other is not cell and other.matches(wanted)]
        if not rivals and not cell.matches(than):
            yield Case(None, where, "there is no cell to compare with")
        for other in rivals:
            rival = caption(other, [key for key in results.keys if other.values.get(key) != cell.values.get(key)])
            own = f"{_text(results, cell, quantity)} {label_of(quantity)}"
            evidence = f"the median was {own}, against {_text(results, other, quantity)} for {rival}"
            medians = median_of(results, cell, quantity), median_of(results, other, quantity)
            margin = LEAST_LEAD if quantity in TIMES else 1.0  # times that are so close are a tie
            holds = _is_less(*medians, claim["factor"] * margin)
            if holds != _is_less(*medians, claim["factor"] / margin):
                holds, evidence = None, f"{evidence}, which is too close to tell"
            if results.goals[cell] != results.goals[other] and not {"stop.tol", "stop.metric", "problem"} & than.keys():
                holds, evidence = None, f"{evidence}, but to different tolerances"
            yield Case(holds, where, evidence + _caveats(results, cell, other, claim), (cell, other))


def _caveats(results: Results, cell: StoredCell, other: StoredCell, claim: dict[str, Any]) -> str:
    """Papers do compare steps of two kinds, and costs without set-up; a reader is told."""
    if claim["quantity"] == "iterations" and cell.unit != other.unit:
        return f" (a {cell.unit} against a {other.unit})"
    for total in (total for total, (part, _) in TOTALS.items() if part == claim["quantity"]):
        if _is_less(median_of(results, cell, total), median_of(results, other, total), claim["factor"]) is False:
            return f" (with set-up, {_text(results, cell, total)} against {_text(results, other, total)})"
    return ""


def _converges(results: Results, cells: list[StoredCell], claim: dict[str, Any]) -> Iterator[Case]:
    """The claim is of convergence within the limit, which a run that was cut off settles."""
    for cell in cells:
        done = results.statuses[results.position(cell)] == "converged"
        if done.all() and not results.runs_of(cell)["iterations"].any():
            yield Case(None, caption(cell, results.keys), "the start already met the tolerance")
        else:
            yield Case(bool(done.all()), caption(cell, results.keys), f"{done.sum()} of {len(done)} runs converged")


def _under_bound(results: Results, cells: list[StoredCell], claim: dict[str, Any]) -> Iterator[Case]:
    for cell in cells:
        holds, evidence = _against_bound(results, cell, claim.get("metric"))
        yield Case(holds, caption(cell, results.keys), evidence)


def _against_bound(results: Results, cell: StoredCell, metric: str | None) -> tuple[Truth, str]:
    curves, metric = curves_of(results, cell, "iterations", metric)
    bounds = [bound for curve in curves if (bound := bound_at(curve, curve.iterations, metric)) is not None]
    if not curves or len(bounds) < len(curves):
        causes = (curve.theory["unavailable"] for curve in curves if "unavailable" in curve.theory)
        return None, next(causes, "the runs have no bound on this metric")
    if "diverged" in results.statuses[results.position(cell)]:
        return False, "a run diverged"
    steps = np.setdiff1d(np.concatenate([curve.iterations for curve in curves]), 0)
    if not steps.size:
        return None, "no run made a step"
    # Between its recorded points and after its end, a run keeps its last ratio. The bound on the mean stays valid.
    ratios = np.array(
        [
            (curve.values / np.maximum(bound, TINY))[curve.iterations.searchsorted(steps, "right") - 1]
            for curve, bound in zip(curves, bounds, strict=True)
        ]
    )
    ratios = np.minimum(ratios, HUGE) ** power_of(curves[0], metric)
    mean = ratios.mean(axis=0)
    spread = ratios.std(axis=0, ddof=min(1, len(curves) - 1)) / math.sqrt(len(curves))
    subject = f"the mean {label_of(metric)}"
    evidence = f"{subject} stayed below the bound at every recorded iteration"
    if mean.max() > 1 + ROUNDING:
        evidence = f"{subject} exceeded the bound by up to {number_text(100 * (mean.max() - 1))}%"
    if (mean - STANDARD_ERRORS * spread > 1 + ROUNDING).any():
        return False, evidence
    if all(curve.theory.get("rate", 0) >= 1 for curve in curves):
        return None, "the bound promises no progress"
    evidence += ", which the scatter of the runs can explain" * bool(mean.max() > 1 + ROUNDING)
    return (True if mean.max() <= TOLERATED_EXCESS else None), evidence


def _near_bound(results: Results, cells: list[StoredCell], claim: dict[str, Any]) -> Iterator[Case]:
    for cell in cells:
        curves, metric = curves_of(results, cell, "iterations", None)
        steps = [[_steps_at(curve, metric, rate) for rate in ("rate", "best_rate")] for curve in curves]
        if not curves or not np.isfinite(steps).all():
            yield Case(None, caption(cell, results.keys), "the runs have no rate with a lower bound")
            continue
        slowest, fastest = np.median(steps, axis=0)
        ours = np.median([curve.iterations[-1] for curve in curves])
        texts = [number_text(count, "iterations") for count in (ours, slowest, fastest)]
        evidence = "the runs took {} iterations, where the proven rate takes {} and its lower bound {}".format(*texts)
        is_near = all(max(ours, count) <= claim["factor"] * min(ours, count) for count in (slowest, fastest))
        yield Case(is_near, caption(cell, results.keys), evidence)


def _steps_at(curve: Curve, metric: str, rate: str) -> float:
    """The iterations in which this rate gains what the run has gained."""
    if not (metric in ERRORS and 0 < (curve.theory.get(rate) or 0) < 1 and curve.values[-1] > 0):
        return math.nan
    return power_of(curve, metric) * math.log(curve.values[-1] / curve.values[0]) / math.log(curve.theory[rate])
