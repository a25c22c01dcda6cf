"""The histories of a cell's runs, and the proven bound along them."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from kbench.kernels.rows import Array
from kbench.plan.selection import StoredCell
from kbench.report.results import Results

MOST_RUNS = 200


@dataclass(frozen=True)
class Curve:
    cost: Array
    values: Array
    iterations: Array
    theory: dict[str, Any]


def curves_of(results: Results, cell: StoredCell, cost: str, metric: str | None) -> tuple[list[Curve], str]:
    """A curve for each run that has one, and the metric, which by default is the one stopped on."""
    curves = []
    for run in results.runs_of(cell).head(MOST_RUNS).itertuples():
        history = results.history(run.id)
        metric = metric or (list(history)[4] if history else None)
        if metric in history and (finite := np.isfinite(history[metric])).any():
            history["evaluations"] = history["epochs"] * run.evaluations / (run.epochs or 1)
            history["total_seconds"] = history["seconds"] + run.setup_seconds
            along = history[cost]
            theory = json.loads(run.info).get("theory", {})
            curves.append(Curve(along[finite], history[metric][finite], history["iterations"][finite], theory))
    return curves, metric or ""


def bound_at(curve: Curve, iterations: Array, metric: str, rate: str = "rate") -> Array | None:
    """The theorem's bound on the root mean square error, or on the mean of `rse`."""
    theory = curve.theory
    if theory.get(rate) is None or metric.replace("rse", "error") != theory["metric"] or not theory["initial"]:
        return None
    share = theory[rate] ** iterations + (theory["horizon"] / theory["initial"] ** 2 if rate == "rate" else 0)
    return curve.values[0] * (share if metric == "rse" else np.sqrt(share))
