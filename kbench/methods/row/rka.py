"""Randomized Kaczmarz with averaging."""

from typing import NamedTuple

import numpy as np

from kbench.driver.contract import Run, Work
from kbench.kernels.projections import System, residual
from kbench.kernels.rows import Array, add_row, row_length
from kbench.kernels.sampling import Sampler, draw
from kbench.methods.row.rk import RowSampling
from kbench.problem.base import system_of
from kbench.problem.linear import LinearSystem
from kbench.support.fields import Count, Positive
from kbench.support.memory import require_memory


class Averaged(NamedTuple):
    system: System
    sampler: Sampler
    share: float
    rows: Array
    scales: Array

    def step(self, x: Array) -> Work:
        entries = 0
        for k in range(self.rows.size):
            self.rows[k] = i = draw(self.sampler)
            self.scales[k] = self.share * self.system.weights[i] * residual(self.system, i, x)
            entries += row_length(self.system.A, i)
        for k in range(self.rows.size):
            add_row(self.system.A, self.rows[k], self.scales[k], x)
        return self.rows.size, 4.0 * entries


class AveragedKaczmarz(RowSampling, name="rka", unit="sample", homogeneous=True):
    """Randomized Kaczmarz with averaging.

    Average the steps of q random rows, all from the same x (Moorman, Tu, Molitor and Needell, 2021).

    x <- x + omega / q sum_i (b_i - a_i x) / |a_i|^2 a_i^H
    """

    samples: Count = 10
    """q, the rows drawn with replacement for each step."""
    omega: Positive = 1.0
    """The relaxation. Averaging bears values well above 2, up to about q on incoherent rows."""

    def check(self, problem: LinearSystem) -> None:
        require_memory(24.0 * self.samples, f"a sample of {self.samples} rows", "samples")

    def start(self, problem: LinearSystem, run: Run) -> Averaged:
        run.fix_epoch(problem.m / self.samples)
        work = np.zeros(self.samples, dtype=np.int64), np.zeros(self.samples, run.x.dtype)
        return Averaged(system_of(problem), self.sampler(problem, run), self.omega / self.samples, *work)
