"""Conditions that are the rows of a stored matrix: equations, inequalities or magnitudes."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from kbench.driver.contract import Run
from kbench.kernels.rows import Array, Scalar, reciprocals, squared_row_norms
from kbench.methods.bounded import Bounded, bounds_of
from kbench.methods.in_numpy.rows import ALL, Block, Masked, Row, Rows, SparseRow
from kbench.problem.arrays import Matrix, adjoint_of
from kbench.problem.feasibility import LinearFeasibility
from kbench.problem.phase_retrieval import PhaseRetrieval
from kbench.support.flops import count_flops

SLICING_ENTRIES = 50_000
"""SciPy multiplies by so many entries in the time that it takes to copy out a few rows."""
REMEMBERED_ROWS = 50_000

Shortfall = Callable[[Any, Any], Any]
"""From indices I and the products A_I x, the residuals."""
Image = Callable[[Array, Any], Array]
"""From z[columns] and those columns, x[columns]."""


class System:
    """What the parts see of any kind of problem."""

    A: Any = None
    m: int
    n: int
    squared_row_norms: Array
    weights: Array
    lengths: Array
    """The multiplications in each residual."""
    entries: float
    has_fixed_norms = True

    def residuals(self, x: Array, indices: Any = ALL) -> Array:
        raise NotImplementedError

    def one(self, i: int, x: Array, r: Any = None) -> tuple[Rows, Any]:
        """The row to step on, and its residual, which `r` gives if it is known."""
        raise NotImplementedError

    def some(self, indices: Array, x: Array, r: Array | None = None) -> tuple[Rows, Any]:
        """Likewise for several. With `r`, they are distinct."""
        raise NotImplementedError

    def fixed(self, indices: Array) -> Callable[[Array], tuple[Rows, Any]]:
        """`some`, for a block that will be used again."""
        return functools.partial(self.some, indices)


class MatrixSystem(System):
    def __init__(self, A: Matrix, shortfall: Shortfall, norms: Array, dtype: Any) -> None:
        self.A = A.astype(np.result_type(A.dtype, dtype), copy=False)  # or each product would convert it
        self.m, self.n = A.shape
        self.shortfall = shortfall
        self.squared_row_norms = norms
        self.weights = reciprocals(norms).astype(np.finfo(dtype).dtype, copy=False)
        self.entries = A.size
        self.is_dense = isinstance(A, np.ndarray)
        self.lengths = np.full(self.m, self.n) if self.is_dense else np.diff(A.indptr)
        self.step_flops = [4.0 * self.n] * self.m if self.is_dense else (4.0 * self.lengths).tolist()
        self.clip: Image | None = None
        self.b: Array | None = None
        """If the shortfall is b - Ax throughout."""
        self.row = functools.lru_cache(REMEMBERED_ROWS)(self._row)
        if not self.is_dense:
            self.starts = A.indptr.tolist()
            self.columns = A.indices.astype(np.intp)  # NumPy would convert them at every use

    def project(self, i: int, omega: float, x: Array) -> Scalar:
        """x <- x + c a_i^H, for c = omega (b_i - a_i x) / |a_i|^2. Returns c."""
        j: Any = ALL
        if self.is_dense:
            a = self.A[i]
            c = omega * self.weights[i] * self.shortfall(i, a @ x)
            if c:
                x += c * a.conj()
        else:
            place = slice(self.starts[i], self.starts[i + 1])
            a = self.A.data[place]
            j = self.columns[place]
            part = x[j]
            c = omega * self.weights[i] * self.shortfall(i, a @ part)
            if c:
                x[j] = part + c * a.conj()
        if self.clip:
            x[j] = self.clip(x[j], j)
        return c

    def _row(self, i: int) -> Row:
        if self.is_dense:
            return Row(i, self.A[i], self.weights[i])
        place = slice(self.starts[i], self.starts[i + 1])
        return SparseRow(i, self.A.data[place], self.weights[i], self.columns[place], self.n)

    def copied(self, indices: Array) -> Matrix:
        return self.A.take(indices, 0) if self.is_dense else self.A[indices]

    def block(self, indices: Array) -> Block:
        return Block(indices, self.copied(indices), self.weights[indices])

    @functools.cached_property
    def whole(self) -> Block:
        return Block(np.arange(self.m), self.A, self.weights)

    def is_worth_copying(self, indices: Array) -> bool:
        return 3 * indices.size < self.m and (self.is_dense or self.entries > SLICING_ENTRIES)

    def residuals(self, x: Array, indices: Any = ALL) -> Array:
        if indices is not ALL and self.is_worth_copying(indices):
            return self.shortfall(indices, self.copied(indices) @ x)
        return self.shortfall(indices, (self.A @ x)[indices])

    def one(self, i: int, x: Array, r: Any = None) -> tuple[Rows, Any]:
        row = self.row(i)
        return row, self.shortfall(i, row.times(x)) if r is None else r

    def some(self, indices: Array, x: Array, r: Array | None = None) -> tuple[Rows, Any]:
        if r is not None and not self.is_worth_copying(indices):
            return Masked(indices, self.whole, int(self.lengths[indices].sum())), r
        block = self.block(indices)
        return block, self.shortfall(indices, block.times(x)) if r is None else r

    def fixed(self, indices: Array) -> Callable[[Array], tuple[Rows, Any]]:
        block = self.whole if np.array_equal(indices, self.whole.indices) else self.block(indices)
        if self.b is None:
            return lambda x: (block, self.shortfall(indices, block.times(x)))
        A = block.matrix
        b = self.b[indices]
        return lambda x: (block, b - A.dot(x))


def equal_to(b: Array) -> Shortfall:
    return lambda i, product: b[i] - product


def at_most(b: Array, is_equality: Array) -> Shortfall:
    caps = np.where(is_equality, np.inf, 0.0)
    has_equalities = is_equality.any()

    def shortfall(i: Any, product: Any) -> Any:
        gap = b[i] - product
        cap = caps[i] if has_equalities else 0.0
        return np.minimum(gap, cap) if gap.ndim else min(gap, cap)

    return shortfall


def of_magnitude(b: Array) -> Shortfall:
    return lambda i, product: b[i] * (np.sign(product) + (product == 0)) - product


def rows_system(problem: Any, run: Run) -> MatrixSystem:
    b = problem.b.astype(run.x.dtype, copy=False)
    system = MatrixSystem(problem.A, equal_to(b), problem.squared_row_norms, run.x.dtype)
    if isinstance(problem, LinearFeasibility):
        system.shortfall = at_most(b, problem.equalities)
    elif isinstance(problem, PhaseRetrieval):
        system.shortfall = of_magnitude(b)
    else:
        system.b = b
    return system


def columns_system(problem: Any, run: Run) -> MatrixSystem:
    """A^H r = 0, on a transposed copy of A."""
    count_flops(2.0 * problem.entries)
    columns = adjoint_of(problem.A)
    return MatrixSystem(columns, lambda j, product: -product, squared_row_norms(columns), run.x.dtype)


def clipping(lower: Array, upper: Array) -> Image:
    if np.isposinf(upper).all():
        return lambda values, j: np.maximum(values, lower[j])
    return lambda values, j: np.minimum(np.maximum(values, lower[j]), upper[j])


def bounded_system(method: Any, problem: Any, run: Run) -> MatrixSystem:
    """Its projections end in the method's box, if it has one."""
    system = rows_system(problem, run)
    if isinstance(method, Bounded) and method.is_bounded:
        system.clip = clipping(*bounds_of(method.lower, method.upper, problem, run.x))
    return system


def beyond_stored_rows(method: Any, problem: Any) -> str | None:
    if "entries" not in problem.offers:
        return "for a matrix that is not stored"
    return beyond_fixed_data(method, problem)


def beyond_fixed_data(method: Any, problem: Any) -> str | None:
    if getattr(problem, "redrawn", None):
        return "for errors that are redrawn at each look"
    has_bounds = any(getattr(method, name, None) is not None for name in ("lower", "upper"))
    has_ridge = bool(getattr(problem, "ridge", 0))
    return "for bounds together with a ridge" if has_bounds and has_ridge else None
