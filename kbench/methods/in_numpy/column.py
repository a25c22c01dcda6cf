"""The extended methods, which step on a column and then on a row. A column counts as m / n rows."""

from typing import Any

import numpy as np

from kbench.driver.contract import Run
from kbench.driver.implementations import Iterations, Ready, numpy_version_of
from kbench.methods.column.gauss_seidel import ExtendedGaussSeidel
from kbench.methods.column.rek import ExtendedKaczmarz
from kbench.methods.in_numpy.draws import Draws
from kbench.methods.in_numpy.systems import beyond_stored_rows, columns_system, rows_system
from kbench.methods.parts.combination import starting_residual


@numpy_version_of(ExtendedKaczmarz, lacks=beyond_stored_rows)
def extended_kaczmarz(method: ExtendedKaczmarz, problem: Any, run: Run) -> Iterations:
    rows = rows_system(problem, run)
    columns = columns_system(problem, run)
    b = problem.b
    z = b.astype(run.x.dtype)
    rows.shortfall = lambda i, product: b[i] - z[i] - product
    touched = 1 + problem.m / problem.n
    run.fix_epoch(problem.m / touched)
    draws = Draws(run.stream())
    yield Ready()
    for j, i in zip(draws.weighted(columns.squared_row_norms), draws.weighted(rows.squared_row_norms), strict=True):
        columns.project(j, 1.0, z)
        rows.project(i, 1.0, run.x)
        yield touched, columns.step_flops[j] + rows.step_flops[i]


@numpy_version_of(ExtendedGaussSeidel, lacks=beyond_stored_rows)
def extended_gauss_seidel(method: ExtendedGaussSeidel, problem: Any, run: Run) -> Iterations:
    """x is Gauss-Seidel's iterate less z. A step on a column moves both alike, and so leaves x as it is."""
    rows = rows_system(problem, run)
    columns = columns_system(problem, run)
    r = starting_residual(problem, run)
    z = np.zeros_like(run.x)
    touched = 1 + problem.m / problem.n
    run.fix_epoch(problem.m / touched)
    draws = Draws(run.stream())
    yield Ready()
    for j, i in zip(draws.weighted(columns.squared_row_norms), draws.weighted(rows.squared_row_norms), strict=True):
        z[j] -= columns.project(j, 1.0, r)
        row = rows.row(i)
        c = row.weights * row.times(z)
        row.add(-c, z)
        row.add(c, run.x)
        yield touched, columns.step_flops[j] + 6.0 * row.entries
