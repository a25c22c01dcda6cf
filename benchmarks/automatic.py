"""`auto` through `kbench.solve`, with its set-up, on the real matrices in KBENCH_DATA."""

import math
import statistics
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.linalg import lsqr

import kbench
from benchmarks.timing import Row, as_long, medians
from kbench.support.folders import data_folders

TOL, STEPS, SLOW = 1e-8, 20_000, 5e-3
NOISES = ("consistent", 0.0, 6), ("1% of noise", 0.01, 3)
"""With the target for the gain over SciPy."""


class Times(NamedTuple):
    converged: bool
    auto: float
    lsqr: float
    lsqr_converged: bool
    """If not, its time is that of STEPS steps, which is less than it would need."""
    direct: float

    @property
    def best_rival(self) -> float:
        return min(self.direct, self.lsqr) if self.lsqr_converged else self.direct


def matrices() -> dict[str, Any]:
    folders = (root / name for root in data_folders() for name in ("suitesparse", "libsvm", "hard"))
    paths = sorted(path for folder in folders for path in folder.rglob("*") if path.is_file())
    named = {path.name.partition(".")[0]: path for path in paths if path.suffix not in (".csv", ".txt")}
    return {name: kbench.read_matrix(path) for name, path in named.items() if not name.endswith("_b")}


def right_hand_side(A: Any, noise: float) -> Any:
    rng = np.random.default_rng(0)
    b, errors = A @ rng.standard_normal(A.shape[1]), rng.standard_normal(A.shape[0])
    return b + noise * np.linalg.norm(b) / np.linalg.norm(errors) * errors


def seconds(call: Callable[[], Any]) -> float:
    """A long call is timed once, and a short one as the median of five more."""
    began = time.perf_counter()
    call()
    once = time.perf_counter() - began
    return once if once > 2 else medians(call, rounds=5, warm_up=False)[0]


def timed(A: Any, noise: float, with_direct: bool = True) -> Times:
    b, metric = right_hand_side(A, noise), "normal_residual" if noise else "residual"

    def theirs() -> Any:  # with noise, to the first of its two tests
        return lsqr(A, b, atol=TOL / 100 * bool(noise), btol=TOL, conlim=0, iter_lim=STEPS)

    converged, lsqr_converged = kbench.solve(A, b, "auto", seed=0).converged, theirs()[1] != 7
    ours, of_lsqr = medians(
        lambda: kbench.solve(A, b, "auto", seed=0), theirs, rounds=7 if lsqr_converged else 1, warm_up=False
    )
    direct = seconds(lambda: kbench.solve(A, b, "direct", metric=metric)) if with_direct else math.nan
    return Times(converged, ours, of_lsqr, lsqr_converged, direct)


def against_lsqr() -> Iterator[Row]:
    given = matrices()
    for kind, noise, goal in NOISES if given else ():
        found = [timed(A, noise, with_direct=False) for A in given.values()]
        gain = statistics.geometric_mean(t.lsqr / t.auto for t in found)
        measured = f"{gain:.2f} times as fast, as a geometric mean; {sum(t.converged for t in found)} converged"
        work = f"`auto` on {len(found)} real matrices, {kind}"
        yield Row(work, f"SciPy `lsqr`, cut off at {STEPS:,} steps", measured, f"at least {goal}", gain >= goal)


def at_a_limit(work: str, A: Any, method: str, **limit: Any) -> Row:
    b = right_hand_side(A, 0.01)
    ours, plain = medians(*(lambda tol=tol: kbench.solve(A, b, method, tol, seed=0, **limit) for tol in (TOL, 0)))
    return as_long(f"`{method}` to its limit, {work}", "the same with `tol=0`", ours, plain, 1.15)


def measure() -> Iterator[Row]:
    given = matrices()
    for kind, noise, _ in NOISES if given else ():
        found = {name: timed(A, noise) for name, A in given.items()}
        work = f"`auto` on {len(found)} real matrices, {kind}"
        gains = [t.lsqr / t.auto for t in found.values() if t.lsqr_converged]
        measured = f"{statistics.geometric_mean(gains):.2f} times as fast, as a geometric mean"
        yield Row(f"`auto` on the {len(gains)} real matrices that SciPy solves, {kind}", "SciPy `lsqr`", measured)
        gain = statistics.geometric_mean(t.direct / t.auto for t in found.values())
        yield Row(work, "`direct`", f"{gain:.2f} times as fast, as a geometric mean")
        worst, name = max((t.auto / t.best_rival, name) for name, t in found.items() if t.best_rival > SLOW)
        work = f"`auto`, worst case among solves of over 5 ms, {name}, {kind}"
        yield Row(
            work, "the faster of SciPy `lsqr` and `direct`", f"{worst:.2f} times as long", "at most 3", worst <= 3
        )
    dense = kbench.generate("gaussian", seed=0, m=2000, n=500).A
    sparse = kbench.generate("gaussian", seed=0, m=20_000, n=5000, row_nonzeros=10).A
    yield at_a_limit("dense 2000×500, 1000 epochs", dense, "rk", max_epochs=1000)
    yield at_a_limit("sparse 20000×5000, 1000 epochs", sparse, "kaczmarz", max_epochs=1000)
    yield at_a_limit("the same, 20 epochs", sparse, "kaczmarz", max_epochs=20)
    yield at_a_limit("the same, 20 epochs", sparse, "lsqr", max_epochs=20)
