"""x <- clip(x + omega D A^H M (b - Ax)), for diagonal D and M, as in Hansen and Jørgensen's AIR Tools II."""

import functools
import itertools
import math
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from kbench.analysis.spectrum import largest_eigenvalue
from kbench.driver.contract import Run, State, Work
from kbench.kernels.compiler import kernel
from kbench.kernels.products import worthwhile_threads
from kbench.kernels.projections import System, shortfall
from kbench.kernels.rows import Array, add_row, dot_in_sweep, is_out_of_cache, subset_of
from kbench.methods.bounded import Bounded
from kbench.methods.parts.base import image
from kbench.methods.parts.maps import Box, Clipped
from kbench.problem.arrays import Matrix, can_factor, stored
from kbench.problem.linear import LinearSystem
from kbench.problem.linear.ridge import Widened
from kbench.problem.rows import system_of
from kbench.support.errors import InputError
from kbench.support.fields import Count, Positive
from kbench.support.flops import count_flops
from kbench.support.memory import require_memory
from kbench.support.threads import at_once


class Unbounded(NamedTuple):
    unused: int = 0

    def image(self, j: int, value: Any) -> Any:
        return value


class Subsets(NamedTuple):
    system: System
    rows: Array
    starts: Array
    M: Array
    D: Array
    """Times omega, with a row for each subset."""
    box: Clipped | Unbounded
    z: Array
    """With a ridge and bounds, what x is the clipped image of; otherwise empty."""
    gradients: Array
    """A row for each thread."""
    flops: float

    def step(self, x: Array) -> Work:
        for subset in range(self.starts.size - 1):
            _gather(self, self.starts[subset], self.starts[subset + 1], x, self.gradients[0])
            _move(self, subset, x)
        return self.rows.size, self.flops


@kernel
def _gather(state: Subsets, start: int, stop: int, x: Array, gradient: Array) -> None:
    A, rhs, _ = state.system
    for i in state.rows[start:stop]:
        add_row(A, i, state.M[i] * shortfall(rhs, i, dot_in_sweep(A, i, x, is_out_of_cache(x))), gradient)


@kernel
def _move(state: Subsets, subset: int, x: Array) -> None:
    gradient, z = state.gradients[0], state.z
    for thread in range(1, len(state.gradients)):
        for j in range(x.size):
            gradient[j], state.gradients[thread, j] = gradient[j] + state.gradients[thread, j], 0
    for j in range(x.size):
        moved = (z[j] if z.size else x[j]) + state.D[subset, j] * gradient[j]
        x[j], gradient[j] = image(state.box, j, moved), 0
        if z.size:
            z[j] = moved


class SubsetsInThreads(NamedTuple):
    state: Subsets
    cuts: list[list[int]]
    """Of each subset's rows, among the threads."""

    def step(self, x: Array) -> Work:
        for subset, cuts in enumerate(self.cuts):
            shares = zip(itertools.pairwise(cuts), self.state.gradients, strict=True)
            at_once([functools.partial(_gather, self.state, *rows, x, gradient) for rows, gradient in shares])
            _move(self.state, subset, x)
        return self.state.rows.size, self.state.flops


class Simultaneous(Bounded, unit="sweep", needs="rows"):
    omega: Positive | None = None
    """By default 1.9 / rho, for rho the spectral radius of D A^H M A; with subsets, 1 over the greatest of theirs."""
    subsets: Count = 1
    """Step on so many subsets of the rows in turn, each with its own D and M. An iteration takes them all."""
    view: Count | None = None
    """The number of rows in one view, such as the rays of one angle. Views are assigned to the subsets in turn.
    Without it, each subset is one block of consecutive rows."""

    def diagonals(self, A: Matrix, norms: Array) -> tuple[Array, Array]:
        """M and D, for rows A with these squared norms."""
        raise NotImplementedError

    def spectral_radius(self, A: Matrix, M: Array, D: Array) -> float:
        if (D == 1).all():
            return largest_eigenvalue(A, M**0.5)
        A, scales = stored(A) if can_factor(A) else A, scipy.sparse.diags_array((D**0.5).astype(A.dtype))
        return largest_eigenvalue(A @ (aslinearoperator(scales) if isinstance(A, LinearOperator) else scales), M**0.5)

    def check(self, problem: LinearSystem) -> None:
        super().check(problem)
        if self.subsets > math.ceil(problem.m / (self.view or 1)):
            runs = f" in runs of {self.view}" if self.view else ""
            raise InputError(f"{self.subsets} subsets cannot be made of {problem.m} rows{runs}", "subsets")
        if self.view and self.subsets == 1:
            raise InputError("has no effect without `subsets`", "view")
        require_memory(8.0 * self.subsets * problem.n, "a diagonal for each subset", "subsets")

    def start(self, problem: LinearSystem, run: Run) -> State:
        m, count = problem.m, self.subsets
        owner = np.arange(m) // self.view % count if self.view else np.arange(m) * count // m
        rows, starts = np.argsort(owner, kind="stable"), np.r_[0, np.cumsum(np.bincount(owner))]
        M, D, radius = np.empty(m), np.empty((count, problem.n)), 0.0
        for k, subset in enumerate(np.split(rows, starts[1:-1])):
            A = problem.A if count == 1 else subset_of(problem.A, subset)
            M[subset], D[k] = self.diagonals(A, problem.squared_row_norms[subset])
            if self.omega is None and problem.squared_row_norms[subset].any():
                radius = max(radius, self.spectral_radius(A, M[subset], D[k]))
        count_flops(2.0 * problem.entries)
        run.info["omega"] = omega = self.omega or (1.9 if count == 1 else 1.0) / (radius or 1.0)
        box = Box(lower=self.lower, upper=self.upper).start(problem, run) if self.is_bounded else Unbounded()
        if isinstance(box, Clipped):
            np.clip(run.x, *box, out=run.x)
        z = np.zeros(problem.n if self.is_bounded and isinstance(problem, Widened) else 0, run.x.dtype)
        flops = 4.0 * problem.entries + 2.0 * (m + count * problem.n)
        has_buffer = problem.redrawn or "entries" not in problem.offers  # which threads could not share
        threads = 1 if has_buffer else worthwhile_threads(problem.entries / count, run.threads)
        gradients = np.zeros((threads, problem.n), run.x.dtype)
        state = Subsets(system_of(problem), rows, starts, M, omega * D, box, z, gradients, flops)
        if threads == 1:
            return state
        run.info["threads"] = threads
        return SubsetsInThreads(state, np.linspace(starts[:-1], starts[1:], threads + 1, dtype=int).T.tolist())
