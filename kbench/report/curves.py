"""The histories of a cell's runs, and the proven bound along them."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from kbench.analysis.rates import BoundCurve
from kbench.kernels.rows import Array
from kbench.plan.selection import StoredCell
from kbench.problem.metrics.definitions import ERRORS
from kbench.report.endings import Endings
from kbench.report.results import Results
from kbench.report.statistics import Kind, centre_of_sorted

AXES = ("iterations", "epochs", "flops", "seconds", "total_seconds", "cpu_seconds")
MOST_RUNS = 200
CUT_OFF = "stopped at its limit"
DIVERGED = "diverged"
RUNAWAY = 1e3
"""A run that ends this many times above its start is diverging."""


@dataclass(frozen=True)
class Curve:
    cost: Array
    values: Array
    iterations: Array
    theory: dict[str, Any]
    status: str = "converged"

    @property
    def is_one_step(self) -> bool:
        """As of a direct solve, which has no values between its start and its end."""
        return len(self.cost) == 2 and self.iterations[-1] == 1

    @property
    def runs_away(self) -> bool:
        return bool(self.values[-1] > RUNAWAY * self.values[0] > 0)


def curves_of(
    results: Results, cell: StoredCell, cost: str, metric: str | None, most: int = MOST_RUNS
) -> tuple[list[Curve], str]:
    """A curve for each run that has one, and the metric, which by default is the one stopped on."""
    curves = []
    is_unknown = results.kinds(cost)[results.position(cell)] == Kind.UNKNOWN
    for run in results.runs_of(cell).head(0 if is_unknown else most).itertuples():
        history = dict(results.history(run.id))
        metric = metric or (list(history)[4] if history else None)
        if metric in history and (finite := np.isfinite(history[metric])).any():
            history["evaluations"] = history["epochs"] * run.evaluations / (run.epochs or 1)
            history["total_seconds"] = history["seconds"] + run.setup_seconds
            history["cpu_seconds"] = cpu_times(history["total_seconds"], run.cpu_seconds)
            along = history[cost]
            if np.isnan(along).all():
                continue
            theory = json.loads(run.info).get("theory", {})
            curves.append(
                Curve(along[finite], history[metric][finite], history["iterations"][finite], theory, run.status)
            )
    return curves, metric or ""


def cpu_times(elapsed: Array, cpu_seconds: float) -> Array:
    """A run has one processor time, which is shared out as its elapsed time is."""
    return elapsed * (cpu_seconds / (elapsed[-1] or 1))


def recorded_points(curves: list[Curve], statistic: str, most: int) -> tuple[Array, Array]:
    """Costs, and a sorted row of the runs' values for each, at iterations that were recorded. None is interpolated."""
    by_length = sorted(curves, key=lambda curve: curve.iterations[-1])
    steps = by_length[len(curves) // 2 if statistic == "median" else -1].iterations
    if len(steps) > most:
        evenly = steps.searchsorted(np.linspace(0, steps[-1], most // 2))
        steps = steps[np.union1d(evenly, np.linspace(0, len(steps) - 1, most // 2).astype(int))]
    places = [np.maximum(curve.iterations.searchsorted(steps, "right") - 1, 0) for curve in curves]
    for at in places:
        at[-1] = -1  # the last point is that of the runs' ends
    costs = np.array([curve.cost[at] for curve, at in zip(curves, places, strict=True)])
    values = np.array([curve.values[at] for curve, at in zip(curves, places, strict=True)])
    return centre_of_sorted(np.sort(costs.T, axis=1), statistic), np.sort(values.T, axis=1)


def end_of(curves: list[Curve], endings: Endings) -> str:
    """What the mark at the end of a line says, if it needs one."""
    if 2 * sum(curve.status == "diverged" for curve in curves) >= len(curves):
        return DIVERGED
    return CUT_OFF if endings.cut_off and 2 * endings.failed >= endings.runs else ""


def ceiling_for(curves: list[Curve], logarithmic: bool) -> float:
    """The top of an axis that the runs which do not diverge fill."""
    if not any(curve.runs_away for curve in curves):
        return np.inf
    highest = max(curve.values[0] if curve.runs_away else curve.values.max() for curve in curves)
    return highest * (RUNAWAY if all(curve.runs_away for curve in curves) else 30 if logarithmic else 1.5)


def grid_for(curves: list[Curve], end: float, logarithmic: bool, points: int) -> Array:
    firsts = [curve.cost[curve.cost > 0][0] for curve in curves if curve.cost[-1] > 0]
    if logarithmic and firsts and end > 0:
        return np.geomspace(min(*firsts, end), end, points)
    return np.linspace(0, end, points)


def along_grid(curves: list[Curve], grid: Array, floor: float | None) -> Array:
    """The runs' values in a sorted row for each point, interpolated in their logarithms if there is a floor.

    A run that has ended keeps its last value.
    """
    if floor is None:
        table = np.array([np.interp(grid, curve.cost, curve.values) for curve in curves])
    else:
        table = np.exp([np.interp(grid, curve.cost, np.log(np.maximum(curve.values, floor))) for curve in curves])
    for row, curve in zip(table, curves, strict=True):
        if curve.is_one_step:
            row[grid < curve.cost[-1]] = curve.values[0]
    return np.sort(table.T, axis=1)


def bound_at(curve: Curve, iterations: Array, metric: str, rate: str = "rate") -> Array | None:
    """The theorem's bound on the metric's mean, or on its root mean square if `power_of` is 2."""
    theory = curve.theory
    of_error = "error" if metric in ERRORS else metric
    if rate == "rate" and of_error in theory.get("curves", {}):
        bound = BoundCurve(**theory["curves"][of_error])
        if metric not in ERRORS:
            return bound.at(iterations) ** (1 / bound.power)
        share = bound.at(iterations) / (theory["initial"] or np.nan) ** 2
    elif theory.get(rate) is not None and of_error == theory["metric"] and theory["initial"]:
        share = theory[rate] ** iterations + (theory["horizon"] / theory["initial"] ** 2 if rate == "rate" else 0)
    else:
        return None
    return curve.values[0] * (share if metric == "rse" else np.sqrt(share))


def power_of(curve: Curve, metric: str) -> int:
    """The power of the metric whose mean the theorem bounds."""
    return 1 if metric == "rse" else curve.theory.get("curves", {}).get(metric, {}).get("power", 2)
