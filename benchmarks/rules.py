"""A user's copy of the greedy rule, and the built-in rule under momentum, against the built-in rule."""

from collections.abc import Iterator
from typing import Any

import kbench
from benchmarks.timing import Row, as_long, medians
from kbench.compiled import Array, System, abs2, residual, selection


def farthest(system: System, x: Array, stream: Array) -> int:
    best, greatest = 0, -1.0
    for i in range(system.weights.size):
        distance = abs2(residual(system, i, x)) * system.weights[i]
        if distance > greatest:
            best, greatest = i, distance
    return best


def against_greedy(work: str, m: int, n: int, at_most: float | None, **keys: Any) -> Row:
    problem = kbench.generate("uniform", seed=0, m=m, n=n)
    steps = 10 * m

    def run(**parts: Any) -> None:
        kbench.solve(problem, method="composed", tol=0, max_iter=steps, **parts)

    times = medians(lambda: run(**keys), lambda: run(select="greedy"))
    return as_long(f"{work}, {steps:,} steps on dense {m}×{n}", "`select: greedy`", times[0], times[1], at_most)


def measure() -> Iterator[Row]:
    selection("updated_farthest", residuals="updated")(farthest)
    selection("fresh_farthest")(farthest)
    for m, n in ((500, 200), (2000, 500)):
        yield against_greedy('a user\'s greedy rule with `residuals="updated"`', m, n, 1.5, select="updated_farthest")
    yield against_greedy("a user's greedy rule without it", 500, 200, None, select="fresh_farthest")
    momentum = {"select": "greedy", "extrapolate": "heavy_ball", "momentum": 0.3}
    yield against_greedy("`greedy` with `heavy_ball`", 500, 200, 1.5, **momentum)
