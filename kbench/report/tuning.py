"""`best_of`: each solver at its best value of some parameters, for each problem."""

import math
from typing import Any

from kbench.config.sections import SCORES
from kbench.plan.selection import StoredCell, grouped, short_name
from kbench.plan.views import COSTS
from kbench.report.naming import Names
from kbench.report.results import Results
from kbench.report.statistics import Sample
from kbench.report.wording import SYMBOLS, label_of, tolerance_text
from kbench.support.errors import listed


def best_cells(results: Results, cells: list[StoredCell], spec: dict[str, Any]) -> list[StoredCell]:
    """Where no value converged, the best is the one that came nearest."""
    if not spec.get("best_of"):
        return cells
    sign = -1 if spec["best_by"] in SCORES else 1
    measures = sign * _criterion(results, spec).centre, results.sample("final", spec["statistic"]).centre

    def rank(cell: StoredCell) -> list[float]:
        values = (measure[results.position(cell)] for measure in measures)
        return [math.inf if math.isnan(value) else value for value in values]

    return [
        min(group, key=rank) for group in grouped(cells, [key for key in results.keys if key not in spec["best_of"]])
    ]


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
    return f"For each problem, {tuned} to {aim}." + otherwise * any(failed)
