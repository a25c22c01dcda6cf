"""Blocks of equations A_i x = b_i, with the residual R_i.

For any c, the solutions also satisfy the scalar equation c^H A_i x = c^H b_i, whose row is A_i^H c. A gradient step
takes c = R_i / |R_i|. A projection takes c along (A_i A_i^H)^+ R_i, since the projection onto that one equation is then
the projection onto the whole block.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np

from kbench.kernels.blocks import (
    BlockOperations,
    Tile,
    add_adjoint,
    multiply_block,
    put_block,
    solve_block,
    subtract_image,
    take_block,
)
from kbench.kernels.compiler import kernel
from kbench.kernels.products import combine, inner, scaled_copy
from kbench.kernels.projections import Equal, System
from kbench.kernels.rows import Array, Scalar, reciprocals, squared_length
from kbench.methods.parts.base import Step
from kbench.methods.parts.block_steps import Adaptive, Gradient, Pseudoinverse
from kbench.methods.parts.move import Move
from kbench.methods.parts.row_steps import MeanOfProjections
from kbench.methods.parts.views.base import View
from kbench.problem.structured.flat import FlatSystem
from kbench.support.errors import InputError
from kbench.support.flops import count_flops, spent, take_spent_since

FRESH = -1.0


class Residuals(NamedTuple):
    """As a row, a block has the product -|R_i| with x, and the right-hand side 0."""

    blocks: BlockOperations
    b: Array
    less: Array
    """For an extended method, the z in Ax = b - z; otherwise empty."""
    kept: Array
    """If it is not empty, all of b - Ax, which the steps update."""
    R: Array
    """For each block, the residual at its last look; then its c, but for a factor."""
    sizes: Array
    """The residual of the block's scalar equation, or FRESH."""
    entries: Array
    work: Array

    def dot(self, i: int, x: Array) -> float:
        if self.kept.size:
            take_block(self.blocks, i, self.kept, self.work)
            return -math.sqrt(squared_length(self.work))
        _compute(self, i, x)
        return -math.sqrt(squared_length(self.R[i]))

    def row_length(self, i: int) -> int:
        return self.work.size if self.kept.size else self.entries[i]


@kernel
def _compute(residuals: Residuals, i: int, x: Array) -> None:
    R, work = residuals.R[i], residuals.work
    take_block(residuals.blocks, i, residuals.b, R)
    if residuals.less.size:
        take_block(residuals.blocks, i, residuals.less, work)
        combine(-1.0, work, 1.0, R)
    multiply_block(residuals.blocks, i, x, work)
    combine(-1.0, work, 1.0, R)
    residuals.sizes[i] = FRESH


class Directions(NamedTuple):
    """The rows A_i^H c, for c = R[i] / sizes[i]."""

    of: Residuals
    weights: Array
    projects: bool
    solve_entries: float
    update_entries: float

    def linearise(self, move: Move, x: Array) -> float:
        of, flops = self.of, 0.0
        for k in range(move.taken[0]):
            i = move.rows[k]
            if of.kept.size:  # the rounding of updates may sway a choice, but it never moves x
                _compute(of, i, x)
                put_block(of.blocks, i, of.R[i], of.kept)
                flops += 2.0 * of.entries[i]
            if of.sizes[i] == FRESH:  # a block may be chosen twice
                scaled_copy(1.0, of.R[i], of.work)
                if self.projects and not solve_block(of.blocks, i, of.R[i]):
                    scaled_copy(self.weights[i], of.work, of.R[i])
                of.sizes[i] = math.sqrt(abs(inner(of.R[i], of.work)))
                flops += 2.0 * (self.solve_entries + of.work.size)
            move.residuals[k] = of.sizes[i]
        return flops

    def after_weighing(self, move: Move) -> float:
        of, i = self.of, move.rows[0]
        if not (of.kept.size and move.taken[0] and of.sizes[i] != 0):
            return 0.0
        scaled_copy(move.scales[0] / of.sizes[i], of.R[i], of.work)
        subtract_image(of.blocks, i, of.work, of.kept)
        return 2.0 * self.update_entries

    def add_row(self, i: int, scale: Scalar, z: Array) -> None:
        if self.of.sizes[i] != 0:
            scaled_copy(scale / self.of.sizes[i], self.of.R[i], self.of.work)
            add_adjoint(self.of.blocks, i, self.of.work, z)

    def dot(self, i: int, v: Array) -> Scalar:
        multiply_block(self.of.blocks, i, v, self.of.work)
        return inner(self.of.R[i], self.of.work) / (self.of.sizes[i] or 1.0)

    def row_length(self, i: int) -> int:
        return self.of.entries[i]

    def has_entries(self) -> bool:
        return False

    def entry(self, i: int, k: int) -> tuple[Any, Scalar]:
        return np.uint64(0), 0.0


class Together(NamedTuple):
    """The projection onto several blocks at once. LAPACK does the work, so the iteration is led by Python."""

    solve: Callable[[Array, Array], Array]

    def weigh(self, system: System, move: Move, omega: float, z: Array) -> float:
        of, count, before = cast(Directions, move.A).of, move.taken[0], spent()
        blocks, places = np.unique(move.rows[:count], return_index=True)
        move.scales[:count] = 0
        if count:
            solved = self.solve(blocks, of.R[blocks])
            move.residuals[places], move.scales[places] = np.sum(solved.conj() * of.R[blocks], axis=1), omega
            of.R[blocks], of.sizes[blocks] = solved, 1.0
        return take_spent_since(before)


def view_of_blocks(
    problem: FlatSystem, x: Array, tile: Tile, step: Step, picks_one: bool, may_keep: bool, less: Array | None = None
) -> View:
    """`may_keep` says that each iteration looks at all residuals, and makes just the step's move."""
    is_joint = isinstance(step, Pseudoinverse) and not picks_one
    projects = not (is_joint or isinstance(step, Gradient | Adaptive))
    blocks, empty = problem.blocks(tile._replace(projects=projects)), np.zeros(0, x.dtype)
    norms, width, total = blocks.squared_norms, blocks.width or 0, float(blocks.entries.sum())
    can_update = picks_one and less is None and (blocks.update_entries or math.inf) + problem.m < total
    keeps = may_keep and can_update
    kept = problem.b - problem.A @ x if keeps else empty
    count_flops(2.0 * problem.entries * keeps + 2.0 * total / width)
    lists = np.zeros((norms.size, width), x.dtype), np.zeros(norms.size), blocks.entries, np.zeros(width, x.dtype)
    residuals = Residuals(blocks.operations, problem.b, empty if less is None else less, kept, *lists)
    weights, zeros = reciprocals(norms), Equal(np.zeros(norms.size))
    rows: Any = Directions(residuals, weights, projects, blocks.solve_entries * projects, blocks.update_entries or 0.0)
    linearised = System(rows, zeros, np.sign(weights) if projects else weights)
    view = View(System(cast(Any, residuals), zeros, weights), linearised, norms, problem.m if keeps else total, x)
    view.can_update = can_update
    if is_joint and blocks.solve_together is None:
        raise InputError("this problem cannot project onto several of these blocks at once; choose adaptive", "step")
    if isinstance(step, Pseudoinverse):
        view.weigher = Together(blocks.solve_together) if is_joint and blocks.solve_together else MeanOfProjections()
    return view
