"""The columns of A as rows that move the pair (r, x): r <- r + A_J c and x_J <- x_J - c."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from kbench.kernels.rows import Array
from kbench.methods.in_numpy.rows import ALL, Rows
from kbench.methods.in_numpy.systems import MatrixSystem, System


class Columns(Rows):
    def __init__(self, columns: Rows, system: MatrixSystem) -> None:
        self.inner = columns
        self.system = system
        self.weights = columns.weights
        self.entries = columns.entries
        self.count = columns.count

    def times(self, v: Array) -> Any:
        return self.inner.times(v[: self.system.n])

    def direction(self, c: Any) -> Array:
        self.add(c, d := np.zeros(self.system.n + self.system.m, self.system.A.dtype))
        return d

    def add(self, c: Any, v: Array) -> None:
        self.inner.add(c, v[: self.system.n])
        np.subtract.at(v, self.system.n + self.inner.indices, c)

    def each(self) -> Iterator[Rows]:
        return (Columns(column, self.system) for column in self.inner.each())


class OnColumns(System):
    def __init__(self, columns: MatrixSystem) -> None:
        vars(self).update(vars(columns))
        self.inner = columns

    def residuals(self, x: Array, indices: Any = ALL) -> Array:
        return self.inner.residuals(x[: self.n], indices)

    def one(self, i: int, x: Array, r: Any = None) -> tuple[Rows, Any]:
        column, r = self.inner.one(i, x[: self.n], r)
        return Columns(column, self.inner), r

    def some(self, indices: Array, x: Array, r: Array | None = None) -> tuple[Rows, Any]:
        columns, r = self.inner.some(indices, x[: self.n], r)
        return Columns(columns, self.inner), r
