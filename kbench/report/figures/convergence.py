"""A metric against a cost: the median over repetitions, in a band, with the proven bound on request."""

from typing import Any

import numpy as np

from kbench.kernels.rows import Array
from kbench.report.curves import MOST_RUNS, Curve, bound_at, curves_of
from kbench.report.figures.canvas import Canvas, Drawing, Line, spans_widely
from kbench.report.results import Results
from kbench.report.statistics import band_shares, quantile_of_sorted
from kbench.report.wording import COST_LABELS

POINTS = 160
METRIC_LABELS = {
    "residual": "relative residual",
    "normal_residual": "normal residual",
    "error": "error ‖x − x*‖",
    "b_error": "error in the B-norm",
    "rse": "relative squared error",
}


def draw_convergence(results: Results, spec: dict[str, Any]) -> Drawing | None:
    canvas = Canvas(results, spec, results.problem_keys, along=[])
    cost = spec.get("x") or ("iterations" if len({cell.unit for cell in canvas.cells}) == 1 else "epochs")
    panels = [
        (axes, title, [(line, *curves_of(results, line.cells[0], cost, spec.get("y"))) for line in lines])
        for axes, title, lines in canvas.panels()
    ]
    ends = [[np.median([c.cost[-1] for c in curves]) for _, curves, _ in lines if curves] for _, _, lines in panels]
    log_x = spec.get("xscale") == "log" or (spec.get("xscale") is None and any(map(spans_widely, ends)))
    for axes, title, lines in panels:
        values = np.concatenate([np.ones(0), *(curve.values for _, curves, _ in lines for curve in curves)])
        log_y = spec.get("yscale") != "linear" and (values > 0).any() and not (values < 0).any()
        floor = values[values > 0].min() / 10 if log_y else None
        axes.set(
            xscale="log" if log_x else "linear", yscale="log" if log_y else "linear", xlabel=COST_LABELS.get(cost, cost)
        )
        for k, (line, curves, metric) in enumerate(lines):
            if curves:
                axes.set_ylabel(METRIC_LABELS.get(metric, metric.replace("_", " ")))
                _draw_line(canvas, axes, title, line, curves, (cost, metric), floor, offset=k / len(lines))
        if log_y and (values == 0).any():
            canvas.notes.append("An exact zero is drawn a decade below the least positive value.")
        if spec.get("theory"):
            axes.set_autoscale_on(False)
            for line, curves, metric in lines:
                _draw_bounds(canvas, axes, title, line, curves, (cost, metric))
    if results.repetitions > 1:
        shares = band_shares(spec.get("band", "quartiles"))
        band = f"; a band runs from quantile {shares[0]:g} to {shares[1]:g}" if shares else ""
        canvas.notes.insert(0, f"Lines are medians of {min(results.repetitions, MOST_RUNS)} runs{band}.")
    return canvas.finish(f"Convergence against {COST_LABELS.get(cost, cost)}", cost)


def _grid(curves: list[Curve], end: float, logarithmic: bool) -> Array:
    firsts = [curve.cost[curve.cost > 0][0] for curve in curves if curve.cost[-1] > 0]
    return (
        np.geomspace(min(*firsts, end), end, POINTS)
        if logarithmic and firsts and end > 0
        else np.linspace(0, end, POINTS)
    )


def _draw_line(
    canvas: Canvas,
    axes: Any,
    panel: str,
    line: Line,
    curves: list[Curve],
    names: tuple[str, str],
    floor: float | None,
    offset: float,
) -> None:
    ends = [curve.cost[-1] for curve in curves]
    typical_end = np.median(ends)
    grid = np.union1d(
        _grid(curves, max(ends), axes.get_xscale() == "log"),
        [np.median([curve.cost[0] for curve in curves]) or typical_end, typical_end],
    )
    # A run that has ended keeps its last value.
    if floor is None:
        table = np.array([np.interp(grid, curve.cost, curve.values) for curve in curves])
    else:
        table = np.exp([np.interp(grid, curve.cost, np.log(np.maximum(curve.values, floor))) for curve in curves])
    table = np.sort(table.T, axis=1)
    columns = {names[0]: grid, f"{names[1]}_median": quantile_of_sorted(table, 0.5)}
    shown = (grid <= typical_end) & (grid >= np.median([curve.cost[0] for curve in curves]))
    spacing = (0.16 * offset, 0.16) if shown.sum() > 1 else None
    canvas.plot(axes, line, grid[shown], quantile_of_sorted(table, 0.5)[shown], markevery=spacing)
    if len(curves) > 1 and (shares := band_shares(canvas.spec.get("band", "quartiles"))):
        low, high = (quantile_of_sorted(table, share) for share in shares)
        columns |= {f"{names[1]}_low": low, f"{names[1]}_high": high}
        inside = grid <= np.quantile(ends, shares[1])
        axes.fill_between(grid[inside], low[inside], high[inside], color=line.style["color"], alpha=0.18, linewidth=0)
    canvas.keep(panel, line.label, columns)


def _draw_bounds(
    canvas: Canvas, axes: Any, panel: str, line: Line, curves: list[Curve], names: tuple[str, str]
) -> None:
    curves = [curve for curve in curves if curve.cost[-1] > 0]
    grid = _grid(curves, axes.get_xlim()[1], axes.get_xscale() == "log")
    proven = "bound, estimated" if any(curve.theory.get("estimated") for curve in curves) else "proven bound"
    for rate, label, dashes in (
        ("rate", proven, (0, (4, 2))),
        ("best_rate", "lower bound on the rate", ":"),
    ):
        each = [bound_at(curve, grid * curve.iterations[-1] / curve.cost[-1], names[1], rate) for curve in curves]
        if bounds := [bound for bound in each if bound is not None]:
            median = np.median(bounds, axis=0)
            axes.plot(grid, median, color=line.style["color"], linestyle=dashes, linewidth=1)
            axes.set_ylim(top=max(axes.get_ylim()[1], 1.5 * median.max()))
            canvas.explain(label, linestyle=dashes, linewidth=1)
            canvas.keep(panel, f"{line.label}: {label}", {names[0]: grid, f"{names[1]}_median": median})
