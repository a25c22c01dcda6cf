"""Which cells of a figure lie on which line, in which panel."""

import dataclasses
import math
from typing import Any

from kbench.plan.selection import StoredCell, grouped, short_name
from kbench.report.endings import Endings
from kbench.report.figures.style import line_styles, solver_looks
from kbench.report.naming import Names
from kbench.report.provenance import flagged
from kbench.report.results import Results
from kbench.report.statistics import Kind
from kbench.report.tuning import shown_cells, tuning_note
from kbench.report.wording import SYMBOLS

MOST_PANELS = 16
MOST_LINES = 24
MOST_TOLD = 12
CONTEXT = {"color": "#c8c8c8", "marker": "", "linestyle": "-", "linewidth": 0.7, "zorder": 1.5}


@dataclasses.dataclass(frozen=True)
class Line:
    label: str
    style: dict[str, Any]
    cells: list[StoredCell]

    @property
    def is_context(self) -> bool:
        """Whether it is named in another part of the figure."""
        return self.style is CONTEXT


class Lines:
    def __init__(self, results: Results, spec: dict[str, Any], panel_keys: list[str], along: list[str]) -> None:
        """Cells that differ only in the keys `along` lie on one line."""
        self.names, self.cells, self.notes = Names(results), shown_cells(results, spec), list[str]()
        self._results = results
        self._tuned = spec.get("best_of") or []
        varying = [key for key in results.keys if len(grouped(self.cells, [key])) > 1 and key not in self._tuned]
        wanted = panel_keys if spec.get("panels") is None else spec["panels"]
        self.panel_keys = [key for key in wanted if key not in along and (key in varying or key == "method")]
        others = [key for key in varying if key not in self.panel_keys + along]
        if settled := [key for key in others if key.startswith("problem") and self._follow(key, self.panel_keys)]:
            self.panel_keys += settled
        others = [key for key in others if key not in settled]
        self._line_keys = sorted(others, key=lambda key: not key.startswith("solver")) or ["solver"]
        groups = grouped(self.cells, self._line_keys)
        if len(groups) > MOST_LINES:
            self.notes.append(f"The first {MOST_LINES} of {len(groups)} lines are drawn; choose others with `where`.")
        labelled = {self._label(group): group for group in groups[:MOST_LINES]}
        self.label_of = {cell: label for label, group in labelled.items() for cell in group}
        parts = _shared_out(
            {label: group[0].values["solver"] for label, group in labelled.items()}, spec.get("most_lines", 8)
        )
        self.parts, usual = len(parts), solver_looks(results.cells)
        self.styles = dict.fromkeys(labelled, CONTEXT) | line_styles(parts[spec.get("part", 0)], usual)
        if self.parts > 1:
            self.notes.append(
                f"Grey lines are named in the other {'part' if self.parts == 2 else 'parts'} of this figure."
            )
        if self._tuned:
            taken = self._values_taken(results, list(labelled.values()))
            self.notes.append(" ".join([tuning_note(results, self.cells, spec), *taken]))

    def _follow(self, key: str, keys: list[str]) -> bool:
        return bool(keys) and len(grouped(self.cells, [*keys, key])) == len(grouped(self.cells, keys))

    def _label(self, cells: list[StoredCell]) -> str:
        keys = self._line_keys if "solver" in self._line_keys or not self._tuned else ["solver", *self._line_keys]
        if len(grouped(cells, self._tuned)) == 1:
            return self.names.text(cells[0], keys + self._tuned) or cells[0].text("solver")
        names = (short_name(key) for key in self._tuned if len(grouped(cells, [key])) > 1)
        return f"{self.names.text(cells[0], keys)}, best {', '.join(SYMBOLS.get(name, name) for name in names)}"

    def _values_taken(self, results: Results, groups: list[list[StoredCell]]) -> list[str]:
        others = (key for key in results.keys if key not in self._tuned + self._line_keys)
        keys = [key for key in others if len(grouped(self.cells, [key])) > 1]
        return [
            f"{cells[0].text('solver')}: "
            + "; ".join(
                f"{self.names.text(cell, self._tuned)} at {self.names.text(cell, keys)}" for cell in cells[:MOST_TOLD]
            )
            + ("; ..." if len(cells) > MOST_TOLD else ".")
            for cells in groups
            if len(grouped(cells, self._tuned)) > 1
        ]

    def flags(self, cost: str, cells: list[StoredCell] | None = None) -> dict[str, str]:
        """By a line's label, what a legend adds to it; for these cells, or for all."""
        kinds = flagged(self._results, self.cells, cost)
        flags = {}
        for line in self.among(self.cells if cells is None else cells):
            found = (kinds[cell] for cell in line.cells if cell in kinds)
            words = [kind if kind == Kind.PYTHON else f"cost {kind}" for kind in dict.fromkeys(found)]
            endings = Endings.total(map(self._results.endings, line.cells))
            if endings.failed:
                words.append("every run raised an error" if endings.crashed == endings.runs else endings.share)
            if words:
                flags[line.label] = f" ({'; '.join(words)})"
        return flags

    def among(self, cells: list[StoredCell]) -> list[Line]:
        found: dict[str, list[StoredCell]] = {label: [] for label in self.styles}
        for cell in (cell for cell in cells if cell in self.label_of):
            found[self.label_of[cell]].append(cell)
        return [Line(label, self.styles[label], group) for label, group in found.items() if group]

    def panels(self, most: int = MOST_PANELS) -> list[tuple[str, list[StoredCell]]]:
        groups = grouped(self.cells, self.panel_keys)
        if len(groups) > most:
            self.notes.append(f"The first {most} of {len(groups)} panels are drawn; choose others with `where`.")
        return [(self.names.text(cells[0], self.panel_keys), cells) for cells in groups[:most]]


def _shared_out(solver_of: dict[str, str], most: int) -> list[dict[str, str]]:
    """The lines of each part of a figure. A solver's stay together."""
    even = math.ceil(len(solver_of) / math.ceil(len(solver_of) / most))
    parts: list[dict[str, str]] = [{}]
    for solver in dict.fromkeys(solver_of.values()):
        own = {label: solver for label in solver_of if solver_of[label] == solver}
        if parts[-1] and (len(parts[-1]) >= even or len(parts[-1]) + len(own) > most):
            parts.append({})
        parts[-1] |= own
    return parts
