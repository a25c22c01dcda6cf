"""The time of a run's steps alone: the same steps again, with no check and no history."""

import dataclasses
import functools
import math
import statistics
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np

from kbench.driver import loop
from kbench.driver.contract import State, Yielding
from kbench.driver.result import Result, noted
from kbench.driver.set_up import Started
from kbench.kernels.compiler import bind, clock, cpu_clock
from kbench.kernels.routines import by_address
from kbench.kernels.row_function import RowFunction
from kbench.kernels.rows import Array
from kbench.support import thresholds
from kbench.support.registry import is_built_in
from kbench.support.thresholds import PAUSE_SECONDS, STEP_OVERHEAD


class Timing(NamedTuple):
    setup_seconds: float
    seconds: float
    cpu_seconds: float
    x: Array
    flops: float = math.nan

    @property
    def elapsed(self) -> float:
        return self.setup_seconds + self.seconds

    @property
    def was_interrupted(self) -> bool:
        return self.elapsed > thresholds.INTERRUPTED * self.cpu_seconds


def next_stride(stride: int, done: int, elapsed: float) -> int:
    return max(1, min(64 * stride, int(done * PAUSE_SECONDS / max(elapsed, 1e-9))))


def typical_of(timed: Callable[[], Timing], first: Timing | None = None) -> Timing:
    """Medians of several replays, less those that were interrupted. The run that counted the steps was the warm-up."""
    timings = [first or timed()]
    while _needs_more(timings):
        timings.append(timed()._replace(x=timings[0].x))
    kept = [timing for timing in timings if not timing.was_interrupted] or [min(timings, key=lambda t: t.elapsed)]
    medians = (statistics.median_low(column) for column in list(zip(*kept, strict=True))[:3])
    return Timing(next(medians), next(medians), next(medians), timings[0].x)


def _needs_more(timings: list[Timing]) -> bool:
    """The budget is in processor time, so that an interruption does not use it up."""
    used = [min(timing.cpu_seconds, timing.elapsed) for timing in timings]
    if sum(used) < thresholds.REPLAY_SECONDS:
        return len(timings) < thresholds.MOST_REPLAYS
    calm = [timing.elapsed for timing in timings if not timing.was_interrupted]
    is_long = bool(calm) and min(used) > thresholds.LONG_REPLAY_SECONDS
    is_confirmed = len(calm) > 1 and max(calm) <= thresholds.AGREEING_REPLAYS * min(calm)
    return len(timings) < thresholds.LEAST_REPLAYS and not (is_long or is_confirmed)


def has_users_code(value: object) -> bool:
    """For a state, or a field of one. The arithmetic of such code is not in the flops that guard a sample."""
    if not isinstance(value, tuple):
        return False
    kind = type(value)
    # kbench wraps a user's function in a class that it defines for that function, or calls it by its address.
    is_wrapper = "<locals>" in kind.__qualname__ or kind is RowFunction
    return is_wrapper or not (kind is tuple or is_built_in(kind)) or any(map(has_users_code, value))


def timed_on_a_sample(result: Result, timed: Callable[[int], Timing]) -> Result | None:
    """A long run with the time of its first iterations, scaled up. None if those cannot stand for the rest."""
    share = max(thresholds.SAMPLED_SHARE, 2 * thresholds.SAMPLED_SECONDS / (result.seconds or 1e-9))
    count = max(math.ceil(share * result.iterations), thresholds.SAMPLED_ITERATIONS)
    if count > result.iterations / 2:
        return None
    first, usual_flops = timed(count), result.flops * count / result.iterations
    if not abs(first.flops - usual_flops) <= thresholds.EVEN_WORK * usual_flops:
        return None
    sample = typical_of(lambda: timed(count), first)
    if sample.seconds < thresholds.SAMPLED_SECONDS or sample.was_interrupted:
        return None
    seconds = sample.seconds * result.iterations / count
    cpu_seconds = sample.cpu_seconds * (sample.setup_seconds + seconds) / sample.elapsed
    result = dataclasses.replace(result, info=result.info | {"timed_iterations": count})
    return with_timing(result, sample._replace(seconds=seconds, cpu_seconds=cpu_seconds), None)


def with_timing(result: Result, timing: Timing, x: Array | None) -> Result:
    """The history's times are shared out by counted work. `x` is where a whole replay should have ended."""
    if x is not None and not np.allclose(timing.x, x, rtol=1e-9, atol=0, equal_nan=True):
        noted(result, "the timed replay made other steps than the counted run; draw all randomness from `rng`")
    work = np.nan_to_num(result.history["flops"]) + STEP_OVERHEAD * result.history["iterations"]
    history = result.history | {"seconds": timing.seconds * work / (work[-1] or 1)}
    times = {"setup_seconds": timing.setup_seconds, "seconds": timing.seconds, "cpu_seconds": timing.cpu_seconds}
    return dataclasses.replace(result, history=history, **cast(Any, times))


def replay(started: Started, iterations: int) -> Timing:
    state, x = started.state, started.run.x
    steps = functools.partial(_yielding, state) if isinstance(state, Yielding) else _looping(state, x)
    cpu_began = cpu_clock()
    seconds, flops = steps(iterations)
    return Timing(started.seconds, seconds, started.cpu_seconds + cpu_clock() - cpu_began, x, flops)


def _yielding(state: Yielding, iterations: int) -> tuple[float, float]:
    began = clock()
    state.advance(iterations)
    return clock() - began, math.nan


def _looping(state: State, x: Array) -> Callable[[int], tuple[float, float]]:
    """Through the driver's loop, with no check ever due."""
    tallies = np.zeros(1, loop.TALLY)
    tallies["next_check"] = tallies["next_point"] = math.inf
    method = by_address(loop.Steps(state, x))
    fixed = (method, method, 0.0, 1, tallies, np.empty((1, 5)), 0.0)
    advance = bind(loop.advance, *fixed, 0)

    def steps(iterations: int) -> tuple[float, float]:
        seconds, done, stride = 0.0, 0, 1
        while done < iterations:
            pause, began = min(done + stride, iterations), clock()
            advance(*fixed, pause)
            elapsed = clock() - began
            seconds, done, stride = seconds + elapsed, pause, next_stride(stride, pause - done, elapsed)
        return seconds, float(tallies["flops"][0])

    return steps
