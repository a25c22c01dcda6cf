"""Checking a config's tables and figures against its cells, and spelling out their short names."""

import typing
from collections.abc import Callable
from typing import Any

from kbench.config.reader import Config
from kbench.config.report_spec import Cost, FigureSpec, TableSpec
from kbench.plan.axes import Axes
from kbench.support.errors import InputError, blaming, unknown

COSTS = typing.get_args(Cost)
HISTORY_AXES = ("iterations", "epochs", "evaluations", "flops", "seconds")


def resolve_report(config: Config, axes: Axes, metrics: set[str]) -> dict[str, Any]:
    report = config.report
    tables = [_at(("tables", k), _table, spec, axes, config) for k, spec in enumerate(report.tables or [])]
    if report.rows or report.columns or report.values:
        tables.insert(
            0, _table(TableSpec(rows=report.rows, columns=report.columns, values=report.values), axes, config)
        )
    figures = [_at(("figures", k), _figure, spec, axes, config, metrics) for k, spec in enumerate(report.figures or [])]
    return {
        "title": report.title,
        "tables": tables if tables or report.tables is not None else None,
        "figures": None if report.figures is None else figures,
    }


def _at(key: tuple[Any, ...], function: Callable[..., Any], *arguments: Any) -> Any:
    with blaming(*key):
        return function(*arguments)


def resolve_where(where: dict[str, Any], axes: Axes, key: str = "where") -> dict[str, Any]:
    return {_at((key, name), axes.resolve, name): wanted for name, wanted in where.items()}


def _axes(names: str | list[str] | None, axes: Axes, key: str) -> list[str] | None:
    if names is None:
        return None
    return list(
        dict.fromkeys(_at((key,), axes.resolve, name) for name in ([names] if isinstance(names, str) else names))
    )


def _require(word: str | None, known: Any, what: str, key: str) -> None:
    if word is not None and word not in known:
        raise InputError(unknown(what, word, known), key)


def _table(spec: TableSpec, axes: Axes, config: Config) -> dict[str, Any]:
    rows, columns = _axes(spec.rows, axes, "rows"), _axes(spec.columns, axes, "columns")
    for key in set(rows or []) & set(columns or []):
        raise InputError(f"'{key}' is in `rows` too", "columns")
    for name in spec.facts:
        _require(name, config.record.facts, "name from record.facts:", "facts")
    return spec.model_dump() | {"rows": rows, "columns": columns, "where": resolve_where(spec.where, axes)}


def _figure(spec: FigureSpec, axes: Axes, config: Config, metrics: set[str]) -> dict[str, Any]:
    resolved = {"panels": _axes(spec.panels, axes, "panels"), "where": resolve_where(spec.where, axes)}
    if spec.kind == "convergence":
        _require(spec.x, HISTORY_AXES, "axis", "x")
        if spec.y is not None and spec.y not in metrics:
            raise InputError(f"'{spec.y}' is not kept; add `record: {{track: [{spec.y}]}}`", "y")
    elif spec.kind == "sweep":
        if spec.x is None:
            raise InputError("a sweep figure needs `x`, the parameter on its axis")
        resolved["x"] = _at(("x",), axes.resolve, spec.x)
        _require(spec.y, (*COSTS, "final"), "cost", "y")
    elif spec.kind == "profile":
        _require(spec.x, COSTS, "cost", "x")
    elif spec.kind == "path" and config.record.history != "path":
        raise InputError("a path figure needs `record: {history: path}`", "kind")
    if spec.theory and not config.record.theory:
        raise InputError("the bounds are computed with the runs; add `record: {theory: true}`", "theory")
    return spec.model_dump() | resolved
