"""A value over two swept parameters, as for a phase transition."""

import math
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import LogNorm, Normalize
from matplotlib.patches import Rectangle

from kbench.plan.selection import StoredCell, short_name
from kbench.report.endings import MEANING
from kbench.report.figures.canvas import Canvas, Drawing, spans_widely
from kbench.report.figures.sweep import axis_name, keys_along, parameter_value, share_that_converged
from kbench.report.results import Results
from kbench.report.statistics import Summary
from kbench.report.tuning import shown_cells
from kbench.report.wording import label_of, shortened

PANEL_INCHES = (3.0, 2.6)
MOST_LETTERED = 6
TICK_CHARACTERS, MOST_TICKS = 24, 8
"""What the labels of one panel's axes have room for."""


def draw_heatmap(results: Results, spec: dict[str, Any]) -> Drawing | None:
    x, y, quantity, shown = spec["x"], spec["y"], spec["value"], shown_cells(results, spec)
    along = [x, y, *keys_along(results, shown, x), *keys_along(results, shown, y)]
    canvas = Canvas(results, spec | {"most_lines": 2**62}, results.keys, along)
    groups = [(title, [c for c in cells if x in c.values and y in c.values]) for title, cells in canvas.lines.panels()]
    if not (groups := [(title, cells) for title, cells in groups if cells]):
        return None
    sample = results.sample(quantity, canvas.statistic)
    summaries = {cell: sample.summary(results.position(cell)) for _, cells in groups for cell in cells}
    values = {cell: float(sample.centre[results.position(cell)]) for cell in summaries}
    scale, panels = _scale(quantity, list(values.values())), canvas.grid(len(groups), PANEL_INCHES)
    for axes, (title, cells) in zip(panels, groups, strict=True):
        columns, rows = _places(results, cells, x), _places(results, cells, y)
        grid = np.full((len(rows), len(columns)), np.nan)
        for cell in cells:
            row, column = rows[cell.text(y)], columns[cell.text(x)]
            grid[row, column] = values[cell]
            _mark(axes, column, row, summaries[cell], has_room=max(len(rows), len(columns)) <= MOST_LETTERED)
        edges = np.arange(len(columns) + 1) - 0.5, np.arange(len(rows) + 1) - 0.5
        mesh = axes.pcolormesh(
            *edges, np.ma.masked_invalid(grid), cmap=colormaps["viridis"], norm=scale, rasterized=True
        )
        axes.set(title=canvas.text(title), xlabel=axis_name(x), ylabel=axis_name(y))
        axes.grid(False)
        _label(canvas, axes.xaxis, list(columns), TICK_CHARACTERS // (max(map(len, columns)) + 1))
        _label(canvas, axes.yaxis, list(rows), MOST_TICKS)
        converged = [results.endings(cell).converged for cell in cells]
        are_alike = short_name(x) == short_name(y)
        kept = {key if are_alike else short_name(key): [cell.values[key] for cell in cells] for key in (x, y)}
        canvas.keep(title, "", kept | {quantity: [values[cell] for cell in cells], "converged": converged})
    canvas.figure.colorbar(mesh, ax=panels, label=label_of(quantity), aspect=25)
    canvas.notes[:] = [note for note in canvas.notes if " lines are drawn" not in note]
    if quantity == "success_rate":
        canvas.notes.insert(0, share_that_converged(results))
    elif results.repetitions > 1:
        canvas.notes.insert(0, f"{canvas.statistic.title()}s of {results.repetitions} runs.")
    if any(summary.endings.failed for summary in summaries.values()):
        canvas.caveats += ["Hatched cells have runs that did not converge.", MEANING]
    if not all(map(math.isfinite, values.values())):
        canvas.caveats.append(f"A white cell has no finite {canvas.statistic}.")
    name = label_of(quantity)
    return canvas.finish(f"{name[0].upper()}{name[1:]} over {axis_name(x)} and {axis_name(y)}", quantity)


def _mark(axes: Any, column: int, row: int, summary: Summary, has_room: bool) -> None:
    if summary.endings.failed:
        hatch = "////" if summary.endings.failed == summary.endings.runs else "//"
        corner = (column - 0.5, row - 0.5)
        axes.add_patch(Rectangle(corner, 1, 1, fill=False, hatch=hatch, edgecolor="#999999", linewidth=0, zorder=2))
    text = "\n".join(filter(None, (summary.word.replace(">", "cut off"), summary.endings.mark)))
    if text and has_room:
        box = {"facecolor": "white", "linewidth": 0, "pad": 1}
        axes.text(column, row, text, ha="center", va="center", fontsize="x-small", bbox=box, zorder=3)


def _scale(quantity: str, values: list[float]) -> Normalize:
    finite = [value for value in values if math.isfinite(value)]
    if quantity == "success_rate" or not finite:
        return Normalize(0, 1)
    return (LogNorm if spans_widely(finite, 10) and min(finite) > 0 else Normalize)(min(finite), max(finite))


def _places(results: Results, cells: list[StoredCell], key: str) -> dict[str, int]:
    """Numbers rise, and words keep the config's order."""
    numbers = {cell.text(key): parameter_value(results, cell, key) for cell in cells}
    texts = list(numbers) if None in numbers.values() else sorted(numbers, key=lambda text: numbers[text] or 0)
    return {text: k for k, text in enumerate(texts)}


def _label(canvas: Canvas, axis: Any, texts: list[str], most: int) -> None:
    places = range(0, len(texts), math.ceil(len(texts) / max(most, 2)))
    axis.set_ticks(places, [canvas.text(shortened(texts[k])) for k in places])
