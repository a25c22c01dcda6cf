"""A cost against a swept parameter."""

from typing import Any

import numpy as np

from kbench.plan.selection import StoredCell, grouped, short_name
from kbench.report.figures.canvas import Canvas, Drawing, spans_widely
from kbench.report.figures.lines import MOST_PANELS, Line
from kbench.report.naming import FILES, SIZES, spelt_out
from kbench.report.results import Results
from kbench.report.statistics import band_columns, band_note, band_shares
from kbench.report.tuning import shown_cells
from kbench.report.wording import SYMBOLS, label_of
from kbench.support.errors import counted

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


def keys_along(results: Results, cells: list[StoredCell], key: str) -> list[str]:
    """The axis, and what changes with it: its partners in `together`, and problems that differ in it."""
    partners = next((group for group in results.document.get("together", []) if key in group), [key])
    paired = [cell for cell in cells if all(other in cell.values for other in partners)]
    along = [other for other in partners if len(grouped(paired, [key, other])) == len(grouped(paired, [key]))]
    if not key.startswith("problem"):
        return along
    if key == "problem":
        return [other for other in results.problem_keys if other in ("problem", *SIZES, *FILES)]
    families = _by_generator(results, cells)
    for other in (other for other in results.problem_keys if other.startswith("problem") and other not in along):
        if all(len(grouped(family, [key, other])) == len(grouped(family, [key])) for family in families.values()):
            along.append(other)
    return along


def _by_generator(results: Results, cells: list[StoredCell]) -> dict[str, list[StoredCell]]:
    families: dict[str, list[StoredCell]] = {}
    for cell in cells:
        families.setdefault(results.generators.get(cell.values.get("problem", ""), ""), []).append(cell)
    return families


def _panels(canvas: Canvas, key: str) -> list[tuple[str, list[StoredCell]]]:
    """Parameters of different methods, or of different generators, share no axis, whatever their names."""
    panels, names = [], canvas.lines.names
    for title, cells in canvas.lines.panels():
        kinds: dict[str, list[StoredCell]] = {}
        if key.startswith("solver."):
            others = [cell for cell in cells if key not in cell.values or names.is_idle(cell, key)]
            sweeping = grouped(
                [cell for cell in cells if key in cell.values and not names.is_idle(cell, key)], ["method"]
            )
            kinds = {", ".join(dict.fromkeys(c.text("solver") for c in group)): group + others for group in sweeping}
        elif key != "problem":
            kinds = _by_generator(canvas.results, [cell for cell in cells if key in cell.values])
        panels += (
            [(f"{title}, {kind}".removeprefix(", "), group) for kind, group in kinds.items()]
            if len(kinds) > 1
            else [(title, cells)]
        )
    if len(panels) > MOST_PANELS:
        canvas.notes.append(f"The first {MOST_PANELS} panels are drawn; choose others with `where`.")
    return [panel for panel in panels if any(key in cell.values for cell in panel[1])][:MOST_PANELS]


def draw_sweep(results: Results, spec: dict[str, Any]) -> Drawing | None:
    key, cost = spec["x"], spec.get("y") or "iterations"
    along = keys_along(results, shown_cells(results, spec), key)
    canvas = Canvas(results, spec, results.problem_keys, along)
    names, bands = canvas.lines.names, band_shares(spec.get("band", "quartiles")) if results.repetitions > 1 else []
    if is_rate := cost == "success_rate":
        canvas.statistic, bands = "mean", []
    canvas.tell_of_goals()
    for axes, title, lines in canvas.panels(given=_panels(canvas, key)):
        cells = (cell for line in lines for cell in line.cells if any(results.statuses[results.position(cell)]))
        swept = [cell for cell in cells if key in cell.values and not names.is_idle(cell, key)]
        places: dict[StoredCell, Any] = {cell: parameter_value(results, cell, key) for cell in swept}
        texts = {cell: names.text(cell, along) if key in ("problem", *FILES) else cell.text(key) for cell in swept}
        words = list(dict.fromkeys(texts.values())) if None in places.values() else []
        if words:
            places = {cell: words.index(texts[cell]) for cell in swept}
        heights = [height for line in lines for height in _draw_line(canvas, axes, title, line, places, words, bands)]
        wide = not words and spans_widely(places.values(), 15) and min(places.values()) > 0
        is_log = spans_widely(heights, 10) and min(heights) > 0 and not is_rate
        axes.set(xscale=spec.get("xscale") or ("log" if wide else "linear"), ylabel=label_of(cost))
        axes.set(yscale=spec.get("yscale") or ("log" if is_log else "linear"), xlabel=axis_name(key))
        if is_rate and not spec.get("yscale"):
            axes.set_ylim(-0.04, 1.04)
        marks = {places[cell]: texts[cell] for cell in swept}
        if words:
            axes.set_xticks(range(len(words)), [canvas.text(word, 0.6) for word in words], rotation=30, ha="right")
        elif _evenly_spread(sorted(marks), axes.get_xscale()) and max(map(len, marks.values())) <= 6:
            axes.set_xticks(list(marks), map(canvas.text, marks.values()))
        partners = [other for other in along if other != key and len(grouped(swept, [other])) > 1]
        if partners and key != "problem":
            points = dict.fromkeys(
                spelt_out(names.heading(cell, along)) for cell in sorted(swept, key=places.__getitem__)
            )
            canvas.notes.append(f"Along the axis: {'; '.join(list(points)[:MOST_MARKERS])}.")
    if is_rate:
        canvas.notes.insert(0, share_that_converged(results))
    elif results.repetitions > 1:
        canvas.notes.insert(0, f"{canvas.statistic.title()}s of {results.repetitions} runs{band_note(bands)}.")
    return canvas.finish(f"{label_of(cost)[0].upper()}{label_of(cost)[1:]} against {axis_name(key)}", cost)


def share_that_converged(results: Results) -> str:
    return f"The success rate is the fraction of {counted(results.repetitions, 'run')} that converged."


def axis_name(key: str) -> str:
    return "problem" if key in FILES else SYMBOLS.get(short_name(key), short_name(key))


def _draw_line(
    canvas: Canvas,
    axes: Any,
    title: str,
    line: Line,
    places: dict[StoredCell, Any],
    words: list[str],
    bands: list[tuple[float, float]],
) -> list[float]:
    """Returns the heights drawn."""
    results, key, cost = canvas.results, canvas.spec["x"], canvas.spec.get("y") or "iterations"
    points = sorted((places[cell], results.position(cell)) for cell in line.cells if cell in places)
    if not points and key.startswith("solver") and places:  # a solver that does not sweep it is level
        points = [(end(places.values()), results.position(line.cells[0])) for end in (min, max)]
    if not points:
        return []
    sample, x, at = results.sample(cost, canvas.statistic), np.array([p[0] for p in points]), [p[1] for p in points]
    centre = sample.centre[at]
    summaries = [sample.summary(k) for k in at]
    are_unrelated = key in ("problem", *FILES)  # a line between them would suggest a trend
    joining = {"linestyle": ""} if are_unrelated else {"markevery": max(1, len(x) // MOST_MARKERS)}
    canvas.plot(axes, line, x, centre, **joining)
    columns: dict[str, Any] = {
        short_name(key): [words[k] for k in x] if words else x,
        f"{cost}_{canvas.statistic}": centre,
    }
    for rank, shares in enumerate(bands or [(0.5, 0.5)] * (cost != "success_rate")):
        low, high = (sample.quantile(share)[at] for share in shares)
        columns |= band_columns(cost, rank, low, high)
        if are_unrelated:
            axes.vlines(x, low, high, color=line.style["color"], alpha=0.4)
        else:
            canvas.shade(axes, line, x, low, high, rank)
    cut = np.array([summary.word == ">" for summary in summaries])
    limits = np.array([summary.value for summary in summaries])
    if cut.any():
        canvas.mark(axes, line, x[cut], limits[cut], "reached its limit")
    for place, summary in zip(x, summaries, strict=True):
        if not summary.word:
            canvas.mark_failures(axes, line, place, summary.value, summary.endings, "not all runs converged")
    if lost := dict.fromkeys(summary.word for summary in summaries if summary.word in ("diverged", "error")):
        canvas.caveats.append(f"Missing points of {line.label}: {', '.join(lost)}.")
    columns["converged"] = [results.sample("iterations").endings(k).converged for k in at]
    canvas.keep(title, line.label, columns)
    return [*centre[np.isfinite(centre)], *limits[cut]]
