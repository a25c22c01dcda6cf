"""Refusing an allocation that cannot succeed, before it is made."""

import functools
from pathlib import Path

from kbench.support.errors import InputError

CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@functools.cache
def total_memory() -> int:
    import psutil

    limits = [psutil.virtual_memory().total]
    for name in CONTAINER_LIMITS:
        try:
            limits.append(int(Path(name).read_text()))
        except (OSError, ValueError):
            continue
    return min(limits)


def available_memory() -> int:
    import psutil

    return min(psutil.virtual_memory().available, total_memory())


def require_memory(size: float, what: str, *key: str) -> None:
    if size > 1e8 and size > total_memory():
        needed, present = min(size, 1e300) / 1e9, total_memory() / 1e9
        raise InputError(f"{what} needs about {needed:.3g} GB; this machine has {present:.3g} GB", *key)
