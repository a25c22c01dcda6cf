"""Tying the tables, figures, published values and claims of a config to its cells."""

import math
import typing
from typing import Any

from kbench.config.arithmetic import number_or_text
from kbench.config.reader import Config
from kbench.config.sections import LAST_VALUES, Claim, Cost, FigureSpec, PaperSpec, Published, TableSpec
from kbench.plan.axes import Axes
from kbench.plan.selection import StoredCell
from kbench.support.errors import InputError, blaming, brief, listed, unknown

COSTS = typing.get_args(Cost)
HISTORY_AXES = ("iterations", "epochs", "evaluations", "flops", "seconds", "total_seconds")


def resolve_report(config: Config, axes: Axes, metrics: set[str]) -> dict[str, Any]:
    report = config.report
    tables, figures = [], []
    for k, table in enumerate(report.tables or []):
        with blaming("tables", k):
            tables.append(_table(table, axes, config, metrics))
    if report.rows or report.columns or report.values:
        tables.insert(
            0, _table(TableSpec(rows=report.rows, columns=report.columns, values=report.values), axes, config, metrics)
        )
    for k, figure in enumerate(report.figures or []):
        with blaming("figures", k):
            figures.append(_figure(figure, axes, config, metrics))
    return {
        "title": report.title,
        "tables": tables if tables or report.tables is not None else None,
        "figures": None if report.figures is None else figures,
    }


def resolve_where(where: dict[str, Any], axes: Axes, key: str = "where") -> dict[str, Any]:
    resolved = {axes.resolve(name, key, name): wanted for name, wanted in where.items()}
    return {axis: axes.meant(axis, wanted) for axis, wanted in resolved.items()}


def _axes(names: str | list[str] | None, axes: Axes, key: str) -> list[str] | None:
    if names is None:
        return None
    return list(dict.fromkeys(axes.resolve(name, key) for name in ([names] if isinstance(names, str) else names)))


def _require(word: str | None, known: Any, what: str, key: str) -> None:
    if word is not None and word not in known:
        raise InputError(unknown(what, word, known), key)


def _table(spec: TableSpec, axes: Axes, config: Config, metrics: set[str]) -> dict[str, Any]:
    rows, columns = _axes(spec.rows, axes, "rows"), _axes(spec.columns, axes, "columns")
    for key in set(rows or []) & set(columns or []):
        raise InputError(f"'{key}' is in `rows` too", "columns")
    values = (
        spec.values.values()
        if isinstance(spec.values, dict)
        else [spec.values]
        if isinstance(spec.values, str)
        else spec.values
    )
    for metric in sorted((set(values or ()) & set(LAST_VALUES)) - metrics):
        raise InputError(f"'{metric}' is not kept; add `record: {{track: [{metric}]}}`", "values")
    for name in spec.facts:
        _require(name, config.record.facts, "name from record.facts:", "facts")
    return spec.model_dump() | {"rows": rows, "columns": columns, "where": resolve_where(spec.where, axes)}


def _figure(spec: FigureSpec, axes: Axes, config: Config, metrics: set[str]) -> dict[str, Any]:
    resolved: dict[str, Any] = {"panels": _axes(spec.panels, axes, "panels"), "where": resolve_where(spec.where, axes)}
    if spec.kind == "convergence":
        _require(spec.x, HISTORY_AXES, "axis", "x")
        if spec.y is not None and spec.y not in metrics:
            raise InputError(f"'{spec.y}' is not kept; add `record: {{track: [{spec.y}]}}`", "y")
    elif spec.kind == "sweep":
        if spec.x is None:
            raise InputError("a sweep figure needs `x`, the parameter on its axis")
        resolved["x"] = axes.resolve(spec.x, "x")
        _require(spec.y, (*COSTS, "final"), "cost", "y")
    elif spec.kind == "profile":
        _require(spec.x, COSTS, "cost", "x")
    elif spec.kind == "path" and config.record.history != "path":
        raise InputError("a path figure needs `record: {history: path}`", "kind")
    if spec.theory and not config.record.theory:
        raise InputError("the bounds are computed with the runs; add `record: {theory: true}`", "theory")
    return spec.model_dump() | resolved


def resolve_paper(paper: PaperSpec, axes: Axes, metrics: set[str]) -> dict[str, Any]:
    points: list[dict[str, Any]] = []
    claims = []
    for k, entry in enumerate(paper.published):
        with blaming("published", k):
            points += [point | {"entry": k} for point in _points(paper, entry, axes, metrics)]
    for k, claim in enumerate(paper.claims):
        with blaming("claims", k):
            claims.append(_claim(claim, axes))
    return paper.model_dump(include={"source", "setup_given"}) | {"points": points, "claims": claims}


def _points(paper: PaperSpec, entry: Published, axes: Axes, metrics: set[str]) -> list[dict[str, Any]]:
    rule = paper if entry.tolerance is None and entry.factor is None else entry
    if paper.setup_given and (rule.tolerance is None) == (rule.factor is None):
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
    steps, tolerances = _one_each(at, values, "at"), _one_each(rule.tolerance, values, "tolerance")
    common = {"quantity": quantity, "statistic": entry.statistic or paper.statistic or "median", "factor": rule.factor}
    return [
        {"where": where | place, **_published_value(value), "at": step, "tolerance": tolerance, **common}
        for place, value, step, tolerance in zip(places, values, steps, tolerances, strict=True)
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


def _claim(claim: Claim, axes: Axes) -> dict[str, Any]:
    needed = "than" if claim.test == "less" else None if claim.test in ("converges", "under_bound") else "over"
    if needed and not getattr(claim, needed):
        raise InputError(f"the test '{claim.test}' needs `{needed}`")
    over = claim.over and axes.resolve(claim.over, "over")
    places = {"where": resolve_where(claim.where, axes), "than": resolve_where(claim.than or {}, axes, "than")}
    return claim.model_dump() | places | {"over": over}


def require_matches(config: Config, report: dict[str, Any], paper: Any, cells: list[StoredCell]) -> None:
    listed_tables = (report["tables"] or [])[-len(config.report.tables) :] if config.report.tables else []
    selections = {
        ("report", "tables"): listed_tables,
        ("report", "figures"): report["figures"] or [],
        ("paper", "claims"): paper["claims"] if paper else [],
    }
    for key, views in selections.items():
        for k, view in enumerate(views):
            for part in ("where", "than"):
                if not any(cell.matches(view.get(part, {})) for cell in cells):
                    raise InputError("no cell of the experiment has these values", *key, k, part)
    for point in paper["points"] if paper else []:
        if sum(cell.matches(point["where"]) for cell in cells) > 1:
            raise InputError("several cells have these values; name one", "paper", "published", point["entry"], "where")
