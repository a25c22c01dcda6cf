"""One row or a block of rows, dense or sparse, with the two products that a step needs."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from kbench.kernels.rows import Array, Scalar, reciprocals
from kbench.problem.arrays import Matrix

ALL = slice(None)


def squared(v: Any) -> Any:
    """|v|^2, entry by entry."""
    return v.real * v.real + v.imag * v.imag if v.dtype.kind == "c" else v * v


def squared_length(v: Array) -> Any:
    return v.dot(v) if v.dtype.kind == "f" else np.vdot(v, v).real


def adjoint(A: Matrix) -> Matrix:
    """A^H; of a real matrix, a view."""
    return A.T.conj() if A.dtype.kind == "c" else A.T


class Rows:
    """A_I. Its coefficients c are an array, or for one row a number."""

    indices: Any
    weights: Any
    """1 / |a_i|^2, and 0 for a zero row."""
    entries: int
    count: int = 1
    columns: Any = ALL
    """Where it has entries."""
    norm: float = 0.0
    """The squared norm by which the selection drew it, if it did."""

    @functools.cached_property
    def squared_norms(self) -> Any:
        return reciprocals(self.weights) if np.ndim(self.weights) else self.weights and 1 / self.weights

    def each(self) -> Iterator["Rows"]:
        yield self

    def times(self, v: Array) -> Any:
        """A_I v"""
        raise NotImplementedError

    def direction(self, c: Any) -> Array:
        """A_I^H c"""
        raise NotImplementedError

    def add(self, c: Any, v: Array) -> None:
        v += self.direction(c)


class Row(Rows):
    def __init__(self, i: int, a: Array, weight: float) -> None:
        self.indices = i
        self.a = a
        self.weights = weight
        self.entries = a.size

    def times(self, v: Array) -> Scalar:
        return self.a @ v

    def direction(self, c: Scalar) -> Array:
        return c * self.a.conj()

    def add(self, c: Scalar, v: Array) -> None:
        v += c * self.a.conj()


class SparseRow(Row):
    def __init__(self, i: int, a: Array, weight: float, columns: Array, n: int) -> None:
        self.indices = i
        self.a = a
        self.weights = weight
        self.entries = a.size
        self.columns = columns
        self.n = n

    def times(self, v: Array) -> Scalar:
        return self.a @ v[self.columns]

    def direction(self, c: Scalar) -> Array:
        self.add(c, d := np.zeros(self.n, np.result_type(self.a, c)))
        return d

    def add(self, c: Scalar, v: Array) -> None:
        v[self.columns] += c * self.a.conj()


class Block(Rows):
    def __init__(self, indices: Array, matrix: Matrix, weights: Array) -> None:
        self.indices = indices
        self.matrix = matrix
        self.weights = weights
        self.entries = matrix.size
        self.count = len(weights)

    @functools.cached_property
    def adjoint(self) -> Matrix:
        return adjoint(self.matrix)

    def times(self, v: Array) -> Array:
        return self.matrix @ v

    def direction(self, c: Array) -> Array:
        return self.adjoint.dot(c)

    def each(self) -> Iterator[Rows]:
        M = self.matrix
        for k, i in enumerate(self.indices):
            if isinstance(M, np.ndarray):
                yield Row(i, M[k], self.weights[k])
            else:
                place = slice(M.indptr[k], M.indptr[k + 1])
                yield SparseRow(i, M.data[place], self.weights[k], M.indices[place], M.shape[1])


class Masked(Rows):
    """Distinct rows, through products with all of A. That is quicker than copying out many, or from a small A."""

    def __init__(self, indices: Array, whole: Block, entries: int) -> None:
        self.indices = indices
        self.whole = whole
        self.weights = whole.weights[indices]
        self.entries = entries
        self.count = indices.size

    def times(self, v: Array) -> Array:
        return self.whole.times(v)[self.indices]

    def direction(self, c: Array) -> Array:
        padded = np.zeros(self.whole.count, c.dtype)
        padded[self.indices] = c
        return self.whole.direction(padded)

    def each(self) -> Iterator[Rows]:
        return Block(self.indices, self.whole.matrix[self.indices], self.weights).each()
