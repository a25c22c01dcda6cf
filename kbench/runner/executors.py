"""What runs jobs, and the simplest kind: this process."""

import json
from collections.abc import Iterator
from typing import Self

from threadpoolctl import threadpool_limits

from kbench.runner.environment import environment
from kbench.runner.job import Job, forget_instance, perform
from kbench.store.outcome import Outcome

Finished = tuple[Outcome, str]
"""An outcome and its environment, as JSON."""


class Executor:
    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def run(self, jobs: list[Job], instance_bytes: int) -> Iterator[Finished]:
        """Each job's outcome, as soon as it has one."""
        raise NotImplementedError


class InProcess(Executor):
    def run(self, jobs: list[Job], instance_bytes: int) -> Iterator[Finished]:
        here = json.dumps(environment())
        try:
            with threadpool_limits(1):
                for job in jobs:
                    yield perform(job), here
        finally:
            forget_instance()
