"""Zhang, Bao, Li and Wang, On sampling Kaczmarz-Motzkin methods for solving large-scale nonlinear systems.

Each step linearises one equation and projects onto it; a zero gradient makes no step:

    x <- x - f_i(x) / |grad f_i(x)|^2 grad f_i(x)
"""

import math
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from kbench.analysis.rates import nonlinear_bound
from kbench.driver.contract import Diagnostics, Run, Solver, Work
from kbench.driver.loop import spared_flops
from kbench.kernels.compiler import generic
from kbench.kernels.rows import Array
from kbench.kernels.sampling import randint, shuffle_front, uniform
from kbench.methods.nonlinear.by_neighbours import by_neighbours
from kbench.problem.equations import Equations, gradient, value
from kbench.problem.nonlinear import EVALUATION_FLOPS, IGNORES_CONSTRAINTS, NOT_COMPILED, NonlinearSystem
from kbench.problem.sets import Sets, project_onto
from kbench.support.errors import InputError


class Rule(Protocol):
    def select(self, equations: Equations, x: Array) -> tuple[int, float, int]: ...


@generic
def select(rule: Rule, equations: Equations, x: Array) -> tuple[int, float, int]:
    """An equation, its value, and the count of equations evaluated."""
    raise NotImplementedError


class LargestOfSample(NamedTuple):
    rows: Array
    beta: int
    stream: Array

    def select(self, equations: Equations, x: Array) -> tuple[int, float, int]:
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

    def select(self, equations: Equations, x: Array) -> tuple[int, float, int]:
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


class Projection(Protocol):
    def constrain(self, x: Array) -> float: ...


@generic
def constrain(projection: Projection | None, x: Array) -> float:
    """Move x toward the sets. Returns the flops."""
    return 0.0


class OneSet(NamedTuple):
    sets: Sets
    stream: Array

    def constrain(self, x: Array) -> float:
        return project_onto(self.sets, randint(self.stream, self.sets.size), x)


class NonlinearStep(NamedTuple):
    equations: Equations
    rule: Rule
    projection: Projection | None
    fixed_step: float
    """0 for the projection onto the linearised equation."""
    columns: Array
    entries: Array

    def step(self, x: Array) -> Work:
        spared = spared_flops(self.rule)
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
        flops = EVALUATION_FLOPS * (evaluated + 1) - (spared_flops(self.rule) - spared) + 4.0 * count
        return evaluated, flops + constrain(self.projection, x)

    def spared_flops(self) -> float:
        return spared_flops(self.rule)


class NonlinearRate(Diagnostics):
    def theory(self, problem: NonlinearSystem, x0: Array) -> dict[str, Any]:
        return nonlinear_bound(problem.m, *problem.constants)._asdict() if problem.constants else {}


class Nonlinear(Solver, needs="jacobian"):
    solves = (NonlinearSystem,)
    projects: ClassVar[bool] = False

    def check(self, problem: NonlinearSystem) -> None:
        super().check(problem)
        if problem.sets.size and not self.projects:
            raise InputError(f"'{self.name}' {IGNORES_CONSTRAINTS}")

    def pattern(self, problem: NonlinearSystem) -> Any:
        """The sparsity by which residuals are updated, if any."""
        return problem.sparsity

    def projection(self, problem: NonlinearSystem, run: Run, stream: Array) -> Projection:
        return OneSet(problem.sets, stream)

    def state(self, problem: NonlinearSystem, run: Run, beta: int | None, fixed_step: float = 0.0) -> NonlinearStep:
        if not problem.compiled:
            run.info["note"] = NOT_COMPILED
        if beta and not fixed_step:
            run.diagnostics = NonlinearRate()
        stream = run.stream()
        rule: Rule = (
            LargestOfSample(np.arange(problem.m), beta, stream)
            if beta
            else by_neighbours(self.pattern(problem), stream) or ByResidual(np.zeros(problem.m), stream)
        )
        projection = self.projection(problem, run, stream) if problem.sets.size else None
        gradient_space = (np.zeros(problem.n, dtype=np.int64), np.zeros(problem.n))
        return NonlinearStep(problem.equations, rule, projection, fixed_step, *gradient_space)
