"""A nonlinear system as the parts see it: row i is the gradient of f_i at x, and its residual is -f_i(x)."""

import math
from typing import Any

import numpy as np

from kbench.driver.contract import Run
from kbench.kernels.rows import Array, reciprocals
from kbench.methods.in_numpy.rows import ALL, Block, Rows, SparseRow
from kbench.methods.in_numpy.systems import System
from kbench.problem.arrays import Matrix
from kbench.problem.nonlinear import EVALUATION_FLOPS, NonlinearSystem


def _squared_row_norms(J: Matrix) -> Array:
    return np.einsum("ij,ij->i", J, J) if isinstance(J, np.ndarray) else J.power(2) @ np.ones(J.shape[1])


class LinearisedSystem(System):
    has_fixed_norms = False

    def __init__(self, problem: NonlinearSystem, run: Run, with_norms: bool) -> None:
        """Without `with_norms`, a selection sees every gradient as of length 1."""
        run.uses_row_norms = False
        self.problem = problem
        self.with_norms = with_norms
        self.m = problem.m
        self.n = problem.n
        self.squared_row_norms = np.ones(self.m)
        self.weights = np.ones(self.m)
        self.lengths = np.full(self.m, EVALUATION_FLOPS / 2 * (1 + with_norms))
        self.entries = self.lengths.sum()

    def jacobian(self, x: Array, indices: Any) -> Matrix:
        return self.problem.jacobian(x, self.problem.sparsity is not None, None if indices is ALL else indices)

    def residuals(self, x: Array, indices: Any = ALL) -> Array:
        f = self.problem.residuals(x) if indices is ALL else self.problem.value(indices, x)
        if not math.isfinite(f.sum()):  # a selection would pass over such an equation
            x[0] = math.nan
        if self.with_norms:
            self.squared_row_norms[indices] = norms = _squared_row_norms(self.jacobian(x, indices))
            self.weights[indices] = reciprocals(norms)
        return -f

    def one(self, i: int, x: Array, r: Any = None) -> tuple[Rows, Any]:
        columns, a = self.problem.gradient(i, x, sparse=True)
        norm = a @ a
        row = SparseRow(i, a, 1 / norm if norm else norm, columns, self.n)
        return row, np.float64(-self.problem.value(i, x)) if r is None else r

    def some(self, indices: Array, x: Array, r: Array | None = None) -> tuple[Rows, Any]:
        J = self.jacobian(x, indices)
        weights = reciprocals(_squared_row_norms(J))
        r = -self.problem.value(indices, x) if r is None else r
        return Block(indices, J, weights), r * (weights != 0)  # no step can meet an equation with no gradient
