"""Reconstructions beside the true image."""

from typing import Any

import numpy as np

from kbench.analysis.likeness import grey_scale, likeness
from kbench.report.endings import MEANING
from kbench.report.figures.canvas import Canvas, Drawing
from kbench.report.figures.lines import MOST_PANELS
from kbench.report.results import Results


def _scored(name: str, image: Any, truth: Any) -> tuple[str, Any, Any]:
    error, scores = np.linalg.norm(image - truth) / (np.linalg.norm(truth) or 1), likeness(image, truth)
    written = f"{error:.3f}" if error < 100 else f"{error:.2g}"
    return f"{name}\nrelative error {written}\n{scores['psnr']:.1f} dB, SSIM {scores['ssim']:.3f}", image, truth


def draw_images(results: Results, spec: dict[str, Any]) -> Drawing | None:
    canvas = Canvas(results, spec | {"most_lines": 2**62}, [], along=[])
    pictures: list[tuple[str, Any, Any]] = []
    observed: Any = None
    for cell in canvas.cells:
        runs = results.runs_of(cell)
        arrays = results.arrays(runs["id"].iloc[0]) if len(runs) else {}
        if "image" in arrays and len(pictures) < MOST_PANELS:
            image, name = arrays["image"].real, canvas.lines.names.text(cell, results.keys)
            name = f"{name} {results.endings(cell).mark}".strip()
            if "true_image" not in arrays:
                pictures.append((name, image, None))
                continue
            truth = arrays["true_image"].real
            if not pictures or not np.array_equal(pictures[-1][2], truth):
                pictures.append(("true image", truth, truth))
            if "observed_image" in arrays and not np.array_equal(observed, arrays["observed_image"]):
                observed = arrays["observed_image"]
                pictures.append(_scored("observed image", observed.real, truth))
            pictures.append(_scored(name, image, truth))
    if not pictures:
        return None
    scales = [grey_scale(image) for _, image, _ in pictures]  # their median, so that no diverged run sets it
    black, white = np.median([scale[0] for scale in scales]), np.median([scale[1] for scale in scales])
    if truths := [truth for *_, truth in pictures if truth is not None]:
        black, white = min(map(np.min, truths)), max(map(np.max, truths))
    panels, shown = canvas.grid(len(pictures), panel=(2.3, 2.9)), None
    for axes, (title, image, _) in zip(panels, pictures, strict=True):
        if image.ndim == 3:
            axes.imshow(np.nan_to_num((image - black) / (white - black or 1.0)).clip(0, 1), interpolation="none")
        else:
            shown = axes.imshow(image, cmap="gray", vmin=black, vmax=white, interpolation="none")
        axes.set(title="\n".join(map(canvas.text, title.split("\n"))), xticks=[], yticks=[], frame_on=False)
        places = dict(zip(("row", "column", "colour"), map(np.ravel, np.indices(image.shape)), strict=False))
        canvas.keep(title.replace("\n", ", "), "", places | {"value": image.ravel()})
    if shown:
        canvas.figure.colorbar(shown, ax=panels, shrink=0.6, aspect=25)
    canvas.notes.append(f"At most {MOST_PANELS} images of the first repetition are shown, on one intensity scale.")
    canvas.caveats += [MEANING] * any(results.endings(cell).failed for cell in canvas.cells)
    return canvas.finish("Reconstructions")
