"""The compiled loop: steps and stopping tests between two pauses of the driver."""

import math

from kbench.driver.contract import State
from kbench.kernels.compiler import generic, kernel
from kbench.kernels.rows import Array
from kbench.problem.measures.gauges import Gauge, measure

RUNNING, CONVERGED, DIVERGED, FINISHED = range(4)
ITERATIONS, ROWS, FLOPS, NEXT_CHECK, CHECK_FLOPS, VALUE = range(6)
TALLY_SIZE = 6

STEP_OVERHEAD = 32.0
"""What an iteration costs besides its flops, in flops."""
CHECK_SHARE = 0.1
CHECK_GROWTH = 1 / 64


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


@kernel
def advance(
    state: State,
    x: Array,
    gauge: Gauge,
    gauge_flops: float,
    tol: float,
    check_every: int,
    tally: Array,
    pause: int,
) -> int:
    """Iterate until iteration `pause`, or until a check ends the run. `check_every` is 0 to space them by work.

    Spaced checks come whenever the work has grown by CHECK_GROWTH. One that the budget cannot pay for in full
    may give up early, if its first terms show that the metric is far over the tolerance.
    """
    while tally[ITERATIONS] < pause:
        count = min(int(min(pause, tally[NEXT_CHECK]) - tally[ITERATIONS]), sure_iterations(state))
        if count == 0:
            return FINISHED
        rows, flops = steps(state, x, count)
        tally[ITERATIONS] += count
        tally[ROWS] += rows
        tally[FLOPS] += flops
        if tally[ITERATIONS] < tally[NEXT_CHECK]:
            continue
        work = tally[FLOPS] + STEP_OVERHEAD * tally[ITERATIONS]
        affordable = check_every > 0 or tally[CHECK_FLOPS] + gauge_flops <= CHECK_SHARE * work
        allowance = math.inf if affordable else 0.5 * CHECK_SHARE * CHECK_GROWTH * work
        value, spent = measure(gauge, x, tol, allowance)
        tally[VALUE] = value
        tally[CHECK_FLOPS] += spent
        if check_every > 0:
            tally[NEXT_CHECK] += check_every
        else:
            wait = max(CHECK_GROWTH * work, tally[CHECK_FLOPS] / CHECK_SHARE - work)
            tally[NEXT_CHECK] += math.ceil(wait / work * tally[ITERATIONS])
        if value <= tol:  # with the next check set, since the driver may go on
            return CONVERGED
        if not value < math.inf:
            return DIVERGED
    return RUNNING
