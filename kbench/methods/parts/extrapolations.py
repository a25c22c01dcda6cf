"""Momentum, and the average of the iterates."""

import math
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from kbench.driver.contract import Run, State, Work
from kbench.driver.loop import steps
from kbench.kernels.compiler import kernel
from kbench.kernels.precision import epsilon_of, smallest_of
from kbench.kernels.products import combine, inner
from kbench.kernels.projections import System
from kbench.kernels.rows import Array, Scalar, abs2, squared_length
from kbench.kernels.sampling import counter
from kbench.methods.parts.base import Extrapolation, Plainly
from kbench.methods.parts.block_steps import cancelled
from kbench.methods.parts.move import Move, add_move
from kbench.problem.rows import RowProblem
from kbench.support.fields import Count, Index
from kbench.support.memory import require_memory

Momentum = Annotated[float, Field(ge=0, lt=1)]


class NoExtrapolation(Extrapolation, name="none"):
    """Make the step's move."""

    def start(self, problem: RowProblem, run: Run) -> Plainly:
        return Plainly()


@kernel
def coast(momentum: float, velocity: Array, z: Array) -> None:
    """z <- z + velocity, and then velocity <- momentum velocity."""
    for j in range(z.size):
        z[j] += velocity[j]
        # Left to decay, an untouched entry would become subnormal, and slow.
        size = abs(velocity[j].real) + abs(velocity[j].imag)  # a modulus would take ten times as long
        velocity[j] = momentum * velocity[j] if size > smallest_of(z) else 0


class Velocity(NamedTuple):
    momentum: float
    velocity: Array

    def apply(self, system: System, move: Move, z: Array) -> float:
        flops = add_move(move, self.velocity)
        coast(self.momentum, self.velocity, z)
        return flops + 2.0 * z.size


class FromPrevious(NamedTuple):
    """For a z that a map moves too."""

    momentum: float
    previous: Array

    def apply(self, system: System, move: Move, z: Array) -> float:
        for j in range(z.size):
            z[j], self.previous[j] = z[j] + self.momentum * (z[j] - self.previous[j]), z[j]
        return add_move(move, z) + 3.0 * z.size


class HeavyBall(Extrapolation, name="heavy_ball"):
    """Add momentum (z - z_previous). It costs O(n) a step."""

    momentum: Momentum = 0.3
    """With single rows, above about 0.5 it diverges unless omega is lowered."""

    def start(self, problem: RowProblem, run: Run) -> Velocity:
        return Velocity(self.momentum, np.zeros_like(run.x))


KEPT, NEXT = range(2)
DEPENDENT = 0.64
"""This power of epsilon is the least share of a move's squared length that must be new."""
TRUSTED = 1e-4
SMALLEST = 1e-290


class Directions(NamedTuple):
    """The last few moves, each orthogonal to the others and to the error."""

    moves: Array
    lengths: Array
    rounding_errors: Array
    """For each, an estimate of the |move^H error|^2 that rounding has left."""
    parts: Array
    counts: Array
    is_real: bool
    """Whether to take only real multiples of them."""


def directions_for(memory: int, z: Array, is_real: bool = False) -> Directions:
    memory = min(memory, 2 * z.size)
    require_memory(float(memory) * z.nbytes, f"a memory of {memory} directions", "memory")
    lists = np.zeros((memory, z.size), z.dtype), np.zeros(memory), np.zeros(memory), np.zeros(memory, z.dtype)
    return Directions(*lists, np.zeros(2, np.int64), is_real)


@kernel
def minimise_error(kept: Directions, d: Array, gain: Scalar, rounding: float, dimension: int, z: Array) -> float:
    """Move z as near to the solutions as d and the kept moves allow, and zero d. Returns the flops.

    `gain` is d^H error, and `rounding` bounds its squared rounding error. That error is handed on from move to
    move, and would grow until the method diverged; so where it nears the gain, the moves are forgotten.
    """
    count, memory = kept.counts[KEPT], kept.lengths.size
    whole, removed, inherited = squared_length(d[:dimension]), 0.0, 0.0
    flops = (4.0 * count + 6.0) * dimension
    for k in range(count):
        part = inner(kept.moves[k][:dimension], d[:dimension]) / kept.lengths[k]
        kept.parts[k] = part.real if kept.is_real else part
        removed += abs2(kept.parts[k]) * kept.lengths[k]
        inherited += abs2(kept.parts[k]) * kept.rounding_errors[k]
    if not (whole - removed > epsilon_of(z) ** DEPENDENT * whole and inherited <= TRUSTED * abs2(gain)):
        count, inherited, kept.counts[NEXT] = 0, 0.0, 0
    for k in range(count):
        combine(-kept.parts[k], kept.moves[k], 1.0, d)
    length, slot = squared_length(d[:dimension]) if count else whole, kept.counts[NEXT]
    if length > SMALLEST:
        combine(gain / length, d, 1.0, z)
        if memory > 0:
            combine(1.0, d, 0.0, kept.moves[slot])
            kept.lengths[slot], kept.rounding_errors[slot] = length, rounding + inherited
            count, kept.counts[NEXT] = min(count + 1, memory), (slot + 1) % memory
    kept.counts[KEPT] = count
    for j in range(d.size):
        d[j] = 0
    return flops


class MinimalError(NamedTuple):
    kept: Directions
    d: Array

    def apply(self, system: System, move: Move, z: Array) -> float:
        gain, terms = z.dtype.type(0), 0.0
        for k in range(move.taken[0]):
            weight = system.weights[move.rows[k]]
            gain += move.scales[k].conjugate() * move.residuals[k]
            terms += abs2(move.scales[k]) / weight if weight > 0 else 0.0
        flops, rounding = add_move(move, self.d), epsilon_of(z) ** 2 * terms * squared_length(z[: move.dimension])
        if squared_length(self.d[: move.dimension]) <= cancelled(z) * terms:
            combine(0.0, self.d, 0.0, self.d)
        return flops + minimise_error(self.kept, self.d, gain, rounding, move.dimension, z)


class AdaptiveMomentum(Extrapolation, name="adaptive_momentum"):
    """The combination of the step's move and the last few that comes nearest to the solutions. It costs O(n) a step."""

    memory: Count = 1
    """The earlier moves that are kept."""

    def start(self, problem: RowProblem, run: Run) -> MinimalError:
        return MinimalError(directions_for(self.memory, run.x), np.zeros_like(run.x))


class Averaging(NamedTuple):
    """x is the mean of the iterates after the burn-in, which doubles if it is negative."""

    state: State
    iterate: Array
    older: Array
    newer: Array
    burn_in: int
    done: Array

    def steps(self, x: Array, count: int) -> Work:
        rows, flops, k = 0.0, 0.0, self.done[0]
        for _ in range(count):
            more_rows, more_flops = steps(self.state, self.iterate, 1)
            rows, flops, k = rows + more_rows, flops + more_flops, k + 1
            if k > self.burn_in:
                combine(1.0, self.iterate, 1.0, self.newer)
                flops += x.size
            if self.burn_in < 0 and k & (k - 1) == 0:
                for j in range(x.size):
                    self.older[j], self.newer[j] = self.newer[j], 0
        self.done[0] = k
        terms = k - (self.burn_in if self.burn_in >= 0 else (1 << (math.frexp(k)[1] - 1)) // 2)
        for j in range(x.size):
            x[j] = (self.older[j] + self.newer[j]) / terms if terms > 0 else self.iterate[j]
        return rows, flops


class TailAverage(Extrapolation, name="tail_average"):
    """Return the mean of the iterates after a burn-in. It costs O(n) a step."""

    burn_in: Index | None = None
    """The steps left out. By default they double as the run goes on, and stay between a quarter and a half of it."""

    def start(self, problem: RowProblem, run: Run) -> Plainly:
        return Plainly()

    def around(self, state: State, x: Array) -> Averaging:
        sums = np.zeros_like(x), np.zeros_like(x)
        return Averaging(state, x.copy(), *sums, -1 if self.burn_in is None else self.burn_in, counter())
