"""`auto` through `kbench.solve`, with its set-up, on the real matrices in KBENCH_DATA."""

import statistics
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.sparse.linalg import lsqr

import kbench
from benchmarks.timing import Row, medians
from kbench.support.folders import data_folders

TOL, STEPS, SLOW = 1e-8, 20_000, 5e-3


def matrices() -> dict[str, Any]:
    files = (path for root in data_folders() for name in ("suitesparse", "libsvm") for path in (root / name).rglob("*"))
    named = {
        path.name.partition(".")[0]: path
        for path in sorted(files)
        if path.is_file() and path.suffix not in (".csv", ".txt")
    }
    return {name: kbench.read_matrix(path) for name, path in named.items() if not name.endswith("_b")}


def timed(A: Any, noise: float) -> tuple[bool, float, float, float] | None:
    """Whether `auto` converged, and its seconds, SciPy's and those of `direct`; None if SciPy's LSQR fails."""
    rng = np.random.default_rng(0)
    b, errors = A @ rng.standard_normal(A.shape[1]), rng.standard_normal(A.shape[0])
    b = b + noise * np.linalg.norm(b) / np.linalg.norm(errors) * errors

    def theirs() -> Any:  # with noise, to the first of its two tests
        return lsqr(A, b, atol=TOL / 100 * bool(noise), btol=TOL, conlim=0, iter_lim=STEPS)

    if theirs()[1] == 7:
        return None
    times = medians(lambda: kbench.solve(A, b, "auto", seed=0), theirs, rounds=5)
    metric = "normal_residual" if noise else "residual"
    (direct,) = medians(lambda: kbench.solve(A, b, "direct", metric=metric), rounds=1)
    return kbench.solve(A, b, "auto", seed=0).converged, *times, direct


def measure() -> Iterator[Row]:
    given = matrices()
    for kind, noise in (("consistent", 0.0), ("1% of noise", 0.01)) if given else ():
        found = {name: times for name, A in given.items() if (times := timed(A, noise))}
        work, converged = f"`auto` on {len(found)} real matrices, {kind}", sum(times[0] for times in found.values())
        gain, on_direct = (statistics.geometric_mean(times[k] / times[1] for times in found.values()) for k in (2, 3))
        worst, name = max((ours / theirs, name) for name, (_, ours, theirs, _) in found.items() if theirs > SLOW)
        goals = [("report", None)] * 2 if noise else [("at least 4", gain >= 4), ("at most 1.5", worst <= 1.5)]
        yield Row(
            work, "SciPy `lsqr`", f"{gain:.2f} times as fast, as a geometric mean; {converged} converged", *goals[0]
        )
        yield Row(
            f"`auto` on the worst {'noisy' if noise else 'consistent'} one that takes SciPy over 5 ms, {name}",
            "SciPy `lsqr`",
            f"{worst:.2f} times as long",
            *goals[1],
        )
        yield Row(work, "`direct`", f"{on_direct:.2f} times as fast, as a geometric mean")
