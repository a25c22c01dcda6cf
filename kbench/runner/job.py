"""One run, from its plain description to its outcome. This is all that a worker does."""

import contextlib
import functools
import json
import math
import threading
import traceback
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from kbench.analysis.likeness import likeness
from kbench.config.arithmetic import Expression, resolve
from kbench.config.plugins import Snapshot, restore, running
from kbench.config.sections import RecordSection
from kbench.driver.contract import SOLVERS, Execution, Solver, split_off_execution
from kbench.driver.drive import Request, drive
from kbench.driver.result import Result
from kbench.driver.settings import Stop
from kbench.formats.readings import Reading, listening, pass_on
from kbench.generators.base import GENERATORS, instance_of
from kbench.kernels.cache import slowing_settings
from kbench.kernels.refusals import CompileError
from kbench.kernels.rows import Array
from kbench.plan.quantities import Quantities
from kbench.plan.tasks import Task
from kbench.problem.arrays import checksums, dense
from kbench.problem.base import Problem
from kbench.problem.rows import RowProblem
from kbench.store.outcome import Outcome, pack_arrays, pack_history
from kbench.support.errors import InputError
from kbench.support.folders import near_name
from kbench.support.parameters import Parameters
from kbench.support.registry import INSTALLED, is_built_in

if TYPE_CHECKING:
    from kbench.plan.cells import Cell

LONGEST_LISTED = 1000
MOST_LINES = 50
MOST_FILES = 200


@dataclass(frozen=True)
class Job:
    task: Task
    repetition: int
    seed: int
    instance_seed: int

    @property
    def instance_key(self) -> tuple[str, int]:
        return self.task.recipe.digest, self.instance_seed

    def failed(self, error: str, status: str = "error") -> Outcome:
        return Outcome(self.task.digest, self.repetition, self.seed, status, error=error)


def job_for(cell: "Cell", seed: int, repetition: int) -> Job:
    instance_seed = run_seed(seed, 0 if cell.problem.entry.extras.fixed else repetition)
    return Job(cell.task, repetition, run_seed(seed, repetition), instance_seed)


def _fingerprint(problem: Problem) -> list[float]:
    """Numbers that almost any change of a problem changes, and rounding hardly does."""
    x0 = problem.starting_point()
    elsewhere = x0 + np.random.default_rng(0).random(x0.shape)
    with np.errstate(all="ignore"), contextlib.suppress(Exception):  # that point may be outside its domain
        residuals = np.ravel(problem.residuals(elsewhere))
        weights = np.random.default_rng(1).random(residuals.size)
        return [residuals.size, float(abs(residuals) @ weights)]
    return []


@dataclass(frozen=True)
class Instance:
    problem: Problem
    quantities: Quantities
    parameters: dict[str, Any]
    readings: list[Reading]
    fingerprint: list[float]
    """Of a problem from a user's generator."""

    @classmethod
    def of(cls, job: Job) -> "Instance":
        recipe = job.task.recipe
        generator = GENERATORS.find(recipe.generator).checked(recipe.values)
        with listening() as readings:
            problem = instance_of(generator, job.instance_seed)
        parameters = {
            "generator": recipe.generator,
            **plain(generator),
            **Problem.sizes(problem),
            **type(problem).sizes(problem),
        }
        fingerprint = [] if is_built_in(generator) else _fingerprint(problem)
        return cls(problem, Quantities(problem, recipe.names), parameters, readings, fingerprint)

    def solver(self, task: Task) -> Solver:
        kind = SOLVERS.find(task.method)
        return kind.checked(resolve(split_off_execution(kind, task.solver)[0], self.quantities))

    def execution(self, task: Task) -> Execution:
        return Execution.checked(split_off_execution(SOLVERS.find(task.method), task.solver)[1])

    def stop(self, task: Task) -> Stop:
        return Stop.checked(resolve(task.stop, self.quantities))

    def facts(self, task: Task) -> dict[str, float]:
        """`condition` and the like are measured, even if the generator has a parameter of that name."""
        written = task.record["facts"]
        measured = {name for name, text in written.items() if name == text and self.quantities.can_measure(name)}
        others = {name: Expression(text) for name, text in written.items() if name not in measured}
        return resolve(others, self.quantities) | {name: self.quantities.measure(name) for name in measured}


class _Memory(threading.local):
    """Consecutive jobs mostly share their instance."""

    key: tuple[str, int] | None = None
    instance: Instance | None = None
    plugins: Snapshot | None = None


_memory = _Memory()


def forget_instance() -> None:
    _memory.key = _memory.instance = _memory.plugins = None


def perform(job: Job) -> Outcome:
    """Never raises for a fault of the run: that is its outcome."""
    try:
        if job.task.plugins != _memory.plugins:
            forget_instance()
            restore(job.task.plugins)
            _memory.plugins = job.task.plugins
        with running(job.task.plugins) as files_read:
            return _perform(job, files_read)
    except (InputError, CompileError) as error:
        return job.failed(str(error))
    except (Exception, SystemExit):
        return job.failed(traceback.format_exc())


@contextlib.contextmanager
def _unchanged(problem: Problem) -> Iterator[None]:
    """A user's method must not spoil the instance for the runs that follow."""
    before = checksums(problem)
    try:
        yield
    finally:
        if changed := [name for name, found in checksums(problem).items() if before.get(name, found) != found]:
            forget_instance()
            raise InputError(f"the method changed the problem's arrays ({', '.join(changed)}); it may change only x")


def _files_to_record(task: Task, read: dict[Path, str], read_before: set[Path]) -> dict[str, str]:
    """All that this process has read may have gone into the run, but for the files that its digest covers."""
    covered = {path for path, digest in read.items() if (path.name, digest[:32]) in task.files}
    others = {path: digest for path, digest in (read | INSTALLED.others).items() if path not in covered}
    files = {near_name(Path(task.folder), path) or str(path): digest for path, digest in others.items()}
    for path in covered - read_before:  # read for this task alone, so a later one depends on it only if it opens it
        del read[path]
    return {} if not task.runs_users_code else files if len(files) <= MOST_FILES else {"": ""}


def _perform(job: Job, files_read: dict[Path, str]) -> Outcome:
    task, read_before = job.task, set(files_read)
    if _memory.instance is None or _memory.key != job.instance_key:
        _memory.instance = None  # free the last one first
        _memory.instance, _memory.key = Instance.of(job), job.instance_key
    instance = _memory.instance
    if not task.method:  # only the problem is to be compared
        return job.failed("", "built")._replace(parameters=_json(plain({"fingerprint": instance.fingerprint})))
    solver, stop, execution = instance.solver(task), instance.stop(task), instance.execution(task)
    guard = contextlib.nullcontext() if is_built_in(solver) else _unchanged(instance.problem)
    with guard, listening() as readings:
        pass_on(instance.readings)
        request = Request(solver, stop, RecordSection.checked(task.record), execution)
        result = drive(instance.problem, request, seed=job.seed)
    arrays = _arrays_to_draw(instance.problem, result, job.repetition) | (
        {"x": result.x} if task.record["solution"] else {}
    )
    files = _files_to_record(task, files_read, read_before)
    noted = {
        "readings": readings,
        "facts": task.record["facts"],
        "files": files,
        "fingerprint": plain(instance.fingerprint),
        "plugin": not is_built_in(solver),
        "slowed_by": slowing_settings(),
    }
    columns, history = pack_history(result.history)
    return Outcome(
        task=task.digest,
        repetition=job.repetition,
        seed=job.seed,
        status=result.status,
        iterations=result.iterations,
        epochs=result.epochs,
        evaluations=None if math.isnan(result.epochs) else round(result.epochs * instance.problem.m),
        flops=result.flops,
        setup_seconds=result.setup_seconds,
        seconds=result.seconds,
        final=result.final,
        parameters=_json(
            {
                "problem": instance.parameters,
                "solver": plain(solver) | execution.model_dump(exclude_unset=True),
                "stop": plain(stop),
            }
            | {name: found for name, found in noted.items() if found}
        ),
        info=_json(
            plain(
                _likeness(instance.problem, result)
                | result.info
                | {"setup_flops": result.setup_flops, "stop_reason": result.reason, "cpu_seconds": result.cpu_seconds}
                | ({"method": result.method} if result.method != solver.name else {})
                | instance.facts(task)
            )
        ),
        history_columns=columns,
        history=history,
        arrays=pack_arrays(arrays) if arrays else None,
    )


def _likeness(problem: Problem, result: Result) -> dict[str, float]:
    if problem.solution is None or (truth := type(problem).picture(problem, problem.solution)) is None:
        return {}
    return likeness(cast(Array, type(problem).picture(problem, result.x)), truth)


def _arrays_to_draw(problem: Problem, result: Result, repetition: int) -> dict[str, Array]:
    arrays: dict[str, Array] = {}
    if repetition == 0 and type(problem).picture(problem, result.x) is not None:
        pictures = {"image": result.x, "true_image": problem.solution, "observed_image": problem.observed}
        arrays |= {name: np.asarray(type(problem).picture(problem, x)) for name, x in pictures.items() if x is not None}
    if result.path is not None:
        arrays["path"] = result.path
        if isinstance(problem, RowProblem) and problem.n == 2 and problem.m <= MOST_LINES:
            arrays["lines"] = np.column_stack([dense(problem.A), problem.b])
    return arrays


def plain(value: Any) -> Any:
    """As JSON can hold it. Long arrays are described, not listed."""
    if value is None or isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    if isinstance(value, Parameters | dict):
        return {str(name): plain(item) for name, item in (value.items() if isinstance(value, dict) else value)}
    if isinstance(value, np.ndarray | np.generic) and not isinstance(value, float):
        return plain(value.tolist()) if value.size <= LONGEST_LISTED else f"an array of shape {value.shape}"
    if isinstance(value, list | tuple):
        return [plain(item) for item in value] if len(value) <= LONGEST_LISTED else f"a list of {len(value)}"
    return value.name if isinstance(value, Path) else str(value)


def _json(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"))


@functools.lru_cache(maxsize=1 << 17)
def run_seed(seed: int, repetition: int) -> int:
    return int(np.random.SeedSequence([seed, repetition]).generate_state(1)[0])
