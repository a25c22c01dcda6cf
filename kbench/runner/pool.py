"""A pool of worker processes in which a worker's death costs one run.

The standard library's pool fails every pending job when a worker dies, and re-imports the user's script.
"""

import contextlib
import json
import math
import pickle
import queue
import signal
import subprocess
import threading
import time
from collections import deque
from collections.abc import Iterator

from kbench.runner.environment import environment
from kbench.runner.executors import Executor, Finished
from kbench.runner.job import Job
from kbench.runner.launching import start_worker
from kbench.store.outcome import Outcome
from kbench.support import notices
from kbench.support.allowance import process_memory
from kbench.support.memory import available_memory, memory_in_words

WORKER_BYTES = 400e6
INSTANCE_COPIES = 4
"""Building and factoring a problem takes a few times its size."""
GRACE_SECONDS = 30.0
"""For start-up and compilation, beyond twice a run's time limit, before its worker counts as stuck."""

Inbox = queue.SimpleQueue[tuple["_Worker", Outcome | None]]


class _Worker:
    def __init__(self, inbox: Inbox) -> None:
        self.process = start_worker()
        self.job: Job | None = None
        self.deadline = math.inf
        self.overran = False
        threading.Thread(target=self._relay, args=(inbox,), daemon=True).start()

    def _relay(self, inbox: Inbox) -> None:
        assert self.process.stdout
        with self.process.stdout as source, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                if isinstance(message := pickle.load(source), str):
                    notices.announce(message)
                else:
                    inbox.put((self, message))
        inbox.put((self, None))

    def give(self, job: Job) -> None:
        assert self.process.stdin
        limit = job.task.stop.get("time_limit")
        self.job = job
        self.deadline = time.monotonic() + 2 * limit + GRACE_SECONDS if isinstance(limit, int | float) else math.inf
        with contextlib.suppress(OSError):  # it is dead, and its relay will say so
            pickle.dump(pickle.dumps(job), self.process.stdin)
            self.process.stdin.flush()

    def end(self) -> int:
        assert self.process.stdin
        self.process.kill()
        with contextlib.suppress(OSError):
            self.process.stdin.close()
        return self.process.wait()

    def obituary(self, job: Job) -> Outcome:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(1)
        code = self.end()
        if self.overran:
            return job.failed("one step ran far past the time limit, so its worker was ended", "timeout")
        cause = f"was ended by signal {-code}, {signal.strsignal(-code)}" if code < 0 else f"exited with code {code}"
        has_crashed = code == -signal.SIGSEGV
        is_limited = process_memory() < math.inf  # under ulimit, libraries abort or exit
        starved = code == -9 or (is_limited and not has_crashed)
        hint = f"; it may have run out of memory ({memory_in_words()})" if starved else ""
        hint += "; `kbench run --debug` finds a wrong index in compiled code" * has_crashed
        return job.failed(f"the worker process {cause}{hint}")


def workers_that_fit(wanted: int, instance_bytes: int) -> int:
    return max(1, min(wanted, int(available_memory() / (WORKER_BYTES + INSTANCE_COPIES * instance_bytes))))


class Pool(Executor):
    def __init__(self, size: int) -> None:
        self._size = size
        self._inbox: Inbox = queue.SimpleQueue()
        self._workers: list[_Worker] = []

    def __exit__(self, *_: object) -> None:
        self._resize(0)

    def _resize(self, count: int) -> None:
        while len(self._workers) > count:
            self._workers.pop().end()
        while len(self._workers) < count:
            self._workers.append(_Worker(self._inbox))

    def run(self, jobs: list[Job], instance_bytes: int) -> Iterator[Finished]:
        here = json.dumps(environment())
        count = workers_that_fit(min(self._size, len(jobs)), instance_bytes)
        self._resize(count)
        # Each worker starts on its own stretch of jobs, so that few instances are built twice.
        shares = [deque(jobs[k * len(jobs) // count : (k + 1) * len(jobs) // count]) for k in range(count)]
        for slot in range(count):
            self._feed(slot, shares)
        while any(worker.job for worker in self._workers):
            worker, outcome = self._next_message()
            if worker not in self._workers or (outcome and worker.overran):
                continue
            job, worker.job = worker.job, None
            slot = self._workers.index(worker)
            if outcome is None:
                outcome = worker.obituary(job) if job else None
                worker.end()
                self._workers[slot] = _Worker(self._inbox)
            self._feed(slot, shares)
            if outcome:
                yield outcome, here

    def _feed(self, slot: int, shares: list[deque[Job]]) -> None:
        if not shares[slot]:
            longest = max(shares, key=len)
            shares[slot].extendleft(longest.pop() for _ in range((len(longest) + 1) // 2))
        if shares[slot]:
            self._workers[slot].give(shares[slot].popleft())

    def _next_message(self) -> tuple[_Worker, Outcome | None]:
        while True:
            for worker in self._workers:
                if worker.job and time.monotonic() > worker.deadline:
                    worker.overran = True
                    worker.process.kill()
            with contextlib.suppress(queue.Empty):
                return self._inbox.get(timeout=0.25)
