"""The compiled states in which parts work together."""

from typing import Any, NamedTuple

import numpy as np

from kbench.driver.contract import State, Work
from kbench.driver.loop import spared_flops, steps
from kbench.kernels.compiler import generic, kernel
from kbench.kernels.projections import System, project_in_turn
from kbench.kernels.rows import Array, ReadableRows, Scalar, add_row, entry, row_length
from kbench.kernels.sampling import Batched, take
from kbench.methods.parts.base import Chooser, Mapper, Mover, Weigher, apply, choose, follow, image, weigh
from kbench.methods.parts.move import BLOCK_NORM, IS_FORMED, Move, is_scattered


@kernel
def map_all(mapper: Mapper, z: Array, x: Array) -> None:
    for j in range(x.size):
        x[j] = image(mapper, j, z[j])


@kernel
def _map_moved(mapper: Mapper, move: Move, is_local: bool, z: Array, x: Array) -> int:
    """Returns the entries visited."""
    if not (is_local and is_scattered(move)):
        map_all(mapper, z, x)
        return x.size
    for k in range(move.taken[0]):
        for e in range(row_length(move.A, move.rows[k])):
            j = entry(move.A, move.rows[k], e)[0]
            x[j] = image(mapper, j, z[j])
    return move.taken[1]


class Unmapped(NamedTuple):
    unused: int = 0


class Projected(NamedTuple):
    """z is x. Clipping counts no flops."""

    mapper: Mapper
    is_local: bool
    """Whether z changes only where the move's rows have entries."""

    def map_moved(self, move: Move, z: Array, x: Array) -> int:
        _map_moved(self.mapper, move, self.is_local, x, x)
        return 0


class Mirrored(NamedTuple):
    mapper: Mapper
    is_local: bool

    def map_moved(self, move: Move, z: Array, x: Array) -> int:
        return _map_moved(self.mapper, move, self.is_local, z, x)


@generic
def map_moved(mapping: Unmapped | Projected | Mirrored, move: Move, z: Array, x: Array) -> int:
    """Returns the flops."""
    return 0


class Composition(NamedTuple):
    system: System
    chooser: Chooser
    weigher: Weigher
    mover: Mover
    mapping: Unmapped | Projected | Mirrored
    move: Move
    omega: float
    decay: float
    delay: float
    done: Array
    """The iterations so far, and the rows that they have looked at."""
    z: Array
    """What the moves change, where that is not x; otherwise empty."""

    def steps(self, x: Array, count: int) -> Work:
        """In one piece, as Numba compiles the parts anew at each level of calls."""
        system, move, z, rows, flops = self.system, self.move, self.z if self.z.size else x, 0.0, 0.0
        for _ in range(count):
            move.taken[0] = move.taken[1] = 0
            move.numbers[IS_FORMED] = move.numbers[BLOCK_NORM] = 0
            omega = self.omega * (1 + self.done[0] / self.delay) ** -self.decay if self.decay else self.omega
            self.done[0] += 1
            looked_at, spent = choose(self.chooser, system, x, move)
            rows, flops = rows + looked_at, flops + spent + weigh(self.weigher, system, move, omega, z)
            flops += follow(self.chooser, move)
            flops += apply(self.mover, system, move, z)
            flops += map_moved(self.mapping, move, z, x)
        self.done[1] += rows
        return rows, flops

    def spared_flops(self) -> float:
        return spared_flops(self.chooser)


class WithCoordinates(NamedTuple):
    """The columns of A as rows that move (r, x), with x from `offset` on: r <- r + c A_j and x_j <- x_j - c."""

    columns: ReadableRows
    offset: int

    def add_row(self, j: int, scale: Scalar, z: Array) -> None:
        add_row(self.columns, j, scale, z)
        z[self.offset + j] -= scale

    def row_length(self, j: int) -> int:
        return row_length(self.columns, j) + 1

    def entry(self, j: int, k: int) -> tuple[Any, Scalar]:
        if k < row_length(self.columns, j):
            return entry(self.columns, j, k)
        return np.uint64(self.offset + j), -1.0


class OnColumns(NamedTuple):
    """A method on columns is the same method on the rows of A^H r = 0. A column counts as m / n rows."""

    state: State
    r_and_x: Array
    spares: bool
    """Whether checks are spaced as if no flops were spared. The counts of a seed need that under momentum only."""

    def steps(self, x: Array, count: int) -> Work:
        columns, flops = steps(self.state, self.r_and_x, count)
        m = self.r_and_x.size - x.size
        for j in range(x.size):
            x[j] = self.r_and_x[m + j]
        return columns * m / x.size, flops

    def spared_flops(self) -> float:
        return spared_flops(self.state) if self.spares else 0.0


class RandomColumns(NamedTuple):
    """`OnColumns` for plain projections in an order that does not depend on x, with passes fused."""

    columns: System
    order: Batched
    omega: float
    r: Array

    def steps(self, x: Array, count: int) -> Work:
        flops, left = 0.0, count
        while left > 0:
            start, stop = take(self.order, left)
            flops += project_in_turn(self.columns, self.order.drawn[start:stop], self.omega, self.r, x)
            left -= stop - start
        return count * self.r.size / x.size, flops


class Less(NamedTuple):
    """b - z"""

    b: Array
    z: Array

    def shortfall(self, i: int, value: Scalar) -> Scalar:
        return self.b[i] - self.z[i] - value


class Counted(NamedTuple):
    """A state whose rows are blocks or columns, each of which counts as so many of the problem's rows."""

    state: State
    rows_each: float

    def steps(self, x: Array, count: int) -> Work:
        looked_at, flops = steps(self.state, x, count)
        return looked_at * self.rows_each, flops


class Extended(NamedTuple):
    """A step on A^H z = 0, from z = b, and then one on Ax = b - z."""

    on_z: State
    on_x: State
    z: Array

    def step(self, x: Array) -> Work:
        columns, first = steps(self.on_z, self.z, 1)
        rows, second = steps(self.on_x, x, 1)
        return rows + columns, first + second
