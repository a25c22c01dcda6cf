"""Sampling Kaczmarz-Motzkin, for equations and inequalities."""

from typing import Any, NamedTuple

import numpy as np

from kbench.driver.contract import Run, Solver, Work
from kbench.kernels.projections import System, residual
from kbench.kernels.rows import Array, abs2, add_row, expect_row, row_length
from kbench.kernels.sampling import shuffle_front
from kbench.methods.bounded import Bounded
from kbench.problem.feasibility import LinearFeasibility
from kbench.problem.linear import LinearSystem
from kbench.support.errors import InputError
from kbench.support.fields import Count, RelaxationOrReflection

FETCH_AHEAD = 4
DEFAULT_SAMPLE = 50


class MostViolated(NamedTuple):
    system: System
    rows: Array
    beta: int
    omega: float
    stream: Array

    def step(self, x: Array) -> Work:
        A, sampled = self.system.A, self.beta < self.rows.size
        if sampled:
            shuffle_front(self.stream, self.rows, self.beta)
        chosen, worst, largest, entries = 0, x.dtype.type(0), 0.0, 0
        for k in range(self.beta):
            if sampled and k + FETCH_AHEAD < self.beta:
                expect_row(A, self.rows[k + FETCH_AHEAD])
            i = self.rows[k]
            r = residual(self.system, i, x)
            entries += row_length(A, i)
            if abs2(r) > largest and self.system.weights[i] > 0:
                chosen, worst, largest = i, r, abs2(r)
        if largest > 0:
            add_row(A, chosen, self.omega * self.system.weights[chosen] * worst, x)
            entries += row_length(A, chosen)
        return self.beta, 2.0 * entries


class Sampled(Solver, unit="sample"):
    beta: Count | None = None
    """The size of the sample; by default 50, or m if that is less."""

    def check(self, problem: Any) -> None:
        if self.beta and self.beta > problem.m:
            raise InputError(f"a sample of {self.beta} cannot be drawn from m = {problem.m} rows", "beta")

    def sample_size(self, problem: Any, run: Run) -> int:
        run.info["beta"] = beta = self.beta or min(DEFAULT_SAMPLE, problem.m)
        run.fix_epoch(problem.m / beta)
        return beta


class SamplingKaczmarzMotzkin(Bounded, Sampled, name="skm", homogeneous=True):
    """Sampling Kaczmarz-Motzkin, for inequalities too.

    Project onto the most violated of beta random rows (De Loera, Haddock and Needell, 2017).

    x <- x - omega (a_i x - b_i)_+ / |a_i|^2 a_i^T, without the positive part for an equation
    """

    omega: RelaxationOrReflection = 1.0
    """The relaxation, lambda in the paper; 2 reflects."""

    solves = (LinearSystem, LinearFeasibility)

    def start(self, problem: LinearSystem | LinearFeasibility, run: Run) -> MostViolated:
        beta = self.sample_size(problem, run)
        return MostViolated(self.system_to_step_on(problem, run), np.arange(problem.m), beta, self.omega, run.stream())
