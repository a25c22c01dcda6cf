"""A cost against a swept parameter."""

from typing import Any

import numpy as np

from kbench.plan.selection import StoredCell, short_name
from kbench.report.figures.canvas import Canvas, Drawing, literal, spans_widely, typeset
from kbench.report.results import Results
from kbench.report.statistics import band_shares
from kbench.report.wording import COST_LABELS, SYMBOLS

MOST_MARKERS = 30


def parameter_value(results: Results, cell: StoredCell, key: str) -> float | None:
    """As a number; for arithmetic such as m/10, what the first run made of it."""
    value = cell.values.get(key)
    if isinstance(value, str) and "." in key and len(runs := results.runs_of(cell)):
        value = results.parameters(runs["id"].iloc[0])
        for part in key.split("."):
            value = value.get(part) if isinstance(value, dict) else None
    return value if isinstance(value, int | float) and not isinstance(value, bool) else None


def _evenly_spread(values: list[float], scale: str) -> bool:
    """Whether a tick at each value leaves room for its label."""
    gaps = np.diff(np.log(values) if scale == "log" else values)
    return bool(gaps.size) and gaps.min() >= gaps.sum() / 6


def draw_sweep(results: Results, spec: dict[str, Any]) -> Drawing | None:
    key, cost = spec["x"], spec.get("y") or "iterations"
    canvas, sample = Canvas(results, spec, results.problem_keys, along=[key]), results.sample(cost)
    swept = [cell for cell in canvas.cells if key in cell.values and any(results.statuses[results.position(cell)])]
    places: dict[StoredCell, Any] = {cell: parameter_value(results, cell, key) for cell in swept}
    words = list(dict.fromkeys(cell.text(key) for cell in swept)) if None in places.values() else []
    if words:
        places = {cell: words.index(cell.text(key)) for cell in swept}
    wide = not words and spans_widely(places.values(), 15) and min(places.values()) > 0
    shares = band_shares(spec.get("band", "quartiles")) if results.repetitions > 1 else None
    band = [sample.quantile(share) for share in shares or (0.5, 0.5)]
    for axes, title, lines in canvas.panels():
        heights: list[float] = []
        for line in lines:
            points = sorted((places[cell], results.position(cell)) for cell in line.cells if cell in places)
            if not points and key not in line.cells[0].values and places:  # a solver without the parameter
                points = [(end(places.values()), results.position(line.cells[0])) for end in (min, max)]
            if not points:
                continue
            x, at = np.array([p[0] for p in points]), [p[1] for p in points]
            median, low, high, limit = sample.centre[at], band[0][at], band[1][at], sample.limit[at]
            canvas.plot(axes, line, x, median, markevery=max(1, len(x) // MOST_MARKERS))
            if shares:
                axes.fill_between(x, low, high, color=line.style["color"], alpha=0.18, linewidth=0)
            if (cut := np.isinf(median) & np.isfinite(limit)).any():
                axes.plot(
                    x[cut],
                    limit[cut],
                    color=line.style["color"],
                    marker=r"$\uparrow$",
                    markersize=9,
                    linestyle="",
                )
                canvas.explain("reached its limit", marker=r"$\uparrow$", markersize=9, linestyle="")
            heights += [*median, *limit[cut]]
            columns = {short_name(key): [words[k] for k in x] if words else x, f"{cost}_median": median}
            canvas.keep(title, line.label, columns | {f"{cost}_low": low, f"{cost}_high": high})
        axes.set_xscale(spec.get("xscale") or ("log" if wide else "linear"))
        axes.set_yscale(spec.get("yscale") or ("log" if spans_widely(heights, 10) and 0 not in heights else "linear"))
        axes.set(xlabel=literal(SYMBOLS.get(short_name(key), short_name(key))), ylabel=COST_LABELS.get(cost, cost))
        marks = {
            places[cell]: typeset(cell, [key]).partition(" = ")[2]
            for line in lines
            for cell in line.cells
            if cell in places
        }
        if not words and _evenly_spread(sorted(marks), axes.get_xscale()) and max(map(len, marks.values())) <= 6:
            axes.set_xticks(list(marks), map(literal, marks.values()))
        if words:
            axes.set_xticks(range(len(words)), [literal(word, 24) for word in words], rotation=30, ha="right")
    if shares:
        canvas.notes.insert(
            0,
            f"Medians of {results.repetitions} runs; a band runs from quantile {shares[0]:g} to {shares[1]:g}.",
        )
    return canvas.finish(f"{COST_LABELS.get(cost, cost).capitalize()} against {short_name(key)}", cost)
