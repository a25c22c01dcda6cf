"""What all figures share: panels, lines with their looks, one legend outside the axes, and the plotted data."""

import io
import math
import re
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D

from kbench.plan.selection import StoredCell, caption, grouped
from kbench.report.figures.style import COLOURS, DASHES, MARKERS, solver_styles
from kbench.report.figures.ticks import SUPERSCRIPTS, plain_ticks
from kbench.report.results import TIMES, Results
from kbench.report.wording import SYMBOLS, printable

MOST_PANELS = 16
MOST_LINES = 24
PANEL_INCHES = (3.1, 2.6)
SINGLE_INCHES = (5.4, 3.5)
CHARACTER_INCHES = 0.068


def literal(text: str, width: int = 60) -> str:
    """Wrapped, and not taken for mathematics."""
    return textwrap.fill(printable(text), width, max_lines=4, placeholder=" ...").replace("$", r"\$")


def typeset(cell: StoredCell, keys: list[str]) -> str:
    parts = []
    for key in (key for key in keys if key in cell.values):
        name, equals, value = caption(cell, [key]).partition(" = ") if "." in key else (cell.text(key), "", "")
        value = re.sub(r"\^(-?\d+)(?![\d.])", lambda power: power[1].translate(SUPERSCRIPTS), value)
        parts.append((SYMBOLS.get(name, name) if equals else name) + equals + value)
    return ", ".join(parts)


def spans_widely(values: Any, factor: float = 30) -> bool:
    positive = np.asarray([value for value in values if 0 < value < math.inf])
    return bool(positive.size) and positive.max() > factor * positive.min()


@dataclass(frozen=True)
class Line:
    label: str
    style: dict[str, Any]
    cells: list[StoredCell]


@dataclass(frozen=True)
class Drawing:
    name: str
    title: str
    note: str
    png: bytes
    pdf: bytes
    data: pd.DataFrame


class Canvas:
    def __init__(self, results: Results, spec: dict[str, Any], panel_keys: list[str], along: list[str]) -> None:
        """Cells that differ only in the keys `along` lie on one line."""
        self.results, self.spec = results, spec
        self.cells = [cell for cell in results.cells if cell.matches(spec.get("where", {}))]
        varying = [key for key in results.keys if len(grouped(self.cells, [key])) > 1]
        wanted = panel_keys if spec.get("panels") is None else spec["panels"]
        self._panel_keys = [key for key in wanted if key not in along and (key in varying or key == "method")]
        others = [key for key in varying if key not in self._panel_keys + along]
        self._line_keys = sorted(others, key=lambda key: not key.startswith("solver")) or ["solver"]
        self.figure = Figure(layout="constrained", dpi=150)
        self.notes: list[str] = []
        self._legend: dict[str, Line2D] = {}
        self._extra_legend: dict[str, Line2D] = {}
        self._data: list[pd.DataFrame] = []
        self._styles = self._line_styles()

    def _line_styles(self) -> dict[str, dict[str, Any]]:
        firsts = [group[0] for group in grouped(self.cells, self._line_keys)]
        if len(firsts) > MOST_LINES:
            self.notes.append(f"The first {MOST_LINES} of {len(firsts)} lines are drawn; choose others with `where`.")
        by_solver, styles = solver_styles(self.results.cells), {}
        families = grouped(firsts[:MOST_LINES], [key for key in self._line_keys if key == "solver"])
        for family in families:
            for k, cell in enumerate(family):
                style = dict(by_solver[cell.values["solver"]])
                if len(family) > 1:
                    style |= {
                        "linestyle": DASHES[k % len(DASHES)],
                        "fillstyle": "none" if k // len(DASHES) % 2 else "full",
                    }
                    if len(families) == 1:
                        shade: Any = matplotlib.colormaps["viridis"](0.85 * k / (len(family) - 1))
                        shade = shade if len(family) > 4 else COLOURS[k]
                        style |= {"color": shade, "marker": MARKERS[k % len(MARKERS)], "fillstyle": "full"}
                styles[typeset(cell, self._line_keys)] = style
        return styles

    def grid(self, count: int, inches: tuple[float, float] | None = None) -> list[Any]:
        columns = count if count <= 3 else 2 if count == 4 else 3 if count <= 9 else 4
        rows = math.ceil(count / columns)
        width, height = inches or (PANEL_INCHES if count > 1 else SINGLE_INCHES)
        self.figure.set_size_inches(width * columns, height * rows)
        return [self.figure.add_subplot(rows, columns, k + 1) for k in range(count)]

    def panels(self, inches: tuple[float, float] | None = None) -> Iterator[tuple[Any, str, list[Line]]]:
        groups = grouped(self.cells, self._panel_keys)
        if len(groups) > MOST_PANELS:
            self.notes.append(f"The first {MOST_PANELS} of {len(groups)} panels are drawn; choose others with `where`.")
        for axes, cells in zip(self.grid(min(len(groups), MOST_PANELS), inches), groups, strict=False):
            title = typeset(cells[0], self._panel_keys)
            axes.set_title(literal(title, 36))
            labelled = ((typeset(group[0], self._line_keys), group) for group in grouped(cells, self._line_keys))
            yield (
                axes,
                title,
                [Line(label, self._styles[label], group) for label, group in labelled if label in self._styles],
            )

    def plot(self, axes: Any, line: Line, x: Any, y: Any, **options: Any) -> None:
        axes.plot(x, y, **(line.style | options))
        self._legend.setdefault(line.label, Line2D([], [], **line.style))

    def explain(self, label: str, **style: Any) -> None:
        style.setdefault("color", "#555555")
        self._extra_legend.setdefault(label, Line2D([], [], **style))

    def keep(self, panel: str, line: str, columns: dict[str, Any]) -> None:
        self._data.append(pd.DataFrame({"panel": panel, "line": line} | columns))

    def finish(self, default_title: str, cost: str = "") -> Drawing | None:
        if not self._data:
            return None
        for axes in self.figure.axes:
            plain_ticks(axes)
        self._add_legend(self._in_python() if cost in TIMES else set())
        png, pdf = io.BytesIO(), io.BytesIO()
        ConstrainedLayoutEngine(w_pad=0.08, h_pad=0.06).execute(self.figure)  # once, for both formats
        self.figure.set_layout_engine(None)
        self.figure.savefig(png, format="png", dpi=150, metadata={"Software": None})
        self.figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
        name, title = self.spec.get("name") or self.spec["kind"], self.spec.get("title") or default_title
        data = pd.concat(self._data, ignore_index=True)
        return Drawing(name, title, " ".join(dict.fromkeys(self.notes)), png.getvalue(), pdf.getvalue(), data)

    def _in_python(self) -> set[str]:
        return {
            typeset(cell, self._line_keys) for cell in self.results.cells_where("plain_python").intersection(self.cells)
        }

    def _add_legend(self, in_python: set[str]) -> None:
        entries = {label: self._legend[label] for label in self._styles if label in self._legend} | self._extra_legend
        if not entries:
            return
        width, height = self.figure.get_size_inches()
        labels = [literal(label + " (plain Python)" * (label in in_python), 48) for label in entries]
        longest = max(len(part) for label in labels for part in label.split("\n"))
        rows = math.ceil(len(labels) / max(1, int(width / (0.75 + CHARACTER_INCHES * longest))))
        self.figure.set_size_inches(width, height + 0.1 + 0.2 * rows * max(label.count("\n") + 1 for label in labels))
        columns = math.ceil(len(labels) / rows)
        legend = self.figure.legend(entries.values(), ["."] * len(labels), loc="outside lower center", ncols=columns)
        for text, label in zip(legend.get_texts(), labels, strict=True):  # some versions drop a label like _mine
            text.set_text(label)
