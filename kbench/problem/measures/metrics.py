"""The metrics of each kind of problem."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from kbench.kernels.rows import Array, is_zero
from kbench.problem.arrays import adjoint_times, norm, times
from kbench.problem.base import Problem, RowProblem, as_point, system_of
from kbench.problem.feasibility import LinearFeasibility
from kbench.problem.linear import LinearSystem
from kbench.problem.measures.gauges import (
    TERM_OVERHEAD,
    Computed,
    Differences,
    Metric,
    Norm,
    NormalResidual,
    Residuals,
    WrongSupport,
    relative_to,
    unit_for,
)
from kbench.problem.measures.whiteness import SHORTEST_SIGNAL, distance_from_white, signal_length
from kbench.problem.nonlinear import EVALUATION_FLOPS, NonlinearSystem, Values
from kbench.support.errors import InputError

ERRORS = ("error", "relative_error", "rse")


def starting_point(problem: Problem, x0: Any = None) -> Array:
    """A new array, complex if the solution may be."""
    start = problem.x0 if x0 is None else as_point(problem, x0, "x0")
    if isinstance(problem, LinearSystem):
        stated = start if problem.solution is None else problem.solution
        return start.astype(np.result_type(problem.A.dtype, problem.b, start, stated))
    if np.iscomplexobj(start):
        raise InputError(f"x0 must be real for a {problem.kind}")
    return start.copy()


def metric_names(problem: Problem) -> tuple[str, ...]:
    if isinstance(problem, LinearSystem):
        is_sparse = problem.solution is not None and not problem.solution.all()
        return (
            "residual",
            "normal_residual",
            *ERRORS,
            *["discrepancy"] * bool(problem.noise_norm),
            *["support"] * is_sparse,
            *["ncp"] * (signal_length(problem) >= SHORTEST_SIGNAL),
        )
    errors = () if problem.solution is None else ERRORS
    if isinstance(problem, LinearFeasibility):
        return ("violation", "relative_violation", "residual", *errors)
    return ("residual", "violation", *errors)


def metric_of(problem: Problem, name: str, x0: Array, target: Callable[[], Array]) -> Metric:
    """For a run that starts at x0 and is to reach target()."""
    if name in ERRORS:
        solution = np.array(target(), dtype=x0.dtype)
        if name == "error":  # in a unit in which its squares neither overflow nor vanish
            unit = unit_for(norm(solution) or norm(x0))
            return _summed(Norm(Differences(solution), problem.n, 3.0, 1 / unit, False)).times(unit)
        return _summed(Norm(Differences(solution), problem.n, 3.0, relative_to(norm(solution)), name == "rse"))
    if name == "ncp" and isinstance(problem, LinearSystem):
        return _in_python(functools.partial(distance_from_white, problem), problem)
    if name == "support":
        return Metric(WrongSupport(np.array(target(), dtype=x0.dtype)), 2.0 * problem.n)
    if isinstance(problem, LinearSystem):
        return _of_equations(problem, name, x0)
    if isinstance(problem, LinearFeasibility):
        return _of_inequalities(problem, name, x0)
    assert isinstance(problem, NonlinearSystem)
    return _of_nonlinear_system(problem, name, x0)


def _summed(gauge: Norm, guard: Norm | None = None, at_start: float | None = None) -> Metric:
    return Metric(gauge, gauge.size * gauge.term_flops, guard, at_start)


def _residuals(problem: RowProblem, scale: float) -> Norm:
    # Half the flops of a step, but as much traffic to memory, so it is charged like one.
    row_flops = 4.0 * problem.entries / problem.m + TERM_OVERHEAD
    return Norm(Residuals(system_of(problem)), problem.m, row_flops, scale, False)


def normal_scale(problem: LinearSystem) -> float:
    unit = unit_for(norm(problem.b))
    size = norm(adjoint_times(problem.A, problem.b / unit))
    return relative_to(size and max(size * unit, math.ulp(0)))


def is_of_gradient(problem: LinearSystem, name: str) -> bool:
    """With a ridge b - Ax does not tend to zero, so `residual` is that of the normal equations."""
    return name == "normal_residual" or (name == "residual" and problem.ridge > 0)


def unsquared(name: str, value: float) -> float:
    """A value of the metric as one of a norm."""
    return value**0.5 if name == "rse" else value


def residual_divisor(problem: LinearSystem, name: str) -> float:
    """What the metric of this name divides |b - Ax| by."""
    return problem.noise_norm if name == "discrepancy" and problem.noise_norm else norm(problem.b)


def plain_residual(problem: LinearSystem, name: str, x: Array) -> float:
    """As a user would compute it."""
    unit = unit_for(norm(problem.b))
    residual = (problem.b - times(problem.A, x)) / unit
    if not is_of_gradient(problem, name):
        return norm(residual) * relative_to(residual_divisor(problem, name) / unit)
    size = norm(adjoint_times(problem.A, problem.b / unit))
    gradient = adjoint_times(problem.A, residual) - problem.ridge * (x / unit)
    return norm(gradient) * (relative_to(size) if size else unit)


def _in_python(function: Callable[[Array], float], problem: LinearSystem) -> Metric:
    return Metric(Computed(function, 4.0 * problem.entries), 4.0 * problem.entries)


def _of_equations(problem: LinearSystem, name: str, x0: Array) -> Metric:
    size = norm(problem.b)
    if problem.is_matrix_free:
        return _in_python(functools.partial(plain_residual, problem, name), problem)
    if is_of_gradient(problem, name):
        scale, flops = normal_scale(problem), 4.0 * problem.entries + 3 * problem.n
        return Metric(NormalResidual(system_of(problem), problem.ridge, np.zeros_like(x0), scale, flops), flops)
    scale = relative_to(residual_divisor(problem, name))
    return _summed(_residuals(problem, scale), at_start=size * scale if is_zero(x0) else None)


def _of_inequalities(problem: LinearFeasibility, name: str, x0: Array) -> Metric:
    misfit = problem.A @ x0 - problem.b if x0.any() else -problem.b
    unit = unit_for(np.where(problem.equalities, np.abs(misfit), misfit).max())
    violation = _summed(_residuals(problem, 1 / unit)).times(unit)
    if name == "violation":
        return violation
    at_start = violation(x0)
    return _summed(_residuals(problem, relative_to(at_start)), at_start=at_start * relative_to(at_start))


def _of_nonlinear_system(problem: NonlinearSystem, name: str, x0: Array) -> Metric:
    distances = Norm(problem.sets, problem.sets.size, 2.0 * problem.n, 1.0, False)
    sizes = Norm(Values(problem.equations), problem.m, EVALUATION_FLOPS, 1.0, False)
    residual = sizes._replace(scale=relative_to(_summed(sizes)(x0)))
    # Neither half of the problem is solved by solving the other.
    if name == "violation":
        return _summed(distances, guard=residual)
    guard = distances._replace(scale=1 / max(_summed(distances)(x0), 1.0))
    return _summed(residual, guard=guard if problem.sets.size else None)
