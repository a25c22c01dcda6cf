"""The compiled loop: steps and stopping tests between two pauses of the driver."""

import math

from kbench.driver.contract import State
from kbench.kernels.compiler import generic, kernel
from kbench.kernels.rows import Array
from kbench.problem.measures.gauges import Gauge, measure

RUNNING, CONVERGED, DIVERGED, FINISHED = range(4)
ITERATIONS, ROWS, FLOPS, NEXT_CHECK, CHECK_FLOPS, VALUE, NEXT_POINT, POINTS = range(8)
EARLIER_ITERATIONS, EARLIER_FLOPS = 8, 9
"""Those of methods that the run has left behind."""
TALLY_SIZE = 10

STEP_OVERHEAD = 32.0
"""What an iteration costs besides its flops, in flops."""
CHECK_SHARE = 0.1
CHECK_GROWTH = 1 / 64
HISTORY_GROWTH = 1.1
MOST_POINTS = 420
"""More than that growth makes of 2^53 iterations."""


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


@kernel
def write_point(tally: Array, point: Array) -> None:
    """Of the history, with counted work in place of seconds."""
    point[0], point[1], point[2], point[4] = tally[ITERATIONS], tally[ROWS], tally[FLOPS], tally[VALUE]
    point[3] = tally[FLOPS] + STEP_OVERHEAD * tally[ITERATIONS]


@kernel
def advance(
    state: State,
    x: Array,
    gauge: Gauge,
    gauge_flops: float,
    tol: float,
    check_every: int,
    tally: Array,
    points: Array,
    pause: int,
) -> int:
    """Iterate until iteration `pause`, or until a check ends the run. `check_every` is 0 to space them by work.

    Spaced checks come whenever the work has grown by CHECK_GROWTH. One that the budget cannot pay for in full
    may give up early, if its first terms show that the metric is far over the tolerance.

    From iteration NEXT_POINT on, it adds to the history in `points`.
    """
    while tally[ITERATIONS] < pause:
        count = min(int(min(pause, tally[NEXT_CHECK], tally[NEXT_POINT]) - tally[ITERATIONS]), sure_iterations(state))
        if count == 0:
            return FINISHED
        rows, flops = steps(state, x, count)
        tally[ITERATIONS] += count
        tally[ROWS] += rows
        tally[FLOPS] += flops
        done = tally[ITERATIONS] - tally[EARLIER_ITERATIONS]
        work = tally[FLOPS] + spared_flops(state) - tally[EARLIER_FLOPS] + STEP_OVERHEAD * done
        affordable = check_every > 0 or tally[CHECK_FLOPS] + gauge_flops <= CHECK_SHARE * work
        allowance = math.inf if affordable else 0.5 * CHECK_SHARE * CHECK_GROWTH * work
        while tally[ITERATIONS] >= min(tally[NEXT_CHECK], tally[NEXT_POINT]):  # the gauge is compiled in just once
            is_check = tally[ITERATIONS] >= tally[NEXT_CHECK]
            value, spent = measure(gauge, x, tol if is_check else math.inf, allowance if is_check else math.inf)
            tally[VALUE] = value
            if not is_check:
                write_point(tally, points[int(tally[POINTS])])
                tally[POINTS] += 1
                tally[NEXT_POINT] = max(math.floor(tally[ITERATIONS] * HISTORY_GROWTH), tally[ITERATIONS] + 1)
            elif check_every > 0:
                tally[CHECK_FLOPS] += spent
                tally[NEXT_CHECK] += check_every
            else:
                tally[CHECK_FLOPS] += spent
                wait = max(CHECK_GROWTH * work, tally[CHECK_FLOPS] / CHECK_SHARE - work)
                tally[NEXT_CHECK] += math.ceil(wait / work * done)
            if is_check and value <= tol:  # with the next check set, since the driver may go on
                return CONVERGED
            if not value < math.inf:
                return DIVERGED
    return RUNNING
