"""`nrk`'s draw where a step changes few f_i: only those are evaluated, and a tree of sums finds the equation."""

import math
from typing import NamedTuple

import numpy as np

from kbench.kernels.compiler import kernel
from kbench.kernels.rows import Array, ReadableRows, entry, row_length, rows_of
from kbench.kernels.sampling import draw_leaf
from kbench.problem.arrays import Matrix, adjoint_of
from kbench.problem.equations import Equations, value
from kbench.problem.nonlinear import EVALUATION_FLOPS

STEPS, LAST, SPARED = range(3)
TREE_COST = 8
"""How many evaluations in a row take as long as one with its path through the tree."""


class ByNeighbours(NamedTuple):
    """All of f is evaluated every m steps, so a pattern that lacks an entry slows a run and cannot stall it."""

    unknowns: ReadableRows
    dependents: ReadableRows
    m: int
    sums: Array
    """Node k has the sum of its children 2k and 2k + 1. The last half are the f_i^2."""
    tally: Array
    stream: Array

    def select(self, equations: Equations, x: Array) -> tuple[int, float, int]:
        sums, tally = self.sums, self.tally
        made = _evaluate_all(self, equations, x) if tally[STEPS] % self.m == 0 else _evaluate_near(self, equations, x)
        tally[STEPS] += 1
        tally[SPARED] += self.m - made - 1
        if not sums[1] < math.inf:
            return 0, math.nan, self.m
        tally[LAST] = i = draw_leaf(sums, self.stream)
        return i, value(equations, i, x), self.m

    def spared_flops(self) -> float:
        return EVALUATION_FLOPS * self.tally[SPARED]


@kernel
def _evaluate_all(rule: ByNeighbours, equations: Equations, x: Array) -> int:
    sums = rule.sums
    for i in range(rule.m):
        sums[sums.size // 2 + i] = value(equations, i, x) ** 2
    for node in range(sums.size // 2 - 1, 0, -1):
        sums[node] = sums[2 * node] + sums[2 * node + 1]
    return rule.m


@kernel
def _evaluate_near(rule: ByNeighbours, equations: Equations, x: Array) -> int:
    sums, last, made = rule.sums, rule.tally[LAST], 0
    for e in range(row_length(rule.unknowns, last)):
        j = entry(rule.unknowns, last, e)[0]
        for f in range(row_length(rule.dependents, j)):
            i = np.int64(entry(rule.dependents, j, f)[0])
            node, total = sums.size // 2 + i, value(equations, int(i), x) ** 2
            made += 1
            while node > 0 and sums[node] != total:
                sums[node] = total
                total, node = total + sums[node ^ 1], node // 2
    return made


def by_neighbours(pattern: Matrix | None, stream: Array) -> ByNeighbours | None:
    """Where that is the cheaper way."""
    if (
        pattern is None
        or TREE_COST * np.square(np.bincount(pattern.indices), dtype=float).sum() > pattern.shape[0] ** 2
    ):
        return None
    m = pattern.shape[0]
    sums, tally = np.zeros(2 << (m - 1).bit_length()), np.zeros(3, np.int64)
    return ByNeighbours(rows_of(pattern), rows_of(adjoint_of(pattern)), m, sums, tally, stream)
