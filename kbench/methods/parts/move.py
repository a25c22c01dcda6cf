"""What the parts of a method hand one another in an iteration."""

from typing import NamedTuple

import numpy as np

from kbench.kernels.compiler import generic, kernel
from kbench.kernels.rows import Array, ReadableRows, Scalar, abs2, add_by_fours, add_row, entry, row_length

FACTOR, IS_FORMED, BLOCK_NORM = range(3)


class Move(NamedTuple):
    """The move sum_k scales[k] a_i^H, over i = rows[k] for k < taken[0].

    A selection fills `rows` and `residuals`, and a step `scales`. A step that has formed the sum, to learn its length,
    leaves it in `direction` with a factor, so that the rows are not read again.
    """

    A: ReadableRows
    rows: Array
    residuals: Array
    scales: Array
    taken: Array
    """The count of rows, and of their entries."""
    direction: Array
    """Zero between iterations."""
    visited: Array
    dimension: int
    """The leading entries of a direction, in which lengths are measured."""
    numbers: Array


def new_move(A: ReadableRows, most: int, z: Array, dimension: int) -> Move:
    lists = np.zeros(most, np.int64), np.zeros(most, z.dtype), np.zeros(most, z.dtype), np.zeros(2, np.int64)
    return Move(A, *lists, np.zeros_like(z), np.zeros(z.size, bool), dimension, np.zeros(3))


@kernel
def pick(move: Move, i: int, residual: Scalar) -> None:
    """Add row i, whose residual is given, to the move."""
    k = move.taken[0]
    move.rows[k], move.residuals[k], move.taken[0] = i, residual, k + 1
    move.taken[1] += row_length(move.A, i)


@kernel
def add_rows(move: Move, scales: Array, z: Array) -> None:
    count = move.taken[0]
    for k in range(add_by_fours(move.A, move.rows[:count], scales, z), count):
        add_row(move.A, move.rows[k], scales[k], z)


@generic
def has_entries(A: ReadableRows) -> bool:
    """Whether its rows can be read entry by entry."""
    return True


@kernel
def is_scattered(move: Move) -> bool:
    """Whether it is cheaper to visit the entries of the move's rows than all of a vector."""
    return has_entries(move.A) and 4 * move.taken[1] < move.direction.size


@kernel
def squared_length_of(move: Move, vector: Array) -> float:
    """Of a sum of the move's rows."""
    total = 0.0
    if not is_scattered(move):
        for j in range(move.dimension):
            total += abs2(vector[j])
        return total
    for visiting in (True, False):  # rows may share a column, which must count once
        for k in range(move.taken[0]):
            for e in range(row_length(move.A, move.rows[k])):
                j = entry(move.A, move.rows[k], e)[0]
                total += abs2(vector[j]) if visiting and j < move.dimension and not move.visited[j] else 0.0
                move.visited[j] = visiting
    return total


@kernel
def clear(move: Move, vector: Array) -> None:
    """Zero a sum of the move's rows."""
    drain(move, vector, 0.0, vector)


@kernel
def drain(move: Move, vector: Array, factor: float, z: Array) -> None:
    """z <- z + factor vector, and then vector <- 0, for a sum of the move's rows."""
    if not is_scattered(move):
        for j in range(vector.size):
            z[j] += factor * vector[j]
            vector[j] = 0
        return
    for k in range(move.taken[0]):
        for e in range(row_length(move.A, move.rows[k])):
            j = entry(move.A, move.rows[k], e)[0]
            z[j] += factor * vector[j]
            vector[j] = 0


@kernel
def vector_flops(move: Move) -> float:
    return 2.0 * (min(move.taken[1], move.dimension) if has_entries(move.A) else move.dimension)


@kernel
def add_move(move: Move, z: Array) -> float:
    """z <- z + the move. Returns the flops. It must be called once in each iteration."""
    if move.numbers[IS_FORMED]:
        drain(move, move.direction, move.numbers[FACTOR], z)
        return vector_flops(move)
    add_rows(move, move.scales, z)
    return 2.0 * move.taken[1]
