"""Carrying out a plan: what is missing from the store is run and added to it."""

import contextlib
import logging
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from kbench.config.plugins import running
from kbench.config.reader import Config, find_configs, read_config
from kbench.formats.readings import Reading, listening
from kbench.generators.given import Given
from kbench.plan.identity import Origin
from kbench.plan.planner import Plan, make_plan
from kbench.runner.cluster import Cluster
from kbench.runner.environment import usable_cores
from kbench.runner.executors import Executor, Finished, InProcess
from kbench.runner.job import Job, job_for
from kbench.runner.packing import packing_list
from kbench.runner.pool import Pool
from kbench.runner.preflight import preflight
from kbench.runner.reruns import explain_reruns
from kbench.runner.staleness import TOO_MANY, stale_tasks, unverified_tasks
from kbench.store.database import FILE_NAME, Store, exclusive, storage_errors
from kbench.support.errors import InputError
from kbench.support.folders import bundled

PAPERS = ("nearly-singular", "block", "dual-ascent", "feasibility", "nonlinear")
FURTHER_PAPERS = ("row-orders", "sparse-recovery", "oblique", "averaging", "extended-tensor")

Progress = Callable[[Iterable[Finished], int], Iterable[Finished]]


@dataclass(frozen=True)
class Prepared:
    """An experiment in which no bad input was found."""

    plan: Plan
    folder: Path
    fresh: bool
    to_do: int
    instance_bytes: int
    reruns: list[str]
    """Why some of those to do were not reused from the store."""
    readings: list[Reading]
    differing: set[str]
    """The tasks whose stored runs did not repeat."""


def prepare_all(
    names: Sequence[str], out: Path, overrides: Sequence[str] = (), fresh: bool = False, offline: bool = False
) -> tuple[list[Prepared], list[str]]:
    """The experiments of several configs or folders, and a line for each optional one that was skipped."""
    experiments: dict[Path, Prepared] = {}
    skipped = []
    for name in names:
        paths = find_configs(name)
        for path in paths:
            config = read_config(path, overrides)
            optional = config.header.optional and len(paths) > 1
            try:
                experiments[path.resolve()] = prepare(config, out, fresh, offline or optional)
            except InputError as error:
                if not optional:
                    raise
                skipped.append(f"{config.name} was skipped: {str(error).partition(': ')[2]}")
    _require_distinct(list(experiments.values()))
    return list(experiments.values()), skipped


def prepare_papers(names: Sequence[str], out: Path, fresh: bool, everything: bool) -> tuple[list[Prepared], list[str]]:
    """As `prepare_all`, offline, for configs with a `paper` section, without the stand-ins that are not needed."""
    folders = PAPERS + FURTHER_PAPERS if everything else () if names else PAPERS
    experiments, skipped = prepare_all(
        [*(str(bundled("configs") / paper) for paper in folders), *names], out, (), fresh, True
    )
    papers = [(experiment, paper) for experiment in experiments if (paper := experiment.plan.config.paper)]
    if not papers:
        raise InputError(f"no config in {', '.join(names)} has a `paper` section, so there is nothing to score")
    replaced = {paper.instead_of for _, paper in papers}
    return [experiment for experiment in experiments if experiment.plan.config.name not in replaced], skipped


def prepare(config: Config, out: Path, fresh: bool = False, offline: bool = False) -> Prepared:
    """Writes nothing under `out`."""
    plan = make_plan(config, offline)
    folder, reruns = out / plan.config.name, []
    with storage_errors(folder):
        stored = (folder / FILE_NAME).exists()
    with Store(folder) if stored else contextlib.nullcontext() as store:
        done, stale = (store.finished(), stale_tasks(plan, store)) if store and not fresh else (set(), {})
        differing, warnings = unverified_tasks(plan, store, stale) if store and done else ({}, [])
        stale |= differing
        jobs = missing_jobs(plan, {run for run in done if run[0] not in stale})
        if store and jobs and not fresh:
            reruns = explain_reruns(plan, jobs, store, done, stale)
    with listening() as readings, running(plan.config.plugins):
        instance_bytes = preflight(plan, jobs)
    return Prepared(plan, folder, fresh, len(jobs), instance_bytes, reruns + warnings, readings, set(differing))


def _require_distinct(experiments: Sequence[Prepared]) -> None:
    seen: dict[Path, str] = {}
    for experiment in experiments:
        source = experiment.plan.config.root.place.source
        if experiment.folder in seen:
            raise InputError(
                f"{seen[experiment.folder]} and {source} would share {experiment.folder}; give one a `name`"
            )
        seen[experiment.folder] = source


def make_executor(jobs: int | None, scheduler: str | None = None) -> Executor:
    if scheduler is not None:
        if jobs is not None:
            raise InputError("a cluster has its own workers; give either a scheduler or a count of jobs")
        return Cluster(scheduler)
    if jobs is not None and (isinstance(jobs, bool) or not isinstance(jobs, int) or jobs < 0):
        raise InputError(f"expected a whole number at least 0, not {jobs!r}", "jobs")
    return InProcess() if jobs == 0 else Pool(jobs or usable_cores())


@contextlib.contextmanager
def executed(
    experiment: Prepared, executor: Executor, progress: Progress = lambda outcomes, count: outcomes
) -> Iterator[None]:
    """Run what is missing. The folder stays locked for the body, so that it reports on this experiment."""
    plan = experiment.plan
    if any(identity.origin == Origin.THIS_PROCESS for cell in plan.cells for identity in cell.identities):
        if isinstance(executor, Cluster):
            if any(cell.problem.entry.component is Given for cell in plan.cells):
                raise InputError(
                    "a matrix in this process cannot reach a cluster; save it, and use the generator `file`"
                )
            raise InputError(
                "a class or a metric defined in this process cannot reach a cluster; name its file under `plugins`"
            )
        executor = InProcess()
    with exclusive(experiment.folder):
        with Store(experiment.folder, writable=True) as store:
            all_tasks = [cell.task.digest for cell in plan.cells]
            document = plan.document | {"export": packing_list(plan, experiment.folder)}
            superseded = all_tasks if experiment.fresh else {*stale_tasks(plan, store), *experiment.differing}
            store.begin(document, superseded)
            if jobs := missing_jobs(plan, store.finished()):
                for outcome, environment in progress(executor.run(jobs, experiment.instance_bytes), len(jobs)):
                    store.add(outcome, environment)
                for cause in sorted(set(stale_tasks(plan, store).values()) - {TOO_MANY}):
                    logging.getLogger("kbench").warning(f"Warning: {cause} during the sweep; run it again.")
        yield


def missing_jobs(plan: Plan, done: Collection[tuple[str, int]]) -> list[Job]:
    """Those not yet done, with the jobs of one instance together."""
    seed, groups = plan.config.header.seed, dict[tuple[str, int], list[Job]]()
    for cell in {cell.task.digest: cell for cell in plan.cells}.values():
        for repetition in range(plan.config.header.repetitions):
            if (cell.task.digest, repetition) not in done:
                job = job_for(cell, seed, repetition)
                groups.setdefault(job.instance_key, []).append(job)
    return [job for group in groups.values() for job in group]
