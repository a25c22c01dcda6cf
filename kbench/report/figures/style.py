"""One look for each solver: a colour safe for colour-blind readers, with a marker and a dash for print."""

import itertools
from collections.abc import Iterable, Mapping
from typing import Any

import matplotlib.colors

from kbench.plan.selection import StoredCell

# Okabe and Ito's palette without its yellow, and then second shades of its hues, some from Paul Tol.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#000000", "#E69F00", "#56B4E9", "#882255", "#888888", "#999933")
HUES = (0, 1, 2, 3, 4, 5, 0, 3, 4, 2)
DISTINCT = 6
"""The first so many colours are of different hues."""
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*", "<", ">", "h", "p", "d")
DASHES: tuple[Any, ...] = ("-", (0, (5, 1.5)), (0, (4, 1.2, 1, 1.2)), (0, (2, 1)), (0, (6, 1, 1, 1, 1, 1)))
PREFERRED = {
    **{"rk": (0, "o"), "kaczmarz": (1, "s"), "rrk": (5, "v"), "ark": (3, "P"), "heavy_ball": (2, "p"), "rka": (3, "o")},
    **{"cd": (0, "<"), "acdm": (5, ">"), "kak": (3, "h"), "kacd": (2, "^"), "symkacd": (4, "p"), "kaacd": (1, "D")},
    **{
        "block": (1, "D"),
        "sda": (2, "p"),
        "gossip": (0, "h"),
        "kaczmarz++": (3, "P"),
        "cgmn": (2, "*"),
        "rek": (3, "d"),
    },
    **{"skm": (2, "s"), "motzkin": (3, "^"), "grk": (5, "^"), "quantile": (3, "s"), "lsqr": (4, "X"), "lsmr": (5, "X")},
    **{"nskm": (0, "s"), "nrk": (1, "o"), "nurk": (4, "v"), "pskm": (0, "^"), "apskm": (1, "v"), "psgd": (2, "o")},
}
"""So that a method looks the same from one report to the next."""

SETTINGS: dict[Any, Any] = {
    "axes.titlesize": "medium",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "#e4e4e4",
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.4,
    "lines.markersize": 4.5,
    "legend.frameon": False,
    "legend.handlelength": 2.8,
    "legend.columnspacing": 1.2,
    "pdf.fonttype": 42,
    "svg.hashsalt": "kbench",
    "mathtext.fontset": "dejavusans",
}


Look = tuple[int, str]
"""A colour and a marker."""


def looks_for(wishes: Mapping[str, Look | None]) -> dict[str, Look]:
    """Each gets its wish as far as hues and markers stay distinct, and otherwise those least used."""
    colours: dict[str, int] = {}
    markers: dict[str, str] = {}
    for label, wish in wishes.items():
        if wish and wish[0] < DISTINCT and wish[0] not in colours.values():
            colours[label] = wish[0]
        if wish and wish[1] not in markers.values():
            markers[label] = wish[1]
    for label in wishes:
        colours.setdefault(label, min(range(len(COLOURS)), key=list(colours.values()).count))
        markers.setdefault(label, min(MARKERS, key=list(markers.values()).count))
    return {label: (colours[label], markers[label]) for label in wishes}


def solver_looks(cells: Iterable[StoredCell]) -> dict[str, Look]:
    return looks_for({cell.values["solver"]: PREFERRED.get(cell.values["method"]) for cell in cells})


def styles_of(looks: Mapping[str, Look]) -> dict[str, dict[str, Any]]:
    """Lines of one hue differ in their dashes."""
    dashes = [itertools.cycle(DASHES) for _ in HUES]
    return {
        label: {"color": COLOURS[colour], "marker": marker, "linestyle": next(dashes[HUES[colour]])}
        for label, (colour, marker) in looks.items()
    }


def line_styles(solver_of: Mapping[str, str], usual: Mapping[str, Look]) -> dict[str, dict[str, Any]]:
    """For lines by their labels. Few get a hue each; of more, a solver's share one and differ in their dashes."""
    families = {solver: [line for line in solver_of if solver_of[line] == solver] for solver in solver_of.values()}
    if len(solver_of) <= DISTINCT:
        firsts = {lines[0]: usual[solver] for solver, lines in families.items()}
        styles = styles_of(looks_for({line: firsts.get(line) for line in solver_of}))
        return {
            line: styles[line] | {"linestyle": DASHES[k % len(DASHES)]}
            for lines in families.values()
            for k, line in enumerate(lines)
        }
    by_solver, styles = styles_of(looks_for({solver: usual[solver] for solver in families})), {}
    for solver, lines in families.items():
        for k, line in enumerate(lines):
            styles[line] = dict(by_solver[solver])
            if len(lines) > 1:
                styles[line] |= {"linestyle": DASHES[k % len(DASHES)], "fillstyle": "none" if k % 2 else "full"}
            if k >= len(DASHES):
                styles[line]["marker"] = MARKERS[
                    (MARKERS.index(styles[line]["marker"]) + k // len(DASHES)) % len(MARKERS)
                ]
            if len(families) == 1:
                shade = matplotlib.colors.to_hex(matplotlib.colormaps["viridis"](0.85 * k / (len(lines) - 1)))
                styles[line] |= {"color": shade, "marker": MARKERS[k % len(MARKERS)], "fillstyle": "full"}
    return styles
