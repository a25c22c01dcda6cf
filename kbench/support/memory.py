"""Refusing an allocation that cannot succeed, before it is made."""

import functools

from kbench.support.allowance import job_memory, job_memory_left, process_memory
from kbench.support.errors import InputError


@functools.cache
def _tightest_limit() -> tuple[float, str]:
    import psutil

    limits = [
        (psutil.virtual_memory().total, "this machine has"),
        (job_memory(), "this job or container is limited to"),
        (process_memory(), "ulimit allows a process"),
    ]
    return min(limits, key=lambda limit: limit[0])


def total_memory() -> int:
    """The most that this process could have."""
    return int(_tightest_limit()[0])


def largest_file() -> int:
    """A quarter of the machine's memory, or all of a job's if that is less."""
    import psutil

    return min(psutil.virtual_memory().total // 4, total_memory())


def available_memory() -> int:
    """What new processes could share. `ulimit` has no part in it, as it binds each of them alone."""
    import psutil

    return int(min(psutil.virtual_memory().available, job_memory_left()))


def memory_in_words() -> str:
    size, whose = _tightest_limit()
    return f"{whose} {size / 1e9:.3g} GB"


def require_memory(size: float, what: str, *key: str) -> None:
    if size > 1e8 and size > total_memory():
        raise InputError(f"{what} needs about {min(size, 1e300) / 1e9:.3g} GB; {memory_in_words()}", *key)
