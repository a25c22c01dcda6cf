"""Accelerated projected sampling Kaczmarz-Motzkin."""

from typing import NamedTuple

from kbench.driver.contract import Run
from kbench.kernels.products import scaled_copy
from kbench.kernels.rows import Array, aligned_copy
from kbench.kernels.sampling import randint
from kbench.methods.nonlinear.projected import ProjectedSKM
from kbench.methods.nonlinear.steps import Projection
from kbench.problem.nonlinear import NonlinearSystem
from kbench.problem.sets import Sets, project_onto
from kbench.support.fields import NonNegative

PARALLEL_BELOW = 1e-10
"""The squared sine of an angle under which two sets count as parallel."""


class TwoSetsExtrapolated(NamedTuple):
    """Lines 7 to 16 of Algorithm 3, after Qin and Etesami (2020)."""

    sets: Sets
    stream: Array
    delta: float
    first: Array
    second: Array

    def constrain(self, x: Array) -> float:
        one, other = randint(self.stream, self.sets.size), randint(self.stream, self.sets.size)
        first, second = self.first, self.second
        flops = project_onto(self.sets, one, x)
        scaled_copy(1.0, x, first)
        flops += project_onto(self.sets, other, x) + x.size
        moved = False
        for j in range(x.size):
            if abs(x[j] - first[j]) >= self.delta:
                moved = True
                break
        if not moved:
            return flops
        scaled_copy(1.0, x, second)
        flops += project_onto(self.sets, one, x) + 9.0 * x.size
        top, bottom = 0.0, 0.0
        for j in range(x.size):
            top += (first[j] - second[j]) * (first[j] - second[j])
            bottom += (first[j] - x[j]) * (first[j] - second[j])
        if bottom > PARALLEL_BELOW * top:
            stretch = top / bottom
            for j in range(x.size):
                x[j] = first[j] + stretch * (x[j] - first[j])
        return flops


class AcceleratedProjectedSKM(ProjectedSKM, name="apskm"):
    """Accelerated `pskm` (Zhang, Bao, Li and Wang, Algorithm 3).

    A step of `nskm`, then projections onto two random sets, extrapolated.

    With u = P1 x, v = P2 u and w = P1 v:  x <- u + |u - v|^2 / <u - w, u - v> (w - u); x <- w for parallel sets.
    """

    delta: NonNegative = 1e-10
    """There is no extrapolation if the second projection moves no entry by this much."""

    def projection(self, problem: NonlinearSystem, run: Run, stream: Array) -> Projection:
        return TwoSetsExtrapolated(problem.sets, stream, self.delta, aligned_copy(run.x), aligned_copy(run.x))
