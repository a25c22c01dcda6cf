"""L X R = C as the parts see it. An equation is a tile of C, A_i x = b_i, and its residual is the norm of the tile's.

A step on it is a step on one scalar equation, with the row A_i^H c. c lies along the tile's residual, or for a
projection along (A_i A_i^H)^+ times that.
"""

import functools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from kbench.kernels.blocks import Tile
from kbench.kernels.rows import Array, reciprocals
from kbench.methods.in_numpy.rows import ALL, Rows, squared
from kbench.methods.in_numpy.structured import Factor, Matrices, Tensors
from kbench.methods.in_numpy.systems import System
from kbench.methods.parts.block_steps import Adaptive, Gradient, Pseudoinverse
from kbench.methods.parts.combination import Combination
from kbench.support.errors import InputError


def _image(left: Factor, right: Factor | None, X: Array) -> Array:
    Y = left.M @ X[left.places]
    return Y @ right.M.T if right else Y


class TileRow(Rows):
    def __init__(self, system: "TileSystem", left: Factor, right: Factor | None, c: Array, size: float) -> None:
        self.system = system
        self.left = left
        self.right = right
        self.c = c
        self.size = size or 1.0

    def times(self, v: Array) -> Any:
        of = self.system.of
        return np.vdot(of.flat(self.c), of.flat(_image(self.left, self.right, of.shaped(v)))) / self.size

    def direction(self, c: Any) -> Array:
        self.add(c, d := np.zeros(self.system.n, self.system.of.flat(self.c).dtype))
        return d

    def add(self, c: Any, v: Array) -> None:
        system: Any = self.system
        W = c / self.size * self.c
        W = W @ self.right.adjoint.T if self.right else W
        system.of.shaped(v)[self.left.places] += self.left.spread(W)
        if system.kept is not None:
            A = system.of.system.A
            system.kept -= (A[:, self.left.places] @ self.left.adjoint) @ (W @ system.of.system.B)


class Several(Rows):
    def __init__(self, rows: list[Rows]) -> None:
        self.rows = rows
        self.weights = np.array([row.weights for row in rows])
        self.entries = sum(row.entries for row in rows)
        self.count = len(rows)

    def direction(self, c: Array) -> Array:
        d = self.rows[0].direction(c[0])
        for row, each in zip(self.rows[1:], c[1:], strict=True):
            row.add(each, d)
        return d

    def each(self) -> Iterator[Rows]:
        return iter(self.rows)


class TileSystem(System):
    def __init__(self, of: Tensors | Matrices, parts: Combination, x: Array) -> None:
        self.of = of
        self.less: Array | None = None
        """For an extended method, the z in Ax = b - z."""
        m, n = of.C.shape[-2:]
        self.rows = np.arange(0, m, parts.tile_rows or 1)
        self.columns = np.arange(0, n, parts.tile_columns or n)
        self.height = parts.tile_rows or 1
        self.width = parts.tile_columns or n
        blocks = of.system.blocks(Tile(self.height, parts.tile_columns))
        self.squared_row_norms = blocks.squared_norms
        self.weights = reciprocals(blocks.squared_norms)
        self.lengths = blocks.entries
        self.entries = of.system.entries
        self.m = self.weights.size
        self.n = x.size
        self.projects = not isinstance(parts.step, Gradient | Adaptive)
        self.is_joint = isinstance(parts.step, Pseudoinverse) and parts.select.most() != 1
        if self.is_joint and self.columns.size > 1:
            raise InputError(
                "this problem cannot project onto several of these blocks at once; choose adaptive", "step"
            )
        is_steady = parts.makes_just_the_move and parts.side == "rows" and not isinstance(parts.step, Adaptive)
        self.may_keep = is_steady and parts.select.most() == 1 and isinstance(of, Matrices)
        self.kept: Array | None = None
        """C - AXB, which the steps update, as the published greedy methods for AXB = C do."""
        self.left = functools.cache(lambda k: of.left(slice(k * self.height, (k + 1) * self.height)))
        self.right = functools.cache(lambda k: of.right(slice(k * self.width, (k + 1) * self.width)))

    def subtracted(self) -> Array:
        """Make the system Ax = b - z, and return z, which starts at b."""
        self.less = self.of.C.copy()
        return self.of.flat(self.less)

    def residuals(self, x: Array, indices: Any = ALL) -> Array:
        if indices is not ALL and 8 * indices.size < self.m:
            return np.array([np.linalg.norm(self._tile(i, x)[2]) for i in indices])
        R = self.kept
        if R is None:
            R = self.of.C - self.of.forward(self.of.shaped(x)) - (0 if self.less is None else self.less)
            self.kept = R if self.may_keep and indices is ALL else None
        squares = np.add.reduceat(squared(R).sum(axis=0) if R.ndim == 3 else squared(R), self.columns, axis=1)
        return np.sqrt(squares if self.height == 1 else np.add.reduceat(squares, self.rows)).ravel()[indices]

    def _tile(self, i: int, x: Array) -> tuple[Factor, Factor | None, Array]:
        down, across = divmod(i, self.columns.size)
        rows = slice(down * self.height, (down + 1) * self.height)
        return self._with_residual(self.left(down), rows, across, x)

    def _with_residual(self, left: Factor, rows: Any, across: int, x: Array) -> tuple[Factor, Factor | None, Array]:
        right = self.right(across)
        place = (..., rows, slice(across * self.width, (across + 1) * self.width))
        R = self.of.C[place] - _image(left, right, self.of.shaped(x))
        if self.less is not None:
            R -= self.less[place]
        if self.kept is not None:  # so that the rounding of updates does not build up
            self.kept[place] = R
        return left, right, R

    def _row(self, left: Factor, right: Factor | None, R: Array, weight: float, entries: int) -> tuple[Rows, Any]:
        c = R
        if self.projects:
            c = right.solve(left.solve(R).T).T if right else left.solve(R)
        size = math.sqrt(abs(np.vdot(c, R)))
        row = TileRow(self, left, right, c, size)
        row.weights = 1.0 if self.projects else weight
        row.entries = entries
        return row, size

    def one(self, i: int, x: Array, r: Any = None) -> tuple[Rows, Any]:
        return self._row(*self._tile(i, x), self.weights[i], self.lengths[i])

    def some(self, indices: Array, x: Array, r: Array | None = None) -> tuple[Rows, Any]:
        if self.is_joint:
            rows = np.flatnonzero(np.isin(np.arange(self.of.C.shape[-2]) // self.height, indices))
            return self._row(*self._with_residual(self.of.left(rows), rows, 0, x), 1.0, self.lengths[indices].sum())
        chosen = [self.one(i, x) for i in indices]
        return Several([row for row, _ in chosen]), np.array([size for _, size in chosen])
