"""What a table shows of each cell, and which is best."""

import math
from collections.abc import Collection
from typing import Any, NamedTuple

from kbench.config.sections import LIKENESSES
from kbench.plan.selection import StoredCell, common_count, grouped
from kbench.plan.views import COSTS
from kbench.report.results import COUNTS, TIMES, TOTALS, Results
from kbench.report.statistics import Figure, Sample
from kbench.report.tables.precision import writer_for
from kbench.report.tables.table import Field
from kbench.report.tuning import best_cells

PLAIN_PYTHON = "†"
DIFFERENT_GOALS = "The solvers stop at different tolerances or metrics."
TO_A_TOLERANCE = (*COSTS, "speedup", "converged")


class Value(NamedTuple):
    name: str
    quantity: str
    tol: float | None = None


def goals_differ(results: Results, rivals: Collection[StoredCell]) -> bool:
    return len({results.goals[cell] for cell in rivals if cell in results.goals}) > 1


class Values:
    def __init__(self, results: Results, cells: list[StoredCell], values: list[Value], spec: dict[str, Any]) -> None:
        self._results, self._cells, self._values, self._spec = results, cells, values, spec
        self._figures = {value: self._figures_of(value) for value in values if value.quantity != "converged"}

    def _sample(self, quantity: str, tol: float | None) -> Sample:
        statistic = self._spec.get("statistic") or "median"
        return (
            self._results.sample(quantity, statistic)
            if tol is None
            else self._results.sample_to(tol, quantity, statistic)
        )

    def _figures_of(self, value: Value) -> dict[StoredCell, Figure]:
        position = self._results.position
        if value.quantity != "speedup":
            sample = self._sample(value.quantity, value.tol)
            return {cell: sample.figure(position(cell)) for cell in self._cells}
        times, results = self._sample("total_seconds", value.tol), self._results
        bases = best_cells(
            results, [cell for cell in results.cells if cell.matches(self._spec["baseline"])], self._spec
        )
        # The stopping rule must be the same only where the baseline has several.
        keys = [key for key in results.problem_keys if not key.startswith("stop") or len(grouped(bases, [key])) > 1]
        base_for = {tuple(map(cell.values.get, keys)): position(cell) for cell in bases}
        return {
            cell: _speedup(times, base_for.get(tuple(map(cell.values.get, keys))), position(cell))
            for cell in self._cells
        }

    def fields(self, value: Value) -> dict[StoredCell, Field]:
        results, quantity = self._results, value.quantity
        statuses = results.statuses if value.tol is None else self._sample("iterations", value.tol).statuses
        converged, ran = (statuses == "converged").sum(axis=1), (statuses != "").sum(axis=1)
        at = {cell: results.position(cell) for cell in self._cells}
        if quantity == "converged":
            return {cell: Field(f"{converged[k]} of {ran[k]}", rank=converged[k]) for cell, k in at.items()}
        alike = (figures for other, figures in self._figures.items() if other.quantity == quantity)
        write = writer_for(quantity, (figure.value for figures in alike for figure in figures.values()))
        in_python = results.cells_where("plain_python") if quantity in (*TIMES, "speedup") else set()
        best = {cell for rivals in grouped(self._cells, results.problem_keys) for cell in self._best(rivals, value)}
        fields = {}
        for cell, (number, word) in self._figures[value].items():
            k, text = at[cell], word + (write(number) if math.isfinite(number) else "")
            text += f" ({converged[k]}/{ran[k]})" if 0 < converged[k] < ran[k] and quantity != "speedup" else ""
            rank = math.inf if word == ">" and quantity != "speedup" else number
            fields[cell] = Field(text, cell in best, True, PLAIN_PYTHON * (cell in in_python), rank)
        return fields

    def _best(self, rivals: list[StoredCell], value: Value) -> set[StoredCell]:
        """A row step and a sweep are both iterations, and every converged run ends just under its tolerance."""
        quantity, shown = (
            "total_seconds" if value.quantity == "speedup" else value.quantity,
            [v.quantity for v in self._values],
        )
        if len(rivals) > 1 and quantity in LIKENESSES:
            found = {cell: number for cell in rivals if math.isfinite(number := self._figures[value][cell].value)}
            return {cell for cell, number in found.items() if number == max(found.values())}
        if len(rivals) < 2 or quantity not in (*COUNTS, *TIMES) or goals_differ(self._results, rivals):
            return set()
        if quantity == "iterations" and common_count(rivals) != "iterations":
            return set()
        best = self._surely_least(rivals, quantity, value.tol)
        for total, (part, set_up) in TOTALS.items():
            if quantity == part and self._results.runs[set_up].notna().any():  # never a winner by hidden set-up
                best &= set() if total in shown else self._surely_least(rivals, total, value.tol)
        return best

    def _surely_least(self, rivals: list[StoredCell], quantity: str, tol: float | None) -> set[StoredCell]:
        """None, if a rival was cut off before it had spent as much."""
        sample, at = self._sample(quantity, tol), [self._results.position(cell) for cell in rivals]
        least = min((value for value in sample.least_centre[at] if math.isfinite(value)), default=None)
        return {cell for cell, k in zip(rivals, at, strict=True) if sample.centre[k] == least}


def _speedup(times: Sample, base: int | None, own: int) -> Figure:
    """Where one of the two was cut off at its limit, it is a bound."""
    if base is not None and 0 < times.least_centre[own] < math.inf and 0 < times.least_centre[base] < math.inf:
        is_cut = (times.centre[base] == math.inf, times.centre[own] == math.inf)
        if not all(is_cut):
            return Figure(
                float(times.least_centre[base] / times.least_centre[own]), ">" * int(is_cut[0]) + "<" * int(is_cut[1])
            )
    return Figure(math.nan, "n/a")
