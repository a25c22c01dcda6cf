"""Testing a paper's claims on the runs.

A median with runs cut off at their limit is known only to lie in a range. A claim holds if it does for every value in
that range, fails if it does for none, and is otherwise undecided.
"""

import itertools
import math
from collections.abc import Collection, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from kbench.plan.selection import StoredCell, caption, grouped
from kbench.report.curves import bound_at, curves_of
from kbench.report.provenance import mixes_implementations, of_kind
from kbench.report.results import COUNTS, TOTALS, Results
from kbench.report.statistics import Kind

STANDARD_ERRORS = 3
"""A bound is on the expectation, which a mean of runs only estimates; on some problems it is attained."""
TOLERATED_EXCESS = 1.5
"""One wild run makes the standard error as large as the mean, and must not excuse any excess."""
SHOWN_CASES = 2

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


class Median(NamedTuple):
    least: float
    most: float


def judge_claim(results: Results, claim: dict[str, Any]) -> Tested:
    cells = [cell for cell in results.cells if cell.matches(claim["where"])]
    test = {"less": _less, "converges": _converges, "under_bound": _under_bound}.get(claim["test"], _trend)
    cases = [] if results.missing or len(results.errors) else list(test(results, cells, claim))
    if not cases:
        return Tested(claim["says"], "not run", "")
    truth = _all(case.holds for case in cases)
    verdict, telling = {True: "holds", False: "fails", None: "undecided"}[truth], [c for c in cases if c.holds is truth]
    shown = "; ".join(f"{case.where}: {case.evidence}".removeprefix(": ") for case in telling[:SHOWN_CASES])
    lead = f"holds in all {len(cases)} cases" if truth else f"{verdict} in {len(telling)} of {len(cases)} cases"
    evidence = f"{lead}. {shown}" if len(cases) > 1 else shown
    return Tested(claim["says"], verdict, evidence + _weakness(results, cases, claim["quantity"]))


def _weakness(results: Results, cases: list[Case], quantity: str) -> str:
    """It holds for the whole claim, whose evidence shows only a few of the cases."""
    if any(mixes_implementations(results, case.compared, quantity) for case in cases):
        return ". This compares times across implementations, compiled against plain Python"
    is_estimated = any(of_kind(results, case.compared, quantity, Kind.ESTIMATED) for case in cases)
    return ". This rests on an estimated cost" if is_estimated else ""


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
    return f"{text} (plain Python)" if of_kind(results, [cell], quantity, Kind.PYTHON) else text


def _trend(results: Results, cells: list[StoredCell], claim: dict[str, Any]) -> Iterator[Case]:
    quantity, others = claim["quantity"], [key for key in results.keys if key != claim["over"]]
    for group in grouped((cell for cell in cells if claim["over"] in cell.values), others):
        along = group[-(claim["last"] or 0) :]
        values, evidence = (
            [median_of(results, c, quantity) for c in along],
            ", ".join(_text(results, c, quantity) for c in along),
        )
        if len(values) < (3 if claim["test"] == "least_inside" else 2):
            yield Case(None, caption(group[0], others), f"too few values: {evidence}")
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
    for cell in cells:
        wanted, where = (
            than | {key: cell.values[key] for key in same if key in cell.values},
            caption(cell, results.keys),
        )
        rivals = [other for other in results.cells if other is not cell and other.matches(wanted)]
        if not rivals and not cell.matches(than):
            yield Case(None, where, "no cell to compare it with")
        for other in rivals:
            evidence = f"{_text(results, cell, quantity)} against {_text(results, other, quantity)} {quantity}"
            holds = _is_less(median_of(results, cell, quantity), median_of(results, other, quantity), claim["factor"])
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
            yield Case(bool(done.all()), caption(cell, results.keys), f"{done.sum()} of {len(done)} converged")


def _under_bound(results: Results, cells: list[StoredCell], claim: dict[str, Any]) -> Iterator[Case]:
    for cell in cells:
        holds, evidence = _against_bound(results, cell)
        yield Case(holds, caption(cell, results.keys), evidence)


def _against_bound(results: Results, cell: StoredCell) -> tuple[Truth, str]:
    curves, metric = curves_of(results, cell, "iterations", None)
    bounds = [bound for curve in curves if (bound := bound_at(curve, curve.iterations, metric)) is not None]
    if not curves or len(bounds) < len(curves):
        return None, "its runs have no bound on this metric"
    if "diverged" in results.statuses[results.position(cell)]:
        return False, "a run diverged"
    shared = sorted(set.intersection(*(set(curve.iterations) for curve in curves)) - {0})
    if not shared:
        return None, "a run made no step"
    ratios = np.array(
        [(c.values / bound)[np.isin(c.iterations, shared)] for c, bound in zip(curves, bounds, strict=True)]
    )
    ratios **= 1 if metric == "rse" else 2
    mean, spread = ratios.mean(axis=0), ratios.std(axis=0, ddof=min(1, len(curves) - 1)) / math.sqrt(len(curves))
    evidence = f"mean over bound at most {mean.max():.3g}, at last {mean[-1]:.2g}"
    if (mean - STANDARD_ERRORS * spread > 1 + 1e-9).any():
        return False, evidence
    if all(curve.theory["rate"] >= 1 for curve in curves):
        return None, "the bound promises no progress"
    return (True if mean.max() <= TOLERATED_EXCESS else None), evidence
