"""The parts for `extrapolate`. Each takes a step, and makes a function that changes z and returns the flops."""

import collections
from collections.abc import Callable
from typing import Any

import numpy as np

from kbench.driver.implementations import Iterations, Ready
from kbench.kernels.precision import epsilon_of
from kbench.kernels.rows import Array, Scalar
from kbench.methods.in_numpy.rows import Rows, squared_length
from kbench.methods.in_numpy.steps import Step, squared_terms
from kbench.methods.parts import extrapolations
from kbench.methods.parts.block_steps import cancelled
from kbench.methods.parts.extrapolations import DEPENDENT, SMALLEST, TRUSTED

Update = Callable[[Rows | None, Any, float], float]
"""From the rows, their residuals and omega."""


def plain(part: Any, step: Step, z: Array, n: int) -> Update:
    return lambda rows, r, omega: step(rows, r, omega, z)[1] if rows else 0.0


def heavy_ball(part: extrapolations.HeavyBall, step: Step, z: Array, n: int) -> Update:
    """z <- z + move + momentum (z - z_previous)"""
    change = np.zeros_like(z)
    momentum = part.momentum
    flops = 2.0 * z.size

    def update(rows: Rows | None, r: Any, omega: float) -> float:
        nonlocal change, z
        change *= momentum
        of_step = step(rows, r, omega, change)[1] if rows else 0.0
        z += change
        return of_step + flops

    return update


def clipped_heavy_ball(part: extrapolations.HeavyBall, step: Step, z: Array, n: int) -> Update:
    """In a box, the last change is that between the clipped iterates."""
    previous = z.copy()

    def update(rows: Rows | None, r: Any, omega: float) -> float:
        change = part.momentum * (z - previous)
        flops = step(rows, r, omega, change)[1] if rows else 0.0
        previous[:] = z
        np.add(z, change, out=z)
        return flops + 3.0 * z.size

    return update


class LeastError:
    """Moves along d less its parts along the last few moves, which are orthogonal to one another and to the error."""

    def __init__(self, memory: int, n: int, is_real: bool = False) -> None:
        self.kept: collections.deque[tuple[Array, float, float]] = collections.deque(maxlen=min(memory, 2 * n))
        self.n = n
        self.is_real = is_real

    def move(self, z: Array, d: Array, gain: Scalar, rounding: float) -> float:
        """`gain` is d^H error, and `rounding` its squared rounding error. The moves hand that on, and are dropped
        before it matters. Returns the flops."""
        n = self.n
        flops = (4.0 * len(self.kept) + 6.0) * n
        q = d
        inherited = 0.0
        for move, length, error in self.kept:
            part = np.vdot(move[:n], d[:n]) / length
            part = part.real if self.is_real else part
            q = q - part * move
            inherited += abs(part) ** 2 * error
        length = squared_length(q[:n])
        whole = squared_length(d[:n])
        if not (length > epsilon_of(z) ** DEPENDENT * whole and inherited <= TRUSTED * abs(gain) ** 2):
            self.kept.clear()
            q = d
            length = whole
            inherited = 0.0
        if length > SMALLEST:
            z += gain / length * q
            self.kept.append((q, length, rounding + inherited))
        return flops


def adaptive_momentum(part: extrapolations.AdaptiveMomentum, step: Step, z: Array, n: int) -> Update:
    search = LeastError(part.memory, n)
    epsilon = epsilon_of(z)
    negligible = cancelled(z)

    def update(rows: Rows | None, r: Any, omega: float) -> float:
        d = np.zeros_like(z)
        if not rows:
            return search.move(z, d, 0.0, 0.0)
        c, flops = step(rows, r, omega, d)
        terms = squared_terms(rows, c)
        if squared_length(d[:n]) <= negligible * terms:
            d[:] = 0
        return flops + search.move(z, d, np.vdot(c, r), epsilon**2 * terms * squared_length(z[:n]))

    return update


def tail_average(part: extrapolations.TailAverage, iterations: Iterations, iterate: Array, x: Array) -> Iterations:
    """With no burn-in given, the mean is over the last two doublings of the run."""
    write_iterate = next(iterations).write_x
    older = np.zeros_like(x)
    newer = np.zeros_like(x)
    k = 0

    def write_x() -> None:
        terms = k - ((1 << k.bit_length()) // 4 if part.burn_in is None else part.burn_in)
        x[:] = (older + newer) / terms if terms > 0 else iterate

    yield Ready(write_x)
    for k, (rows, flops) in enumerate(iterations, 1):
        if write_iterate:
            write_iterate()
        if k > (part.burn_in or 0):
            newer += iterate
            flops += x.size
        if part.burn_in is None and k & (k - 1) == 0:
            older = newer
            newer = np.zeros_like(x)
        yield rows, flops


EXTRAPOLATIONS: dict[type, Callable[[Any, Step, Array, int], Update]] = {
    extrapolations.NoExtrapolation: plain,
    extrapolations.TailAverage: plain,
    extrapolations.HeavyBall: heavy_ball,
    extrapolations.AdaptiveMomentum: adaptive_momentum,
}
