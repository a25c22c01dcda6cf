"""The curves that a reader of the page can switch among."""

import html
import re
from typing import Any

import numpy as np

from kbench.kernels.rows import Array
from kbench.report.curves import AXES, Curve, ceiling_for, curves_of, end_of, recorded_points
from kbench.report.endings import Endings
from kbench.report.figures.lines import Lines
from kbench.report.figures.style import DASHES
from kbench.report.mathematics import as_html, as_plain
from kbench.report.provenance import cost_notes, failure_notes, known_count
from kbench.report.results import Results
from kbench.report.statistics import centre_of_sorted, quantile_of_sorted
from kbench.report.tuning import best_cells, shown_cells
from kbench.report.wording import label_of, printable, with_powers

POINTS = 64
MOST_CELLS, MOST_HISTORIES, MOST_RUNS = 240, 2400, 50
PLOTLY_DASHES = ("solid", "dash", "dashdot", "dot", "longdashdot")
PLOTLY_MARKERS = {"o": "circle", "s": "square", "^": "triangle-up", "D": "diamond", "v": "triangle-down", "P": "cross"}
PLOTLY_MARKERS |= {"X": "x", "*": "star", "<": "triangle-left", ">": "triangle-right", "h": "hexagon", "p": "pentagon"}


def explorer_data(results: Results, figure: dict[str, Any] | None = None) -> dict[str, Any] | None:
    """It opens as `figure`, which is the spec of the report's first convergence figure, as that was drawn."""
    shared = figure or results.document["report"].get("of_figures", {})
    drawn, tuned = set(shown_cells(results, shared)), set(best_cells(results, results.cells, shared))
    statistic, lines = (
        shared.get("statistic", "median"),
        Lines(results, {"most_lines": 2**62}, results.problem_keys, []),
    )
    panels = lines.panels(most=max(MOST_CELLS // len(lines.styles), 1))
    runs = min(max(MOST_HISTORIES // (len(panels) * len(lines.styles)), 1), MOST_RUNS, results.repetitions)
    metrics: dict[str, None] = {}
    problems = []
    for title, cells in panels:
        cell_of = {line.label: line.cells[0] for line in lines.among(cells)}
        for cell in cell_of.values():
            for run in results.runs_of(cell)["id"][:runs]:
                metrics |= dict.fromkeys(list(results.history(run))[4:])
        series = {metric: _series(results, cell_of, list(lines.styles), metric, runs, statistic) for metric in metrics}
        opening = drawn if drawn.intersection(cells) else tuned
        shown = [cell_of.get(label) in opening for label in lines.styles]
        flags = {axis: lines.flags(axis, cells) for axis in AXES}
        problems.append(
            {
                "name": with_powers(as_plain(printable(title), results.math)),
                "series": series,
                "shown": shown,
                "flags": {axis: [flags[axis].get(label, "") for label in lines.styles] for axis in AXES},
                "note": " ".join(failure_notes(results, list(cell_of.values()))),
            }
        )
    if not metrics:
        return None
    return {
        "axes": {axis: label_of(axis) for axis in AXES},
        "opening": {
            "problem": next((k for k, (_, cells) in enumerate(panels) if drawn.intersection(cells)), 0),
            "axis": shared["x"] if shared.get("x") in AXES else known_count(results, results.cells),
            "metric": shared["y"] if shared.get("y") in metrics else next(iter(metrics)),
            "xscale": shared.get("xscale") or "linear",
            "yscale": shared.get("yscale") or "log",
        },
        "metrics": {metric: html.escape(label_of(metric)) for metric in metrics},
        "lines": [_line(label, style, results.math) for label, style in lines.styles.items()],
        "axis_notes": {axis: " ".join(cost_notes(results, results.cells, [axis])) for axis in AXES},
        "problems": problems,
        "statistic": statistic,
        "note": " ".join([f"{statistic.title()}s of {runs} runs, within their quartiles."] * (runs > 1) + lines.notes),
    }


def _line(label: str, style: dict[str, Any], math: bool) -> dict[str, Any]:
    """Plotly reads a few tags and entities in a name, so that is given as HTML."""
    markup = (
        re.sub(r" class=upright", "", as_html(with_powers(printable(label)), math))
        .replace("&quot;", '"')
        .replace("&#x27;", "'")
    )
    look = {"colour": style["color"], "dash": PLOTLY_DASHES[DASHES.index(style["linestyle"])]}
    look["symbol"] = PLOTLY_MARKERS.get(style["marker"], "diamond-tall")
    return {"text": label, "html": markup, **look}


def _series(
    results: Results, cell_of: dict[str, Any], labels: list[str], metric: str, runs: int, statistic: str
) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for axis in AXES:
        by_line = [
            curves_of(results, cell_of[label], axis, metric, runs)[0] if label in cell_of else [] for label in labels
        ]
        found[axis] = [
            _summary(curves, statistic, results.endings(cell_of[label])) if curves else None
            for label, curves in zip(labels, by_line, strict=True)
        ]
    ceiling = ceiling_for([curve for curves in by_line for curve in curves], logarithmic=True)
    return found | {"ceiling": ceiling if np.isfinite(ceiling) else None}


def _summary(curves: list[Curve], statistic: str, endings: Endings) -> dict[str, Any]:
    costs, table = recorded_points(curves, statistic, POINTS)
    columns = {"x": costs, "y": centre_of_sorted(table, statistic)}
    if len(curves) > 1:
        columns |= {"low": quantile_of_sorted(table, 0.25), "high": quantile_of_sorted(table, 0.75)}
    marks = {"end": end_of(curves, endings), "is_one_step": bool(all(curve.is_one_step for curve in curves))}
    return {name: _short(numbers) for name, numbers in columns.items()} | marks


def _short(numbers: Array) -> list[float | None]:
    return [float(f"{number:.5g}") if abs(number) < 1e308 else None for number in numbers.tolist()]
