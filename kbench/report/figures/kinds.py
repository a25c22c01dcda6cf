"""Which figures a report has, and drawing each."""

import contextlib
import logging
import warnings
from collections.abc import Iterator
from typing import Any

import matplotlib.style

from kbench.plan.selection import grouped
from kbench.report.figures.canvas import Drawing
from kbench.report.figures.convergence import draw_convergence
from kbench.report.figures.heatmap import draw_heatmap
from kbench.report.figures.images import draw_images
from kbench.report.figures.lettering import FONT, fonts_for, lacking_in
from kbench.report.figures.plane import draw_path
from kbench.report.figures.profile import draw_profile
from kbench.report.figures.style import SETTINGS
from kbench.report.figures.sweep import draw_sweep
from kbench.report.mathematics import as_plain
from kbench.report.provenance import failure_notes, known_count, work_notes
from kbench.report.results import Results
from kbench.report.tuning import shown_cells

MOST_LOOKED_AT = 10_000
KINDS = {
    "convergence": draw_convergence,
    "sweep": draw_sweep,
    "profile": draw_profile,
    "path": draw_path,
    "images": draw_images,
    "heatmap": draw_heatmap,
}


def draw_figures(results: Results) -> tuple[list[Drawing], list[str]]:
    """With warnings of what they cannot show."""
    report = results.document["report"]
    specs = report["figures"]
    specs = [_defaults_of(report, spec) for spec in _default_figures(results)] if specs is None else specs
    texts = {cell.text(key) for key in results.keys for cell in results.cells[:MOST_LOOKED_AT]}
    families, lacking = fonts_for(texts)
    lacking |= lacking_in(FONT, (text for text in texts if results.math and as_plain(text, True) != text))
    drawings = []
    undrawn = []
    for spec in (spec for spec in specs if any(cell.matches(spec.get("where", {})) for cell in results.cells)):
        with _settings(spec, families):
            if first := KINDS[spec["kind"]](results, spec):
                drawings += [first, *(KINDS[spec["kind"]](results, spec | {"part": k}) for k in range(1, first.parts))]
            elif causes := _why_empty(results, spec):
                undrawn.append(f"The figure '{spec.get('name') or spec['kind']}' has no line. {' '.join(causes)}")
    letters = " ".join(sorted(lacking)[:20])
    cause = f"no TrueType font that Matplotlib knows has them, and beside mathematics only {FONT} is used"
    warning = f"Figures show boxes for {letters}: {cause}."
    drawn = [drawing for drawing in drawings if drawing]
    cramped = dict.fromkeys(drawing.name for drawing in drawn if drawing.is_cramped)
    small = [
        f"The figure '{name}' is too small for its letters; give it more room, or a smaller `font_size`."
        for name in cramped
    ]
    return drawn, [warning] * bool(lacking and drawn) + small + undrawn


def _why_empty(results: Results, spec: dict[str, Any]) -> list[str]:
    cells = shown_cells(results, spec)
    have_crashed = cells and all(endings.crashed == endings.runs > 0 for endings in map(results.endings, cells))
    if have_crashed:
        return ["Every run raised an error."]
    is_of_first_run = spec["kind"] == "images" and results.document["report"]["figures"]
    return failure_notes(results, cells) if is_of_first_run else work_notes(results, cells, [spec.get("x") or ""])


@contextlib.contextmanager
def _settings(spec: dict[str, Any], families: list[str]) -> Iterator[None]:
    size = spec.get("font_size") or (8 if spec.get("width") else 9)
    own: dict[Any, Any] = {
        "font.family": families,
        "font.size": size,
        "lines.linewidth": size / 6.5,
        "lines.markersize": size / 2,
    }
    logger = logging.getLogger("matplotlib")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with matplotlib.style.context(["default", SETTINGS, own]), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of glyphs, which have a warning of ours, and of axes with one point
            yield
    finally:
        logger.setLevel(level)


def _defaults_of(report: dict[str, Any], spec: dict[str, Any]) -> dict[str, Any]:
    spec = report.get("of_figures", {}) | spec
    return spec | {"best_of": [key for key in spec.get("best_of", []) if key != spec.get("x")]}


def _default_figures(results: Results) -> list[dict[str, Any]]:
    specs: list[dict[str, Any]] = [{"kind": "convergence"}]
    cost = known_count(results, results.cells)
    followers = {key for group in results.document.get("together", []) for key in group[1:]}
    for key in (key for key in results.keys if "." in key and key not in followers):
        cells = [cell for cell in results.cells if isinstance(cell.values.get(key), int | float)]
        if any(len(grouped(kin, [key])) >= 3 for kin in grouped(cells, ["method"])):
            specs.append({"kind": "sweep", "name": f"{cost}-{key}", "x": key, "y": cost})
    if len(grouped(results.cells, ["problem"])) >= 3 and len(grouped(results.cells, results.solver_keys)) >= 2:
        specs.append({"kind": "profile"})
    # These two draw nothing unless the runs kept their arrays.
    return specs + [{"kind": "path"}, {"kind": "images"}] * bool(results.runs["has_arrays"].any())
