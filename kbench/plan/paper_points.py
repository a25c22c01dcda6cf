"""Tying a paper's figures and claims to the cells of its experiment."""

import math
from typing import Any

from kbench.config.arithmetic import number_or_text
from kbench.config.paper_spec import Claim, PaperSpec, Published
from kbench.plan.axes import Axes
from kbench.plan.views import resolve_where
from kbench.support.errors import InputError, blaming, brief


def resolve_paper(paper: PaperSpec, axes: Axes) -> dict[str, Any]:
    points: list[dict[str, Any]] = []
    claims = []
    for k, entry in enumerate(paper.published):
        with blaming("published", k):
            points += [point | {"entry": k} for point in _points(paper, entry, axes)]
    for k, claim in enumerate(paper.claims):
        with blaming("claims", k):
            claims.append(_claim(claim, axes))
    return paper.model_dump(include={"source", "setup_given"}) | {"points": points, "claims": claims}


def _points(paper: PaperSpec, entry: Published, axes: Axes) -> list[dict[str, Any]]:
    rule = paper if entry.tolerance is None and entry.factor is None else entry
    if paper.setup_given and (rule.tolerance is None) == (rule.factor is None):
        raise InputError("state either a `tolerance` or a `factor`, here or for the whole paper")
    where, places, values = resolve_where(entry.where, axes), [dict[str, Any]()], [entry.values]
    if isinstance(entry.values, list):
        over = resolve_where(entry.over or paper.over or {}, axes, "over")
        if len(over) != 1 or not isinstance(along := next(iter(over.values())), list):
            raise InputError("a list needs `over`, one parameter with its list of values", "values")
        if len(along) != len(entry.values):
            raise InputError(f"there are {len(entry.values)} values, but `over` has {len(along)}", "values")
        places, values = [dict.fromkeys(over, value) for value in along], entry.values
    common = {
        "quantity": entry.quantity or paper.quantity or "iterations",
        "tolerance": rule.tolerance,
        "factor": rule.factor,
    }
    return [{"where": where | place, **_figure(value), **common} for place, value in zip(places, values, strict=True)]


def _figure(written: Any) -> dict[str, Any]:
    above = isinstance(written, str) and written.startswith(">")
    value = number_or_text(written[1:] if above else written)
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 < value < math.inf:
        raise InputError(f"expected a positive number, or '>N', not {brief(written)}", "values")
    return {"value": value, "above": above}


def _claim(claim: Claim, axes: Axes) -> dict[str, Any]:
    needed = "than" if claim.test == "less" else None if claim.test in ("converges", "under_bound") else "over"
    if needed and not getattr(claim, needed):
        raise InputError(f"the test '{claim.test}' needs `{needed}`")
    with blaming("over"):
        over = claim.over and axes.resolve(claim.over)
    places = {"where": resolve_where(claim.where, axes), "than": resolve_where(claim.than or {}, axes, "than")}
    return claim.model_dump() | places | {"over": over}
