"""The record of a run: points spaced geometrically, so that their count grows as the log of its length."""

import bisect
import math
from collections.abc import Callable, Iterable

import numpy as np

from kbench.driver.loop import HISTORY_GROWTH, MOST_POINTS
from kbench.driver.stopping.settings import Record
from kbench.kernels.compiler import bind
from kbench.kernels.rows import Array
from kbench.problem.measures.gauges import Gauge, Metric, measure

ITERATIONS, ROWS, FLOPS, SECONDS, VALUES = range(5)
PATH_LENGTH = 1000
SPARSE_SHARE = 0.02
FREE_FLOPS = 5e4
"""A point that costs no more than this is not worth skipping."""


def as_columns(points: Array, m: int, metrics: Iterable[str]) -> dict[str, Array]:
    columns = points.T.copy()
    named = {
        "iterations": columns[ITERATIONS].astype(np.int64),
        "epochs": columns[ROWS] / m,
        "flops": columns[FLOPS],
        "seconds": columns[SECONDS],
    }
    for position, name in enumerate(metrics, VALUES):
        named[name] = columns[position]
    return named


class History:
    def __init__(self, metrics: dict[str, Metric], record: Record) -> None:
        self._metrics = metrics
        self._bound: dict[int, Callable[..., tuple[float, float]]] = {}
        self._spacing, self._at, self._tolerances = record.history, sorted(record.at), sorted(record.tolerances)
        self.points, self.size = np.empty((MOST_POINTS, VALUES + len(metrics))), 0
        """A row has the iterations, the rows touched, the flops and the seconds, and then the metrics."""
        cost = sum([metric.flops for metric in metrics.values()])
        self._least_gap = max(cost - FREE_FLOPS, 0.0) / SPARSE_SHARE if record.history == "sparse" else 0.0
        self._iterates: list[Array] = []
        self.due = 0
        plain = record.history == "sparse" and len(metrics) == 1 and not (record.at or record.tolerances)
        self.suits_the_loop = plain and cost <= FREE_FLOPS
        """Whether the compiled loop may write it. A pause for each point would cost more than such a small run."""

    def record(self, x: Array, costs: tuple[int, float, float, float], known: float | None) -> float:
        """Add a point. Returns the stopping metric."""
        if self.size and self.points.item(self.size - 1, ITERATIONS) == costs[ITERATIONS]:
            return self.points.item(self.size - 1, VALUES)
        values = [
            known if known is not None and position == 0 else self._measured(position, metric.gauge, x)
            for position, metric in enumerate(self._metrics.values())
        ]
        if self.size == len(self.points):
            self.points = np.concatenate([self.points, self.points])
        self.points[self.size], self.size = (*costs, *values), self.size + 1
        if self._spacing == "path" and costs[ITERATIONS] <= PATH_LENGTH:
            self._iterates.append(x.copy())
        return values[0]

    def _measured(self, position: int, gauge: Gauge, x: Array) -> float:
        if position not in self._bound:
            self._bound[position] = bind(measure, gauge, x, 0.0, 0.0)
        return self._bound[position](gauge, x, math.inf, math.inf)[0]

    def next_tolerance(self, reached: float) -> float:
        """The greatest at which a point is still wanted, once the metric has come down to `reached`."""
        if not self._tolerances:
            return -math.inf
        self._tolerances = [tol for tol in self._tolerances if tol < reached]
        return max(self._tolerances, default=-math.inf)

    def correct_last(self, value: float) -> None:
        self.points[self.size - 1, VALUES] = value

    def schedule(self, iterations: int, usual_flops: float) -> None:
        """By what an iteration has cost lately, where that is known."""
        before, last = self.points[max(self.size - 2, 0)].tolist(), self.points[self.size - 1].tolist()
        flops_each = (last[FLOPS] - before[FLOPS]) / max(last[ITERATIONS] - before[ITERATIONS], 1) or usual_flops
        if self._spacing == "path" and iterations < PATH_LENGTH:
            self.due = iterations + 1
        else:
            self.due = max(
                int(iterations * HISTORY_GROWTH), iterations + 1 + int(self._least_gap / max(flops_each, 1.0))
            )
        if self._at:
            self.due = min([self.due, *self._at[bisect.bisect_right(self._at, iterations) :][:1]])

    def columns(self, m: int) -> dict[str, Array]:
        return as_columns(self.points[: self.size], m, self._metrics)

    def path(self, waypoints: Callable[[Array], list[Array]]) -> Array | None:
        if not self._iterates:
            return None
        points = []
        for x in self._iterates[:-1]:
            points += [x, *waypoints(x)]
        return np.array([*points, self._iterates[-1]])
