"""The state of a method that is a Python generator."""

import itertools
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from kbench.kernels.rows import Array

Work = tuple[float, float]
"""Rows touched and flops spent."""

WRONG_YIELD = "iterate() must update x in place, and yield nothing or (rows touched, flops)"


class Stretch(NamedTuple):
    """Iterations made in one go, and the totals of rows and flops after them."""

    iterations: int
    rows: float
    flops: float
    has_negative_work: bool = False


@dataclass
class Yielding:
    iterations: Iterator[Work | None]
    nominal: Work
    """The work of an iteration that reports none."""
    write_x: Callable[[], None] | None = None
    """For a method that iterates on another vector: it brings x up to date."""
    was_silent: bool = False
    """Whether an iteration has reported no work of its own."""

    def step(self, x: Array) -> Work:
        stretch = self.advance(1)
        if not stretch.iterations:
            raise Finished
        return stretch.rows, stretch.flops

    def advance(self, most: int, rows: float = 0.0, flops: float = 0.0, until: float = math.inf) -> Stretch:
        """Add to these totals. It ends early once `perf_counter` passes `until`, and makes none if none is left."""
        count = 0
        now = time.perf_counter
        for work in itertools.islice(self.iterations, most):
            if work is None:
                self.was_silent = True
                work = self.nominal
            elif not isinstance(work, tuple) or len(work) != 2:
                raise TypeError(WRONG_YIELD)
            more_rows, more_flops = work
            if more_rows < 0 or more_flops < 0:
                return Stretch(count, rows, flops, has_negative_work=True)
            count += 1
            rows += float(more_rows)
            flops += float(more_flops)
            if now() > until:
                break
        if count and self.write_x:
            self.write_x()
        return Stretch(count, rows, flops)


class Finished(Exception):
    """The method has no further step to make."""
