"""Zhang, Bao, Li and Wang, On sampling Kaczmarz-Motzkin methods for solving large-scale nonlinear systems.

Each step linearises one equation and projects onto it; a zero gradient makes no step:

    x <- x - f_i(x) / |grad f_i(x)|^2 grad f_i(x)
"""

import math
from typing import Any, ClassVar, NamedTuple

import numpy as np

from kbench.driver.contract import Run, Solver, Work
from kbench.kernels.compiler import generic, kernel
from kbench.kernels.rows import Array, aligned_copy
from kbench.kernels.sampling import below, shuffle_front, uniform
from kbench.methods.greedy.skm import Sampled
from kbench.problem.base import Problem
from kbench.problem.equations import gradient, value
from kbench.problem.nonlinear import EVALUATION_FLOPS, NonlinearSystem
from kbench.problem.sets import Sets, project_onto
from kbench.support.errors import InputError
from kbench.support.fields import NonNegative, Positive

PARALLEL_BELOW = 1e-10
"""The squared sine of an angle under which two sets count as parallel."""


@generic
def select(rule: Any, equations: Any, x: Array) -> tuple[int, float, int]:
    """An equation, its value, and the count of equations evaluated."""
    raise NotImplementedError


class LargestOfSample(NamedTuple):
    rows: Array
    beta: int
    stream: Array

    def select(self, equations: Any, x: Array) -> tuple[int, float, int]:
        if self.beta < self.rows.size:
            shuffle_front(self.stream, self.rows, self.beta)
        chosen, worst = 0, 0.0
        for i in self.rows[: self.beta]:
            found = value(equations, i, x)
            if abs(found) > abs(worst) or math.isnan(found):  # a NaN must reach x, to be seen
                chosen, worst = i, found
        return chosen, worst, self.beta


class ByResidual(NamedTuple):
    values: Array
    stream: Array

    def select(self, equations: Any, x: Array) -> tuple[int, float, int]:
        total = 0.0
        for i in range(self.values.size):
            self.values[i] = found = value(equations, i, x)
            total += found * found
        if not total < math.inf:
            return 0, math.nan, self.values.size
        left, i = uniform(self.stream) * total - self.values[0] ** 2, 0
        while left >= 0 and i + 1 < self.values.size:
            i += 1
            left -= self.values[i] ** 2
        return i, self.values[i], self.values.size


@generic
def constrain(projection: Any, x: Array) -> float:
    """Move x toward the sets. Returns the flops."""
    return 0.0


class OneSet(NamedTuple):
    sets: Sets
    stream: Array

    def constrain(self, x: Array) -> float:
        return project_onto(self.sets, below(self.stream, self.sets.size), x)


@kernel
def _copy(source: Array, target: Array) -> None:
    for j in range(source.size):
        target[j] = source[j]


class TwoSetsExtrapolated(NamedTuple):
    """Lines 7 to 16 of Algorithm 3, after Qin and Etesami (2020)."""

    sets: Sets
    stream: Array
    delta: float
    first: Array
    second: Array

    def constrain(self, x: Array) -> float:
        one, other = below(self.stream, self.sets.size), below(self.stream, self.sets.size)
        first, second = self.first, self.second
        flops = project_onto(self.sets, one, x)
        _copy(x, first)
        flops += project_onto(self.sets, other, x) + x.size
        moved = False
        for j in range(x.size):
            if abs(x[j] - first[j]) >= self.delta:
                moved = True
                break
        if not moved:
            return flops
        _copy(x, second)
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


class NonlinearStep(NamedTuple):
    equations: Any
    rule: Any
    projection: Any
    fixed_step: float
    """0 for the projection onto the linearised equation."""
    columns: Array
    entries: Array

    def step(self, x: Array) -> Work:
        i, found, evaluated = select(self.rule, self.equations, x)
        count = gradient(self.equations, i, x, self.columns, self.entries) if found != 0 else 0
        squared = 0.0
        for k in range(count):
            squared += self.entries[k] * self.entries[k]
        if not (abs(found) < math.inf and squared < math.inf):
            x[0] = math.nan
        elif squared > 0:
            scale = self.fixed_step * found if self.fixed_step else found / squared
            for k in range(count):
                x[self.columns[k]] -= scale * self.entries[k]
        return evaluated, EVALUATION_FLOPS * (evaluated + 1) + 4.0 * count + constrain(self.projection, x)


class Nonlinear(Solver):
    solves: ClassVar[tuple[type[Problem], ...]] = (NonlinearSystem,)
    _projects: ClassVar[bool] = False

    def check(self, problem: NonlinearSystem) -> None:
        super().check(problem)
        if problem._sets.size and not self._projects:
            raise InputError(f"'{self.name}' would ignore this problem's constraints; use pskm, apskm or psgd")

    def _projection(self, problem: NonlinearSystem, run: Run, stream: Array) -> Any:
        return OneSet(problem._sets, stream)

    def _state(self, problem: NonlinearSystem, run: Run, beta: int | None, fixed_step: float = 0.0) -> NonlinearStep:
        if not problem.compiled:
            run.info["note"] = "the equations ran as plain Python, not compiled"
        stream = run.stream()
        rule = LargestOfSample(np.arange(problem.m), beta, stream) if beta else ByResidual(np.zeros(problem.m), stream)
        projection = self._projection(problem, run, stream) if problem._sets.size else None
        gradient_space = (np.zeros(problem.n, dtype=np.int64), np.zeros(problem.n))
        return NonlinearStep(problem._equations, rule, projection, fixed_step, *gradient_space)


class NonlinearSKM(Nonlinear, Sampled, name="nskm", unit="sample"):
    """Step on the equation with the largest |f_i| of beta random ones (Zhang, Bao, Li and Wang, Algorithm 1)."""

    def start(self, problem: NonlinearSystem, run: Run) -> NonlinearStep:
        return self._state(problem, run, self._sample_size(problem, run))


class NonlinearRandomized(Nonlinear, name="nrk", unit="greedy step"):
    """Step on equation i with probability f_i^2 / |f|^2, which takes all of f (Wang, Li, Bao and Gao, 2022)."""

    def start(self, problem: NonlinearSystem, run: Run) -> NonlinearStep:
        return self._state(problem, run, None)


class NonlinearUniform(Nonlinear, name="nurk", unit="row"):
    """Step on a uniformly random equation: `nskm` with beta = 1."""

    def start(self, problem: NonlinearSystem, run: Run) -> NonlinearStep:
        return self._state(problem, run, 1)


class ProjectedSKM(NonlinearSKM, name="pskm"):
    """A step of `nskm`, then a projection onto one random set (Zhang, Bao, Li and Wang, Algorithm 2)."""

    _projects: ClassVar[bool] = True


class AcceleratedProjectedSKM(ProjectedSKM, name="apskm"):
    """A step of `nskm`, then projections onto two random sets, extrapolated (Zhang, Bao, Li and Wang, Algorithm 3).

    With u = P1 x, v = P2 u and w = P1 v:  x <- u + |u - v|^2 / <u - w, u - v> (w - u); x <- w for parallel sets.
    """

    delta: NonNegative = 1e-10
    """There is no extrapolation if the second projection moves no entry by this much."""

    def _projection(self, problem: NonlinearSystem, run: Run, stream: Array) -> Any:
        return TwoSetsExtrapolated(problem._sets, stream, self.delta, aligned_copy(run.x), aligned_copy(run.x))


class ProjectedSGD(Nonlinear, name="psgd", unit="sample"):
    """A gradient step on a random equation, then a projection onto one random set (Wang and Bertsekas).

    x <- P(x - step f_i(x) grad f_i(x))
    """

    step: Positive = 0.01
    """The fixed step size. It must be tuned to the problem."""

    _projects: ClassVar[bool] = True

    def start(self, problem: NonlinearSystem, run: Run) -> NonlinearStep:
        run.per_epoch = problem.m
        return self._state(problem, run, 1, self.step)
