"""The small-system path: a solve in one compiled call, where the interpreter would take ten times as long as the steps.

It runs the driver's loop on the method's own state, and so gives the driver's result. Unless that converges
promptly it gives none, and the driver makes the run from its start.
"""

import functools
import math
import os
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np
import scipy.sparse

from kbench.driver import loop
from kbench.driver.contract import Solver, State, declared_traits
from kbench.driver.history import SECONDS, VALUES, as_columns
from kbench.driver.result import Result
from kbench.driver.settings import Stop
from kbench.kernels.compiler import clock, counts_references, cpu_clock, generic, kernel
from kbench.kernels.precision import epsilon_of
from kbench.kernels.projections import Equal, System, system_on
from kbench.kernels.rows import Array, ReadableRows, entry, row_length, rows_of, squared_length, squared_norm
from kbench.kernels.sampling import new_stream
from kbench.problem.arrays import as_matrix, norm
from kbench.problem.metrics.criteria import Check, Norm, Residuals
from kbench.support import thresholds

LEAST, MOST = 1e-20, 1e20
"""Of the norms of b and of A's rows, between which the driver would not rescale."""
POLYALGORITHM_FACTOR = 3
"""`auto` comes here on larger systems: it need not give the driver's history, and its stages are slow to set up."""


class Recipe(Protocol):
    def build(self, system: System, norms: Array, x: Array, stream: Array) -> State: ...


@generic
def build(recipe: Recipe, system: System, norms: Array, x: Array, stream: Array) -> State:
    """The method's state for x = 0 and these squared row norms. It calls the `jitable` set-up that `start` calls."""
    raise NotImplementedError


class SmallPlan(NamedTuple):
    recipe: Recipe
    method: str
    flops: float
    """Of an iteration, roughly."""
    most_iterations: int = 2**53
    why: str = ""
    tol: float = math.inf
    """A tolerance to use if it is tighter than the user's."""
    even_from: float = math.inf
    """With so many places in A, that tolerance is used only if its rows or its columns differ much in length."""
    row_spread: float = math.inf
    """The greatest ratio of the rows' lengths that it will take."""
    if_short: Callable[[Result, Any, Array, float], Result | None] | None = None
    """For a method that has ended by itself over the tolerance: from the result, A, b and `tol`, one that will do."""
    otherwise: "SmallPlan | None" = None


@functools.lru_cache(maxsize=64)
def _first_word(seed: int) -> np.uint64:
    return new_stream(np.random.default_rng(seed))[0]


def solve_small(A: Any, b: Any, solver: Solver, stop: Stop, seed: Any) -> Result | None:
    """For a request that has nothing but a method, a tolerance and perhaps `max_iter`."""
    began, plan_for = clock(), declared_traits(type(solver)).small_system
    is_plain = type(A) in (np.ndarray, scipy.sparse.csr_array, scipy.sparse.csr_matrix) and type(b) is np.ndarray
    if not (is_plain and plan_for and A.dtype == b.dtype == float and A.ndim == 2):
        return None
    (m, n), entries = A.shape, A.size
    most_flops = thresholds.FREE_POINT_FLOPS * (POLYALGORITHM_FACTOR if solver.name == "auto" else 1)
    is_small = entries > 0 and 4.0 * entries + thresholds.TERM_OVERHEAD * max(m, n) <= most_flops and b.shape == (m,)
    if not (is_small and (seed is None or (type(seed) is int and seed >= 0)) and LEAST < (size := norm(b)) < MOST):
        return None
    cpu_began, A = cpu_clock(), as_matrix(A)
    plan, result = plan_for(solver, m, n, A.size), None
    while plan and not result:
        plan, result = plan.otherwise, _by_plan(plan, A, b, size, stop, seed, (began, cpu_began))
    return result


def _by_plan(
    plan: SmallPlan, A: Any, b: Array, size: float, stop: Stop, seed: Any, start: tuple[float, float]
) -> Result | None:
    began, cpu_began = start
    (m, n), entries = A.shape, A.size
    x = np.zeros(n)
    affordable = int(thresholds.SMALL_SYSTEM_FLOPS / (plan.flops + thresholds.STEP_OVERHEAD))
    most = min(plan.most_iterations, affordable, stop.max_iter or 2**53)
    tol = stop.tol if m * n >= plan.even_from and _is_even(rows_of(A), m, np.zeros(n)) else min(stop.tol, plan.tol)
    word = np.uint64(int.from_bytes(os.urandom(8))) if seed is None else _first_word(seed)
    arguments, prepared = (
        (rows_of(A), np.ascontiguousarray(b), x, entries, size, word, tol, most, plan.row_spread),
        clock(),
    )
    points, is_clear, has_ended = _run(plan.recipe, *arguments)
    if len(points) == 0:
        return None
    if not is_clear:
        points[-1, VALUES] = norm(b - A @ x) * (1 / size)
    points[:, SECONDS] *= clock() - prepared
    iterations, rows, flops, seconds, final = points[-1].tolist()
    result = Result(
        x=x,
        y=None,
        method=plan.method,
        status="converged",
        reason="tolerance",
        metric="residual",
        final=final,
        iterations=int(iterations),
        epochs=rows / m,
        flops=flops,
        setup_flops=2.0 * entries,
        setup_seconds=prepared - began,
        seconds=seconds,
        cpu_seconds=cpu_clock() - cpu_began,
        history=as_columns(points, m, ("residual",)),
        path=None,
        info={"why": plan.why} if plan.why else {},
    )
    if final <= stop.tol:
        return result
    return plan.if_short(result, A, b, stop.tol) if plan.if_short and has_ended else None


@kernel
@counts_references
def _run(
    recipe: Recipe,
    A: ReadableRows,
    b: Array,
    x: Array,
    entries: int,
    size: float,
    word: Any,
    tol: float,
    most: int,
    row_spread: float,
) -> tuple[Array, bool, bool]:
    """The history, with shares of the time for seconds; whether its last value is x's, clear of rounding; and whether
    the method ended by itself."""
    m, points, tallies = b.size, np.zeros((loop.MOST_POINTS, VALUES + 1)), np.zeros(1, loop.TALLY)
    tally, norms, weights = tallies[0], np.zeros(m), np.zeros(m)
    least, greatest = math.inf, 0.0
    for i in range(m):
        norms[i] = squared_norm(A, i)
        if LEAST**2 < norms[i] < MOST**2:
            weights[i], least, greatest = 1 / norms[i], min(least, norms[i]), max(greatest, norms[i])
        elif not _is_zero_row(A, i):
            return points[:0], False, False
    if greatest > row_spread**2 * least:
        return points[:0], False, False
    system, row_flops = system_on(A, Equal(b), weights), 4.0 * entries / m + thresholds.TERM_OVERHEAD
    state, criterion = (
        build(recipe, system, norms, x, np.full(1, word)),
        Norm(Residuals(system), m, row_flops, 1 / size, False),
    )
    points[0, VALUES] = size * (1 / size)
    tally["next_check"] = tally["next_point"] = tally["points"] = 1
    outcome = loop.advance(loop.Steps(state, x), Check(criterion, x), m * row_flops, 0, tallies, points, tol, most)
    if outcome not in (loop.CONVERGED, loop.FINISHED) or tally["iterations"] == 0:
        return points[:0], False, False
    last = int(tally["points"]) - (points[int(tally["points"]) - 1, 0] == tally["iterations"])
    loop.write_point(tally, points[last])
    work = points[last, SECONDS] + last * m * row_flops
    for k in range(last + 1):
        points[k, SECONDS] /= work
    rounding = epsilon_of(x) * math.sqrt(_total(norms) * squared_length(x))
    is_clear = outcome == loop.CONVERGED and rounding <= thresholds.NOTICEABLE_ROUNDING * tally["value"] * size
    return points[: last + 1], is_clear, outcome == loop.FINISHED


@kernel
def _is_even(A: ReadableRows, m: int, of_columns: Array) -> bool:
    least, greatest = math.inf, 0.0
    for i in range(m):
        of_row = 0.0
        for k in range(row_length(A, i)):
            j, value = entry(A, i, k)
            of_row, of_columns[j] = of_row + value * value, of_columns[j] + value * value
        least, greatest = min(least, of_row) if of_row else least, max(greatest, of_row)
    if greatest > thresholds.UNEVEN_ROWS**2 * least:
        return False
    least, greatest = math.inf, 0.0
    for squared in of_columns:
        least, greatest = min(least, squared) if squared else least, max(greatest, squared)
    return greatest <= thresholds.UNEVEN_COLUMNS**2 * least


@kernel
def _is_zero_row(A: ReadableRows, i: int) -> bool:
    nonzeros = 0
    for k in range(row_length(A, i)):
        nonzeros += entry(A, i, k)[1] != 0
    return nonzeros == 0


@kernel
def _total(values: Array) -> float:
    total = 0.0
    for value in values:
        total += value
    return total
