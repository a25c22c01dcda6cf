"""The cells of an experiment: each problem variant with each solver variant, validated and fingerprinted."""

import functools
import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from kbench.config.arithmetic import Expression, expressions_in, resolve
from kbench.config.entries import Entry, Variant, problem_entries, solver_entries
from kbench.config.plugins import source_digest
from kbench.config.reader import Config
from kbench.generators.base import Fetching
from kbench.plan.quantities import OF_INSTANCE, numbers_among
from kbench.plan.tasks import Recipe, Task
from kbench.support.errors import InputError, blaming
from kbench.support.folders import code_digest, file_digest
from kbench.support.parameters import Parameters

MAX_CELLS = 200_000
MAX_RUNS = 2_000_000


@dataclass(frozen=True)
class Part:
    """One variant of a problem, solver or stop section."""

    entry: Entry
    variant: Variant
    values: dict[str, Any]
    complete: dict[str, Any]
    """With the defaults filled in."""
    digest: str


@dataclass(frozen=True)
class Cell:
    problem: Part
    solver: Part
    stop: Part
    task: Task

    @property
    def parts(self) -> dict[str, Part]:
        return {"problem": self.problem, "solver": self.solver, "stop": self.stop}


def make_cells(config: Config, offline: bool) -> list[Cell]:
    problems, solvers = problem_entries(config), solver_entries(config)
    _require_sane_size(config, problems, solvers)
    fingerprint = _Fingerprints()
    methods = [
        (solver, stop)
        for entry in solvers
        if entry.stop
        for stops in [[_deferring_part(entry.stop, variant, fingerprint) for variant in entry.stop.grid]]
        for solver in (_deferring_part(entry, variant, fingerprint) for variant in entry.grid)
        for stop in stops
    ]
    waiting = [part for pair in methods for part in pair if expressions_in(part.values)]
    record = config.record.model_dump()
    shared = fingerprint([code_digest(), config.header.seed, record])
    cells = []
    for entry in problems:
        for variant in entry.grid:
            problem, recipe = _problem_part(entry, variant, fingerprint, offline)
            for part in waiting:
                _require_names(part, [*OF_INSTANCE, *recipe.names])
            for solver, stop in methods:
                digest = fingerprint([shared, problem.digest, solver.digest, stop.digest])
                method = solver.entry.component.name
                task = Task(recipe, method, solver.values, stop.values, record, config.plugins, digest)
                cells.append(Cell(problem, solver, stop, task))
    return cells


def _require_sane_size(config: Config, problems: list[Entry], solvers: list[Entry]) -> None:
    cells = sum(e.grid.size for e in problems) * sum(e.grid.size * e.stop.grid.size for e in solvers if e.stop)
    if cells > MAX_CELLS:
        widest = max(problems + solvers, key=lambda entry: entry.grid.size)
        raise widest.node.place.error(
            f"the sweeps make a grid of {cells:,} cells; the limit is {MAX_CELLS:,}", widest.key
        )
    if cells * config.header.repetitions > MAX_RUNS:
        cause = f"this makes {cells * config.header.repetitions:,} runs; the limit is {MAX_RUNS:,}"
        raise config.root.places["repetitions"].error(cause, ("repetitions",))


class _Fingerprints:
    """Digests of values, in which a file counts by its contents and a class by its source."""

    def __init__(self) -> None:
        self._file = functools.cache(file_digest)
        self._source = functools.cache(source_digest)

    def __call__(self, value: Any) -> str:
        return hashlib.sha256(json.dumps(value, sort_keys=True, default=self._plain).encode()).hexdigest()[:32]

    def _plain(self, value: Any) -> Any:
        if isinstance(value, Path):
            try:
                return self._file(value)
            except OSError as error:
                raise InputError(f"{value}: cannot be read ({error.strerror})") from None
        if isinstance(value, type):
            return [getattr(value, "name", ""), self._source(value)]
        if isinstance(value, Parameters):
            return dict(value)
        return value.tolist() if isinstance(value, np.ndarray) else repr(value)


def _deferring_part(entry: Entry, variant: Variant, fingerprint: _Fingerprints) -> Part:
    """Arithmetic over the instance is checked later, when there is one."""
    values = variant.values
    waiting = {name: value for name, value in values.items() if expressions_in(value)}
    with entry.blamed(variant):
        if any(entry.component.model_fields[name].is_required() for name in waiting):
            complete = values
        else:
            complete = dict(entry.component.checked({k: v for k, v in values.items() if k not in waiting})) | waiting
        return Part(entry, variant, values, complete, fingerprint([entry.component, complete]))


def _require_names(part: Part, known: list[str]) -> None:
    with part.entry.blamed(part.variant):
        for name, value in part.values.items():
            for expression in expressions_in(value):
                with blaming(name):
                    expression.require_names(known)


def _problem_part(entry: Entry, variant: Variant, fingerprint: _Fingerprints, offline: bool) -> tuple[Part, Recipe]:
    with entry.blamed(variant):
        written = {name: Expression(str(value)) for name, value in entry.extras.let.items()}
        named = resolve({"let": written}, numbers_among(variant.values))["let"]
        values = resolve(variant.values, numbers_among(variant.values) | named)
        generator = entry.component.checked(values)
        files = generator.fetch(offline) if isinstance(generator, Fetching) else {}
        complete = dict(generator) | files
        digest = fingerprint([entry.component, complete, named])
    recipe = Recipe(entry.component.name, values | files, numbers_among(complete) | named, digest)
    return Part(entry, variant, values, complete, fingerprint([digest, entry.extras.fixed])), recipe
