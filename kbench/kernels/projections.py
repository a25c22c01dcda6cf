"""Projections onto the rows of a system of equations or inequalities."""

import math
from typing import Any, NamedTuple, Protocol

import numpy as np

from kbench.kernels.compiler import compiled_form, counts_references, generic, kernel
from kbench.kernels.intrinsics import prefetch, update_and_dot_lines
from kbench.kernels.precision import narrowed
from kbench.kernels.rows import (
    Array,
    DenseRows,
    Rows,
    Scalar,
    add_row,
    dot,
    dot_in_sweep,
    is_out_of_cache,
    prefetch_row,
    row_length,
)
from kbench.kernels.sampling import normal, uniform

LOOK_AHEAD = 2
SPARSE_LOOK_AHEAD = 8
CACHED_ROWS = 5000


class RightHandSide(Protocol):
    @property
    def b(self) -> Array: ...
    def shortfall(self, i: int, value: Scalar) -> Scalar: ...


@generic
def shortfall(rhs: RightHandSide, i: int, value: Scalar) -> Scalar:
    """What a_i x = value must gain for row i to hold."""
    raise NotImplementedError


@generic
def unmet(rhs: RightHandSide, i: int, gap: Scalar) -> Scalar:
    """The shortfall, from b_i - a_i x."""
    return gap


@generic
def present_norms(rhs: RightHandSide, out: Array) -> float:
    """Where the rows change with x, the sum of their squared norms, which also go into `out` unless it is empty."""
    return 0.0


class Equal(NamedTuple):
    b: Array

    def shortfall(self, i: int, value: Scalar) -> Scalar:
        return self.b[i] - value


class AtMost(NamedTuple):
    b: Array
    is_equality: Array

    def shortfall(self, i: int, value: Scalar) -> Scalar:
        return unmet(self, i, self.b[i] - value)

    def unmet(self, i: int, gap: Scalar) -> Scalar:
        return 0.0 if gap > 0 and not self.is_equality[i] else gap


class Redrawn(NamedTuple):
    """Equations whose right-hand side has a new error at each look. `b` is one look at all of it."""

    b: Array
    true: Array
    noise: float
    corrupted: float
    gross: float
    imaginary: Scalar
    """1j if errors are complex, and otherwise 0."""
    stream: Array

    def shortfall(self, i: int, value: Scalar) -> Scalar:
        is_gross = self.corrupted > 0 and uniform(self.stream) < self.corrupted
        size = math.hypot(self.noise, self.gross) if is_gross else self.noise
        error = normal(self.stream) + (self.imaginary * normal(self.stream) if self.imaginary else 0) if size else 0
        return self.true[i] + size * error - value


class System(NamedTuple):
    A: Rows
    rhs: RightHandSide
    weights: Array
    """1 / |a_i|^2, and 0 for a zero row."""


@generic
def residual(system: System, i: int, x: Array) -> Scalar:
    """b_i - a_i x, and 0 for an inequality that holds."""
    return shortfall(system.rhs, i, dot(system.A, i, x))


@kernel
def project(system: System, i: int, omega: float, x: Array) -> Scalar:
    """x <- x + c a_i^H for c = omega (b_i - a_i x) / |a_i|^2. Returns c."""
    c = omega * system.weights[i] * residual(system, i, x)
    if c != 0:
        add_row(system.A, i, c, x)
    return c


@kernel
def lower_dual(y: Array | None, i: int, c: Scalar) -> None:
    if y is not None:
        y[i] -= c


@generic
def project_in_turn(system: System, order: Array, omega: float, x: Array, y: Array | None) -> float:
    """Project onto the given rows, keeping x = x0 - A^H y unless y is None. Returns the flops."""
    A, entries = system.A, 0
    # The processor fetches ahead by itself when the rows come in order or fit its cache.
    is_shuffled = order.size > 1 and abs(order[1] - order[0]) > 2
    fetch_ahead = is_shuffled and system.weights.size > CACHED_ROWS
    fetch_x = is_out_of_cache(x) and not is_shuffled and order.size > 1 and order[1] > order[0]
    for k in range(order.size):
        if fetch_ahead and k + SPARSE_LOOK_AHEAD < order.size:
            upcoming = order[k + SPARSE_LOOK_AHEAD]
            prefetch_row(A, upcoming)
            prefetch(system.weights, upcoming)
            prefetch(system.rhs.b, upcoming)
        i: Any = np.uint64(order[k])
        c = omega * system.weights[i] * shortfall(system.rhs, i, dot_in_sweep(A, i, x, fetch_x))
        add_row(A, i, c, x)
        lower_dual(y, i, c)
        entries += row_length(A, i)
    return 4.0 * entries


class DenseSystem(System):
    A: DenseRows

    def project_in_turn(self, order: Array, omega: float, x: Array, y: Array | None) -> float:
        """One pass over x makes a step's update and the next step's product.

        The first and last passes do half of that in vain. With this one loop for all of them, the rounding does
        not depend on where the driver pauses.
        """
        if order.size == 0:
            return 0.0
        A, last = self.A, order.size - 1
        previous, c = order[0], x.dtype.type(0)
        for k in range(order.size + 1):
            i = order[min(k, last)]
            done, row, upcoming = A.values[previous], A.values[i], A.values[order[min(k + LOOK_AHEAD, last)]]
            total, finished = update_and_dot_lines(x, c, done, row, upcoming)
            for j in range(np.uint64(finished), np.uint64(x.size)):
                moved = x[j] + c * done[j].conjugate()
                x[j] = moved
                total += row[j] * moved
            if k <= last:
                previous, c = i, narrowed(omega * self.weights[i] * shortfall(self.rhs, i, total), x)
                lower_dual(y, i, c)
        return 4.0 * order.size * x.size


def system_on(A: Rows, rhs: RightHandSide, weights: Array) -> System:
    return (DenseSystem if isinstance(A, DenseRows) else System)(A, rhs, weights)


@compiled_form(system_on)
def _compiled_system_on(A: Any, rhs: Any, weights: Any) -> Any:
    kind = DenseSystem if A.instance_class is DenseRows else System
    return counts_references(lambda A, rhs, weights: kind(A, rhs, weights))
