"""Randomized Kaczmarz with momentum."""

from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from kbench.driver.contract import Run, Work
from kbench.kernels.projections import System, residual
from kbench.kernels.rows import Array, add_row, row_length
from kbench.kernels.sampling import Sampler, draw
from kbench.methods.row.rk import RowSampling
from kbench.problem.base import system_of
from kbench.problem.linear import LinearSystem
from kbench.support.fields import Relaxation


class WithMomentum(NamedTuple):
    system: System
    sampler: Sampler
    omega: float
    momentum: float
    velocity: Array

    def step(self, x: Array) -> Work:
        i = draw(self.sampler)
        scale = self.omega * self.system.weights[i] * residual(self.system, i, x)
        add_row(self.system.A, i, scale, self.velocity)
        for j in range(x.size):
            x[j] += self.velocity[j]
            # Left to decay, an untouched entry would become subnormal, and slow.
            self.velocity[j] = self.momentum * self.velocity[j] if abs(self.velocity[j]) > 1e-290 else 0
        return 1, 4.0 * row_length(self.system.A, i) + 2.0 * x.size


class HeavyBall(RowSampling, name="heavy_ball", homogeneous=True):
    """`rk` with Polyak's momentum (Loizou and Richtárik, 2020).

    A step costs O(n), on a sparse matrix too.

    x <- x + omega (b_i - a_i x) / |a_i|^2 a_i^H + momentum (x - x_previous)
    """

    momentum: Annotated[float, Field(ge=0, lt=1)] = 0.3
    """Above about 0.5 it diverges, unless omega is lowered."""
    omega: Relaxation = 1.0
    """The relaxation."""

    def start(self, problem: LinearSystem, run: Run) -> WithMomentum:
        sampler = self.sampler(problem, run)
        return WithMomentum(system_of(problem), sampler, self.omega, self.momentum, np.zeros_like(run.x))
