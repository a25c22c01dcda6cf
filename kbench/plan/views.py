"""Tying the tables and figures of a config to its cells."""

import typing
from typing import Any

from kbench.config.reader import Config
from kbench.config.sections import LAST_VALUES, MATRIX_FACTS, SCORES, Cost, FigureSpec, ReportSpec, TableSpec, View
from kbench.plan.axes import Axes
from kbench.problem.metrics.definitions import METRICS
from kbench.support.errors import InputError, blaming, unknown

COSTS = typing.get_args(Cost)
INHERITED = ("statistic", "best_of", "best_by", "baseline", "spread", "failed", "width", "font_size")
"""The keys of `report` that hold for each table and figure that lacks its own."""
Spec = typing.TypeVar("Spec", bound=View)
HISTORY_AXES = ("iterations", "epochs", "evaluations", "flops", "seconds", "total_seconds", "cpu_seconds")
COUNTER = "info."
"""What precedes the name of a number in the runs' `info`."""


def resolve_report(config: Config, axes: Axes, metrics: set[str]) -> dict[str, Any]:
    report, tables, figures = config.report, [], []
    for k, table in enumerate(report.tables or []):
        with blaming("tables", k):
            tables.append(_table(_inheriting(table, report), axes, config, metrics))
    short = {key: getattr(report, key) for key in ("rows", "columns", "values", "facts", "tolerances", "caption")}
    if any(short.values()) or report.tables is None:
        tables.insert(0, _table(_inheriting(TableSpec(**short), report), axes, config, metrics))
    criterion = next((table["best_by"] for table in tables if table["best_of"]), None)
    for k, figure in enumerate(report.figures or []):
        with blaming("figures", k):
            figures.append(_figure(_inheriting(figure, report), axes, config, metrics, criterion))
    defaults = _figure(_inheriting(FigureSpec(), report), axes, config, metrics, criterion)
    return {
        "title": report.title,
        "math": report.math,
        "tables": tables,
        "figures": None if report.figures is None else figures,
        "of_figures": {key: defaults[key] for key in INHERITED if key in defaults},
    }


def _inheriting(view: Spec, report: ReportSpec) -> Spec:
    lacking = [key for key in INHERITED if key in type(view).model_fields and getattr(view, key) is None]
    return view.model_copy(update={key: getattr(report, key) for key in lacking})


def _tuning(spec: View, axes: Axes, metrics: set[str], default: str | None) -> dict[str, Any]:
    names = [spec.best_of] if isinstance(spec.best_of, str) else spec.best_of or []
    keys = [axes.resolve(name, "best_of", among="solver") for name in names]
    for name, key in zip(names, keys, strict=True):
        if not (key.startswith("solver.") and axes.is_swept(key)):
            raise InputError(f"'{name}' is no swept parameter of a solver; give it a list of values", "best_of")
    if spec.best_by is not None:
        _require_value(spec.best_by, (*COSTS, "final", *SCORES), metrics, "best_by")
    keys += [key for group in axes.together if set(group) & set(keys) for key in group if key not in keys]
    by = "total_seconds" if default == "speedup" else "iterations" if default in (None, "converged") else default
    return {"statistic": spec.statistic or "median", "best_of": keys, "best_by": spec.best_by or by}


def resolve_where(where: dict[str, Any], axes: Axes, key: str = "where") -> dict[str, Any]:
    resolved = {axes.resolve(name, key, name): wanted for name, wanted in where.items()}
    return {axis: axes.labels_for(axis, axes.meant(axis, wanted)) for axis, wanted in resolved.items()}


def _axes(names: str | list[str] | None, axes: Axes, key: str) -> list[str] | None:
    if names is None:
        return None
    return list(dict.fromkeys(axes.resolve(name, key) for name in ([names] if isinstance(names, str) else names)))


def _require(word: str | None, known: Any, what: str, key: str) -> None:
    if word is not None and word not in known:
        raise InputError(unknown(what, word, known), key)


def _require_kept(metric: str | None, metrics: set[str], key: str) -> None:
    if metric is not None and metric not in metrics:
        raise InputError(f"'{metric}' is not kept; add `record: {{track: [{metric}]}}`", key)


def _require_value(word: str, others: tuple[str, ...], metrics: set[str], key: str) -> None:
    """One of the others, or a metric that the runs keep. Only the runs can tell whether they have a counter."""
    if word not in others and not word.startswith(COUNTER):
        _require(word, dict.fromkeys([*others, *sorted(metrics), *LAST_VALUES, *METRICS.all()]), "cost or metric", key)
        _require_kept(word, metrics, key)


def names_in(written: Any) -> list[str]:
    """The quantities under a key such as `values`, which takes one, a list, or a mapping from their headings."""
    written = written.values() if isinstance(written, dict) else written or []
    return [written] if isinstance(written, str) else list(written)


def _table(spec: TableSpec, axes: Axes, config: Config, metrics: set[str]) -> dict[str, Any]:
    rows, columns = _axes(spec.rows, axes, "rows"), _axes(spec.columns, axes, "columns")
    for key in set(rows or []) & set(columns or []):
        raise InputError(f"'{key}' is in `rows` too", "columns")
    values = names_in(spec.values)
    for value in values:
        _require_value(value, (*COSTS, "final", "converged", "speedup", *SCORES), metrics, "values")
    for name in spec.facts:
        _require(name, [*config.record.facts, *MATRIX_FACTS], "name from record.facts:", "facts")
    if "speedup" in values and spec.baseline is None:
        raise InputError("`speedup` needs a `baseline`, the solver that the others are compared with", "values")
    if spec.tolerances and values and not set(values) & {*COSTS, "speedup", "converged"}:
        raise InputError("tolerances apply to costs, and this table shows none", "tolerances")
    chosen = {"solver": spec.baseline} if isinstance(spec.baseline, str) else spec.baseline or {}
    if spec.spread == "std" and spec.statistic == "median":
        raise InputError("a standard deviation goes with the mean; choose `quartiles`, or `statistic: mean`", "spread")
    spec = spec.model_copy(update={"statistic": "mean"}) if spec.spread == "std" else spec
    resolved = {"rows": rows, "columns": columns, "where": resolve_where(spec.where, axes)}
    tuning = _tuning(spec, axes, metrics, next(iter(values), None))
    for key in set((rows or []) + (columns or [])) & set(tuning["best_of"]):
        raise InputError(
            f"'{key}' cannot be in `rows` or `columns` too; write `best_of: []` to show all of it", "best_of"
        )
    return spec.model_dump() | resolved | tuning | {"baseline": resolve_where(chosen, axes, "baseline")}


def _figure(spec: FigureSpec, axes: Axes, config: Config, metrics: set[str], criterion: str | None) -> dict[str, Any]:
    resolved: dict[str, Any] = {"panels": _axes(spec.panels, axes, "panels"), "where": resolve_where(spec.where, axes)}
    as_rate = {key: "success_rate" for key in ("y", "value") if getattr(spec, key) == "converged"}
    spec = spec.model_copy(update=as_rate) if spec.kind != "convergence" else spec
    if spec.kind == "convergence":
        _require(spec.x, HISTORY_AXES, "axis", "x")
        _require_kept(spec.y, metrics, "y")
    elif spec.kind == "sweep":
        if spec.x is None:
            raise InputError("a sweep figure needs `x`, the parameter on its axis")
        resolved["x"] = axes.resolve(spec.x, "x")
        if not (spec.y or "").startswith(COUNTER):
            _require(spec.y, (*COSTS, "final", *SCORES, *sorted(metrics)), "cost", "y")
    elif spec.kind == "heatmap":
        if spec.x is None or spec.y is None:
            raise InputError("a heat map needs `x` and `y`, the two parameters on its axes")
        resolved |= {
            "x": axes.resolve(spec.x, "x"),
            "y": axes.resolve(spec.y, "y"),
            "value": spec.value or "success_rate",
        }
        if resolved["x"] == resolved["y"]:
            raise InputError("it is the same parameter as `x`", "y")
        if spec.panels is not None:
            raise InputError(
                "a heat map has a panel for all else that varies; choose among them with `where`", "panels"
            )
        _require_value(resolved["value"], (*COSTS, "final", *SCORES), metrics, "value")
    elif spec.kind == "profile":
        _require(spec.x, COSTS, "cost", "x")
    elif spec.kind == "path" and config.record.history != "path":
        raise InputError("a path figure needs `record: {history: path}`", "kind")
    if spec.value is not None and spec.kind != "heatmap":
        raise InputError("it is for `kind: heatmap`; other figures take `y`", "value")
    if spec.theory and not config.record.theory:
        raise InputError("the bounds are computed with the runs; add `record: {theory: true}`", "theory")
    for key, ends, scale in (("xlim", spec.xlim, spec.xscale), ("ylim", spec.ylim, spec.yscale)):
        given = [end for end in ends or () if end is not None]
        if ends is not None and (len(ends) != 2 or (len(given) == 2 and not given[0] < given[1])):
            raise InputError("expected the lower and the upper end, such as [1e-8, 1] or [null, 1]", key)
        if scale == "log" and min(given, default=1) <= 0:
            raise InputError("the ends of a logarithmic axis must be positive", key)
    plotted = {"sweep": spec.y, "heatmap": resolved.get("value")}.get(spec.kind, spec.x)
    tuning = _tuning(spec, axes, metrics, criterion or plotted)
    on_axes = (resolved.get("x"), resolved.get("y"), *(resolved["panels"] or ()))
    tuning["best_of"] = [key for key in tuning["best_of"] if key not in on_axes]
    return spec.model_dump() | resolved | tuning
