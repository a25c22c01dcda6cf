"""The record of a run: points spaced geometrically, so that their count grows as the log of its length."""

import bisect
import functools
import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from kbench.driver.loop import MOST_POINTS, NEVER
from kbench.driver.settings import Record
from kbench.kernels.compiler import bind
from kbench.kernels.routines import Numbers, by_address, call
from kbench.kernels.rows import Array
from kbench.problem.metrics.criteria import Check, Criterion, Metric
from kbench.support import thresholds

ITERATIONS, ROWS, FLOPS, SECONDS, VALUES = range(5)
PATH_LENGTH = 1000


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
        self._bound: dict[int, tuple[Array, Callable[[], Numbers]]] = {}
        self._spacing, self._at, self._tolerances = record.history, sorted(record.at), sorted(record.tolerances)
        self.points, self.size = np.empty((MOST_POINTS, VALUES + len(metrics))), 0
        """A row has the iterations, the rows touched, the flops and the seconds, and then the metrics."""
        self._point_flops, self._work = sum([metric.flops for metric in metrics.values()]), 0.0
        excess = max(self._point_flops - thresholds.FREE_POINT_FLOPS, 0.0)
        self._least_gap = excess / thresholds.SPARSE_HISTORY_SHARE if record.history == "sparse" else 0.0
        self._iterates: list[Array] = []
        self.due, self.next_tolerance = 0, -math.inf
        """The iteration, and the value of the stopping metric, at which it wants its next point."""
        plain = record.history == "sparse" and len(metrics) == 1 and not (record.at or record.tolerances)
        self.suits_the_loop = plain and excess == 0
        """Whether the compiled loop may write it. A pause for each point would cost more than such a small run."""

    def record(self, x: Array, costs: tuple[int, float, float, float], known: float | None) -> float:
        """Add a point. Returns the stopping metric."""
        if not self.size or self.points.item(self.size - 1, ITERATIONS) != costs[ITERATIONS]:
            self._add(x, costs, known)
        value = self.points.item(self.size - 1, VALUES)
        if self._tolerances:
            reached = value if known is None else min(known, value)
            self._tolerances = [tol for tol in self._tolerances if tol < reached]
            self.next_tolerance = max(self._tolerances, default=-math.inf)
        return value

    def _add(self, x: Array, costs: tuple[int, float, float, float], known: float | None) -> None:
        values = [
            known if known is not None and position == 0 else self._measured(position, metric.criterion, x)
            for position, metric in enumerate(self._metrics.values())
        ]
        if self.size == len(self.points):
            self.points = np.concatenate([self.points, self.points])
        self.points[self.size], self.size = (*costs, *values), self.size + 1
        if self._spacing == "path" and costs[ITERATIONS] <= PATH_LENGTH:
            self._iterates.append(x.copy())

    def _measured(self, position: int, criterion: Criterion, x: Array) -> float:
        if position not in self._bound or self._bound[position][0] is not x:
            arguments = by_address(Check(criterion, x)), math.inf, math.inf
            self._bound[position] = x, functools.partial(bind(call, *arguments), *arguments)
        return self._bound[position][1]()[0]

    def take_over(self, tally: Any, seconds: float, elapsed: float) -> tuple[float, float]:
        """Adopt the points that the loop wrote. Its time is shared out among them and the steps by counted work.

        Returns the time of the steps, and the last point's value.
        """
        first, size, work_before = self.size, int(tally["points"]), self._work
        self._work = float(tally["flops"] + thresholds.STEP_OVERHEAD * tally["iterations"])
        if size == first:
            return elapsed, self.points.item(size - 1, VALUES)
        pace = elapsed / (self._work - work_before + (size - first) * self._point_flops)
        self.points[first:size, SECONDS] = (self.points[first:size, SECONDS] - work_before) * pace + seconds
        self.size = size
        return pace * (self._work - work_before), self.points.item(size - 1, VALUES)

    def forget(self, iteration: int) -> None:
        """The point of this iteration, if there is one, since x has changed."""
        if self.size > 1 and self.points.item(self.size - 1, ITERATIONS) == iteration:
            self.size -= 1
            del self._iterates[self.size :]

    def correct_last(self, value: float) -> None:
        self.points[self.size - 1, VALUES] = value

    def schedule(self, iterations: int, usual_flops: float) -> None:
        """By what an iteration has cost lately, where that is known."""
        if self.due == NEVER:  # the loop writes the points
            return
        before, last = self.points[max(self.size - 2, 0)].tolist(), self.points[self.size - 1].tolist()
        flops_each = (last[FLOPS] - before[FLOPS]) / max(last[ITERATIONS] - before[ITERATIONS], 1) or usual_flops
        if self._spacing == "path" and iterations < PATH_LENGTH:
            self.due = iterations + 1
        else:
            self.due = max(
                int(iterations * thresholds.HISTORY_GROWTH),
                iterations + 1 + int(self._least_gap / max(flops_each, 1.0)),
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
