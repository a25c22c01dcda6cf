"""Stored runs whose digest still holds, but which will not do.

What they recorded shows some causes. For the others, the start of a run of the user's code is repeated and compared.
"""

import dataclasses
import functools
import json
import time
from collections.abc import Collection
from typing import Any

import numpy as np

from kbench.kernels.cache import slowing_settings
from kbench.plan.cells import Cell
from kbench.plan.planner import Plan
from kbench.runner.environment import environment
from kbench.runner.executors import InProcess
from kbench.runner.job import Job, job_for
from kbench.store.database import Store
from kbench.store.outcome import unpack_history
from kbench.support.folders import file_digest

TOO_MANY = "they read too many files to check"
DIFFERS = "a repeat of the start of a stored run differs from it, so something that the code reads has changed"
RECORDED = """SELECT DISTINCT task, json_extract(parameters, '$.facts'), json_extract(parameters, '$.files'),
json_extract(parameters, '$.slowed_by') FROM current_runs WHERE status != 'error' AND iterations NOTNULL"""
OLDEST = """SELECT min(runs.id), task, repetition FROM current_runs AS runs
WHERE status != 'error' AND iterations NOTNULL AND repetition < ? GROUP BY task ORDER BY 1"""
STORED = """SELECT history_columns, history, setup_seconds, parameters, description
FROM runs JOIN environments ON environments.id = environment WHERE runs.id = ?"""
REPEATED_SECONDS = 0.02
SLOWEST_START = 0.5
"""Seconds. If the set-up and the first step took longer, only the problem is compared."""
SAMPLE_SECONDS = 0.2
"""After each class has had a turn, further cells are checked for so long."""
STEPS_ELSEWHERE = 5
"""Under another processor or library, rounding may soon take a run another way."""


def stale_tasks(plan: Plan, store: Store) -> dict[str, str]:
    """By what their runs recorded, with the cause for each."""
    tasks = {cell.task.digest: cell.task for cell in plan.cells}
    stale = {}

    @functools.cache
    def digest_now(name: str) -> str | None:
        try:
            return file_digest(plan.config.root.place.folder / name)
        except OSError:
            return None

    for task, facts, files, slowed_by in store.query(RECORDED):
        if task not in tasks:
            continue
        if slowed_by and slowed_by != slowing_settings():
            stale[task] = f"they were timed under {slowed_by}"
        for name, _ in tasks[task].record["facts"].items() - json.loads(facts or "{}").items():
            stale[task] = f"they did not record the fact {name}"
        for name, digest in json.loads(files or "{}").items():
            if not name or digest_now(name) != digest:
                event = "changed" if digest_now(name) else "has been moved or deleted"
                stale[task] = f"the file {name.rpartition('/')[2]} {event}" if name else TOO_MANY
    return stale


def unverified_tasks(plan: Plan, store: Store, stale: Collection[str]) -> tuple[dict[str, str], list[str]]:
    """Those that share a user's class with a run that does not repeat; and warnings of runs that never would."""
    cells = {cell.task.digest: cell for cell in plan.cells if cell.task.runs_users_code}
    rows = store.query(OLDEST, plan.config.header.repetitions) if cells else []
    stored = [row for row in rows if row[1] in cells and row[1] not in stale]
    changed: set[str] = set()
    erratic: set[str] = set()
    spent = 0.0
    for is_needed, (run, task, repetition) in _in_turn(stored, cells):
        classes = _users_classes(cells[task])
        if classes & (changed | erratic) or (spent > SAMPLE_SECONDS and not is_needed):
            continue
        began = time.perf_counter()
        job, was = _start_of(job_for(cells[task], plan.config.header.seed, repetition), *store.query(STORED, run)[0])
        if not _agree(was, now := _repeated(job)):
            (changed if _agree(now, _repeated(job)) else erratic).update(classes)
        spent += (time.perf_counter() - began) * (not is_needed)
    differing = {task: DIFFERS for _, task, _ in stored if _users_classes(cells[task]) & changed}
    advice = "so its stored runs are reused unchecked; take all random numbers from `rng`"
    return differing, [f"Warning: {name} is not reproducible, {advice}." for name in sorted(erratic)]


def _users_classes(cell: Cell) -> set[str]:
    names = (name for identity in cell.identities for name in identity.sources)
    return {name.removeprefix("the code of ") for name in names if name.startswith("the code of ")}


def _in_turn(stored: list[Any], cells: dict[str, Cell]) -> list[tuple[bool, Any]]:
    """First a run of each class, which is needed; then one for each class and problem; then the rest."""
    seen: set[Any] = set()
    ranked = []
    for row in stored:
        classes = frozenset(_users_classes(cells[row[1]]))
        pair = (classes, cells[row[1]].task.recipe.digest)
        ranked.append(((classes in seen) + (pair in seen), row))
        seen |= {classes, pair}
    return [(rank == 0, row) for rank, row in sorted(ranked, key=lambda pair: pair[0])]


Start = dict[Any, float]
"""The numbers of a problem's fingerprint, and of each metric and a plug-in's work at each recorded iteration."""


def _start_of(job: Job, columns: str, packed: bytes, setup: float, parameters: str, made: str) -> tuple[Job, Start]:
    """A job that repeats the start of this stored run, and what it should give."""
    history = unpack_history(columns, packed)
    steps = history["iterations"]
    in_time = int(history["seconds"].searchsorted(REPEATED_SECONDS)) - 1
    last = int(steps[max(in_time, min(1, len(steps) - 1))])
    if json.loads(made) != environment():
        last = min(last, STEPS_ELSEWHERE)
    is_slow = setup + history["seconds"][:2].max() > SLOWEST_START
    task = job.task
    if is_slow or task.method == "auto":  # the route of `auto` may depend on its limit
        history = {}
        task = dataclasses.replace(task, method="")
    stop = task.stop | {"max_iter": max(last, 1), "max_epochs": None, "time_limit": None, "exact": False}
    record = task.record | {"at": [int(step) for step in steps if 0 < step <= last], "facts": {}, "theory": False}
    task = dataclasses.replace(task, stop=stop, record=record)
    return dataclasses.replace(job, task=task), _numbers(history, parameters)


def _numbers(history: dict[str, Any], parameters: str) -> Start:
    recorded = json.loads(parameters)
    found: Start = dict(enumerate(map(float, recorded.get("fingerprint", []))))
    reported = ["epochs", "flops"] if history and recorded.get("plugin") else []
    for name in [*reported, *list(history)[4:]]:
        found |= {(name, step): value for step, value in zip(history["iterations"], history[name], strict=True)}
    return found | {"is_single": recorded.get("solver", {}).get("precision") == "single"}


def _repeated(job: Job) -> Start | None:
    """None if it raised an error."""
    ((outcome, _),) = InProcess().run([job], 0)
    if outcome.status == "error":
        return None
    return _numbers(unpack_history(outcome.history_columns, outcome.history), outcome.parameters)


def _agree(one: Start | None, other: Start | None) -> bool:
    if one is None or other is None:
        return one is other
    share = 1e-4 if one["is_single"] else 1e-9
    for key in one.keys() & other.keys() - {"is_single"}:
        first = abs(one.get((key[0], 0), 0.0)) if isinstance(key, tuple) else 0.0
        if not np.isclose(one[key], other[key], share, share / 100 * np.nan_to_num(first), equal_nan=True):
            return False
    return True
