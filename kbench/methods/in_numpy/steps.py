"""The parts for `step`. Each makes a function that adds the move A_I^H c to a vector, and returns c and the flops."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from kbench.kernels.precision import epsilon_of
from kbench.kernels.rows import Array
from kbench.methods.in_numpy.rows import Row, Rows, squared, squared_length
from kbench.methods.in_numpy.systems import System
from kbench.methods.parts import block_steps, row_steps
from kbench.methods.parts.block_steps import MOST_PASSES

Step = Callable[[Any, Any, float, Array], tuple[Any, float]]
"""From the rows, their residuals, omega and the vector."""


def squared_terms(rows: Rows, c: Any) -> float:
    """sum_i |c_i|^2 |a_i|^2. Far below that, |A_I^H c|^2 is rounding."""
    return np.vdot(c, c * rows.squared_norms).real


def averaged(part: Any, system: System, z: Array) -> Step:
    def step(rows: Rows, r: Any, omega: float, v: Array) -> tuple[Any, float]:
        c = omega / rows.count * rows.weights * r
        rows.add(c, v)
        return c, 2.0 * rows.entries

    return step


def gradient(part: Any, system: System, z: Array) -> Step:
    def step(rows: Rows, r: Any, omega: float, v: Array) -> tuple[Any, float]:
        norm = rows.norm or np.sum(rows.squared_norms)
        c = (omega / norm if norm else 0.0) * r
        rows.add(c, v)
        return c, 2.0 * rows.entries

    return step


def adaptive(part: Any, system: System, z: Array) -> Step:
    by_distance = isinstance(part, block_steps.AdaptiveAveraged)
    cancelled = block_steps.cancelled(z)
    n = system.n

    def step(rows: Rows, r: Any, omega: float, v: Array) -> tuple[Any, float]:
        c = r * rows.weights if by_distance else r
        d = rows.direction(c)
        length = float(squared_length(d if d.size == n else d[:n]))
        gain = float(np.vdot(c, r).real)
        most_terms = gain * (1.0 if by_distance else rows.norm or math.inf)  # which spares their sum
        is_clear = length > cancelled * most_terms or length > cancelled * squared_terms(rows, c)
        t = omega * gain / length if is_clear else 0.0
        d *= t
        v += d
        return t * c, 2.0 * rows.entries + 4.0 * min(rows.entries, n)

    return step


def pseudoinverse(part: block_steps.Pseudoinverse, system: System, z: Array) -> Step:
    """CGLS on A_I d = r from d = 0. Its direction is p = A_I^H q."""
    cancelled = block_steps.cancelled(z)
    n = system.n

    def step(rows: Rows, r: Any, omega: float, v: Array) -> tuple[Any, float]:
        size = np.sum(rows.squared_norms)
        left = squared_length(r)
        goal = part.inner_tol**2 * left
        c = q = 0 * r
        p = np.zeros_like(v)
        previous = 1.0
        passes = 0
        while passes < MOST_PASSES * rows.count and left > goal:
            s = rows.direction(r)
            gamma = squared_length(s[:n])
            passes += 2
            if not gamma > cancelled * size * left:
                break
            p = s + gamma / previous * p
            q = r + gamma / previous * q
            product = rows.times(p)
            alpha = gamma / squared_length(product)
            v += omega * alpha * p
            c = c + alpha * q
            r = r - alpha * product
            left = squared_length(r)
            previous = gamma
        return omega * c, passes * (2.0 * rows.entries + 3.0 * n) + 2.0 * min(rows.entries, n)

    return step


def reflection(part: Any, system: System, z: Array) -> Step:
    def step(rows: Rows, r: Any, omega: float, v: Array) -> tuple[Any, float]:
        c = np.atleast_1d(r).copy()
        d = np.zeros_like(v)
        flops = 0.0
        for k, row in enumerate(rows.each()):
            c[k] = 2 * row.weights * (c[k] - row.times(d) if k else c[k])
            row.add(c[k], d)
            flops += 2.0 * row.entries * (1 + (k > 0) + (k < rows.count - 1))
        v += omega * d
        return omega * c, flops

    return step


def oblique(part: Any, system: System, z: Array) -> Step:
    parallel = epsilon_of(z) ** row_steps.PARALLEL
    before: list[Rows] = []

    def step(row: Rows, r: Any, omega: float, v: Array) -> tuple[Any, float]:
        if not row.weights:
            return 0.0, 0.0
        c = row.weights * r
        flops = 2.0 * row.entries
        for last in before:
            overlap = last.times(row.direction(1.0))
            squared_sine = 1 - abs(overlap) ** 2 * row.weights * last.weights
            flops += 2.0 * last.entries
            if squared_sine > parallel:
                c /= squared_sine
                last.add(-c * overlap * last.weights, v)
                flops += 2.0 * last.entries
        row.add(c, v)
        before[:] = [row]
        return c, flops

    return step


def exact(part: row_steps.Exact, system: System, z: Array) -> Step:
    """a S(z + t a) is piecewise linear in t. Entry j adds a_j^2 to its slope, unless it is under the threshold."""

    def step(row: Row, r: Any, omega: float, v: Array) -> tuple[Any, float]:
        if not (r and row.weights):
            return 0.0, 2.0 * row.entries
        is_entry = row.a != 0
        a = np.sign(r) * row.a[is_entry]
        middles = -z[row.columns][is_entry] / a
        widths = part.threshold / abs(a)
        knots = np.maximum(np.concatenate([[0.0], middles - widths, middles + widths]), 0)
        changes = np.concatenate([[a @ a], -squared(a), squared(a)])
        order = knots.argsort(kind="stable")
        knots = knots[order]
        slopes = np.maximum(changes[order].cumsum(), 0)
        gains = np.concatenate([[0.0], (slopes[:-1] * (knots[1:] - knots[:-1])).cumsum()])
        k = gains.searchsorted(abs(r)) - 1
        c = omega * np.sign(r) * (knots[k] + (abs(r) - gains[k]) / slopes[k])
        row.add(c, v)
        return c, 14.0 * row.entries

    return step


STEPS: dict[type, Callable[[Any, System, Array], Step]] = {
    row_steps.Projection: averaged,
    row_steps.Reflection: reflection,
    row_steps.Oblique: oblique,
    row_steps.Exact: exact,
    block_steps.Averaged: averaged,
    block_steps.Gradient: gradient,
    block_steps.Adaptive: adaptive,
    block_steps.AdaptiveAveraged: adaptive,
    block_steps.Pseudoinverse: pseudoinverse,
}
