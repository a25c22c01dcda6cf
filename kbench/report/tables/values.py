"""What a table shows of each cell, and which is best."""

import math
import re
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

from kbench.config.sections import SCORES
from kbench.plan.selection import StoredCell, common_count, grouped
from kbench.plan.views import COSTS
from kbench.report.provenance import flagged, mixes_implementations, of_kind
from kbench.report.results import COUNTS, SET_UP, TIMES, TOTALS, Results
from kbench.report.statistics import Kind, Sample, Summary, summary_text
from kbench.report.tables.precision import writer_for
from kbench.report.tables.table import Field
from kbench.report.timing import LEAST_RUNS, is_clear_lead
from kbench.report.tuning import best_cells

PLAIN_PYTHON, TIED, BASELINE_FAILED = "†", "*", "‡"
DASHES = {"--": "–", "---": "—"}
DIFFERENT_GOALS = "The solvers stop at different tolerances or metrics."
RATIOS = ("speedup", "success_rate")
TO_A_TOLERANCE = (*COSTS, "speedup", "converged")


class Value(NamedTuple):
    name: str
    quantity: str
    tol: float | None = None


def goals_differ(results: Results, rivals: Collection[StoredCell]) -> bool:
    return len({results.goals[cell] for cell in rivals if cell in results.goals}) > 1


def failed_text(spec: dict[str, Any]) -> str | None:
    return DASHES.get(spec.get("failed") or "", spec.get("failed"))


def clock_of_speedup(values: list[Value]) -> str:
    """That of the table's times, so that a reader can check the ratio."""
    shown = {value.quantity for value in values}
    return "cpu_seconds" if "cpu_seconds" in shown and "total_seconds" not in shown else "total_seconds"


def baseline_cells(results: Results, spec: dict[str, Any]) -> list[StoredCell]:
    return best_cells(results, [cell for cell in results.cells if cell.matches(spec["baseline"])], spec)


def compared_cells(
    results: Results, cells: list[StoredCell], values: list[Value], spec: dict[str, Any]
) -> list[StoredCell]:
    """A speed-up's baseline is among them, even if the table leaves it out."""
    has_speedup = any(value.quantity == "speedup" for value in values)
    return cells + (baseline_cells(results, spec) if has_speedup else [])


class Values:
    def __init__(self, results: Results, cells: list[StoredCell], values: list[Value], spec: dict[str, Any]) -> None:
        self._results, self._cells, self._values, self._spec = results, cells, values, spec
        self._threaded = results.cells_where("has_threads")
        self._over_failures: dict[Value, set[StoredCell]] = {}
        """For each speed-up, the cells whose baseline has a failed run."""
        self._summaries = {value: self._summaries_of(value) for value in values if value.quantity != "converged"}

    def _sample(self, quantity: str, tol: float | None) -> Sample:
        statistic = self._spec.get("statistic") or "median"
        if quantity in SET_UP:
            return self._results.set_up_sample(quantity, statistic)
        return (
            self._results.sample(quantity, statistic)
            if tol is None
            else self._results.sample_to(tol, quantity, statistic)
        )

    def _summaries_of(self, value: Value) -> dict[StoredCell, Summary]:
        position = self._results.position
        if value.quantity != "speedup":
            sample = self._sample(value.quantity, value.tol)
            return {cell: sample.summary(position(cell)) for cell in self._cells}
        times, results = self._sample(clock_of_speedup(self._values), value.tol), self._results
        bases = baseline_cells(results, self._spec)
        # The stopping rule must be the same only where the baseline has several.
        keys = [key for key in results.problem_keys if not key.startswith("stop") or len(grouped(bases, [key])) > 1]
        base_for = {tuple(map(cell.values.get, keys)): position(cell) for cell in bases}
        base_of = {cell: base_for.get(tuple(map(cell.values.get, keys))) for cell in self._cells}
        has_failures = {base for base in base_for.values() if times.endings(base).failed}
        self._over_failures[value] = {cell for cell, base in base_of.items() if base in has_failures - {position(cell)}}
        return {cell: _speedup(times, base, position(cell)) for cell, base in base_of.items()}

    def fields(self, value: Value) -> dict[StoredCell, Field]:
        results, quantity = self._results, value.quantity
        statuses = results.statuses if value.tol is None else self._sample("iterations", value.tol).statuses
        converged, ran = (statuses == "converged").sum(axis=1), (statuses != "").sum(axis=1)
        at = {cell: results.position(cell) for cell in self._cells}
        if quantity == "converged":
            return {cell: Field(f"{converged[k]} of {ran[k]}", rank=converged[k]) for cell, k in at.items()}
        alike = (figures for other, figures in self._summaries.items() if other.quantity == quantity)
        write = writer_for(quantity, (figure.value for figures in alike for figure in figures.values()))
        compared = compared_cells(results, self._cells, self._values, self._spec)
        kinds = flagged(results, compared, "seconds" if quantity == "speedup" else quantity)
        leaders = [self._leaders(rivals, value) for rivals in grouped(self._cells, results.problem_keys)]
        is_time = quantity in (*TIMES, "speedup")
        best = {cell for cells in leaders if not is_time or len(cells) == 1 for cell in cells}
        tied = {cell for cells in leaders for cell in cells} - best
        fields, failed, spreads = {}, failed_text(self._spec), self._spreads(value, write)
        for cell, summary in self._summaries[value].items():
            is_whole = summary.word == ">" and quantity in COUNTS
            text = summary_text(
                summary, (lambda v: re.sub(r"\.0+$", "", write(v))) if is_whole else write, spreads.get(cell, "")
            )
            has_failed = failed is not None and self._has_failed(cell, value)
            if has_failed:
                text = f"{failed} {summary.endings.mark}" if summary.endings.converged else str(failed)
            elif cell in self._over_failures.get(value, ()) and math.isfinite(summary.value):
                text += BASELINE_FAILED
            rank = math.inf if summary.word == ">" and quantity != "speedup" else summary.value
            mark = "" if has_failed else PLAIN_PYTHON * (kinds.get(cell) == Kind.PYTHON) + TIED * (cell in tied)
            fields[cell] = Field(text, cell in best, True, mark, rank)
        return fields

    def _has_failed(self, cell: StoredCell, value: Value) -> bool:
        if value.quantity not in TO_A_TOLERANCE:
            return self._summaries[value][cell].word == "diverged"
        return bool(self._sample("iterations", value.tol).centre[self._results.position(cell)] == math.inf)

    def _spreads(self, value: Value, write: Callable[[float], str]) -> dict[StoredCell, str]:
        if not self._spec.get("spread") or value.quantity in RATIOS:
            return {}
        sample, found = self._sample(value.quantity, value.tol), {}
        low, high = sample.quantile(0.25), sample.quantile(0.75)
        for cell, figure in self._summaries[value].items():
            if not figure.word and sample.counts[k := self._results.position(cell)] > 1:
                ends = (write(end) if math.isfinite(end) else "∞" for end in (low[k], high[k]))
                found[cell] = (
                    f" ± {write(sample.deviation[k])}" if self._spec["spread"] == "std" else f" [{', '.join(ends)}]"
                )
        return found

    def _leaders(self, rivals: list[StoredCell], value: Value) -> set[StoredCell]:
        """A row step and a sweep are both iterations, and every converged run ends just under its tolerance."""
        quantity = clock_of_speedup(self._values) if value.quantity == "speedup" else value.quantity
        if len(rivals) > 1 and quantity in SCORES:
            reliable = _most_reliable(self._results, self._sample(quantity, value.tol), rivals)
            found = {cell: number for cell in reliable if math.isfinite(number := self._summaries[value][cell].value)}
            return {cell for cell, number in found.items() if number == max(found.values()) != 0}
        if len(rivals) < 2 or quantity not in (*COUNTS, *TIMES) or goals_differ(self._results, rivals):
            return set()
        if value.quantity == "speedup" and all(math.isnan(self._summaries[value][cell].value) for cell in rivals):
            return set()
        if quantity == "iterations" and common_count(rivals) != "iterations":
            return set()
        best, shown = self._least(rivals, quantity, value.tol), [other.quantity for other in self._values]
        for total, (part, set_up) in TOTALS.items():
            if quantity == part and self._results.runs[set_up].notna().any():  # never a winner by hidden set-up
                with_set_up = set() if total in shown else self._least(rivals, total, value.tol)
                best = best & with_set_up if quantity not in TIMES or best == with_set_up else set()
        return best

    def _least(self, rivals: list[StoredCell], quantity: str, tol: float | None) -> set[StoredCell]:
        """None, if a rival might yet be less. The least time comes with all that tie with it."""
        sample, at = self._sample(quantity, tol), {cell: self._results.position(cell) for cell in rivals}
        uncounted = of_kind(self._results, rivals, quantity, Kind.ESTIMATED, Kind.UNKNOWN)
        might_be_less = any(math.isfinite(sample.least_centre[at[cell]]) for cell in uncounted)
        if might_be_less or mixes_implementations(self._results, rivals, quantity):
            return set()
        reliable = _most_reliable(self._results, sample, rivals)
        at = {cell: k for cell, k in at.items() if cell in reliable or sample.centre[k] == math.inf}
        least = min((value for value in sample.least_centre[list(at.values())] if math.isfinite(value)), default=None)
        best = {cell for cell, k in at.items() if sample.centre[k] == least}
        if quantity not in TIMES or not best:
            return best
        leader, clocks = at[next(iter(best))], [sample]
        if sample.counts[leader] < LEAST_RUNS:
            return set()
        cpu = self._sample("cpu_seconds", tol)
        if quantity == "total_seconds" and cpu.counts[leader] and self._threaded.isdisjoint(rivals):
            clocks.append(cpu)  # a lead that the processor times do not share is due to waiting
        ran = (cell for cell, k in at.items() if math.isfinite(sample.centre[k]))
        return best | {cell for cell in ran if not all(is_clear_lead(clock, leader, at[cell]) for clock in clocks)}


def _most_reliable(results: Results, sample: Sample, rivals: list[StoredCell]) -> list[StoredCell]:
    """No solver wins that failed more often than a rival."""
    failures = {cell: sample.endings(results.position(cell)).failed for cell in rivals}
    fewest = min((failures[cell] for cell in rivals if any(sample.statuses[results.position(cell)])), default=0)
    return [cell for cell in rivals if failures[cell] <= fewest]


def _speedup(times: Sample, base: int | None, own: int) -> Summary:
    """Where one of the two was cut off at its limit, it is a bound."""
    bottom = times.summary(own)
    top = bottom if base is None else times.summary(base)
    is_comparable = base is not None and top.kind == bottom.kind and not (top.word and bottom.word)
    if is_comparable and 0 < top.value < math.inf and 0 < bottom.value < math.inf:
        return Summary(top.value / bottom.value, "<" if bottom.word else top.word, bottom.endings)
    return Summary(math.nan, "n/a", bottom.endings)
