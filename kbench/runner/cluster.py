"""Running jobs on dask.distributed. Workers need kbench, but no shared disk; the scheduler needs neither.

A Dask worker hands each job to a process of its own, so a crash or a stuck step costs one run, as it does
locally. A worker that lacks a job's files says so, and gets the job again with them.
"""

import logging
import pickle
import queue
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from typing import Any, Self

from kbench._version import __version__
from kbench.runner.executors import Executor, Finished
from kbench.runner.job import Job
from kbench.runner.shipping import Parcels
from kbench.support.errors import InputError, counted
from kbench.support.folders import code_digest

CONNECT_SECONDS = 10
QUEUED_PER_THREAD = 3
POLL_SECONDS = 2.0
REMINDER_SECONDS = 60.0

Answer = tuple[str, Any]


def _remote_function() -> Callable[..., Any]:
    """Nested, so that it travels by value and can answer on a worker without kbench."""

    def remote(expected: str, payload: bytes | None) -> Answer:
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


class _Reminder:
    """Says that a scheduler has no workers, for as long as it has none."""

    def __init__(self, address: str) -> None:
        self._address = address
        self._since: float | None = None
        self._due = 0.0
        self._had_workers = False

    def note(self, workers: int, unfinished: int) -> None:
        say, now = logging.getLogger("kbench").warning, time.monotonic()
        if workers:
            if self._since is not None:
                say(f"The scheduler at {self._address} now has {counted(workers, 'worker')}.")
            self._since, self._due, self._had_workers = None, 0.0, True
        elif now >= self._due:
            if self._since is None:
                self._since, state = now, "has lost all its workers" if self._had_workers else "has no workers"
            else:
                state = f"still has no workers after {(now - self._since) / 60:.0f} min"
            say(
                f"The scheduler at {self._address} {state}; waiting, with {counted(unfinished, 'run')} "
                "to do. Start a worker, or interrupt: finished runs are stored."
            )
            self._due = now + REMINDER_SECONDS


class Cluster(Executor):
    def __init__(self, address: str) -> None:
        self._address = address
        self._expected = f"kbench {__version__} (solver code {code_digest()})"
        self._remote = _remote_function()

    def __enter__(self) -> Self:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("--scheduler needs Dask; install it with `pip install distributed`") from None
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
        def keep(record: logging.LogRecord) -> bool:
            """After an interrupt, Dask says of each fetch under way that it reschedules the job, which it does not."""
            return not str(record.msg).startswith("Couldn't gather")

        logger = logging.getLogger("distributed.client")
        logger.addFilter(keep)
        try:
            self._client.close()
        finally:
            logger.removeFilter(keep)

    def _require_version(self, worker: str, found: str) -> None:
        if found != self._expected:
            raise InputError(f"{worker} has {found}, but this is {self._expected}; install the same on every worker")

    def run(self, jobs: list[Job], instance_bytes: int) -> Iterator[Finished]:
        waiting, parcels, reminder, until_recount = deque(jobs), Parcels(), _Reminder(self._address), 0
        futures: dict[Any, tuple[Job, str | None]] = {}
        answers: queue.SimpleQueue[tuple[Any, Answer | Exception]] = queue.SimpleQueue()

        async def fetch(future: Any) -> None:
            """On the client's loop: a result lost with its worker may be stranded, and only `run` can free it."""
            try:
                answers.put((future, await future))
            except Exception as error:
                answers.put((future, error))

        def submit(job: Job, worker: str | None = None) -> None:
            placement = {"workers": [worker], "allow_other_workers": True} if worker else {}
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)  # Dask frowns on a task that carries a large file
                payload = pickle.dumps(parcels.pack(job, with_files=worker is not None))
                future = self._client.submit(self._remote, self._expected, payload, pure=False, **placement)
            futures[future] = job, worker
            self._client.loop.add_callback(fetch, future)

        while waiting or futures:
            if until_recount <= 0:  # workers come and go, so count them now and then
                threads, stranded = self._survey({future: worker for future, (_, worker) in futures.items() if worker})
                reminder.note(len(threads), len(waiting) + len(futures))
                window = QUEUED_PER_THREAD * max(sum(threads.values()), 8)
                until_recount = window if threads else 0
                for future in stranded:
                    waiting.appendleft(futures.pop(future)[0])
                    future.cancel()
            while waiting and len(futures) < window:
                submit(waiting.popleft())
            try:
                future, answer = answers.get(timeout=POLL_SECONDS)
            except queue.Empty:
                until_recount = 0
                continue
            if future not in futures:
                continue
            job, _ = futures.pop(future)
            until_recount -= 1
            kind, content = self._failure(job, future, answer) if isinstance(answer, Exception) else answer
            if kind == "version":
                self._require_version("a worker that joined late", content)
            elif kind == "needs files":
                submit(job, worker=content)
            else:
                yield content

    def _survey(self, placed: dict[Any, str]) -> tuple[dict[str, int], list[Any]]:
        """Each worker's count of threads, and the futures that wait for a lost worker.

        Once there has been no worker at all, Dask gives those to no newcomer, in spite of `allow_other_workers`.
        """
        try:
            if self._client.status == "running":
                threads = self._client.nthreads()
                orphans = [future for future, worker in placed.items() if worker not in threads]
                taken = {key for keys in self._client.processing().values() for key in keys} if orphans else set()
                return threads, [f for f in orphans if f.key not in taken and not f.done()]
        except OSError:
            pass
        raise self._lost()

    def _lost(self) -> InputError:
        return InputError(
            f"the scheduler at {self._address} was lost; finished runs are stored, and a rerun does the rest"
        )

    def _failure(self, job: Job, future: Any, error: Exception) -> Answer:
        if future.status == "error":  # such as a job under which several workers died
            return "finished", (job.failed(f"the cluster could not run it: {error!r}"), "{}")
        if isinstance(error, OSError | CancelledError):
            raise self._lost() from None
        raise error
