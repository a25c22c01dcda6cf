"""The cells of an experiment: each problem variant with each solver variant, validated and fingerprinted."""

from dataclasses import dataclass
from typing import Any

from kbench.config.arithmetic import Expression, expressions_in, resolve
from kbench.config.entries import Entry, Variant, problem_entries, solver_entries
from kbench.config.reader import Config
from kbench.driver.contract import Execution, Solver, split_off_execution
from kbench.generators.base import Fetching
from kbench.plan.identity import Identities, Identity, digest_of
from kbench.plan.quantities import OF_INSTANCE, numbers_among
from kbench.plan.tasks import Recipe, Task
from kbench.support.errors import blaming
from kbench.support.registry import is_built_in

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
    identity: Identity
    fetched: tuple[str, ...] = ()
    """The parameters whose files kbench has found. Their paths are this machine's, and name no cell."""


@dataclass(frozen=True)
class Cell:
    problem: Part
    solver: Part
    stop: Part
    task: Task
    shared: Identity
    """Of the seed, the record and the driver."""

    @property
    def identities(self) -> list[Identity]:
        return [self.shared, *(part.identity for part in self.parts.values())]

    @property
    def settings(self) -> str:
        return digest_of([identity.settings for identity in self.identities])[:16]

    @property
    def parts(self) -> dict[str, Part]:
        return {"problem": self.problem, "solver": self.solver, "stop": self.stop}


def make_cells(config: Config, offline: bool) -> list[Cell]:
    problems, solvers = problem_entries(config), solver_entries(config)
    _require_sane_size(config, problems, solvers)
    identities = Identities(config.root.place.folder, config.plugins)
    methods = [
        (solver, stop)
        for entry in solvers
        if entry.stop
        for stops in [[_deferring_part(entry.stop, variant, identities) for variant in entry.stop.grid]]
        for solver in (_deferring_part(entry, variant, identities) for variant in entry.grid)
        for stop in stops
    ]
    waiting = [part for pair in methods for part in pair if expressions_in(part.values)]
    record = config.record.model_dump()
    # Facts change no run, and `runner.staleness` finds the runs that lack one.
    shared = identities.shared([config.header.seed, record | {"facts": {}}], config.record.track)
    cells = []
    for entry in problems:
        for variant in entry.grid:
            problem, recipe = _problem_part(entry, variant, identities, offline)
            # A user's problem may add names in `sizes`. Only an instance can tell, so the preflight checks those.
            for part in waiting if is_built_in(entry.component) else ():
                _require_names(part, [*OF_INSTANCE, *recipe.names])
            for solver, stop in methods:
                digest = digest_of([shared.digest, *(part.identity.digest for part in (problem, solver, stop))])
                method = solver.entry.component.name
                is_users = any((shared.origin, *(part.identity.origin for part in (problem, solver, stop))))
                files = frozenset((path.name, found) for path, found in problem.identity.files + solver.identity.files)
                code = (config.plugins, digest, is_users, files, str(config.root.place.folder.absolute()))
                task = Task(recipe, method, solver.values, stop.values, record, *code)
                cells.append(Cell(problem, solver, stop, task, shared))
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


def _deferring_part(entry: Entry, variant: Variant, identities: Identities) -> Part:
    """Arithmetic over the instance is checked later, when there is one."""
    values = written = entry.values_of(variant)
    shared: dict[str, Any] = {}
    if issubclass(entry.component, Solver):
        values, shared = split_off_execution(entry.component, written)
    waiting = {name: value for name, value in values.items() if expressions_in(value)}
    with entry.blamed(variant):
        if any(entry.component.model_fields[name].is_required() for name in waiting):
            complete = values
        else:
            complete = dict(entry.component.checked({k: v for k, v in values.items() if k not in waiting})) | waiting
        chosen = {name: value for name, value in Execution.checked(shared) if name in shared}
        return Part(entry, variant, written, complete | chosen, identities.of(entry.component, complete | chosen))


def _require_names(part: Part, known: list[str]) -> None:
    with part.entry.blamed(part.variant):
        for name, value in part.values.items():
            for expression in expressions_in(value):
                with blaming(name):
                    expression.require_names(known)


def _problem_part(entry: Entry, variant: Variant, identities: Identities, offline: bool) -> tuple[Part, Recipe]:
    with entry.blamed(variant):
        written = {name: Expression(str(value)) for name, value in entry.extras.let.items()}
        named = resolve({"let": written}, numbers_among(variant.values))["let"]
        values = resolve(variant.values, numbers_among(variant.values) | named)
        generator = entry.component.checked(values)
        files = generator.fetch(offline) if isinstance(generator, Fetching) else {}
        complete = dict(generator) | files
        instance = identities.of(entry.component, [complete, named])
        identity = identities.of(entry.component, [complete, named, entry.extras.fixed])
    recipe = Recipe(entry.component.name, values | files, numbers_among(complete) | named, instance.digest)
    fetched = tuple(name for name in files if name not in values)
    return Part(entry, variant, values, complete, identity, fetched), recipe
