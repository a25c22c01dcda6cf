"""Which figures a report has, and drawing each."""

import warnings
from typing import Any

import matplotlib.style

from kbench.plan.selection import grouped
from kbench.report.figures.canvas import Drawing
from kbench.report.figures.convergence import draw_convergence
from kbench.report.figures.images import draw_images
from kbench.report.figures.plane import draw_path
from kbench.report.figures.profile import draw_profile
from kbench.report.figures.style import SETTINGS
from kbench.report.figures.sweep import draw_sweep
from kbench.report.results import Results

KINDS = {
    "convergence": draw_convergence,
    "sweep": draw_sweep,
    "profile": draw_profile,
    "path": draw_path,
    "images": draw_images,
}


def draw_figures(results: Results) -> list[Drawing]:
    specs = results.document["report"]["figures"]
    with matplotlib.style.context(["default", SETTINGS]), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of glyphs that the font lacks, and of axes with one point
        drawings = [
            KINDS[spec["kind"]](results, spec)
            for spec in (_default_figures(results) if specs is None else specs)
            if any(cell.matches(spec.get("where", {})) for cell in results.cells)
        ]
    return [drawing for drawing in drawings if drawing]


def _default_figures(results: Results) -> list[dict[str, Any]]:
    specs: list[dict[str, Any]] = [{"kind": "convergence"}]
    cost = "iterations" if len({cell.unit for cell in results.cells}) == 1 else "epochs"
    for key in (key for key in results.keys if "." in key):
        cells = [cell for cell in results.cells if isinstance(cell.values.get(key), int | float)]
        if len(grouped(cells, [key])) >= 3:
            specs.append({"kind": "sweep", "name": f"{cost}-{key}", "x": key, "y": cost})
    if len(grouped(results.cells, ["problem"])) >= 3 and len(grouped(results.cells, results.solver_keys)) >= 2:
        specs.append({"kind": "profile"})
    # These two draw nothing unless the runs kept their arrays.
    return specs + [{"kind": "path"}, {"kind": "images"}] * bool(results.runs["has_arrays"].any())
