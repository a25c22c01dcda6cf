"""Systems of nonlinear equations, with convex constraints."""

import numbers
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import scipy.sparse

from kbench.kernels.rows import Array
from kbench.problem.arrays import Matrix, as_matrix, as_vector
from kbench.problem.base import Problem
from kbench.problem.equations import Equations, PythonEquations, equations_of, value
from kbench.problem.sets import ConvexSet, entrywise, gather_sets
from kbench.support.errors import InputError

EVALUATION_FLOPS = 10.0
"""What one f_i is charged. Its true cost is unknown, so compare nonlinear methods by evaluations or time."""


class Values(NamedTuple):
    equations: Equations

    def sum_of_squares(self, x: Array, scale: float, start: int, stop: int) -> float:
        total = 0.0
        for i in range(start, stop):
            term = scale * value(self.equations, i, x)
            total += term * term
        return total


class NonlinearSystem(Problem):
    """f_i(x) = 0 for i = 0, ..., m - 1, with x in every set of `constraints`.

    f(i, x) returns a real number. gradient(i, x) returns n numbers, or (indices, values) for its nonzeros.
    With `jit` they run compiled if Numba can compile them, as `compiled` tells, and otherwise as plain Python.
    solution: the root that `error` and `rse` measure from.
    sparsity: an m x n matrix that is not zero wherever f_i may depend on x_j. It makes the steps of `nrk` cheaper.
    """

    kind = "nonlinear system"
    equations: Equations
    sparsity: Matrix | None = None

    def __init__(
        self,
        f: Callable[[int, Array], float],
        gradient: Callable[[int, Array], Any],
        m: int,
        x0: Any,
        *,
        solution: Any = None,
        constraints: Sequence[ConvexSet] | ConvexSet = (),
        jit: bool = True,
        sparsity: Any = None,
    ) -> None:
        if not (callable(f) and callable(gradient)):
            raise InputError("f and gradient must be functions of (i, x)")
        if not isinstance(m, numbers.Integral) or m < 1:
            raise InputError(f"expected a whole number at least 1, not {m!r}", "m")
        self._set_up(int(m), x0, solution, constraints)
        self.equations = equations_of(f, gradient, self.m, self.x0, jit)
        if sparsity is not None:
            self.sparsity = scipy.sparse.csr_array(as_matrix(sparsity, "sparsity"))
            if self.sparsity.shape != (self.m, self.n):
                raise InputError(f"expected the shape {(self.m, self.n)}, not {self.sparsity.shape}", "sparsity")

    def _set_up(self, m: int, x0: Any, solution: Any, constraints: Any) -> None:
        self.m, self.n = m, len(as_vector(x0, "x0", None))
        if self.n == 0:
            raise InputError("x0 is empty")
        self.x0 = entrywise(x0, "x0", self.n)
        self.solution = None if solution is None else entrywise(solution, "solution", self.n)
        self.sets = gather_sets(constraints if isinstance(constraints, list | tuple) else [constraints], self.n)
        self.entries = int(EVALUATION_FLOPS * m) + m * self.n * bool(self.sets.size)

    @property
    def compiled(self) -> bool:
        return not isinstance(self.equations, PythonEquations)


def system_of_equations(
    equations: Equations, m: int, x0: Array, solution: Array, constraints: Sequence[ConvexSet], sparsity: Matrix | None
) -> NonlinearSystem:
    """From equations that are already in the form that kernels take."""
    system = NonlinearSystem.__new__(NonlinearSystem)
    system._set_up(m, x0, solution, constraints)
    system.equations, system.sparsity = equations, sparsity
    return system
