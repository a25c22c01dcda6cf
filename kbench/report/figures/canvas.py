"""What all figures share: their size, panels, one legend outside the axes, the files and the plotted data."""

import io
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from kbench.config.sections import inches
from kbench.plan.selection import StoredCell, grouped
from kbench.report.curves import CUT_OFF, DIVERGED
from kbench.report.endings import MEANING, Endings
from kbench.report.figures.lettering import lettered
from kbench.report.figures.lines import Line, Lines
from kbench.report.figures.ticks import plain_ticks
from kbench.report.provenance import cost_notes, failure_notes
from kbench.report.results import TIMES, Results
from kbench.report.tables.values import DIFFERENT_GOALS, goals_differ

PANEL_INCHES = (3.1, 2.6)
SINGLE_INCHES = (5.4, 3.5)
NARROWEST_PANEL = 13.5
CHARACTER = 0.58
"""Both in ems."""
SIGNS = {CUT_OFF: "s", DIVERGED: "x"}
STACKED_INCHES = (3.6, 2.7)
METADATA: dict[str, Any] = {
    "png": {"Software": None},
    "pdf": {"CreationDate": None},
    "svg": {"Date": None, "Creator": None},
}


def spans_widely(values: Any, factor: float = 30) -> bool:
    positive = np.asarray([value for value in values if 0 < value < math.inf])
    return bool(positive.size) and positive.max() > factor * positive.min()


@dataclass(frozen=True)
class Drawing:
    name: str
    title: str
    note: str
    files: dict[str, bytes]
    data: pd.DataFrame
    inches: float | None
    """Its width, if that was asked for."""
    parts: int
    is_cramped: bool
    spec: dict[str, Any]
    """As it was drawn: a convergence figure's has its axes and scales filled in."""
    clocks: frozenset[str]
    """The kinds of time that it shows."""
    caveats: str
    """The part of the note that a figure with its own caption still needs."""
    stacked: bytes | None
    """A PNG with the panels in one column, for a narrow screen."""


class Canvas:
    def __init__(self, results: Results, spec: dict[str, Any], panel_keys: list[str], along: list[str]) -> None:
        self.results, self.spec, self.statistic = results, spec, spec.get("statistic") or "median"
        self.lines = Lines(results, spec, panel_keys, along)
        self.cells, self.notes = self.lines.cells, self.lines.notes
        self.caveats: list[str] = []
        self.figure = Figure(layout="constrained", dpi=150)
        self._width = inches(spec["width"]) if spec.get("width") else None
        self._em = matplotlib.rcParams["font.size"] / 72
        self._columns = 1
        self._legend: dict[str, Line2D] = {}
        self._extra_legend: dict[str, Line2D] = {}
        self._data: list[pd.DataFrame] = []

    def text(self, text: str, share: float = 1.0) -> str:
        """Wrapped to this share of a panel's width."""
        room = share * (self.figure.get_figwidth() / self._columns - 3 * self._em)
        return lettered(text, int(room / (CHARACTER * self._em)), self.results.math)

    def grid(self, count: int, panel: tuple[float, float] | None = None) -> list[Any]:
        columns = count if count <= 3 else 2 if count == 4 else 3 if count <= 9 else 4
        width, height = panel or (PANEL_INCHES if count > 1 else SINGLE_INCHES)
        if self._width:
            columns = min(columns, max(int(self._width / (NARROWEST_PANEL * self._em)), 1))
            width, height = (
                self._width / columns,
                self._width / columns * (height / width if panel else 0.55) + 3.5 * self._em * (not panel),
            )
            height = max(height, 12 * self._em)
        self._columns, rows = columns, math.ceil(count / columns)
        self.figure.set_size_inches(width * columns, height * rows)
        return [self.figure.add_subplot(rows, columns, k + 1) for k in range(count)]

    def panels(
        self, panel: tuple[float, float] | None = None, given: list[tuple[str, list[StoredCell]]] | None = None
    ) -> Iterator[tuple[Any, str, list[Line]]]:
        groups = self.lines.panels() if given is None else given
        for axes, (title, cells) in zip(self.grid(max(len(groups), 1), panel), groups, strict=False):
            axes.set_title(self.text(title))
            yield axes, title, self.lines.among(cells)

    def plot(self, axes: Any, line: Line, x: Any, y: Any, **options: Any) -> None:
        axes.plot(x, y, **(line.style | options | (line.style if line.is_context else {})))
        if not line.is_context:
            self._legend.setdefault(line.label, Line2D([], [], **line.style))

    def shade(self, axes: Any, line: Line, x: Any, low: Any, high: Any, rank: int) -> None:
        if not line.is_context:
            axes.fill_between(x, low, high, color=line.style["color"], alpha=0.2 if rank == 0 else 0.1, linewidth=0)

    def mark(self, axes: Any, line: Line, x: Any, y: Any, meaning: str) -> None:
        """Where a line goes off the scale."""
        look = {"marker": r"$\uparrow$", "markersize": 72 * self._em, "linestyle": ""}
        place = list(self.lines.styles).index(line.label) - (len(self.lines.styles) - 1) / 2
        beside = ScaledTranslation(
            0.25 * self._em * place, 0, self.figure.dpi_scale_trans
        )  # so that none hides another
        axes.plot(x, y, color=line.style["color"], transform=axes.transData + beside, **look)
        axes.update_datalim(np.column_stack([x, y]))
        self.explain(meaning, **look)
        if not line.is_context:
            self._legend.setdefault(line.label, Line2D([], [], **line.style))

    def mark_failures(self, axes: Any, line: Line, x: float, y: float, endings: Endings, meaning: str) -> None:
        """At a point that stands for runs of which some failed: a sign for its meaning, and how many converged."""
        if line.is_context or not endings.failed:
            return
        colour = line.style["color"]
        if meaning:
            look = {"markersize": 72 * self._em, "markerfacecolor": "none", "markeredgewidth": 1.2, "linestyle": ""}
            look["marker"] = SIGNS.get(meaning, "o")
            axes.plot([x], [y], color=colour, zorder=3, **look)
            self.explain(meaning, **look)
        if endings.failed < endings.runs or not meaning:
            place = {"xytext": (3, 3), "textcoords": "offset points"}
            axes.annotate(endings.mark, (x, y), color=colour, fontsize="small", **place)
            self.caveats.append(MEANING)

    def explain(self, label: str, **style: Any) -> None:
        style.setdefault("color", "#555555")
        self._extra_legend.setdefault(label, Line2D([], [], **style))

    def tell_of_goals(self) -> None:
        """For a figure of costs."""
        if any(goals_differ(self.results, rivals) for rivals in grouped(self.cells, self.results.problem_keys)):
            self.caveats.append(DIFFERENT_GOALS)

    def keep(self, panel: str, line: str, columns: dict[str, Any]) -> None:
        self._data.append(pd.DataFrame({"panel": panel, "line": line} | columns))

    def finish(self, default_title: str, cost: str = "") -> Drawing | None:
        if not self._data:
            return None
        panels = [axes for axes in self.figure.axes if axes.get_label() != "<colorbar>"]
        ylabels = [axes.get_ylabel() for axes in panels]
        for k, axes in enumerate(panels):
            self._tidy(axes, k)
        if cost != "success_rate" or len(self.results.errors):
            self.caveats += failure_notes(self.results, self.cells)
        self.caveats += cost_notes(self.results, self.cells, [cost])
        flags = self.lines.flags(cost)
        self._add_legend(flags)
        if self.spec.get("height"):
            self.figure.set_figheight(inches(self.spec["height"]))
        self._lay_out()
        boxes = [axes.get_tightbbox() for axes in self.figure.axes]
        top_of_legend = max((legend.get_window_extent().y1 for legend in self.figure.legends), default=0)
        least = min(min(axes.bbox.size) for axes in panels) / self.figure.dpi
        is_cramped = least < 3 * self._em or any(box and box.y0 < top_of_legend - 2 for box in boxes)
        files = {suffix: io.BytesIO() for suffix in METADATA}
        for suffix, file in files.items():
            self.figure.savefig(file, format=suffix, dpi=300 if self._width else 150, metadata=METADATA[suffix])
        name, title = self.spec.get("name") or self.spec["kind"], self.spec.get("title") or default_title
        note, data = " ".join(dict.fromkeys(self.notes + self.caveats)), pd.concat(self._data, ignore_index=True)
        return Drawing(
            name,
            title,
            note,
            {suffix: file.getvalue() for suffix, file in files.items()},
            data,
            self._width,
            self.lines.parts,
            is_cramped,
            self.spec,
            frozenset(TIMES) & {cost},
            " ".join(dict.fromkeys(self.caveats)),
            self._stacked(panels, ylabels, flags) if self._columns > 1 else None,
        )

    def _lay_out(self) -> None:
        """Once, for all formats."""
        self.figure.set_layout_engine("constrained")
        ConstrainedLayoutEngine(w_pad=0.3 * self._em, h_pad=0.3 * self._em).execute(self.figure)
        self.figure.set_layout_engine(None)

    def _stacked(self, panels: list[Any], ylabels: list[str], flags: dict[str, str]) -> bytes:
        """It rearranges the figure, and so comes last."""
        width, height = STACKED_INCHES
        self.figure.set_size_inches(width, height * len(panels))
        column = self.figure.add_gridspec(len(panels), 1)
        for k, (axes, ylabel) in enumerate(zip(panels, ylabels, strict=True)):
            axes.set_subplotspec(column[k])
            axes.set_ylabel(ylabel)
        for legend in list(self.figure.legends):
            legend.remove()
        self._add_legend(flags)
        self._lay_out()
        self.figure.savefig(file := io.BytesIO(), format="png", dpi=150, metadata=METADATA["png"])
        return file.getvalue()

    def _tidy(self, axes: Any, k: int) -> None:
        for name, scale in (("xlim", axes.get_xscale()), ("ylim", axes.get_yscale())):
            if ends := self.spec.get(name):
                axes.set(**{name: [None if scale == "log" and end is not None and end <= 0 else end for end in ends]})
        first = self.figure.axes[k - k % self._columns]
        rows = math.ceil(len(self.figure.axes) / self._columns)
        room = int((self.figure.get_figheight() / rows / self._em - 4) / (0.9 * CHARACTER))
        axes.set_ylabel(lettered(axes.get_ylabel(), room, math=False))
        if axes is not first and axes.get_ylabel() == first.get_ylabel():
            axes.set_ylabel("")
        plain_ticks(
            axes, self.figure.get_figwidth() / self._columns / self._em, self.figure.get_figheight() / rows / self._em
        )

    def _add_legend(self, flags: dict[str, str]) -> None:
        """A solver that has no line is listed all the same, with a flag that says why."""
        if not self._legend and not self._extra_legend:
            return
        named = [line.label for line in self.lines.among(self.cells) if not line.is_context]
        handles = dict.fromkeys(named, Line2D([], [], linestyle="")) | self._legend
        entries = {label: handles[label] for label in named} | self._extra_legend
        flags = {label: flags.get(label, "" if label in self._legend else " (no data to draw)") for label in named}
        width, height = self.figure.get_size_inches()
        room = min(int((width / self._em - 5) / CHARACTER), 48)
        labels = [lettered(label + flags.get(label, ""), room, self.results.math) for label in entries]
        for rows in range(1, len(labels) + 1):
            columns = math.ceil(len(labels) / rows)
            legend = self.figure.legend(
                entries.values(), ["."] * len(labels), loc="outside lower center", ncols=columns
            )
            for text, label in zip(legend.get_texts(), labels, strict=True):  # some versions drop a label like _mine
                text.set_text(label)
            box = legend.get_window_extent()
            if box.width <= (width - self._em) * self.figure.dpi or columns == 1:
                break
            legend.remove()
        self.figure.set_size_inches(width, height + box.height / self.figure.dpi + self._em)
