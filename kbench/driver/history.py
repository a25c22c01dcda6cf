"""The record of a run: points spaced geometrically, so that their count grows as the log of its length."""

import bisect
import math
from collections.abc import Callable, Iterable

import numpy as np

from kbench.driver.loop import HISTORY_GROWTH
from kbench.driver.stopping.settings import Record
from kbench.kernels.compiler import bind
from kbench.kernels.rows import Array
from kbench.problem.measures.gauges import Metric, measure

PATH_LENGTH = 1000
SPARSE_SHARE = 0.02
FREE_FLOPS = 5e4
"""A point that costs no more than this is not worth skipping."""


class History:
    def __init__(self, metrics: dict[str, Metric], record: Record, x: Array) -> None:
        self._metrics = metrics
        self._measures = [(bind(measure, m.gauge, x, 0.0, 0.0), m.gauge) for m in metrics.values()]
        self._spacing, self._at, self._tolerances = record.history, sorted(record.at), sorted(record.tolerances)
        self._points: list[tuple[float, ...]] = []
        cost = sum(metric.flops for metric in metrics.values())
        self._least_gap = max(cost - FREE_FLOPS, 0.0) / SPARSE_SHARE if record.history == "sparse" else 0.0
        self._iterates: list[Array] = []
        self.due = 0
        plain = record.history == "sparse" and len(metrics) == 1 and not (record.at or record.tolerances)
        self.suits_the_loop = plain and cost <= FREE_FLOPS
        """Whether the compiled loop may write it. A pause for each point would cost more than such a small run."""

    def extend(self, points: Iterable[tuple[float, ...]]) -> None:
        self._points += points

    def record(self, x: Array, costs: tuple[int, float, float, float], known: float | None) -> float:
        """Add the point with these iterations, epochs, flops and seconds. Returns the stopping metric."""
        iterations = costs[0]
        if self._points and self._points[-1][0] == iterations:
            return self._points[-1][len(costs)]
        values = [
            known if known is not None and position == 0 else bound(gauge, x, math.inf, math.inf)[0]
            for position, (bound, gauge) in enumerate(self._measures)
        ]
        self._points.append((*costs, *values))
        if self._spacing == "path" and iterations <= PATH_LENGTH:
            self._iterates.append(x.copy())
        return values[0]

    def next_tolerance(self, reached: float) -> float:
        """The greatest at which a point is still wanted, once the metric has come down to `reached`."""
        if not self._tolerances:
            return -math.inf
        self._tolerances = [tol for tol in self._tolerances if tol < reached]
        return max(self._tolerances, default=-math.inf)

    def correct_last(self, value: float) -> None:
        last = self._points[-1]
        self._points[-1] = (*last[:4], value, *last[5:])

    def schedule(self, iterations: int, flops_each: float) -> None:
        if self._spacing == "path" and iterations < PATH_LENGTH:
            self.due = iterations + 1
        else:
            self.due = max(
                int(iterations * HISTORY_GROWTH), iterations + 1 + int(self._least_gap / max(flops_each, 1.0))
            )
        if self._at:
            self.due = min([self.due, *self._at[bisect.bisect_right(self._at, iterations) :][:1]])

    def columns(self) -> dict[str, Array]:
        names = ["iterations", "epochs", "flops", "seconds", *self._metrics]
        columns = dict(zip(names, np.array(self._points).T.copy(), strict=True))
        return columns | {"iterations": columns["iterations"].astype(np.int64)}

    def path(self, waypoints: Callable[[Array], list[Array]]) -> Array | None:
        if not self._iterates:
            return None
        points = []
        for x in self._iterates[:-1]:
            points += [x, *waypoints(x)]
        return np.array([*points, self._iterates[-1]])
