"""Sending a job's input files and plug-ins to a Dask worker, and running the job there."""

import dataclasses
import functools
import hashlib
import os
import pickle
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from kbench.config.plugins import files_beside
from kbench.runner.job import Job
from kbench.runner.pool import Pool
from kbench.support.folders import file_digest


class Shipment(NamedTuple):
    job: Job
    """Its paths are relative to the worker's folder."""
    files: dict[Path, bytes | None]


def _with_paths(job: Job, file: Callable[[Path], Path], plugin: Callable[[Path], Path]) -> Job:
    def moved(value: Any) -> Any:
        if isinstance(value, dict):
            return {name: moved(item) for name, item in value.items()}
        return list(map(moved, value)) if isinstance(value, list) else file(value) if isinstance(value, Path) else value

    task = job.task
    recipe = dataclasses.replace(task.recipe, values=moved(task.recipe.values))
    task = dataclasses.replace(task, recipe=recipe, solver=moved(task.solver), plugins=tuple(map(plugin, task.plugins)))
    return dataclasses.replace(job, task=task)


class Parcels:
    """A parcel is a folder named after its contents: one input file, or a plug-in with what it imports."""

    def __init__(self) -> None:
        self._parcel = functools.cache(self._make_parcel)

    @staticmethod
    def _make_parcel(path: Path, is_plugin: bool) -> dict[Path, Path]:
        files = files_beside(path) if is_plugin else [path]
        folder = hashlib.sha256("".join(map(file_digest, files)).encode()).hexdigest()[:32]
        return {Path(folder, file.relative_to(path.parent)): file for file in files}

    def pack(self, job: Job, with_files: bool) -> Shipment:
        sources: dict[Path, Path] = {}

        def relative(path: Path, is_plugin: bool = False) -> Path:
            sources.update(parcel := self._parcel(path, is_plugin))
            return next(iter(parcel))

        moved = _with_paths(job, relative, lambda path: relative(path, is_plugin=True))
        return Shipment(moved, {name: source.read_bytes() if with_files else None for name, source in sources.items()})


_threads = threading.local()


def perform_shipped(payload: bytes) -> tuple[str, Any]:
    from distributed import get_worker

    (job, files), worker = pickle.loads(payload), get_worker()
    folder = Path(worker.local_directory).absolute() / "kbench"
    for name, content in files.items():
        if not (path := folder / name).exists():
            if content is None:
                return "needs files", worker.address
            path.parent.mkdir(parents=True, exist_ok=True)
            partial = path.with_name(f".{os.getpid()}-{threading.get_ident()}")
            partial.write_bytes(content)
            partial.replace(path)
    if not hasattr(_threads, "pool"):
        _threads.pool = Pool(1)  # its process ends when this one does
    (finished,) = _threads.pool.run([_with_paths(job, folder.joinpath, folder.joinpath)], 0)
    return "finished", finished
