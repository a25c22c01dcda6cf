"""Projections onto blocks of rows, and onto sketches of the system."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import scipy.linalg

from kbench.analysis.spectrum import thin_svd
from kbench.driver.contract import Run
from kbench.driver.implementations import Iterations, Ready, numpy_version_of
from kbench.kernels.rows import Array
from kbench.methods.block.block import BlockKaczmarz
from kbench.methods.block.updates import fft_steps, inverse_factor
from kbench.methods.dual.sda import StochasticDualAscent
from kbench.methods.dual.sketches import DEPENDENT_BELOW
from kbench.methods.in_numpy.draws import Draws, indices
from kbench.methods.in_numpy.rows import Block, adjoint, squared_length
from kbench.methods.in_numpy.systems import MatrixSystem, beyond_stored_rows, rows_system
from kbench.problem.arrays import dense

Pseudoinverse = Callable[[Array], tuple[Array, float]]
"""From a block's residual r: A_T^+ r, and the flops of the step."""


@numpy_version_of(BlockKaczmarz, lacks=beyond_stored_rows)
def block_kaczmarz(method: BlockKaczmarz, problem: Any, run: Run) -> Iterations:
    problem, partition, control = method.paving(problem, run)
    if method.inner == "fft":
        steps = fft_steps(problem, partition, control, method.omega, run.x)
        yield Ready()
        yield from steps
        return
    system = rows_system(problem, run)
    most = method.inner_max_iter or 2 * max(map(len, partition))
    blocks = []
    for rows in partition:
        block = system.block(rows)
        pseudoinverse = _factored(block) if method.inner == "factored" else _inexact(block, method.inner_tol, most)
        blocks.append((block.matrix, problem.b[rows], pseudoinverse))
    x = run.x
    yield Ready()
    for k in indices(control):
        A, b, pseudoinverse = blocks[k]
        d, flops = pseudoinverse(b - A @ x)
        x += d if method.omega == 1 else method.omega * d
        yield b.size, flops


def _factored(block: Block) -> Pseudoinverse:
    if isinstance(block.matrix, np.ndarray):
        U, s, Vh = thin_svd(block.matrix)
        inverse = adjoint(Vh) @ adjoint(U / s)
        return lambda r: (inverse @ r, 4.0 * Vh.size)
    F = inverse_factor(block.matrix)  # the pseudoinverse itself would be dense
    Fh = adjoint(F)
    return lambda r: (block.direction(Fh @ (F @ r)), 4.0 * (block.entries + F.size))


def _inexact(block: Block, tol: float, most: int) -> Pseudoinverse:
    n = block.matrix.shape[1]

    def by_cgls(r: Array) -> tuple[Array, float]:
        goal = tol**2 * squared_length(r)
        flops = 2.0 * (block.entries + r.size)
        d = np.zeros(n, r.dtype)
        p = np.zeros(n, r.dtype)
        first = previous = 0.0
        for _ in range(most):
            s = block.direction(r)
            gamma = squared_length(s)
            flops += 2.0 * (block.entries + n)
            first = first or gamma
            if not gamma > 1e-24 * first:  # the least-squares solution of an inconsistent block
                break
            p = s + gamma / previous * p if previous else s
            q = block.times(p)
            alpha = gamma / squared_length(q)
            d += alpha * p
            r -= alpha * q
            previous = gamma
            flops += 2.0 * block.entries + 4.0 * n + 6.0 * r.size
            if squared_length(r) <= goal:
                break
        return d, flops

    return by_cgls


@numpy_version_of(StochasticDualAscent, lacks=beyond_stored_rows)
def dual_ascent(method: StochasticDualAscent, problem: Any, run: Run) -> Iterations:
    """The rows of D = A B^-1 are the directions of the steps."""
    geometry, y = method.dual_problem(problem, run)
    draws = Draws(run.stream())
    system = rows_system(problem, run)
    norms = geometry.squared_row_norms() if method.sketch == "coordinate" else problem.squared_row_norms
    D = MatrixSystem(geometry.directions(), system.shortfall, norms, run.x.dtype)
    size = method.size_of_sketch(problem)
    x = run.x
    yield Ready()
    if method.sketch == "coordinate":
        for i in draws.weighted(method.row_weights(norms)):
            row, r = system.one(i, x)
            direction = row if D.A is system.A else D.row(i)
            u = D.weights[i] * r
            direction.add(u, x)
            y[i] += u
            yield 1, 2.0 * (row.entries + direction.entries)
    while method.sketch == "gaussian":
        S = draws.normals((problem.m, size))
        moves = D.whole.direction(S)
        u = _solve_semidefinite(S.T @ (system.A @ moves), S.T @ system.residuals(x))
        x += moves @ u
        y += S @ u
        products = (size + 1) * (system.entries + problem.m * size) + size * D.entries
        yield problem.m, 2.0 * (products + size * (problem.m + problem.n)) + size**3
    for rows in _sketched_rows(method, problem, draws):
        block, r = system.some(rows, x)
        directions: Any = block if D.A is system.A else D.block(rows)
        u = _solve_semidefinite(dense(block.times(directions.adjoint)), r)
        directions.add(u, x)
        np.add.at(y, rows, u)
        yield rows.size, (rows.size + 3.0) * block.entries + 2.0 * directions.entries + rows.size**3


def _sketched_rows(method: StochasticDualAscent, problem: Any, draws: Draws) -> Iterator[Array]:
    size = method.size_of_sketch(problem)
    if method.sketch == "subset":
        return draws.subsets(np.arange(problem.m), size)
    if partition := method.partition(problem):
        return (partition[k] for k in draws.integers(len(partition)))
    return draws.with_replacement(problem.m, size)


def _solve_semidefinite(gram: Array, r: Array) -> Array:
    """By Cholesky's factorisation, unless some equations are dependent."""
    (posv,) = scipy.linalg.get_lapack_funcs(("posv",), (gram, r))
    factor, u, has_failed = posv(gram, r)
    if has_failed or (factor.diagonal().real ** 2 <= DEPENDENT_BELOW * gram.diagonal().real).any():
        return np.linalg.lstsq(gram, r, rcond=DEPENDENT_BELOW)[0]
    return u
