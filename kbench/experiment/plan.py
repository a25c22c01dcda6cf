"""The runs that a config asks for, and the description of it that the store keeps."""

import functools
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from kbench.experiment.axes import Axes
from kbench.experiment.cells import Cell, make_cells
from kbench.experiment.config import Config
from kbench.experiment.document import errors_in
from kbench.experiment.job import Job
from kbench.experiment.paper_points import resolve_paper
from kbench.experiment.selection import StoredCell
from kbench.experiment.views import resolve_report
from kbench.support.errors import InputError, blaming


@functools.lru_cache(maxsize=1 << 17)
def run_seed(seed: int, repetition: int) -> int:
    return int(np.random.SeedSequence([seed, repetition]).generate_state(1)[0])


@dataclass(frozen=True)
class Plan:
    config: Config
    cells: list[Cell]
    document: dict[str, Any]

    @property
    def size(self) -> int:
        return len({cell.task.digest for cell in self.cells}) * self.config.header.repetitions

    def jobs(self, done: Collection[tuple[str, int]] = ()) -> list[Job]:
        """Those not yet done, with the jobs of one instance together."""
        seed, groups = self.config.header.seed, dict[tuple[str, int], list[Job]]()
        for cell in {cell.task.digest: cell for cell in self.cells}.values():
            for repetition in range(self.config.header.repetitions):
                if (cell.task.digest, repetition) not in done:
                    instance_seed = run_seed(seed, 0 if cell.problem.entry.extras.fixed else repetition)
                    job = Job(cell.task, repetition, run_seed(seed, repetition), instance_seed)
                    groups.setdefault(job.instance_key, []).append(job)
        return [job for group in groups.values() for job in group]


def make_plan(config: Config, offline: bool = False) -> Plan:
    cells = make_cells(config, offline)
    axes = Axes(cells)
    identifying_keys = [key for key in axes.keys if key != "method"]
    metrics = {cell.stop.complete["metric"] for cell in cells} | set(config.record.track)
    with errors_in(config.root):
        with blaming("report"):
            report = resolve_report(config, axes, metrics)
        with blaming("paper"):
            paper = resolve_paper(config.paper, axes) if config.paper else None
        described = axes.describe()
        if not config.overrides:  # an override may well leave a table or a figure with nothing to show
            _require_matches(config, report, paper, [StoredCell(**cell) for cell in described])
    document = {
        "name": config.name,
        "description": config.header.description,
        "repetitions": config.header.repetitions,
        "text": config.text,
        "overrides": list(config.overrides),
        "keys": axes.keys,
        "identifying_keys": identifying_keys,
        "cells": described,
        "report": report,
        "paper": paper,
    }
    return Plan(config, cells, document)


def _require_matches(config: Config, report: dict[str, Any], paper: Any, cells: list[StoredCell]) -> None:
    listed_tables = (report["tables"] or [])[-len(config.report.tables) :] if config.report.tables else []
    selections = {
        ("report", "tables"): listed_tables,
        ("report", "figures"): report["figures"] or [],
        ("paper", "claims"): paper["claims"] if paper else [],
    }
    for key, views in selections.items():
        for k, view in enumerate(views):
            for part in ("where", "than"):
                if not any(cell.matches(view.get(part, {})) for cell in cells):
                    raise InputError("no cell of the experiment has these values", *key, k, part)
    for point in paper["points"] if paper else []:
        if sum(cell.matches(point["where"]) for cell in cells) > 1:
            raise InputError("several cells have these values; name one", "paper", "published", point["entry"], "where")
