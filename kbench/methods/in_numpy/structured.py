"""A tensor system or a matrix equation, as L X R = C. For a tensor, L is a stack of matrices and there is no R."""

import functools
from typing import Any

import numpy as np
import scipy.sparse

from kbench.kernels.rows import Array, reciprocals
from kbench.methods.in_numpy.rows import ALL, squared
from kbench.problem.arrays import Matrix
from kbench.problem.structured.dense_solves import inverse_factors, without_zero_columns
from kbench.problem.structured.matrix_equation import MatrixEquation


def _adjoint(M: Any) -> Any:
    return M.conj().T if M.ndim == 2 else M.conj().swapaxes(1, 2)


class Factor:
    """M is some rows of L, or some columns of R as rows. It acts on these places of X."""

    def __init__(self, M: Matrix, places: Any = ALL, weights: Array | None = None) -> None:
        self.M = M
        self.places = places
        self.weights = weights
        self.adjoint = _adjoint(M)

    @functools.cached_property
    def inverse(self) -> tuple[Array, Array]:
        F = inverse_factors(without_zero_columns(self.M))
        return _adjoint(F), F

    def solve(self, C: Array) -> Array:
        """(M M^H)^+ C"""
        return self.inverse[0] @ (self.inverse[1] @ C) if self.weights is None else self.weights * C

    def spread(self, C: Array) -> Array:
        """M^H C"""
        return self.adjoint * C if self.adjoint.shape[-1] == 1 and C.ndim == 3 else self.adjoint @ C


class Tensors:
    """In the Fourier domain. The iterate is the real and imaginary parts of X's frontal slices."""

    def __init__(self, system: Any) -> None:
        self.system = system
        self.L = self._stack(system.A)
        self.C = self._stack(system.b.swapaxes(0, 2))
        self.shape = (len(self.L), self.L.shape[2], self.C.shape[2])
        self.weights = reciprocals(squared(self.L).sum(axis=2).ravel()).reshape(len(self.L), -1, 1)

    def _stack(self, parts: Array) -> Array:
        return np.ascontiguousarray(self.system.tubes.to_complex(parts).swapaxes(0, 1), complex)

    def iterate_for(self, x: Array) -> Array:
        return self.flat(self._stack(x.reshape(self.system.x0.shape).swapaxes(0, 2)))

    def write(self, iterate: Array, x: Array) -> None:
        x[:] = self.system.tubes.from_complex(self.shaped(iterate).swapaxes(0, 1)).swapaxes(0, 2).ravel()

    def flat(self, X: Array) -> Array:
        return X.reshape(-1).view(float)

    def shaped(self, v: Array) -> Array:
        return v.view(complex).reshape(self.shape)

    def left(self, rows: Any) -> Factor:
        M = self.L[:, rows]
        return Factor(M, weights=self.weights[:, rows] if M.shape[1] == 1 else None)

    def right(self, columns: slice) -> Factor | None:
        return None

    def forward(self, X: Array) -> Array:
        return self.L @ X


class Matrices:
    """The iterate is x itself."""

    def __init__(self, system: MatrixEquation) -> None:
        self.system = system
        self.C = system.C
        self.forward = system.forward

    def iterate_for(self, x: Array) -> Array:
        self.C = self.C.astype(x.dtype, copy=False)
        return x

    def write(self, iterate: Array, x: Array) -> None:
        pass

    def flat(self, X: Array) -> Array:
        return X.reshape(-1)

    def shaped(self, v: Array) -> Array:
        return v.reshape(self.system.x0.shape)

    def left(self, rows: Any) -> Factor:
        M = self.system.A[rows]
        return Factor(without_zero_columns(M), np.unique(np.r_[0, M.indices]) if scipy.sparse.issparse(M) else ALL)

    def right(self, columns: slice) -> Factor | None:
        M = self.system.B[:, columns].T
        return Factor(M.tocsr() if scipy.sparse.issparse(M) else M)


def structure_of(system: Any) -> Tensors | Matrices:
    return Matrices(system) if isinstance(system, MatrixEquation) else Tensors(system)
