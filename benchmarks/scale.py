"""How time and memory grow with the matrix. Memory is NumPy's peak during a solve, beside the user's matrix."""

import tempfile
import tracemalloc
from collections.abc import Iterator
from typing import Any

import numpy as np

import kbench
from benchmarks.steps import run_for
from benchmarks.timing import Row, as_long, medians

EPOCHS = 10


def peak_bytes(A: Any, b: Any, method: str) -> int:
    run_for(10, A, b, method)
    tracemalloc.start()
    run_for(10, A, b, method)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def copies(work: str, peak: int, size: int, at_most: float) -> Row:
    measured = f"{peak / size:.3f} times its size ({peak / 1e6:.3g} MB, {size / 1e6:.3g} MB)"
    return Row(f"extra memory, {work}", "the matrix", measured, f"at most {at_most:g}", peak <= at_most * size)


def measure() -> Iterator[Row]:
    small, large = (kbench.generate("gaussian", seed=0, m=m, n=m, row_nonzeros=10) for m in (10**5, 10**6))
    for method in ("kaczmarz", "rk"):
        runs = [
            lambda p=p, m=method: kbench.solve(p.A, p.b, m, tol=0, max_epochs=EPOCHS, seed=0) for p in (large, small)
        ]
        more, fewer = medians(*runs, rounds=3)
        yield as_long(f"`{method}` epoch, 10⁷ nonzeros", "the same, 10⁶", more / EPOCHS, fewer / EPOCHS)
    for name, problem in (("10⁶", small), ("10⁷", large)):
        size = sum(part.nbytes for part in (problem.A.data, problem.A.indices, problem.A.indptr))
        yield copies(f"`rk`, {name} nonzeros", peak_bytes(problem.A, problem.b, "rk"), size, 1)
    dense = kbench.generate("gaussian", seed=0, m=20000, n=1000)
    yield copies("`rk`, dense 20000×1000", peak_bytes(dense.A, dense.b, "rk"), dense.A.nbytes, 0.1)
    with tempfile.TemporaryDirectory() as folder:
        np.save(f"{folder}/A.npy", dense.A)
        mapped = np.load(f"{folder}/A.npy", mmap_mode="r")
        yield copies("the same, memory-mapped", peak_bytes(mapped, dense.b, "rk"), dense.A.nbytes, 0.1)
