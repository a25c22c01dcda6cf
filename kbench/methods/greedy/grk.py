"""Greedy randomized Kaczmarz."""

from typing import Annotated, NamedTuple, Protocol

import numpy as np
from pydantic import Field

from kbench.analysis.work import gram_flops
from kbench.driver.contract import Run, Work
from kbench.kernels.compiler import generic
from kbench.kernels.projections import System, project, residual
from kbench.kernels.rows import Array, Rows, Scalar, abs2, add_row, row_length, rows_of
from kbench.kernels.sampling import counter, uniform
from kbench.methods.bounded import Bounded
from kbench.problem.arrays import as_matrix, stored_entries
from kbench.problem.linear import LinearSystem
from kbench.support.fields import Relaxation
from kbench.support.flops import spend

GRAM_ROWS = 4000


class Residuals(Protocol):
    @property
    def r(self) -> Array: ...


@generic
def refresh(residuals: Residuals, system: System, x: Array) -> float:
    """Bring `residuals.r` up to date. Returns the matrix entries read."""
    entries = 0.0
    for i in range(residuals.r.size):
        residuals.r[i] = residual(system, i, x)
        entries += row_length(system.A, i)
    return entries


@generic
def follow(residuals: Residuals, i: int, c: Scalar) -> float:
    """Take note of the step x <- x + c a_i^H. Returns the matrix entries read."""
    return 0.0


class Recomputed(NamedTuple):
    r: Array


class Updated(NamedTuple):
    """From the rows of A A^H, and afresh every m steps so that rounding does not pile up."""

    r: Array
    gram: Rows
    age: Array

    def refresh(self, system: System, x: Array) -> float:
        self.age[0] += 1
        return refresh(Recomputed(self.r), system, x) if (self.age[0] - 1) % self.r.size == 0 else 0.0

    def follow(self, i: int, c: Scalar) -> float:
        add_row(self.gram, i, -c, self.r)
        return float(row_length(self.gram, i))


class GreedyRandom(NamedTuple):
    system: System
    residuals: Residuals
    frobenius_squared: float
    theta: float
    omega: float
    stream: Array
    squares: Array

    def step(self, x: Array) -> Work:
        weights, squares, entries = self.system.weights, self.squares, refresh(self.residuals, self.system, x)
        total, farthest, chosen = 0.0, 0.0, 0
        for i in range(squares.size):
            squares[i] = abs2(self.residuals.r[i]) if weights[i] > 0 else 0.0
            total += squares[i]
            if squares[i] * weights[i] > farthest:
                farthest, chosen = squares[i] * weights[i], i
        # Never above the farthest row, whatever the rounding.
        threshold = min(self.theta * farthest + (1 - self.theta) * total / self.frobenius_squared, farthest)
        eligible = 0.0
        for i in range(squares.size):
            squares[i] = squares[i] if squares[i] * weights[i] >= threshold else 0.0
            eligible += squares[i]
        left = uniform(self.stream) * eligible
        for i in range(squares.size):
            left -= squares[i]
            if left < 0:
                chosen = i
                break
        entries += follow(self.residuals, chosen, project(self.system, chosen, self.omega, x))
        return squares.size, 2.0 * entries + 4.0 * row_length(self.system.A, chosen) + 6.0 * squares.size


class GreedyRandomizedKaczmarz(Bounded, name="grk", unit="greedy step", homogeneous=True):
    """Greedy randomized Kaczmarz (Bai and Wu, 2018).

    Draw among the rows whose residual is large, in proportion to its square.

    Row i is eligible if |r_i|^2 / |a_i|^2 >= theta max_j |r_j|^2 / |a_j|^2 + (1 - theta) |r|^2 / |A|_F^2.
    A step looks at every residual, so it is an epoch. Up to 4000 rows they are updated from A A^H, for fewer flops.
    """

    theta: Annotated[float, Field(ge=0, le=1)] = 0.5
    """1 takes the farthest row; 0 admits every row above the mean."""
    omega: Relaxation = 1.0
    """The relaxation."""

    def start(self, problem: LinearSystem, run: Run) -> GreedyRandom:
        m, row_size = problem.m, max(problem.entries / problem.m, 1.0)
        residuals: Residuals = Recomputed(np.zeros(m, run.x.dtype))
        if m <= GRAM_ROWS and not self.is_bounded:
            gram = as_matrix(problem.A @ problem.A.conj().T)
            residuals = Updated(residuals.r, rows_of(gram), counter())
            spend(gram_flops(problem.A))
            run.shortcut = m / (2 + stored_entries(gram) / m / row_size)
        frobenius_squared = float(problem.squared_row_norms.sum()) or 1.0
        system = self.system_to_step_on(problem, run)
        return GreedyRandom(system, residuals, frobenius_squared, self.theta, self.omega, run.stream(), np.zeros(m))
