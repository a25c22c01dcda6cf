"""Starting kbench as a process of its own, and watching it."""

import contextlib
import sqlite3
import subprocess
import sys
import time

import psutil

# Each run logs its start, then waits while the file `hold` is there and the log has more lines than it has bytes.
# It is not opened, since a change to a file that a run has read would cause a rerun.
# The repeat that verifies a stored run is neither logged nor held.
GATED = """
import contextlib, os, time, traceback
from pathlib import Path
import kbench

class Gated(kbench.Solver, name="gated", unit="row"):
    folder: str
    omega: float = 1.0

    def wait(self):
        log, hold = Path(self.folder, "started"), Path(self.folder, "hold")
        with log.open("a") as file:
            file.write(f"{os.getpid()}\\n")
        position = max(k for k, pid in enumerate(log.read_text().split(), 1) if int(pid) == os.getpid())
        with contextlib.suppress(FileNotFoundError):
            while position > hold.stat().st_size:
                time.sleep(0.01)

    def iterate(self, problem, x, rng):
        if all(frame.f_code.co_name != "unverified_tasks" for frame, _ in traceback.walk_stack(None)):
            self.wait()
        while True:
            i = rng.integers(problem.m)
            x += self.omega * (problem.b[i] - problem.A[i] @ x) / problem.squared_row_norms[i] * problem.A[i]
            yield
"""


@contextlib.contextmanager
def started(*arguments, **options):
    process = subprocess.Popen(
        [sys.executable, *map(str, arguments)], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options
    )
    try:
        yield process
    finally:
        process.kill()
        process.communicate()


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


def starts(folder):
    log = folder / "started"
    return list(map(int, log.read_text().split())) if log.exists() else []


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def query(folder, statement):
    with contextlib.closing(sqlite3.connect(folder / "runs.sqlite")) as db, db:
        return db.execute(statement).fetchall()
