"""The path of the iterates in the plane, over the lines of the system."""

from typing import Any

import numpy as np

from kbench.report.figures.canvas import Canvas, Drawing
from kbench.report.results import Results

MARKED_POINTS = 40


def draw_path(results: Results, spec: dict[str, Any]) -> Drawing | None:
    canvas = Canvas(results, spec, results.problem_keys, along=[])
    for axes, title, lines in canvas.panels(panel=(3.8, 3.8)):
        equations = np.zeros((0, 3))
        for line in lines:
            runs = results.runs_of(line.cells[0])
            kept = runs["id"][runs["has_arrays"] == 1]
            arrays = results.arrays(kept.iloc[0]) if len(kept) else {}
            if "path" in arrays and arrays["path"].shape[1] > 1:
                first, second = arrays["path"].real.T[:2]
                marked = range(min(len(first), MARKED_POINTS))
                canvas.plot(axes, line, first, second, linewidth=0.9, markersize=3.5, markevery=list(marked))
                canvas.keep(title, line.label, {"x1": first, "x2": second})
                equations = arrays.get("lines", equations).real
        axes.set(xlabel="x₁", ylabel="x₂")
        axes.grid(False)
        axes.margins(0.1)
        axes.set_aspect("equal", adjustable="datalim")
        centre = np.array([np.mean(axes.get_xlim()), np.mean(axes.get_ylim())])
        for *normal, b in equations:
            if size := np.dot(normal, normal):
                point = centre + (b - centre @ normal) / size * np.array(normal)
                slope = -normal[0] / normal[1] if normal[1] else np.inf
                axes.axline(point, slope=slope, color="#999999", linewidth=0.8, zorder=1)
                canvas.explain("equations", color="#999999", linewidth=0.8)
    canvas.notes.append(
        "The path is from the first run that raised no error, with a point after each row projection "
        "and each kernel step."
    )
    return canvas.finish("The path of the iterates")
