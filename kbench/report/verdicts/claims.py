"""Testing a paper's claims on the runs."""

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from kbench.plan.selection import StoredCell, caption, grouped
from kbench.report.curves import bound_at, curves_of
from kbench.report.results import Results

STANDARD_ERRORS = 3
"""A bound is on the expectation, which a mean of runs only estimates; on some problems it is attained."""
SHOWN_CASES = 2


class Case(NamedTuple):
    holds: bool
    where: str
    evidence: str


class Tested(NamedTuple):
    says: str
    verdict: str
    evidence: str


def judge_claim(results: Results, claim: dict[str, Any]) -> Tested:
    cells = [cell for cell in results.cells if cell.matches(claim["where"])]
    test = {"less": _less, "converges": _converges, "under_bound": _under_bound}.get(claim["test"], _trend)
    cases = [] if results.missing or len(results.errors) else list(test(results, cells, claim))
    if not cases:
        return Tested(claim["says"], "not run", "")
    failing = [case for case in cases if not case.holds]
    shown = "; ".join(f"{case.where}: {case.evidence}".removeprefix(": ") for case in (failing or cases)[:SHOWN_CASES])
    lead = f"fails in {len(failing)} of {len(cases)} cases" if failing else f"holds in all {len(cases)} cases"
    return Tested(claim["says"], "fails" if failing else "holds", f"{lead}. {shown}" if len(cases) > 1 else shown)


def _trend(results: Results, cells: list[StoredCell], claim: dict[str, Any]) -> Iterator[Case]:
    sample, others = results.sample(claim["quantity"]), [key for key in results.keys if key != claim["over"]]
    for group in grouped(cells, others):
        at = [results.position(cell) for cell in group[-(claim["last"] or 0) :]]
        values = sample.median[at].tolist()
        if len(values) < 2:
            continue
        holds = {
            "level": max(values) < claim["factor"] * min(values),
            "grows": all(before < after for before, after in itertools.pairwise(values)),
            "falls": all(before > after for before, after in itertools.pairwise(values)),
            "least_inside": min(values[1:-1], default=math.inf) < min(values[0], values[-1]),
        }[claim["test"]]
        yield Case(holds, caption(group[0], others), ", ".join(sample.text(k, claim["quantity"]) for k in at))


def _less(results: Results, cells: list[StoredCell], claim: dict[str, Any]) -> Iterator[Case]:
    quantity, sample = claim["quantity"], results.sample(claim["quantity"])
    differing = {key.partition(".")[0] for key in claim["than"] if "." not in key}
    same = [key for key in results.keys if key not in claim["than"] and key.partition(".")[0] not in differing]
    for cell, other in itertools.product(cells, results.cells):
        if other is not cell and other.matches(
            claim["than"] | {key: cell.values[key] for key in same if key in cell.values}
        ):
            ours, theirs = results.position(cell), results.position(other)
            evidence = f"{sample.text(ours, quantity)} against {sample.text(theirs, quantity)} {quantity}"
            yield Case(
                claim["factor"] * sample.median[ours] < sample.median[theirs], caption(cell, results.keys), evidence
            )


def _converges(results: Results, cells: list[StoredCell], claim: dict[str, Any]) -> Iterator[Case]:
    for cell in cells:
        done = results.statuses[results.position(cell)] == "converged"
        yield Case(bool(done.all()), caption(cell, results.keys), f"{done.sum()} of {len(done)} converged")


def _under_bound(results: Results, cells: list[StoredCell], claim: dict[str, Any]) -> Iterator[Case]:
    for cell in cells:
        curves, metric = curves_of(results, cell, "iterations", None)
        if not curves or any(bound_at(curve, curve.iterations, metric) is None for curve in curves):
            continue
        shared = sorted(set.intersection(*(set(curve.iterations) for curve in curves)) - {0})
        if not shared:
            continue
        ratios = np.array(
            [(c.values / bound_at(c, c.iterations, metric))[np.isin(c.iterations, shared)] for c in curves]
        )
        ratios **= 1 if metric == "rse" else 2
        mean, spread = ratios.mean(axis=0), ratios.std(axis=0, ddof=min(1, len(curves) - 1)) / math.sqrt(len(curves))
        holds = bool((mean - STANDARD_ERRORS * spread <= 1 + 1e-9).all())
        yield Case(
            holds, caption(cell, results.keys), f"mean over bound at most {mean.max():.3g}, at last {mean[-1]:.2g}"
        )
