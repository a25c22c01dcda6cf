"""`best_of`: each solver at its best value of some parameters, for each problem."""

import math
from typing import Any

from kbench.config.sections import SCORES
from kbench.plan.selection import StoredCell, grouped, short_name
from kbench.plan.views import COSTS
from kbench.report.naming import Names
from kbench.report.provenance import incomparable, mixes_implementations, of_kind
from kbench.report.results import Results
from kbench.report.statistics import Kind, Sample
from kbench.report.wording import SYMBOLS, label_of, tolerance_text
from kbench.support.errors import listed


def best_cells(results: Results, cells: list[StoredCell], spec: dict[str, Any]) -> list[StoredCell]:
    """Where no value converged, the best is the one that came nearest."""
    if not spec.get("best_of"):
        return cells
    return [_best(results, group, spec) for group in _candidates(results, cells, spec)]


def _candidates(results: Results, cells: list[StoredCell], spec: dict[str, Any]) -> list[list[StoredCell]]:
    return grouped(cells, [key for key in results.keys if key not in spec["best_of"]])


def _best(results: Results, group: list[StoredCell], spec: dict[str, Any]) -> StoredCell:
    if _is_uncounted(results, group, spec):
        spec = spec | {"best_by": "iterations"}
    sign = -1 if spec["best_by"] in SCORES else 1
    criterion = _criterion(results, spec).centre
    finals = results.sample("final", spec["statistic"]).centre
    left_out = incomparable(results, group, spec["best_by"]) if len(group) > 1 else []

    def rank(cell: StoredCell) -> list[float]:
        k = results.position(cell)
        return [math.inf if math.isnan(value) else value for value in (sign * criterion[k], finals[k])]

    return min((cell for cell in group if cell not in left_out), key=rank)


def _is_uncounted(results: Results, group: list[StoredCell], spec: dict[str, Any]) -> bool:
    return len(group) > 1 and bool(of_kind(results, group, spec["best_by"], Kind.ESTIMATED, Kind.UNKNOWN))


def _criterion(results: Results, spec: dict[str, Any]) -> Sample:
    tol, by, statistic = _tolerance(spec), spec["best_by"], spec["statistic"]
    return results.sample(by, statistic) if tol is None else results.sample_to(tol, by, statistic)


def _tolerance(spec: dict[str, Any]) -> float | None:
    """A table of several is tuned for its tightest."""
    return min(spec["tolerances"]) if spec.get("tolerances") and spec["best_by"] in COSTS else None


def shown_cells(results: Results, spec: dict[str, Any]) -> list[StoredCell]:
    return best_cells(results, [cell for cell in results.cells if cell.matches(spec.get("where", {}))], spec)


def tuning_note(results: Results, cells: list[StoredCell], spec: dict[str, Any]) -> str:
    """`cells` are the best ones."""
    symbols = [SYMBOLS.get(short_name(key), short_name(key)) for key in spec["best_of"]]
    tuned = f"{listed(symbols, 'and')} {'was' if len(symbols) == 1 else 'were'} tuned on these runs"
    aim = f"{'maximise' if spec['best_by'] in SCORES else 'minimise'} the {label_of(spec['best_by'])}"
    aim += f" to the tolerance {tolerance_text(tol)}" if (tol := _tolerance(spec)) else ""
    names, costs = Names(results), _criterion(results, spec).centre
    failed = [
        spec["best_by"] in COSTS and costs[results.position(cell)] == math.inf
        for cell in cells
        if any(key in cell.values and not names.is_idle(cell, key) for key in spec["best_of"])
    ]
    if failed and all(failed):
        return f"For each problem, {tuned} to minimise the final value of the stopping metric, as no value converged."
    otherwise = " Where no value converged, the one with the smallest final value of the stopping metric is shown."
    return f"For each problem, {tuned} to {aim}." + otherwise * any(failed) + _exceptions(results, cells, spec)


def _exceptions(results: Results, cells: list[StoredCell], spec: dict[str, Any]) -> str:
    allowed = [cell for cell in results.cells if cell.matches(spec.get("where", {}))]
    shown = set(cells)
    groups = [group for group in _candidates(results, allowed, spec) if shown.intersection(group)]
    text = ""
    if any(_is_uncounted(results, group, spec) for group in groups):
        text += " Where that cost is unknown or estimated, the iterations were minimised instead."
    if any(mixes_implementations(results, group, spec["best_by"]) for group in groups):
        text += " Where some values ran compiled and others did not, only those of the commoner kind were compared."
    return text
