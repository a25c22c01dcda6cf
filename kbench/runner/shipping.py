"""Sending a job's input files and plug-ins to a Dask worker, and running the job there."""

import functools
import hashlib
import io
import os
import pickle
import threading
from pathlib import Path
from typing import Any, NamedTuple

from kbench.config.plugins import files_beside
from kbench.runner.job import Job
from kbench.runner.pool import Pool
from kbench.support.folders import file_digest


class Shipment(NamedTuple):
    """It holds no Path: one made on Windows cannot be unpickled on Linux, nor the reverse."""

    job: bytes
    """Pickled, with each path as its name in `files`."""
    files: dict[str, bytes | None]
    """By their names in the worker's folder, with forward slashes."""

    def job_in(self, folder: Path) -> Job:
        class Unpickler(pickle.Unpickler):
            def persistent_load(self, name: str) -> Path:
                return folder / name

        return Unpickler(io.BytesIO(self.job)).load()


class Parcels:
    """A parcel is a folder named after its contents: one input file, or a plug-in with what it imports."""

    def __init__(self) -> None:
        self._parcel = functools.cache(self._make_parcel)

    @staticmethod
    def _make_parcel(path: Path, is_plugin: bool) -> dict[str, Path]:
        files = files_beside(path) if is_plugin else [path]
        folder = hashlib.sha256("".join(map(file_digest, files)).encode()).hexdigest()[:32]
        return {f"{folder}/{file.relative_to(path.parent).as_posix()}": file for file in files}

    def pack(self, job: Job, with_files: bool) -> Shipment:
        sources: dict[str, Path] = {}
        parcel_of = self._parcel

        class Pickler(pickle.Pickler):
            def persistent_id(self, value: Any) -> str | None:
                if not isinstance(value, Path):
                    return None
                sources.update(parcel := parcel_of(value, value in job.task.plugins))
                return next(iter(parcel))

        Pickler(pickled := io.BytesIO()).dump(job)
        files = {name: source.read_bytes() if with_files else None for name, source in sources.items()}
        return Shipment(pickled.getvalue(), files)


_threads = threading.local()


def perform_shipped(payload: bytes) -> tuple[str, Any]:
    from distributed import get_worker

    shipment, worker = pickle.loads(payload), get_worker()
    folder = Path(worker.local_directory).absolute() / "kbench"
    for name, content in shipment.files.items():
        if not (path := folder / name).exists():
            if content is None:
                return "needs files", worker.address
            path.parent.mkdir(parents=True, exist_ok=True)
            partial = path.with_name(f".{os.getpid()}-{threading.get_ident()}")
            partial.write_bytes(content)
            partial.replace(path)
    if not hasattr(_threads, "pool"):
        _threads.pool = Pool(1)  # its process ends when this one does
    (finished,) = _threads.pool.run([shipment.job_in(folder)], 0)
    return "finished", finished
