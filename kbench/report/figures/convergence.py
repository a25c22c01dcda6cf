"""A metric against a cost: the median or mean of the runs, in bands, with the proven bound on request."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from kbench.report.curves import (
    MOST_RUNS,
    Curve,
    along_grid,
    bound_at,
    ceiling_for,
    curves_of,
    end_of,
    grid_for,
    power_of,
    recorded_points,
)
from kbench.report.figures.canvas import Canvas, Drawing, spans_widely
from kbench.report.figures.lines import Line
from kbench.report.provenance import known_count, units_note
from kbench.report.results import Results
from kbench.report.statistics import band_columns, band_note, band_shares, centre_of_sorted, quantile_of_sorted
from kbench.report.wording import label_of

POINTS = 160
FEW_POINTS = 4


class Panel(NamedTuple):
    axes: Any
    title: str
    cost: str
    floor: float | None
    """What stands for zero on a logarithmic axis."""
    ceiling: float
    """Where diverging runs leave the axes."""


def draw_convergence(results: Results, spec: dict[str, Any]) -> Drawing | None:
    canvas = Canvas(results, spec, results.problem_keys, along=[])
    cost = spec.get("x") or known_count(results, canvas.cells)
    metric = spec.get("y") or _shared_metric(canvas)
    panels = [
        (axes, title, [(line, *curves_of(results, line.cells[0], cost, metric)) for line in lines])
        for axes, title, lines in canvas.panels()
    ]
    typical_ends = [
        [np.median([c.cost[-1] for c in curves]) for _, curves, _ in lines if not all(c.runs_away for c in curves)]
        for _, _, lines in panels
    ]
    log_x = spec.get("xscale") == "log" or (spec.get("xscale") is None and any(map(spans_widely, typical_ends)))
    for axes, title, lines in panels:
        every = [curve for _, curves, _ in lines for curve in curves]
        values = np.concatenate([np.ones(0), *(curve.values for curve in every)])
        log_y = bool(spec.get("yscale") != "linear" and (values > 0).any() and not (values < 0).any())
        top = (spec.get("ylim") or [None, None])[1]
        panel = Panel(
            axes, title, cost, values[values > 0].min() / 10 if log_y else None, top or ceiling_for(every, log_y)
        )
        axes.set(xscale="log" if log_x else "linear", yscale="log" if log_y else "linear", xlabel=label_of(cost))
        for k, (line, curves, metric) in enumerate(lines):
            if curves:
                axes.set_ylabel(label_of(metric))
                _draw_line(canvas, panel, line, curves, metric, offset=k / len(lines))
        if log_y and (values == 0).any():
            canvas.notes.append("An exact zero is drawn a decade below the least positive value.")
        if spec.get("theory"):
            axes.autoscale_view()
            axes.set_autoscale_on(False)
            for line, curves, metric in lines:
                _draw_bounds(canvas, panel, line, curves, metric)
    if panels:
        canvas.spec = spec | {
            "x": cost,
            "y": metric,
            "xscale": panels[0][0].get_xscale(),
            "yscale": panels[0][0].get_yscale(),
        }
    if cost == "iterations":
        canvas.notes += units_note(canvas.cells)
    if results.repetitions > 1:
        runs = f"Lines are {canvas.statistic}s of {min(results.repetitions, MOST_RUNS)} runs"
        canvas.notes.insert(0, f"{runs}{band_note(band_shares(spec.get('band', 'quartiles')))}.")
        if any(results.endings(cell).crashed for cell in canvas.cells):
            canvas.notes.insert(1, "A run that raised an error has no curve, and is left out of its line.")
    return canvas.finish(f"Convergence against {label_of(cost)}", cost)


def _shared_metric(canvas: Canvas) -> str | None:
    """The one that most lines have. Two metrics never share an axis."""
    results = canvas.results
    firsts = {
        (label, results.goals[cell]): cell for cell, label in canvas.lines.label_of.items() if cell in results.goals
    }
    kept = [
        (label, list(results.history(results.runs_of(cell)["id"].iloc[0]))[4:]) for (label, _), cell in firsts.items()
    ]
    counts = Counter(metric for _, metrics in kept for metric in metrics)
    metric = max(counts, key=counts.__getitem__, default=None)
    if lacking := dict.fromkeys(label for label, metrics in kept if metrics and metric not in metrics):
        canvas.notes.append(
            f"Not drawn, as their runs did not track the {label_of(str(metric))}: {'; '.join(lacking)}."
        )
    return metric


def _draw_line(canvas: Canvas, panel: Panel, line: Line, curves: list[Curve], metric: str, offset: float) -> None:
    ends, start = [curve.cost[-1] for curve in curves], np.median([curve.cost[0] for curve in curves])
    end = np.median(ends) if canvas.statistic == "median" else max(ends)
    exits = [curve.cost[curve.values <= panel.ceiling][-1:] for curve in curves if curve.values[-1] > panel.ceiling]
    grid = grid_for(curves, max(ends), panel.axes.get_xscale() == "log", POINTS)
    early = [np.linspace(0, 1.1 * np.concatenate([[0], *exits]).max(), POINTS)[1:]] if exits else []
    grid = np.unique(np.concatenate([grid, [start or end, end], *early]))
    table = along_grid(curves, grid, panel.floor)
    centre = centre_of_sorted(table, canvas.statistic)
    shown = (grid <= end) & (grid >= start) & _until_it_leaves(centre, panel.ceiling)
    canvas.plot(panel.axes, line, grid[shown], np.minimum(centre, panel.ceiling)[shown], marker="")
    _draw_markers(canvas, panel, line, curves, offset)
    endings = canvas.results.endings(line.cells[0])
    if shown.any():
        last = grid[shown][-1], min(centre[shown][-1], panel.ceiling)
        if centre[-1] > panel.ceiling:
            canvas.mark(panel.axes, line, [last[0]], [panel.ceiling], "leaves the scale")
        canvas.mark_failures(panel.axes, line, *last, endings, end_of(curves, endings))
    columns = {panel.cost: grid, f"{metric}_{canvas.statistic}": centre}
    for rank, shares in enumerate(band_shares(canvas.spec.get("band", "quartiles")) if len(curves) > 1 else []):
        low, high = (quantile_of_sorted(table, share) for share in shares)
        columns |= band_columns(metric, rank, low, high)
        inside = (grid <= np.quantile(ends, shares[1])) & _until_it_leaves(low, panel.ceiling)
        if high[-1] > panel.ceiling:  # the length of a diverging run must not set the axis either
            inside &= grid <= max([*grid[shown][-1:], *(c.cost[-1] for c in curves if not c.runs_away)], default=0)
        low, high = np.minimum([low[inside], high[inside]], panel.ceiling)
        canvas.shade(panel.axes, line, grid[inside], low, high, rank)
    canvas.keep(panel.title, line.label, columns | {"converged": endings.converged})


def _draw_markers(canvas: Canvas, panel: Panel, line: Line, curves: list[Curve], offset: float) -> None:
    """Only at points that the runs recorded."""
    costs, table = recorded_points(curves, canvas.statistic, POINTS)
    values = np.maximum(centre_of_sorted(table, canvas.statistic), panel.floor or -np.inf)
    is_shown = (values <= panel.ceiling) & ((costs > 0) | (panel.axes.get_xscale() != "log"))
    spacing = (0.16 * offset, 0.16) if is_shown.sum() > FEW_POINTS else None
    if not line.is_context:
        canvas.plot(panel.axes, line, costs[is_shown], values[is_shown], linestyle="", markevery=spacing)


def _until_it_leaves(values: Any, ceiling: float) -> Any:
    """Up to the first point of its last stretch above the ceiling."""
    under = np.flatnonzero(values <= ceiling)
    return np.arange(len(values)) <= (under[-1] + 1 if under.size else 0)


def _draw_bounds(canvas: Canvas, panel: Panel, line: Line, curves: list[Curve], metric: str) -> None:
    axes = panel.axes
    curves = [curve for curve in curves if curve.cost[-1] > 0 and not line.is_context]
    if any(curve.theory.get("rate", 0) >= 1 or bound_at(curve, curve.iterations, metric) is None for curve in curves):
        canvas.notes.append(f"No bound on this metric promises progress for {line.label}.")
        curves = [curve for curve in curves if curve.theory.get("rate", 0) < 1]
    grid = grid_for(curves, axes.get_xlim()[1], axes.get_xscale() == "log", POINTS)
    proven = "bound, estimated" if any(curve.theory.get("estimated") for curve in curves) else "proven bound"
    for rate, label, dashes in (("rate", proven, (0, (4, 2))), ("best_rate", "lower bound on the rate", ":")):
        each = [bound_at(curve, grid * curve.iterations[-1] / curve.cost[-1], metric, rate) for curve in curves]
        if bounds := [bound for bound in each if bound is not None]:
            centre = centre_of_sorted(np.sort(np.transpose(bounds), axis=1), canvas.statistic)
            axes.plot(grid, centre, color=line.style["color"], linestyle=dashes, linewidth=1)
            axes.set_ylim(top=max(axes.get_ylim()[1], 1.5 * centre.max()))
            averaged = "mean" if power_of(curves[0], metric) == 1 else "root mean square"
            canvas.notes.append(f"A bound is on the {averaged} over all random choices.")
            canvas.explain(label, linestyle=dashes, linewidth=1)
            canvas.keep(
                panel.title, f"{line.label}: {label}", {panel.cost: grid, f"{metric}_{canvas.statistic}": centre}
            )
