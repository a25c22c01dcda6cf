"""The compiled states in which parts work together."""

from typing import Any, NamedTuple

import numpy as np

from kbench.driver.contract import State, Work
from kbench.driver.loop import spared_flops, steps
from kbench.kernels.compiler import generic, kernel
from kbench.kernels.projections import System, project_in_turn
from kbench.kernels.rows import Array, Scalar, StoredRows, add_row, entry, row_length
from kbench.kernels.sampling import Batched, take
from kbench.methods.parts.base import Chooser, Mapper, Mover, Weigher, apply, choose, follow, image, weigh
from kbench.methods.parts.move import BLOCK_NORM, IS_FORMED, Move, is_scattered


@kernel
def _iterate(parts: "Composition", x: Array, z: Array) -> Work:
    move = parts.move
    move.taken[0] = move.taken[1] = 0
    move.numbers[IS_FORMED] = move.numbers[BLOCK_NORM] = 0
    omega = parts.omega * (1 + parts.done[0] / parts.delay) ** -parts.decay if parts.decay else parts.omega
    parts.done[0] += 1
    rows, flops = choose(parts.chooser, parts.system, x, move)
    flops += weigh(parts.weigher, parts.system, move, omega, z)
    flops += follow(parts.chooser, move)
    return rows, flops + apply(parts.mover, parts.system, move, z)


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

    def mapped_step(self, parts: "Composition", x: Array) -> Work:
        work = _iterate(parts, x, x)
        _map_moved(self.mapper, parts.move, self.is_local, x, x)
        return work


class Mirrored(NamedTuple):
    mapper: Mapper
    is_local: bool
    z: Array

    def mapped_step(self, parts: "Composition", x: Array) -> Work:
        rows, flops = _iterate(parts, x, self.z)
        return rows, flops + _map_moved(self.mapper, parts.move, self.is_local, self.z, x)


@generic
def mapped_step(mapping: Unmapped | Projected | Mirrored, parts: "Composition", x: Array) -> Work:
    return _iterate(parts, x, x)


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

    def step(self, x: Array) -> Work:
        return mapped_step(self.mapping, self, x)

    def spared_flops(self) -> float:
        return spared_flops(self.chooser)


class WithCoordinates(NamedTuple):
    """The columns of A as rows that move (r, x), with x from `offset` on: r <- r + c A_j and x_j <- x_j - c."""

    columns: StoredRows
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

    def steps(self, x: Array, count: int) -> Work:
        columns, flops = steps(self.state, self.r_and_x, count)
        m = self.r_and_x.size - x.size
        for j in range(x.size):
            x[j] = self.r_and_x[m + j]
        return columns * m / x.size, flops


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
