"""One look for each solver: a colour safe for colour-blind readers, with a marker and a dash for print."""

import itertools
from typing import Any

from kbench.plan.selection import StoredCell

# Okabe and Ito's palette without its yellow, then four of Paul Tol's muted colours.
COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
    "#000000",
    "#882255",
    "#999933",
    "#332288",
    "#888888",
)
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*", "<", ">", "h", "p", "d")
DASHES: tuple[Any, ...] = ("-", (0, (5, 1.5)), (0, (4, 1.2, 1, 1.2)), (0, (2, 1)), (0, (6, 1, 1, 1, 1, 1)))
PREFERRED = {
    "rk": (0, "o"),
    "kaczmarz": (1, "s"),
    "rrk": (5, "v"),
    "cd": (7, "<"),
    "ark": (4, "P"),
    "acdm": (8, ">"),
    "kak": (9, "h"),
    "kacd": (2, "^"),
    "symkacd": (10, "p"),
    "kaacd": (3, "D"),
    "block": (1, "D"),
    "sda": (2, "p"),
    "gossip": (0, "h"),
    "skm": (2, "s"),
    "motzkin": (7, "^"),
    "nskm": (0, "s"),
    "nrk": (1, "o"),
    "nurk": (6, "v"),
    "pskm": (0, "^"),
    "apskm": (1, "v"),
    "psgd": (2, "o"),
    "lsmr": (10, "X"),
    "cgmn": (2, "*"),
    "rek": (7, "d"),
    "grk": (4, "^"),
    "rka": (8, "o"),
    "quantile": (3, "s"),
    "heavy_ball": (5, "p"),
    "kaczmarz++": (9, "P"),
    "lsqr": (6, "X"),
}
"""So that a method looks the same from one report to the next."""

SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "#e4e4e4",
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.4,
    "lines.markersize": 4.5,
    "legend.frameon": False,
    "legend.handlelength": 2.8,
    "pdf.fonttype": 42,
}


def solver_styles(cells: list[StoredCell]) -> dict[str, dict[str, Any]]:
    methods = {cell.values["solver"]: cell.values["method"] for cell in cells}
    chosen: dict[str, tuple[int, str]] = {}
    for label, method in methods.items():
        if method in PREFERRED and PREFERRED[method] not in chosen.values():
            chosen[label] = PREFERRED[method]
    for label in methods:
        if label not in chosen:
            colours, markers = (
                [colour for colour, _ in chosen.values()],
                [marker for _, marker in chosen.values()],
            )
            chosen[label] = min(range(len(COLOURS)), key=colours.count), min(MARKERS, key=markers.count)
    dashes = [itertools.cycle(DASHES) for _ in COLOURS]
    return {
        label: {"color": COLOURS[colour], "marker": marker, "linestyle": next(dashes[colour])}
        for label, (colour, marker) in chosen.items()
    }
