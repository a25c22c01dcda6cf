"""Many right-hand sides, and threads."""

import threading
from collections.abc import Iterator
from typing import Any

import numpy as np

import kbench
from benchmarks.timing import Row, faster, medians

SIDES, SWEEPS = 32, 10


def sweeps(A: Any, b: Any, method: str = "kaczmarz", count: int = SWEEPS, **keys: Any) -> None:
    kbench.solve(A, b, method, tol=0, max_iter=count, **keys)


def reading(array: Any) -> Row:
    """What two threads can gain at all, where memory is the bound."""

    def read(parts: int) -> None:
        threads = [threading.Thread(target=np.vdot, args=(part, part)) for part in np.array_split(array, parts)]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()

    return faster(
        f"reading {array.nbytes / 1e6:.0f} MB on two threads", "one thread", *medians(lambda: read(2), lambda: read(1))
    )


def measure() -> Iterator[Row]:
    A = kbench.generate("tomography", seed=0, size=256, angles=180).A
    B, scan = A @ np.random.default_rng(0).uniform(size=(A.shape[1], SIDES)), "256×256 pixels, 180 angles"
    for precision, own, at_least in (("double", A, 3), ("single", A.astype(np.float32), 5)):
        times = medians(
            lambda own=own, precision=precision: sweeps(own, B, precision=precision),
            lambda own=own, precision=precision: [sweeps(own, b, precision=precision) for b in B.T],
            rounds=2,
        )
        yield faster(
            f"{SWEEPS} sweeps for {SIDES} right-hand sides, {scan}, in {precision}", "one at a time", *times, at_least
        )
    times = medians(lambda: sweeps(A, B, threads=2), lambda: sweeps(A, B), rounds=3)
    yield faster("the same in double, `threads=2`", "one thread", *times, 1.6)
    for method in ("cgls", "sart"):
        times = medians(*(lambda m=method, t=t: sweeps(A, B[:, 0], m, 50, threads=t) for t in (2, 1)), rounds=3)
        yield faster(
            f"50 steps of `{method}`, {A.nnz / 1e6:.0f} million nonzeros, `threads=2`", "one thread", *times, 1.6
        )
    yield reading(np.ones(25_000_000))
