"""Threads, a damaged cache and a crashed worker."""

import concurrent.futures
import os
import subprocess
import sys

import pytest

import kbench

SIZED = """
import time, kbench
time.sleep(0.05)
import helper

class Sized(kbench.LinearGenerator, name="sized"):
    def matrix(self, rng):
        time.sleep(0.02)
        return rng.standard_normal((helper.M, 3))
"""


def test_two_threads_each_get_their_own_results(write):
    def counts(name, out):
        return list(kbench.run(f"{name}/e.yaml", f"{name}/{out}", jobs=0, report=False)["epochs"])

    for name, m in (("a", 5), ("b", 90)):
        write(f"{name}/helper.py", f"M = {m}")
        write(f"{name}/sized.py", SIZED)
        write(f"{name}/e.yaml", "{plugins: sized.py, repetitions: 3, problem: {generator: sized}, solvers: rk}")
    with concurrent.futures.ThreadPoolExecutor() as threads:
        together = list(threads.map(counts, "ab", ["together"] * 2))
    assert together == [counts(name, "alone") for name in "ab"]


@pytest.mark.slow
def test_a_damaged_cache_is_compiled_again(tmp_path):
    def draw():
        code = "import numpy as np; from kbench.compiled import uniform; print(uniform(np.ones(1, np.uint64)))"
        return subprocess.check_output([sys.executable, "-c", code], env=os.environ | {"KBENCH_CACHE": str(tmp_path)})

    expected = draw()
    (file,) = tmp_path.rglob("*.nbc")
    content = file.read_bytes()
    file.write_bytes(damaged := content[:512] + bytes(1024) + content[1536:])
    assert draw() == expected
    assert file.read_bytes() != damaged


@pytest.mark.slow
def test_a_segmentation_fault_is_not_blamed_on_memory(write, monkeypatch):
    monkeypatch.setattr("kbench.runner.pool.process_memory", lambda: 2**33)
    write(
        "p.py",
        "import ctypes, kbench\nclass C(kbench.Solver, name='c'):\n def iterate(s, *_): yield ctypes.string_at(0)",
    )
    config = {"name": "s", "plugins": "p.py", "problem": {"generator": "two_lines"}, "solvers": "c"}
    (error,) = kbench.run(config, jobs=1, report=False)["error"]
    assert "Segmentation fault" in error and "memory" not in error
