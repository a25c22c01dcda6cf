"""What a reader must be told under a table."""

import json
import re
from typing import Any

from kbench.plan.selection import StoredCell, grouped
from kbench.report.endings import MEANING
from kbench.report.naming import Names
from kbench.report.provenance import cost_notes, units_note
from kbench.report.results import COUNTS, TIMES, Results
from kbench.report.tables.table import Field
from kbench.report.tables.values import (
    BASELINE_FAILED,
    DIFFERENT_GOALS,
    PLAIN_PYTHON,
    TIED,
    TO_A_TOLERANCE,
    Value,
    clock_of_speedup,
    compared_cells,
    failed_text,
    goals_differ,
)
from kbench.report.tuning import tuning_note
from kbench.report.wording import SHORT_LABELS, label_of, limit_text, tolerance_text
from kbench.support.errors import counted


def legend_for(fields: list[Field], spec: dict[str, Any]) -> str:
    """The signs among these fields, and no others."""
    texts, failed, parts = [field.text for field in fields], failed_text(spec), []
    is_median = (spec.get("statistic") or "median") == "median"
    if any(text.startswith((">", "<")) for text in texts):
        bound = "gives its cost at termination" if is_median else "is a lower bound from the costs at termination"
        parts.append(f"The cost of a run that did not converge counts as infinite; >N {bound}.")
        parts += ["A speed-up marked < or > is a bound."] * bool(spec.get("baseline"))
    if failed and any(text.partition(" (")[0] == failed for text in texts):
        when = "half its runs or more" if is_median else "at least one run"
        parts.append(f"{failed} marks a solver that failed to converge in {when}.")
    if any(re.search(r" \(\d+/\d+\)", text) for text in texts):
        parts.append(MEANING)
        parts += ["Only the solvers with the fewest failures can be bold."] * any(field.best for field in fields)
    if any(text.endswith(BASELINE_FAILED) for text in texts):
        parts.append(f"{BASELINE_FAILED} Not every run of the baseline converged.")
    if any(TIED in field.mark for field in fields):
        parts.append(f"{TIED} Tied for the shortest time, within the variation between runs.")
    if any(PLAIN_PYTHON in field.mark for field in fields):
        parts.append(
            f"{PLAIN_PYTHON} Its steps ran as plain Python. No bold or speed-up compares it with compiled code."
        )
    return " ".join(parts)


def note_for(results: Results, cells: list[StoredCell], values: list[Value], spec: dict[str, Any]) -> str:
    shown, statistic = {value.quantity for value in values}, spec.get("statistic") or "median"
    spread = {"std": " ± standard deviations", "quartiles": " and [quartiles]"}.get(spec.get("spread") or "", "")
    runs = f"{statistic.title()}s{spread} of {results.repetitions} runs" if results.repetitions > 1 else "One run each"
    parts = [f"{runs}{_goal(results, cells, values)}: {'; '.join(dict.fromkeys(map(_explained, values)))}."]
    if "speedup" in shown:
        base = next(cell for cell in results.cells if cell.matches(spec["baseline"]))
        name = Names(results).text(base, ["solver", *(key for key in spec["baseline"] if key.startswith("solver."))])
        seconds = "CPU time" if clock_of_speedup(values) == "cpu_seconds" else "elapsed time"
        parts.append(f"The speed-up is the {seconds} of {name} divided by that of each solver, including set-up.")
    if spec.get("best_of"):
        parts.append(tuning_note(results, cells, spec))
    if "iterations" in shown:
        parts += units_note(cells)
    if "condition" in spec.get("facts", []):
        parts.append("The condition number is the ratio of the largest to the smallest nonzero singular value.")
    if shown & {"psnr", "ssim"} and results.repetitions > 1 and not results.runs["info"].str.contains('"psnr":').any():
        parts.append("PSNR and SSIM are computed from the first run only.")
    return " ".join(parts)


def _goal(results: Results, cells: list[StoredCell], values: list[Value]) -> str:
    goals = {results.goals[cell] for cell in cells if cell in results.goals}
    none_met = "converged" not in results.statuses[[results.position(cell) for cell in cells]]
    if none_met and not any(value.quantity in TO_A_TOLERANCE for value in values):
        limits = set(results.runs["limit"][results.runs["cell"].isin(map(results.position, cells))].dropna())
        given = limit_text(*json.loads(limits.pop())) if len(limits) == 1 else ""
        return f", after at most {given}" if given else ", at termination"
    if len(goals) != 1:
        return ""
    metric, tol = json.loads(goals.pop())
    if any(value.tol for value in values):
        return f", to each tolerance on the {label_of(metric)}"
    if metric == "ncp":
        return ", stopped by the normalised cumulative periodogram (NCP) rule"
    return f", to {label_of(metric)} ≤ {tolerance_text(tol)}" if tol else ""


def _explained(value: Value) -> str:
    is_own = value.name in (value.quantity, label_of(value.quantity), SHORT_LABELS.get(value.quantity))
    is_misnamed = "cpu" in value.name.lower() and value.quantity in ("seconds", "total_seconds")
    return "elapsed " * is_misnamed + label_of(value.quantity) + ("" if is_own else f" ({value.name})")


def caveats(results: Results, shown_cells: list[StoredCell], values: list[Value], spec: dict[str, Any]) -> list[str]:
    cells, shown, found = set(shown_cells), {value.quantity for value in values}, []
    shown |= {"total_seconds"} if "speedup" in shown else set()
    if any(goals_differ(results, rivals) for rivals in grouped(cells, results.problem_keys)):
        found.append(DIFFERENT_GOALS)
    if shown.intersection(COUNTS) and cells & results.cells_where("checks", "spaced"):
        found.append("Counts are inexact, as the stopping rule was checked only at intervals.")
    if shown.intersection(TIMES):
        if cells & results.cells_where("checks", "every"):
            found.append("Times include a check of the stopping rule after every iteration.")
        if "seconds" in shown and not shown & {"setup_seconds", "total_seconds"}:
            found.append("Times exclude set-up.")
    found += cost_notes(results, compared_cells(results, shown_cells, values, spec), shown)
    if failed := int(results.errors["cell"].isin(map(results.position, cells)).sum()):
        found.append(f"{counted(failed, 'run')} raised an error.")
        found += ["Metrics are those of the other runs."] * bool(shown - {*TO_A_TOLERANCE, "success_rate"})
    return found
