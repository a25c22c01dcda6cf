"""The time of a run's steps alone: the same steps again, with no check and no history."""

import contextlib
import math
import statistics
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kbench.driver import loop
from kbench.driver.contract import Finished, Run, State, Yielding
from kbench.driver.frames import Frame
from kbench.driver.kinds import Pilot
from kbench.kernels.compiler import bind, clock
from kbench.kernels.rows import Array
from kbench.problem.measures.gauges import Gauge

PAUSE_SECONDS = 0.05
"""The loop returns to Python this often, for Ctrl-C and the time limit. Pauses change no number."""
ENOUGH_SECONDS = 0.02
MOST_REPLAYS = 25


class Started(NamedTuple):
    frame: Frame
    run: Run
    state: State
    is_compiled: bool
    seconds: float
    flops: float
    pilot: Pilot | None


class Timing(NamedTuple):
    setup_seconds: float
    seconds: float
    x: Array


def next_stride(stride: int, done: int, elapsed: float) -> int:
    return max(1, min(64 * stride, int(done * PAUSE_SECONDS / max(elapsed, 1e-9))))


def replay(start: Callable[[], Started], gauge: Gauge, iterations: int) -> Timing:
    """Medians of as many replays as it takes to time them. The run that counted the steps was the warm-up."""
    timings = [_once(start(), gauge, iterations)]
    while len(timings) < MOST_REPLAYS and sum(t.setup_seconds + t.seconds for t in timings) < ENOUGH_SECONDS:
        timings.append(_once(start(), gauge, iterations))
    setup_seconds, seconds, ends = zip(*timings, strict=True)
    return Timing(statistics.median(setup_seconds), statistics.median(seconds), ends[0])


def _once(started: Started, gauge: Gauge, iterations: int) -> Timing:
    state, x = started.state, started.run.x
    seconds = _yielding(state, x, iterations) if isinstance(state, Yielding) else _looping(state, x, gauge, iterations)
    return Timing(started.seconds, seconds, x)


def _yielding(state: Yielding, x: Array, iterations: int) -> float:
    began = clock()
    with contextlib.suppress(Finished):
        for _ in range(iterations):
            state.step(x)
    return clock() - began


def _looping(state: State, x: Array, gauge: Gauge, iterations: int) -> float:
    """Through the loop that is already compiled for this gauge, with no check ever due."""
    tally = np.zeros(loop.TALLY_SIZE)
    tally[loop.NEXT_CHECK] = tally[loop.NEXT_POINT] = math.inf
    fixed = (state, x, gauge, 0.0, 0.0, 1, tally, np.empty((1, 5)))
    advance, seconds, done, stride = bind(loop.advance, *fixed, 0), 0.0, 0, 1
    while done < iterations:
        pause, began = min(done + stride, iterations), clock()
        advance(*fixed, pause)
        elapsed = clock() - began
        seconds, done, stride = seconds + elapsed, pause, next_stride(stride, pause - done, elapsed)
    return seconds
