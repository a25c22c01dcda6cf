"""Starting a worker's process. This imports nothing heavy, so that a command can start one before its own imports."""

import contextlib
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
SLOWING_SETTINGS = ("MALLOC_TRIM_THRESHOLD_",)
"""Dask sets this for its workers. Freed arrays then go back to the system, and a method that allocates pays for it."""

_started_early: list[subprocess.Popen[bytes]] = []


def start_worker() -> subprocess.Popen[bytes]:
    return _started_early.pop() if _started_early else _new_worker()


def _new_worker(*arguments: str) -> subprocess.Popen[bytes]:
    path = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
    inherited = {name: value for name, value in os.environ.items() if name not in SLOWING_SETTINGS}
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "kbench.runner.worker", *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=inherited | dict.fromkeys(THREAD_SETTINGS, "1") | {"PYTHONPATH": path},
        start_new_session=True,  # Ctrl-C goes to the parent alone
    )


@contextlib.contextmanager
def workers_early(count: int, *arguments: str) -> Iterator[None]:
    """They make their imports while this process makes its own. Those that no pool takes are ended."""
    _started_early.extend(_new_worker(*arguments) for _ in range(count))
    try:
        yield
    finally:
        while _started_early:
            with _started_early.pop() as unused:
                unused.kill()
