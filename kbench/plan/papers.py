"""Tying the published values and claims of a config to its cells."""

import math
from typing import Any

from kbench.config.arithmetic import number_or_text
from kbench.config.sections import Claim, PaperSpec, Published
from kbench.plan.axes import Axes
from kbench.plan.views import resolve_where
from kbench.support.errors import InputError, blaming, brief, listed


def resolve_paper(paper: PaperSpec, axes: Axes, metrics: set[str]) -> dict[str, Any]:
    points: list[dict[str, Any]] = []
    for k, entry in enumerate(paper.published):
        with blaming("published", k):
            points += [point | {"entry": k} for point in _points(paper, entry, axes, metrics)]
    resolved = paper.model_dump(include={"source", "setup_given", "instead_of"}) | {"points": points}
    for key in ("claims", "observations"):
        resolved[key] = []
        for k, claim in enumerate(getattr(paper, key)):
            with blaming(key, k):
                resolved[key].append(_claim(claim, axes, metrics))
    return resolved


def _points(paper: PaperSpec, entry: Published, axes: Axes, metrics: set[str]) -> list[dict[str, Any]]:
    rule = paper if entry.tolerance is None and entry.factor is None else entry
    setup = entry.setup or paper.setup or ("stated" if paper.setup_given else "unknown")
    if setup != "unknown" and (rule.tolerance is None) == (rule.factor is None):
        raise InputError("state either a `tolerance` or a `factor`, here or for the whole paper")
    quantity, at = entry.quantity or paper.quantity or "iterations", paper.at if entry.at is None else entry.at
    if at is not None and quantity not in metrics:
        raise InputError(f"at a step, `quantity` must be a metric that is kept: {listed(sorted(metrics))}", "at")
    values = entry.values if isinstance(entry.values, list) else [entry.values]
    where, places = resolve_where(entry.where, axes), [dict[str, Any]()] * len(values)
    if isinstance(entry.values, list) and not isinstance(at, list):
        over = resolve_where(entry.over or paper.over or {}, axes, "over")
        if len(over) != 1 or not isinstance(along := next(iter(over.values())), list):
            raise InputError("a list needs `over`, one parameter with its list of values", "values")
        places = [dict.fromkeys(over, value) for value in _one_each(along, values, "over")]
    common = {
        "quantity": quantity,
        "statistic": entry.statistic or paper.statistic or "median",
        "factor": rule.factor,
        "setup": setup,
        "digits": entry.digits,
        "relative_to": resolve_where(entry.relative_to or {}, axes, "relative_to"),
    }
    steps = _one_each(at, values, "at")
    tolerances = _one_each(rule.tolerance, values, "tolerance")
    reasons = _one_each(entry.expected, values, "expected")
    return [
        {"where": where | place, **_published_value(value), "at": step, "tolerance": tol, "expected": reason, **common}
        for place, value, step, tol, reason in zip(places, values, steps, tolerances, reasons, strict=True)
    ]


def _one_each(written: Any, values: list[Any], key: str) -> list[Any]:
    if isinstance(written, list) and len(written) != len(values):
        raise InputError(f"there are {len(values)} values, but `{key}` has {len(written)}", "values")
    return written if isinstance(written, list) else [written] * len(values)


def _published_value(written: Any) -> dict[str, Any]:
    above = isinstance(written, str) and written.startswith(">")
    value = number_or_text(written[1:] if above else written)
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 < value < math.inf:
        raise InputError(f"expected a positive number, or '>N', not {brief(written)}", "values")
    return {"value": value, "above": above}


def _claim(claim: Claim, axes: Axes, metrics: set[str]) -> dict[str, Any]:
    needed = {"less": "than", "converges": None, "under_bound": None, "near_bound": None}.get(claim.test, "over")
    if claim.metric and claim.metric not in metrics:
        raise InputError(f"it must be a metric that is kept: {listed(sorted(metrics))}", "metric")
    if needed and not getattr(claim, needed):
        raise InputError(f"the test '{claim.test}' needs `{needed}`")
    over = claim.over and axes.resolve(claim.over, "over")
    places = {"where": resolve_where(claim.where, axes), "than": resolve_where(claim.than or {}, axes, "than")}
    return claim.model_dump() | places | {"over": over}
