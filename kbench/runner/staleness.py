"""Stored runs whose digest still holds, but which will not do. Only a finished run can show these causes."""

import functools
import json
from pathlib import Path

from kbench.kernels.cache import slowing_settings
from kbench.plan.planner import Plan
from kbench.store.database import Store
from kbench.support.folders import file_digest

TOO_MANY = "they read too many files to check"
RECORDED = """SELECT DISTINCT task, json_extract(parameters, '$.facts'), json_extract(parameters, '$.files'),
json_extract(parameters, '$.slowed_by') FROM current_runs WHERE status != 'error' AND iterations NOTNULL"""


def stale_tasks(plan: Plan, store: Store) -> dict[str, str]:
    """With the cause for each."""
    tasks, stale = {cell.task.digest: cell.task for cell in plan.cells}, {}

    @functools.cache
    def digest_now(name: str) -> str | None:
        try:
            return file_digest(Path(name))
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
            if digest_now(name) != digest:
                event = "changed" if digest_now(name) else "has been moved or deleted"
                stale[task] = f"the file {Path(name).name} {event}" if name else TOO_MANY
    return stale
