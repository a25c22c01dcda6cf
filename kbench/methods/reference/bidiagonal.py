"""Golub and Kahan's bidiagonalisation, on which LSQR and LSMR rest.

beta u <- A v - alpha u,  alpha v <- A^H u - beta v
"""

import math
from typing import NamedTuple

import numpy as np

from kbench.kernels.compiler import jitable, kernel
from kbench.kernels.precision import epsilon_of
from kbench.kernels.products import Operator, combine, multiply_adjoint, multiply_both
from kbench.kernels.rows import Array, abs2, squared_length
from kbench.methods.reference.base import roundoff

ALPHA, BETA, SQUARED_NORM, FINISHED, ORTHOGONAL = range(5)
"""The last is the |A^H r| / (|A| |r|) at which r counts as orthogonal to the range."""
SOLVED, LEAST_SQUARES = 1, 2


class Bidiagonal(NamedTuple):
    A: Operator
    u: Array
    """beta u, since dividing would take a pass of its own."""
    v: Array
    product: Array
    numbers: Array
    first_beta: float


@kernel
def _length(vector: Array) -> float:
    """Safe where its square is out of range."""
    squared, top = squared_length(vector), 0.0
    if 1e-290 < squared < math.inf:
        return math.sqrt(squared)
    for value in vector:
        top = max(top, abs(value))
    squared = 0.0
    for value in vector:
        squared += abs2(abs(value) / top) if top else 0.0
    return top * math.sqrt(squared)


@jitable
def first_basis(A: Operator, r: Array, x: Array) -> Bidiagonal:
    """From the residual at x, which it keeps."""
    v, beta = np.empty_like(x), _length(r)
    multiply_adjoint(A, r, v)
    length = _length(v)
    finished = float(LEAST_SQUARES if length == 0 else 0)
    numbers = np.array([length / (beta or 1.0), beta, 0.0, finished, epsilon_of(r) / 2])
    return Bidiagonal(A, r, v / (length or 1.0), np.empty_like(v), numbers, beta)


@kernel
def extend(basis: Bidiagonal) -> tuple[float, float]:
    """The next alpha and beta."""
    alpha, numbers = basis.numbers[ALPHA], basis.numbers
    multiply_both(basis.A, basis.v, -alpha / numbers[BETA], basis.u, basis.product)
    numbers[BETA] = beta = math.sqrt(squared_length(basis.u))
    numbers[SQUARED_NORM] += alpha * alpha + beta * beta
    if beta > 0:
        combine(1 / beta, basis.product, -beta, basis.v)
        numbers[ALPHA] = alpha = math.sqrt(squared_length(basis.v))
        combine(0.0, basis.product, 1 / alpha if alpha > 0 else 0.0, basis.v)
    return alpha, beta


@kernel
def finish_at_rounding(basis: Bidiagonal, residual: float, normal_residual: float, x_norm: float) -> None:
    """Paige and Saunders's tests for a solution and for a least-squares solution, at the machine's precision."""
    size = math.sqrt(basis.numbers[SQUARED_NORM])
    solved = residual <= roundoff(basis.v) * (basis.first_beta + size * x_norm) or basis.numbers[BETA] == 0
    basis.numbers[FINISHED] = (
        SOLVED if solved else LEAST_SQUARES * (normal_residual <= basis.numbers[ORTHOGONAL] * size * residual)
    )
