"""Row methods, and coordinate descent on the dual, which keeps x = x0 - A^H y."""

import itertools
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from kbench.driver.contract import Run
from kbench.driver.implementations import Iterations, Ready, numpy_version_of
from kbench.kernels.precision import epsilon_of
from kbench.kernels.rows import Array
from kbench.methods.dual.acdm import AcceleratedCoordinateDescent
from kbench.methods.dual.cd import CoordinateDescent
from kbench.methods.in_numpy.draws import Draws, indices
from kbench.methods.in_numpy.extrapolations import LeastError
from kbench.methods.in_numpy.rows import squared, squared_length
from kbench.methods.in_numpy.systems import MatrixSystem, beyond_stored_rows, bounded_system, rows_system
from kbench.methods.row.ark import AcceleratedKaczmarz
from kbench.methods.row.gearhart_koshy import CLEAR_OF_NOISE, GearhartKoshy
from kbench.methods.row.kaczmarz import Kaczmarz
from kbench.methods.row.rk import RandomizedKaczmarz
from kbench.methods.row.rrk import ReshuffledKaczmarz


@numpy_version_of(RandomizedKaczmarz, lacks=beyond_stored_rows)
def randomized_kaczmarz(method: RandomizedKaczmarz, problem: Any, run: Run) -> Iterations:
    sampler = method.start(problem, run).rows.sampler
    system = bounded_system(method, problem, run)
    yield Ready()
    yield from projections(system, indices(sampler), method.omega, run.x)


def projections(system: MatrixSystem, order: Iterable[int], omega: float, x: Array) -> Iterations:
    project = system.project
    flops = system.step_flops
    for i in order:
        project(i, omega, x)
        yield 1, flops[i]


def sweep(system: MatrixSystem, order: Iterable[int], omega: float, x: Array, y: Array | None = None) -> None:
    for i in order:
        c = system.project(i, omega, x)
        if y is not None:
            y[i] -= c


@numpy_version_of(Kaczmarz, CoordinateDescent, lacks=beyond_stored_rows)
def cyclic_sweeps(method: Kaczmarz | CoordinateDescent, problem: Any, run: Run) -> Iterations:
    order = method.start(problem, run).order.tolist()
    system = bounded_system(method, problem, run)
    flops = 4.0 * system.lengths[order].sum()
    yield Ready()
    while True:
        sweep(system, order, method.omega, run.x, run.y)
        yield problem.m, flops


@numpy_version_of(ReshuffledKaczmarz, lacks=beyond_stored_rows)
def reshuffled_sweeps(method: ReshuffledKaczmarz, problem: Any, run: Run) -> Iterations:
    setup = method.start(problem, run)
    system = bounded_system(method, problem, run)
    flops = 4.0 * system.lengths[setup.order].sum()
    yield Ready()
    for order in Draws(setup.stream).subsets(setup.order, setup.order.size):
        sweep(system, order.tolist(), method.omega, run.x)
        yield problem.m, flops


@numpy_version_of(AcceleratedKaczmarz, AcceleratedCoordinateDescent, lacks=beyond_stored_rows)
def accelerated_kaczmarz(method: AcceleratedKaczmarz, problem: Any, run: Run) -> Iterations:
    setup = method.start(problem, run)
    system = rows_system(problem, run)
    m = setup.rows.size
    convexity = setup.convexity
    x = run.x
    v = x.copy()
    y = run.y
    dual_v = np.zeros(problem.m, x.dtype)
    pairs = [(x, v)] if y is None else [(x, v), (y, dual_v)]
    flops = 6.0 * sum(point.size for point, _ in pairs)
    gamma = 0.0
    yield Ready()
    for k in Draws(setup.stream).integers(m):
        half = (1 - convexity * gamma**2) / (2 * m)
        gamma = half + math.sqrt(half**2 + gamma**2)
        alpha = (m - gamma * convexity) / (gamma * (m * m - convexity)) if m > 1 else 0.0
        beta = 1 - gamma * convexity / m
        for point, ahead in pairs:
            gap = ahead - point
            point += alpha * gap
            ahead -= (1 - beta) * (1 - alpha) * gap
        i = setup.rows[k]
        row, r = system.one(i, x)
        c = method.omega * row.weights * r
        row.add(c, x)
        row.add(gamma * c, v)
        if y is not None:
            y[i] -= c
            dual_v[i] -= gamma * c
        yield 1, flops + 6.0 * row.entries


@numpy_version_of(GearhartKoshy, lacks=beyond_stored_rows)
def gearhart_koshy(method: GearhartKoshy, problem: Any, run: Run) -> Iterations:
    setup = method.start(problem, run)
    system = rows_system(problem, run)
    rows = setup.order
    orders = Draws(setup.stream).subsets(rows, rows.size) if setup.reshuffles else itertools.repeat(rows)
    x = run.x
    search = LeastError(method.memory, x.size, is_real=True)
    flops = 4.0 * system.lengths[rows].sum() + 3.0 * problem.m
    yield Ready()
    for order in orders:
        d = x.copy()
        c = np.zeros(problem.m, x.dtype)
        sweep(system, order.tolist(), 1.0, d, c)
        d -= x
        rho = squared(c) @ system.squared_row_norms
        noise = epsilon_of(x) ** 2 * squared_length(x) * rows.size
        if rho > CLEAR_OF_NOISE * noise:
            yield problem.m, flops + search.move(x, d, (rho + squared_length(d)) / 2, noise * rho)
        else:  # rho is rounding, and the sweep's own move is the safe one
            yield problem.m, flops + search.move(x, d, squared_length(d), math.inf)
