"""When a run that was given no limit has done enough."""

import math

from kbench.driver.loop import STEP_OVERHEAD
from kbench.problem.base import Problem

LEAST_BUDGET = 2e10
PYTHON_ITERATION, PYTHON_ROW = 4e5, 2e3
"""What the interpreter costs for an iteration and for a row, in flops."""
FIRST_REVIEW = 256
TINY_SWEEP, TINY_WAIT = 1e4, 16
"""Where a sweep has fewer flops, reviews start so many times later."""
PROGRESS = 0.5


class Patience:
    """The default limit in epochs takes seconds at compiled speed, and may take an hour in a dearer method.

    So once the counted work passes a budget, a run goes on only while each doubling of its length halves its metric.
    """

    def __init__(self, problem: Problem, is_compiled: bool) -> None:
        sweep = 4.0 * problem.entries + STEP_OVERHEAD * problem.m
        self._budget = max(LEAST_BUDGET, 2000 * sweep)
        self._overheads = (STEP_OVERHEAD, 0.0) if is_compiled else (PYTHON_ITERATION, PYTHON_ROW)
        self._least = math.inf
        self.due = FIRST_REVIEW * (TINY_WAIT if is_compiled and sweep < TINY_SWEEP else 1)

    def share_spent(self, iterations: int, rows: float, flops: float) -> float:
        return (flops + self._overheads[0] * iterations + self._overheads[1] * rows) / self._budget

    def is_exhausted(self, share_spent: float, value: float, floor: float) -> bool:
        """At the `floor` that rounding sets, a stall needs no budget."""
        stalled = not value < PROGRESS * self._least
        self._least = min(self._least, value)
        return stalled and (share_spent >= 1 or value <= floor)
