"""Running jobs on dask.distributed. Workers need kbench, but no shared disk; the scheduler needs neither.

A Dask worker hands each job to a process of its own, so a crash or a stuck step costs one run, as it does
locally. A worker that lacks a job's files says so, and gets the job again with them.
"""

import pickle
import queue
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from typing import Any, Self

from kbench._version import __version__
from kbench.runner.executors import Executor, Finished
from kbench.runner.job import Job
from kbench.runner.shipping import Parcels
from kbench.support.errors import InputError
from kbench.support.folders import code_digest

CONNECT_SECONDS = 10
QUEUED_PER_THREAD = 3


def _remote_function() -> Callable[..., Any]:
    """Nested, so that it travels by value and can answer on a worker without kbench."""

    def remote(expected: str, payload: bytes | None) -> tuple[str, Any]:
        try:
            from kbench import _version
            from kbench.support import folders

            found = f"kbench {_version.__version__} (solver code {folders.code_digest()})"
        except ImportError:
            found = "no kbench"
        if found != expected or payload is None:
            return "version", found
        from kbench.runner import shipping

        return shipping.perform_shipped(payload)

    return remote


class Cluster(Executor):
    def __init__(self, address: str) -> None:
        self._address = address
        self._expected = f"kbench {__version__} (solver code {code_digest()})"
        self._remote = _remote_function()

    def __enter__(self) -> Self:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("--scheduler needs dask.distributed: install kbench with its `cluster` extra") from None
        try:
            self._client = Client(self._address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, RuntimeError, TypeError) as error:
            raise InputError(f"no Dask scheduler answers at {self._address} ({error})") from None
        try:
            for worker, answer in self._client.run(self._remote, self._expected, None, on_error="ignore").items():
                self._require_version(worker, answer[1])
        except BaseException:
            self._client.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._client.close()

    def _require_version(self, worker: str, found: str) -> None:
        if found != self._expected:
            raise InputError(f"{worker} has {found}, but this is {self._expected}; install the same on every worker")

    def run(self, jobs: list[Job], instance_bytes: int) -> Iterator[Finished]:
        waiting, parcels, until_recount = deque(jobs), Parcels(), 0
        done: queue.SimpleQueue[tuple[Job, Any]] = queue.SimpleQueue()

        def submit(job: Job, worker: str | None = None) -> None:
            placement = {"workers": [worker], "allow_other_workers": True} if worker else {}
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)  # Dask frowns on a task that carries a large file
                payload = pickle.dumps(parcels.pack(job, with_files=worker is not None))
                future = self._client.submit(self._remote, self._expected, payload, pure=False, **placement)
            futures.add(future)
            future.add_done_callback(lambda finished: done.put((job, finished)))

        futures: set[Any] = set()
        while waiting or futures:
            if until_recount <= 0:  # workers come and go, so count them now and then
                until_recount = window = QUEUED_PER_THREAD * max(self._threads(), 8)
            while waiting and len(futures) < window:
                submit(waiting.popleft())
            try:
                job, future = done.get(timeout=2)
            except queue.Empty:
                until_recount = 0
                continue
            futures.discard(future)
            until_recount -= 1
            kind, answer = self._answer(job, future)
            if kind == "version":
                self._require_version("a worker that joined late", answer)
            elif kind == "needs files":
                submit(job, worker=answer)
            else:
                yield answer

    def _threads(self) -> int:
        try:
            if self._client.status == "running":
                return sum(self._client.nthreads().values())
        except OSError:
            pass
        raise self._lost()

    def _lost(self) -> InputError:
        return InputError(
            f"the scheduler at {self._address} was lost; finished runs are stored, and a rerun does the rest"
        )

    def _answer(self, job: Job, future: Any) -> tuple[str, Any]:
        if future.status == "error":  # such as a job under which several workers died
            return "finished", (job.failed(f"the cluster could not run it: {future.exception()!r}"), "{}")
        try:
            return future.result()
        except (OSError, CancelledError):
            raise self._lost() from None
