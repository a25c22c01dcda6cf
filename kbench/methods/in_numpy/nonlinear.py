"""Zhang, Bao, Li and Wang's methods: a step on one equation, and then perhaps projections onto the constraints."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import scipy.sparse

from kbench.driver.contract import Run
from kbench.driver.implementations import Iterations, Ready, numpy_version_of
from kbench.kernels.rows import Array, DenseRows, reciprocals
from kbench.methods.in_numpy.draws import Draws, in_proportion
from kbench.methods.in_numpy.krylov import lacks_nothing
from kbench.methods.in_numpy.systems import MatrixSystem, at_most
from kbench.methods.nonlinear.apskm import PARALLEL_BELOW, AcceleratedProjectedSKM
from kbench.methods.nonlinear.projected import ProjectedSGD
from kbench.methods.nonlinear.steps import NonlinearRate
from kbench.methods.nonlinear.unconstrained import NonlinearRandomized, NonlinearSKM, NonlinearUniform
from kbench.methods.parts.selections.samples import sample_size
from kbench.problem.nonlinear import EVALUATION_FLOPS, NonlinearSystem
from kbench.problem.sets import Sets

Chosen = Iterator[tuple[int, float]]
"""For each iteration, an equation and its value."""


def _by_residual(problem: NonlinearSystem, x: Array, draws: Draws) -> Chosen:
    for uniform in draws.uniforms():
        f = problem.residuals(x)
        i = in_proportion(f * f, uniform)
        yield i, f[i] if math.isfinite(f @ f) else math.nan


def _largest_of_sample(problem: NonlinearSystem, x: Array, draws: Draws, beta: int) -> Chosen:
    if beta == 1:
        for i in draws.integers(problem.m):
            yield i, problem.value(i, x)
    rows = np.arange(problem.m)
    for sample in draws.subsets(rows, beta) if beta < problem.m else itertools.repeat(rows):
        f = problem.value(sample, x)
        k = abs(f).argmax()
        yield sample[k], f[k]


@numpy_version_of(NonlinearSKM, NonlinearRandomized, NonlinearUniform, ProjectedSGD, lacks=lacks_nothing)
def nonlinear_kaczmarz(method: Any, problem: NonlinearSystem, run: Run) -> Iterations:
    x = run.x
    draws = Draws(run.stream())
    if isinstance(method, NonlinearRandomized):
        beta = problem.m
        chosen = _by_residual(problem, x, draws)
    else:
        beta = sample_size(method.beta, problem, run) if isinstance(method, NonlinearSKM) else 1
        chosen = _largest_of_sample(problem, x, draws, beta)
    run.fix_epoch(problem.m / beta)
    fixed_step = method.step if isinstance(method, ProjectedSGD) else None
    if not (fixed_step or isinstance(method, NonlinearRandomized)):
        run.diagnostics = NonlinearRate()
    constrain = _constraining(method, problem.sets, x, draws) if problem.sets.size else None
    yield Ready()
    for i, value in chosen:
        j, a = problem.gradient(i, x, sparse=True)
        norm = a @ a
        if not math.isfinite(value + norm):
            x[0] = math.nan
        elif norm:
            x[j] -= value * (fixed_step or 1 / norm) * a
        yield beta, EVALUATION_FLOPS * (beta + 1) + 4.0 * a.size + (constrain() if constrain else 0.0)


def _projecting(sets: Sets, x: Array) -> Callable[[int], float]:
    """From the number of a set: project x onto it, and return the flops."""
    rows: Any = sets.linear.A
    count = sets.linear.weights.size
    A = rows.values if isinstance(rows, DenseRows) else scipy.sparse.csr_array(tuple(rows), (count, x.size))
    linear = MatrixSystem(A, at_most(*sets.linear.rhs), reciprocals(sets.linear.weights), x.dtype)  # type: ignore[misc]

    def project(k: int) -> float:
        if k < count:
            return linear.step_flops[k] / (1 if linear.project(k, 1.0, x) else 2)
        k -= count
        if k < len(sets.lowers):
            np.minimum(np.maximum(x, sets.lowers[k]), sets.uppers[k], out=x)
            return 2.0 * x.size
        k -= len(sets.lowers)
        offset = x - sets.centres[k]
        distance = math.sqrt(offset @ offset)
        if distance > sets.radii[k]:
            x[:] = sets.centres[k] + sets.radii[k] / distance * offset
        return 6.0 * x.size

    return project


def _constraining(method: Any, sets: Sets, x: Array, draws: Draws) -> Callable[[], float]:
    project = _projecting(sets, x)
    drawn = draws.integers(sets.size)

    def extrapolated() -> float:
        one = next(drawn)
        flops = project(one) + x.size
        u = x.copy()
        flops += project(next(drawn))
        gap = u - x
        if abs(gap).max() < method.delta:
            return flops
        flops += project(one) + 9.0 * x.size
        back = u - x
        top = gap @ gap
        bottom = back @ gap
        if bottom > PARALLEL_BELOW * top:
            x[:] = u - top / bottom * back
        return flops

    return extrapolated if isinstance(method, AcceleratedProjectedSKM) else lambda: project(next(drawn))
