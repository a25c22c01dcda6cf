"""Quantile Kaczmarz, for corrupted equations."""

from typing import Annotated, NamedTuple

from pydantic import Field

from kbench.driver.contract import Run, Work
from kbench.kernels.projections import System, project, residual
from kbench.kernels.rows import Array, abs2, row_length
from kbench.kernels.sampling import below
from kbench.methods.bounded import Bounded
from kbench.problem.base import drawable_rows
from kbench.problem.linear import LinearSystem
from kbench.support.fields import Count, Relaxation


class UnderQuantile(NamedTuple):
    system: System
    rows: Array
    samples: int
    quantile: float
    omega: float
    stream: Array

    def step(self, x: Array) -> Work:
        A, weights = self.system.A, self.system.weights
        candidate = self.rows[below(self.stream, self.rows.size)]
        distance = abs2(residual(self.system, candidate, x)) * weights[candidate]
        nearer, entries = 0, row_length(A, candidate)
        for _ in range(self.samples):
            i = self.rows[below(self.stream, self.rows.size)]
            nearer += i != candidate and abs2(residual(self.system, i, x)) * weights[i] < distance
            entries += row_length(A, i)
        if nearer < self.quantile * self.samples or self.quantile == 1:
            project(self.system, candidate, self.omega, x)
            entries += 2 * row_length(A, candidate)
        return self.samples + 1, 2.0 * entries


class QuantileKaczmarz(Bounded, name="quantile", unit="sample", homogeneous=True):
    """Quantile Kaczmarz, for corrupted equations.

    Project onto a random row only if it is no farther than a quantile of a sample of rows (Haddock, Needell,
    Rebrova and Swartworth, 2022).

    It is for tall systems in which a few entries of b are grossly wrong. Their residual stays large, so stop
    it on `error`, or at a limit.
    """

    quantile: Annotated[float, Field(gt=0, le=1)] = 0.7
    """It must be below the share of equations that are sound."""
    samples: Count | None = None
    """Rows drawn, with replacement, for each quantile; by default 100, or m if that is less."""
    omega: Relaxation = 1.0
    """The relaxation."""

    def start(self, problem: LinearSystem, run: Run) -> UnderQuantile:
        samples = self.samples or min(100, problem.m)
        run.fix_epoch(problem.m / (samples + 1))
        system = self.system_to_step_on(problem, run)
        return UnderQuantile(system, drawable_rows(problem), samples, self.quantile, self.omega, run.stream())
