"""The versions and the machine behind a run."""

import functools
import importlib.metadata
import os
import platform
import re
from pathlib import Path

from kbench._version import __version__
from kbench.support.allowance import job_cores
from kbench.support.folders import code_digest
from kbench.support.memory import total_memory


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, int(min(cores, job_cores())))  # rounded down: a worker that is throttled gives false times


def _processor() -> str:
    try:
        named = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    except OSError:
        named = None
    return named[1] if named else platform.processor() or platform.machine()


@functools.cache
def environment() -> dict[str, str]:
    return {
        "kbench": __version__,
        "solver code": code_digest(),
        "python": platform.python_version(),
        **{name: importlib.metadata.version(name) for name in ("numpy", "scipy", "numba")},
        "system": f"{platform.system()} {platform.machine()}",
        "processor": _processor(),
        "cores": str(usable_cores()),
        "memory": f"{total_memory() / 2**30:.{0 if total_memory() >= 2**30 else 1}f} GiB",
    }
