"""The Gauss-Newton method."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse

from kbench.driver.contract import Run, Solver, Work, Yielding
from kbench.kernels.rows import Array
from kbench.methods.reference.factors import factors_at_full_rank, factors_of
from kbench.problem.arrays import Matrix, as_matrix, dense, norm, scale_rows, stored_entries
from kbench.problem.nonlinear import EVALUATION_FLOPS, IGNORES_CONSTRAINTS, NonlinearSystem
from kbench.problem.phase_retrieval import PhaseRetrieval
from kbench.support.errors import InputError

DENSE_FROM = 0.15
"""The share of nonzeros from which LAPACK factors a Jacobian sooner than SuperLU does."""
MOST_HALVINGS = 40


class GaussNewton(Solver, name="gauss_newton", unit="solve", needs=(), double_only=True):
    """The Gauss-Newton method; on a square system, Newton's.

    x <- x - t J^+ f, with J factored as `direct` factors A

    An iteration is charged an epoch for J, and one for each trial of t.
    """

    damped: bool = True
    """Halve t, from 1, until |f| falls. Otherwise t = 1."""

    solves = (NonlinearSystem, PhaseRetrieval)

    def check(self, problem: Any) -> None:
        if isinstance(problem, NonlinearSystem) and problem.sets.size:
            raise InputError(f"'{self.name}' {IGNORES_CONSTRAINTS}")
        if isinstance(problem, PhaseRetrieval) and "entries" not in problem.offers:
            raise InputError(f"'{self.name}' needs the stored entries of A, and this A is not stored")

    def start(self, problem: Any, run: Run) -> Yielding:
        run.uses_row_norms, run.info["plain_python"] = False, not getattr(problem, "compiled", True)
        run.fix_epoch(0.5)
        return Yielding(self._iterations(problem, run.x), (0, 0))

    def _iterations(self, problem: Any, x: Array) -> Iterator[Work]:
        is_phase = isinstance(problem, PhaseRetrieval)
        f, of_f = problem.residuals(x), 2.0 * problem.entries if is_phase else EVALUATION_FLOPS * problem.m
        while True:
            J = _of_magnitudes(problem.A, x) if is_phase else problem.jacobian(x, sparse=True)
            J = as_matrix(dense(J) if stored_entries(J) > DENSE_FROM * math.prod(J.shape) else J)
            if not (np.isfinite(J.data if scipy.sparse.issparse(J) else J).all() and np.isfinite(f).all()):
                x[0] = math.nan
                yield problem.m, of_f
                return
            step, flops = _least_norm_step(J, -np.r_[f, np.zeros(J.shape[0] - f.size)])
            step = step[: x.size] + 1j * step[x.size :] if np.iscomplexobj(x) else step
            for trials in range(1, MOST_HALVINGS + 1):  # noqa: B007
                trial = problem.residuals(x + step)
                if not self.damped or norm(trial) < norm(f):
                    break
                step /= 2
            else:
                return
            x += step
            f = trial
            yield (1 + trials) * problem.m, (1 + trials) * of_f + flops


def _least_norm_step(J: Matrix, side: Array) -> tuple[Array, float]:
    """J^+ side, and its flops. Zero rows and, at full row rank, the sizes of the rows do not change it.

    Near a singular root they would make J look singular, which takes an SVD.
    """
    sizes = np.asarray(abs(J).sum(axis=1)).ravel()
    rows = np.flatnonzero(sizes > np.finfo(float).tiny)
    if 0 < rows.size <= J.shape[1] and (found := factors_at_full_rank(scale_rows(J[rows], 1 / sizes[rows]))):
        side = side[rows] / sizes[rows]
    else:
        found = factors_of(J)
    _, solve, flops, solve_flops = found
    return solve(side), flops + solve_flops


def _of_magnitudes(A: Matrix, x: Array) -> Matrix:
    """The Jacobian of -|Ax|, in the real and the imaginary parts of x.

    A complex x may turn freely, so a last row holds its phase. J then has full rank, and needs no SVD.
    """
    turned = scale_rows(A, -np.exp(-1j * np.angle(A @ x)))
    if not np.iscomplexobj(x):
        return turned.real
    phase = x[None] * (abs(turned).max() / (norm(x) or 1.0))
    parts = [[turned.real, -turned.imag], [-phase.imag, phase.real]]
    return scipy.sparse.block_array(parts) if scipy.sparse.issparse(A) else np.block(parts)
