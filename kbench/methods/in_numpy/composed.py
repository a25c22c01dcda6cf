"""Any method made of parts: choose rows, step on them, extrapolate, and map z to x."""

import dataclasses
import itertools
from typing import Any

import numpy as np

from kbench.driver.contract import Run
from kbench.driver.implementations import Iterations, Ready, numpy_version_of
from kbench.kernels.rows import Array
from kbench.methods.block.rabk import AveragedBlockWithMomentum
from kbench.methods.column.reabk import ExtendedAveragedBlock
from kbench.methods.in_numpy.draws import indices
from kbench.methods.in_numpy.extrapolations import EXTRAPOLATIONS, clipped_heavy_ball, heavy_ball, plain, tail_average
from kbench.methods.in_numpy.linearised import LinearisedSystem
from kbench.methods.in_numpy.on_columns import OnColumns
from kbench.methods.in_numpy.row import projections
from kbench.methods.in_numpy.rows import ALL
from kbench.methods.in_numpy.selections import SELECTIONS, of_partition
from kbench.methods.in_numpy.steps import STEPS, averaged
from kbench.methods.in_numpy.structured import structure_of
from kbench.methods.in_numpy.systems import (
    Image,
    MatrixSystem,
    System,
    beyond_stored_rows,
    clipping,
    columns_system,
    rows_system,
)
from kbench.methods.in_numpy.tiles import TileSystem
from kbench.methods.parts.block_steps import Pseudoinverse
from kbench.methods.parts.combination import Combination, starting_residual
from kbench.methods.parts.extrapolations import TailAverage
from kbench.methods.parts.maps import Box, NoMap, Soft
from kbench.methods.parts.named import FromParts, column_combination, prepared
from kbench.methods.parts.selections.blocks import stable_relaxation
from kbench.methods.parts.selections.orders import Order
from kbench.methods.structured.matrix_equations import RowsOfC
from kbench.problem.nonlinear import NonlinearSystem
from kbench.problem.structured.flat import FlatSystem
from kbench.problem.structured.matrix_equation import MatrixEquation
from kbench.problem.structured.system import StructuredSystem
from kbench.problem.structured.tensor import TensorSystem
from kbench.support.registry import is_built_in


def version_of_part(part: Any, table: dict[type, Any]) -> Any:
    return next(table[kind] for kind in type(part).__mro__ if kind in table)


def _lacks(method: FromParts, problem: Any) -> str | None:
    for parts in filter(None, (method.combination(), column_combination(method))):
        for part in parts[:4]:
            if not is_built_in(part):
                return f"with `{part.role}: {part.name}`, which is compiled code of your own"
    if isinstance(problem, StructuredSystem):
        return None if isinstance(problem, TensorSystem | MatrixEquation) else f"for a {problem.kind}"
    return None if isinstance(problem, NonlinearSystem) else beyond_stored_rows(method, problem)


@numpy_version_of(FromParts, lacks=_lacks)
def from_parts(method: FromParts, problem: Any, run: Run) -> Iterations:
    parts = prepared(method, problem, run)
    x = run.x
    if isinstance(parts.extrapolate, TailAverage):
        iterate = x.copy()
        return tail_average(parts.extrapolate, _on_side(method, parts, problem, run, iterate), iterate, x)
    return _on_side(method, parts, problem, run, x)


def _on_side(method: FromParts, parts: Combination, problem: Any, run: Run, x: Array) -> Iterations:
    of_columns = (column_combination(method) or parts._replace(map=NoMap())) if parts.side == "extended" else None
    if isinstance(problem, FlatSystem):
        return _on_tiles(parts, of_columns, problem, run, x)
    if isinstance(problem, NonlinearSystem):
        return _on_rows(parts, LinearisedSystem(problem, run, parts.select.compares_distances()), run, x)
    if parts.on_columns:
        return _on_columns(parts, problem, run, x)
    rows = rows_system(problem, run)
    if not of_columns:
        return _on_rows(parts, rows, run, x)
    z = _subtracted(rows, problem, x)
    on_z = composition(of_columns, columns_system(problem, run), run, z)
    return _extended(on_z, composition(parts, rows, run, x), problem.m / problem.n, 1.0, run)


def composition(parts: Combination, system: System, run: Run, x: Array, partition: Any = None) -> Iterations:
    select: Any = parts.select
    if partition:
        choose = of_partition(select, system, run, partition)
    else:
        run.per_epoch = max(system.m / (select.most() or system.m), 1)
        choose = version_of_part(select, SELECTIONS)(select, system, run)
    z, image = _mapping(parts.map, system, run, x)
    is_projection = isinstance(system, TileSystem) and isinstance(parts.step, Pseudoinverse)
    step = (averaged if is_projection else version_of_part(parts.step, STEPS))(parts.step, system, z)
    extrapolation = version_of_part(parts.extrapolate, EXTRAPOLATIONS)
    if extrapolation is heavy_ball and isinstance(parts.map, Box):
        extrapolation = clipped_heavy_ball
    update = extrapolation(parts.extrapolate, step, z, system.n)
    omega = parts.step.omega
    decay = parts.step.decay
    yield Ready()
    for k in itertools.count():
        rows, r, looked_at, flops = choose(x)
        flops += update(rows, r, omega / (1 + k / parts.step.delay) ** decay if decay else omega)
        if image:
            j: Any = rows.columns if rows and extrapolation is plain else ALL
            x[j] = image(z[j], j)
            flops += 0 if z is x else x.size if j is ALL else j.size
        yield looked_at, flops


def _mapping(part: Any, system: System, run: Run, x: Array) -> tuple[Array, Image | None]:
    """z, and how x follows from it."""
    if isinstance(part, Soft):
        threshold = part.threshold
        return part.preimage(x).astype(x.dtype), lambda z, j: np.sign(z) * np.maximum(abs(z) - threshold, 0)
    if isinstance(part, Box):
        clip = clipping(*part.start(system, dataclasses.replace(run, x=x)))  # type: ignore[arg-type]
        x[:] = clip(x, ALL)
        return x, clip
    return x, None


def _is_plain_projection(parts: Combination) -> bool:
    is_plain = parts.makes_just_the_move and not parts.step.decay
    is_one_row = isinstance(parts.select, Order) and parts.select.size == 1
    return is_plain and is_one_row and version_of_part(parts.step, STEPS) is averaged


def _on_rows(parts: Combination, system: Any, run: Run, x: Array) -> Iterations:
    if not (isinstance(system, MatrixSystem) and _is_plain_projection(parts)):
        return composition(parts, system, run, x)
    setup: Any = parts.select.start(system, run)  # type: ignore[arg-type]
    return itertools.chain([Ready()], projections(system, indices(setup.sampler), parts.step.omega, x))


def _on_columns(parts: Combination, problem: Any, run: Run, x: Array) -> Iterations:
    """The same method on the rows of A^H r = 0. A step that adds c A_j to r takes c from x_j."""
    run.uses_row_norms = False
    columns: Any = columns_system(problem, run)
    r = starting_residual(problem, run)
    rows_each = problem.m / problem.n
    if _is_plain_projection(parts):
        setup: Any = parts.select.start(columns, run)
        omega = parts.step.omega
        yield Ready()
        for j in indices(setup.sampler):
            x[j] -= columns.project(j, omega, r)
            yield rows_each, columns.step_flops[j]
    z = np.concatenate([r, x])
    iterations = composition(parts, OnColumns(columns), run, z)
    next(iterations)
    yield Ready(lambda: np.copyto(x, z[problem.m :]))
    for looked_at, flops in iterations:
        yield looked_at * rows_each, flops


def _subtracted(rows: MatrixSystem, problem: Any, x: Array) -> Array:
    """Make the system Ax = b - z, and return z, which starts at b."""
    b = problem.b
    z = b.astype(x.dtype)
    rows.b = None
    rows.shortfall = lambda i, product: b[i] - z[i] - product
    return z


def _extended(on_z: Iterations, on_x: Iterations, per_column: float, per_row: float, run: Run) -> Iterations:
    """A step on A^H z = 0, and then one on Ax = b - z."""
    epochs = 0.0
    for side in (on_z, on_x):
        next(side)
        epochs += 1 / run.per_epoch
    run.fix_epoch(1 / epochs)
    yield Ready()
    for (columns, first), (rows, second) in zip(on_z, on_x, strict=True):
        yield columns * per_column + rows * per_row, first + second


def _on_tiles(parts: Combination, of_columns: Combination | None, problem: Any, run: Run, x: Array) -> Iterations:
    run.uses_row_norms = False
    structure = structure_of(problem.system)
    iterate = structure.iterate_for(x)
    rows = TileSystem(structure, parts, iterate)
    on_x = composition(parts, rows, run, iterate)
    rows_each = problem.m / rows.m
    if of_columns:
        z = rows.subtracted()
        columns = TileSystem(structure_of(problem.system.transposed()), of_columns, z)
        on_z = composition(of_columns, columns, run, z)
        on_x = _extended(on_z, on_x, problem.m / columns.m, rows_each, run)
        rows_each = 1.0
    next(on_x)
    yield Ready(lambda: structure.write(iterate, x))
    for looked_at, flops in on_x:
        yield looked_at * rows_each, flops


@numpy_version_of(RowsOfC, lacks=_lacks)
def rows_of_c(method: RowsOfC, problem: Any, run: Run) -> Iterations:
    return _on_tiles(method.scaled_parts(problem, run), None, problem, run, run.x)


@numpy_version_of(AveragedBlockWithMomentum, lacks=_lacks)
def averaged_blocks_with_momentum(method: AveragedBlockWithMomentum, problem: Any, run: Run) -> Iterations:
    parts = prepared(method, problem, run)
    partition: Any = parts.select.start(problem, run)
    run.info["alpha"] = alpha = method.alpha or stable_relaxation(problem, partition)
    return _with_relaxation(parts, alpha, rows_system(problem, run), run, run.x, partition)


@numpy_version_of(ExtendedAveragedBlock, lacks=beyond_stored_rows)
def extended_averaged_blocks(method: ExtendedAveragedBlock, problem: Any, run: Run) -> Iterations:
    parts = method.combination()
    columns: Any = columns_system(problem, run)
    rows: Any = rows_system(problem, run)
    z = _subtracted(rows, problem, run.x)
    of_columns: Any = parts.select.start(columns, run)
    epochs = 1 / run.per_epoch
    of_rows: Any = parts.select.start(rows, run)
    epochs += 1 / run.per_epoch
    alpha = method.alpha or min(stable_relaxation(columns, of_columns), stable_relaxation(rows, of_rows))
    run.info["alpha"] = alpha
    on_z = _with_relaxation(parts, alpha, columns, run, z, of_columns)
    on_x = _with_relaxation(parts, alpha, rows, run, run.x, of_rows)
    iterations = _extended(on_z, on_x, problem.m / problem.n, 1.0, run)
    ready = next(iterations)
    run.fix_epoch(1 / epochs)
    return itertools.chain([ready], iterations)


def _with_relaxation(parts: Combination, omega: float, *arguments: Any) -> Iterations:
    return composition(parts._replace(step=parts.step.model_copy(update={"omega": omega})), *arguments)
