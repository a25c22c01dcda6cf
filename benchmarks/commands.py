"""Whole commands, from start to exit."""

import contextlib
import io
import itertools
import os
import re
import signal
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import scipy.io

import kbench
from benchmarks.timing import Row, as_long, faster, medians

ROOT, RELEASE = Path(__file__).parents[1], "da95a31"
METHODS = ("rk", "kaczmarz", "grk", "rek", "block", "lsqr")
WITH_SCIPY = """import numpy, scipy.io, scipy.sparse.linalg
A, b = scipy.io.mmread("A.mtx").tocsr(), numpy.loadtxt("b.csv")
numpy.savetxt("x.csv", scipy.sparse.linalg.lsqr(A, b, atol=0, btol=1e-8)[0])"""
FIRST_USE = """import sys, numpy, kbench
A = numpy.random.default_rng(0).standard_normal((2000, 200))
assert kbench.solve(A, A.sum(axis=1), sys.argv[1], seed=0).converged"""
VERSUS = """plugins: [mine.py]
repetitions: 5
problem: {generator: gaussian, m: 200, n: [20, 50]}
solvers: [{method: METHOD, omega: [1, 1.3]}, rk, grk, lsqr]
stop: {tol: 1e-8}
report: {values: [epochs, total_seconds]}"""
UNVERIFIED = """import runpy, kbench.runner.experiments as experiments
experiments.unverified_tasks = lambda *arguments: ({}, [])
runpy.run_module("kbench", run_name="__main__")"""
SECONDS_OF_AN_EDIT = 5


def python(*arguments: object, folder: Path, cache: Path | None = None, source: Path = ROOT) -> None:
    """With the kbench of the folder `source`, and by default with an empty cache."""
    with tempfile.TemporaryDirectory() as empty:
        environment = os.environ | {"KBENCH_CACHE": str(cache or empty), "PYTHONPATH": str(source)}
        done = subprocess.run([sys.executable, *map(str, arguments)], cwd=folder, env=environment, capture_output=True)
    if done.returncode:
        raise RuntimeError((done.stdout + done.stderr).decode()[-5000:])


@contextlib.contextmanager
def earlier_release(commit: str = RELEASE) -> Iterator[Path]:
    """The source of a release, from the repository's history. It and the present source both get their bytecode."""
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, check=True, capture_output=True).stdout
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
        for source in (folder, ROOT):  # as pip does, and as Python may have been told not to
            subprocess.run([sys.executable, "-m", "compileall", "-q", f"{source}/kbench"], check=True)
        yield Path(folder)


def solving(folder: Path) -> Iterator[Row]:
    problem = kbench.generate("gaussian", seed=0, m=3000, n=800, row_nonzeros=10)
    scipy.io.mmwrite(folder / "A.mtx", problem.A)
    np.savetxt(folder / "b.csv", problem.b)
    command = ("-m", "kbench", "solve", "A.mtx", "b.csv", "-o", "x.csv")
    cold, warm, theirs = medians(
        lambda: python(*command, folder=folder),
        lambda: python(*command, folder=folder, cache=folder / "cache"),
        lambda: python("-c", WITH_SCIPY, folder=folder),
        rounds=3,
    )
    script = "a SciPy script that reads, solves and writes"
    yield as_long("`kbench solve`, 3000×800 sparse, empty cache", script, cold, theirs, 8)
    yield as_long("the same, compiled", "the same", warm, theirs, 2)


def first_use(folder: Path, earlier: Path) -> Row:
    times = [
        medians(
            *(
                lambda s=source, m=method: python("-c", FIRST_USE, m, folder=folder, source=s)
                for source in (ROOT, earlier)
            ),
            rounds=1,
            warm_up=False,
        )
        for method in METHODS
    ]
    work = f"a program's first use of a named method, mean of {len(METHODS)}"
    return as_long(work, "kbench 0.2.0", *map(statistics.mean, zip(*times, strict=True)), 0.5)


def quickstart(folder: Path, earlier: Path) -> Row:
    def run(source: Path, out: str) -> None:
        command = ("-m", "kbench", "run", "quickstart", "--fresh", "--out", out)
        python(*command, folder=folder, cache=folder / "cache", source=source)

    times = medians(lambda: run(ROOT, "now"), lambda: run(earlier, "earlier"), rounds=3)
    return as_long("`kbench run quickstart`, compiled", "kbench 0.2.0", *times, 0.6)


def tutorial_code(method: str) -> str:
    page = (ROOT / "docs/your-method.md").read_text()
    code = next(block for block in re.findall(r"```python\n(.*?)```", page, re.S) if f'name="{method}"' in block)
    return code.partition("kbench.testing.check_solver")[0]


def unchanged_rerun(folder: Path, method: str) -> Row:
    (folder / "mine.py").write_text(tutorial_code(method))
    (folder / "versus.yaml").write_text(VERSUS.replace("METHOD", method))
    times = medians(
        lambda: python("-m", "kbench", "run", "versus.yaml", folder=folder, cache=folder / "cache"),
        lambda: python("-c", UNVERIFIED, "run", "versus.yaml", folder=folder, cache=folder / "cache"),
        rounds=5,
    )
    return as_long(f"an unchanged rerun of the tutorial's `{method}`", "the same, with no check of reuse", *times, 1.1)


def edit_loop(folder: Path, method: str, at_most: float | None) -> Row:
    """A method of the tutorial, in the tutorial's config. Each save changes its step."""
    code = tutorial_code(method)
    edits = itertools.count(1)
    (folder / "versus.yaml").write_text(VERSUS.replace("METHOD", method))
    command = ("-m", "kbench", "run", "versus.yaml")

    def save() -> None:
        (folder / "mine.py").write_text(code.replace("self.omega", f"self.omega * {1 - next(edits) / 1000}", 1))

    (whole,) = medians(lambda: (save(), python(*command, folder=folder, cache=folder / "cache")), rounds=5)
    environment = os.environ | {"KBENCH_CACHE": str(folder / "cache"), "PYTHONPATH": str(ROOT)}
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    waits = []
    with subprocess.Popen([sys.executable, *command, "--watch"], cwd=folder, env=environment, **output) as watcher:
        try:
            for _ in range(5):
                next(line for line in watcher.stdout if line.startswith("Watching"))
                time.sleep(SECONDS_OF_AN_EDIT)
                began = time.perf_counter()
                save()
                next(line for line in watcher.stdout if line.startswith("Results"))
                waits.append(time.perf_counter() - began)
        finally:
            watcher.send_signal(signal.SIGTERM)
    work = f"`kbench run --watch`, from save to table, for `{method}`"
    return as_long(work, "the whole command after the same edit", statistics.median(waits), whole, at_most)


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch, earlier_release() as earlier:
        folder = Path(scratch)
        times = medians(
            lambda: python("-m", "kbench", "--help", folder=folder),
            lambda: python("-c", "import pandas", folder=folder),
        )
        yield faster("`kbench --help`", "importing pandas", *times, 1)
        yield from solving(folder)
        yield first_use(folder, earlier)
        yield quickstart(folder, earlier)
        yield unchanged_rerun(folder, "no_repeat")
        yield unchanged_rerun(folder, "no_repeat_compiled")
        yield edit_loop(folder, "no_repeat", 0.33)
        yield edit_loop(folder, "no_repeat_compiled", None)
