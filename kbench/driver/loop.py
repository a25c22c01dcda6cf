"""The compiled loop: steps and checks between two pauses of the driver."""

import math
from typing import Any, NamedTuple

import numpy as np

from kbench.driver.contract import State
from kbench.kernels.compiler import generic, kernel
from kbench.kernels.routines import Numbers, Routine, call
from kbench.kernels.rows import Array
from kbench.support.thresholds import CHECK_GROWTH, CHECK_SHARE, HISTORY_GROWTH, STEP_OVERHEAD

RUNNING, CONVERGED, DIVERGED, FINISHED, NEGATIVE_WORK = range(5)
"""Why the loop returned. FINISHED is for a method that has no further step to make."""
NEVER = 2**62
MOST_POINTS = 420
"""More than the history of 2^53 iterations has."""

TALLY = np.dtype(
    [(name, float) for name in ("iterations", "rows", "flops", "next_check", "check_flops", "value", "next_point")]
    + [(name, float) for name in ("points", "earlier_iterations", "earlier_rows", "earlier_flops")]
)
"""The counts of a run. The earlier ones are those of methods that it has switched from."""


@generic
def step(state: State, x: Array) -> tuple[float, float]:
    """One iteration. Returns the rows touched and the flops spent."""
    raise NotImplementedError


@generic
def steps(state: State, x: Array, count: int) -> tuple[float, float]:
    """Several iterations. A state that can do better than one at a time defines this in place of `step`."""
    rows, flops = 0.0, 0.0
    for _ in range(count):
        more_rows, more_flops = step(state, x)
        if more_rows < 0 or more_flops < 0:  # a sum could hide it
            return -1.0, -1.0
        rows += more_rows
        flops += more_flops
    return rows, flops


@generic
def sure_iterations(state: State) -> int:
    """How many more the method is sure to be able to make. With 0 it has ended by itself."""
    return 2**53


@generic
def spared_flops(state: object) -> float:
    """Those that a shortcut has saved so far. Checks are spaced as if they had been spent."""
    return 0.0


class Steps(NamedTuple):
    """A method's steps as a routine."""

    state: State
    x: Array

    def call(self, most: float, unused: float) -> Numbers:
        """The iterations made, their rows and flops, and the flops spared so far."""
        count = sure_iterations(self.state)
        count = count if count < most else int(most)
        if count == 0:
            return 0.0, 0.0, 0.0, 0.0
        rows, flops = steps(self.state, self.x, count)
        return count, rows, flops, spared_flops(self.state)


class StepsMade(NamedTuple):
    """Stands in the loop for iterations that other code has already made."""

    work: Array

    def call(self, most: float, unused: float) -> Numbers:
        return most, self.work[0], self.work[1], 0.0


@kernel
def write_point(tally: Any, point: Array) -> None:
    """Of the history, with counted work in place of seconds."""
    point[0], point[1], point[2], point[4] = tally["iterations"], tally["rows"], tally["flops"], tally["value"]
    point[3] = tally["flops"] + STEP_OVERHEAD * tally["iterations"]


@kernel
def advance(
    method: Routine,
    check: Routine,
    full_check_flops: float,
    check_every: int,
    tallies: Array,
    points: Array,
    tol: float,
    pause: int,
) -> int:
    """Iterate until iteration `pause`, or until a check ends the run. `tallies` has one TALLY.

    With `check_every` 0, checks are spaced by work. One that their share of the work cannot pay for in full may give
    up early, if its first terms show that the metric is far over the tolerance.

    From iteration `next_point` on, it adds to the history in `points`.
    """
    tally = tallies[0]
    while tally["iterations"] < pause:
        # A point is overdue if the driver has refused the check that came before it.
        until = min(pause, tally["next_check"], max(tally["next_point"], tally["iterations"] + 1))
        count, rows, flops, spared = call(method, until - tally["iterations"], 0.0)
        if count == 0:
            return FINISHED
        if rows < 0 or flops < 0:
            return NEGATIVE_WORK
        tally["iterations"] += count
        tally["rows"] += rows
        tally["flops"] += flops
        done = tally["iterations"] - tally["earlier_iterations"]
        work = tally["flops"] + spared - tally["earlier_flops"] + STEP_OVERHEAD * done
        affordable = check_every > 0 or tally["check_flops"] + full_check_flops <= CHECK_SHARE * work
        allowance = math.inf if affordable else 0.5 * CHECK_SHARE * CHECK_GROWTH * work
        # One call serves checks and points, since the small-system path compiles the criterion in at each.
        while tally["iterations"] >= min(tally["next_check"], tally["next_point"]):
            is_check = tally["iterations"] >= tally["next_check"]
            value, spent, _, _ = call(check, tol if is_check else math.inf, allowance if is_check else math.inf)
            tally["value"] = value
            if is_check:
                tally["check_flops"] += spent
                wait = max(CHECK_GROWTH * work, tally["check_flops"] / CHECK_SHARE - work)
                tally["next_check"] += check_every if check_every > 0 else math.ceil(wait / work * done)
            else:
                write_point(tally, points[int(tally["points"])])
                tally["points"] += 1
                tally["next_point"] = max(math.floor(tally["iterations"] * HISTORY_GROWTH), tally["iterations"] + 1)
            if is_check and value <= tol:  # with the next check set, since the driver may go on
                return CONVERGED
            if not value < math.inf:
                return DIVERGED
    return RUNNING
