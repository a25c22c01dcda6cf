"""Sentences on how the runs of an experiment were made."""

import json
from collections.abc import Callable

import pandas as pd

from kbench.report.provenance import time_notes
from kbench.report.results import Results
from kbench.report.timing import runs_that_waited
from kbench.report.wording import label_of, limit_text, tolerance_text
from kbench.support.errors import counted, listed

MOST_NAMED = 6


def how_runs_were_made(results: Results) -> list[str]:
    """Sentences. Each says only what the store records."""
    seed = results.document.get("seed")
    seeds = "recorded seeds" if seed is None else f"seeds derived from the seed {seed}"
    times = {1: "once", 2: "twice"}.get(results.repetitions, f"{results.repetitions} times")
    sentences = [
        f"Each solver was run {times} on each problem, with {seeds}.",
        "Within each repetition, all solvers used the same problem instance.",
    ]
    ran = results.runs[results.runs["checks"] != ""]
    for column, describe, opening in (("goal", _goal, "A run stopped"), ("limit", _limit, "The limit was")):
        if found := _by_solver(results, ran, column, describe):
            sentences.append(f"{opening} {found}.")
    sentences += [CHECKS[kind] for kind in CHECKS if set(ran["checks"]) == {kind}]
    sentences += time_notes(results, results.cells)
    if len(results.errors):
        sentences.append(f"Of the runs, {len(results.errors):,} raised an error.")
    if runs_that_waited(results):
        sentences.append("The machine was busy during some runs, so their elapsed times are inflated.")
    return sentences + [_machine(environment) for environment in results.environments()[:MOST_NAMED]]


CHECKS = {
    "exact": "The stopping rule was checked after every iteration; times are those of a replay without the checks.",
    "every": "The stopping rule was checked after every iteration, and the times include those checks.",
    "spaced": "The stopping rule was checked at intervals, so the counts are not exact.",
}


def _by_solver(results: Results, runs: pd.DataFrame, column: str, describe: Callable[..., str]) -> str:
    """The settings in a column. Where each solver has one, and they differ, it says whose each is."""
    labels: dict[str, dict[str, None]] = {}
    for k, recorded in runs[["cell", column]].dropna().drop_duplicates().itertuples(index=False):
        labels.setdefault(describe(*json.loads(recorded)), {})[results.cells[k].text("solver")] = None
    if len(labels) > MOST_NAMED:
        return "as the experiment's config states"
    if len(labels) > 1 and sum(map(len, labels.values())) == len(set().union(*labels.values())):
        return "; ".join(f"{text} for {listed(solvers, 'and')}" for text, solvers in labels.items())
    return ", or ".join(labels) + (", depending on the case" if len(labels) > 1 else "")


def _goal(metric: str, tol: float) -> str:
    if metric == "ncp":
        return "by the normalised cumulative periodogram (NCP) rule"
    return f"when the {label_of(metric)} was at most {tolerance_text(tol)}" if tol else "only on reaching its limit"


def _limit(iterations: float | None, epochs: float | None, seconds: float | None) -> str:
    default = "kbench's default, of at least 1000 epochs unless a run had stalled"
    given = limit_text(iterations, epochs, seconds)
    return ", or else ".join(filter(None, (given, default * (iterations is None and epochs is None))))


def _machine(environment: dict[str, str]) -> str:
    names = {"python": "Python", "numpy": "NumPy", "scipy": "SciPy", "numba": "Numba"}
    versions = [f"{name} {environment[key]}" for key, name in names.items() if key in environment]
    cores = counted(int(environment["cores"]), "core") if environment.get("cores", "").isdecimal() else None
    parts = ", ".join(filter(None, (cores, environment.get("memory"), environment.get("system"))))
    machine = f"{environment.get('processor', 'an unknown processor')} ({parts})"
    return f"Runs were made with kbench {environment.get('kbench', '')} under {listed(versions, 'and')}, on {machine}."
