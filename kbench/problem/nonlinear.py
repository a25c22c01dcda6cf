"""Systems of nonlinear equations, with convex constraints."""

import dataclasses
import numbers
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self

from kbench.kernels.rows import Array
from kbench.problem.arrays import as_vector
from kbench.problem.base import Problem
from kbench.problem.equations import PythonEquations, equations_of, value
from kbench.problem.gauges import Metric, Norm, norm_metric, relative_to
from kbench.problem.sets import ConvexSet, entrywise, gather_sets
from kbench.support.errors import InputError

EVALUATION_FLOPS = 10.0
"""What one f_i is charged. Its true cost is unknown, so compare nonlinear methods by evaluations or time."""


class Values(NamedTuple):
    equations: Any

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
    """

    kind = "nonlinear system"
    _equations: Any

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
    ) -> None:
        if not (callable(f) and callable(gradient)):
            raise InputError("f and gradient must be functions of (i, x)")
        if not isinstance(m, numbers.Integral) or m < 1:
            raise InputError(f"expected a whole number at least 1, not {m!r}", "m")
        self._set_up(int(m), x0, solution, constraints)
        self._equations = equations_of(f, gradient, self.m, self.x0, jit)

    @classmethod
    def _of(cls, equations: Any, m: int, x0: Array, solution: Array, constraints: Sequence[ConvexSet]) -> Self:
        system = cls.__new__(cls)
        system._set_up(m, x0, solution, constraints)
        system._equations = equations
        return system

    def _set_up(self, m: int, x0: Any, solution: Any, constraints: Any) -> None:
        self.m, self.n = m, len(as_vector(x0, "x0", None))
        if self.n == 0:
            raise InputError("x0 is empty")
        self.x0 = entrywise(x0, "x0", self.n)
        self.solution = None if solution is None else entrywise(solution, "solution", self.n)
        self._sets = gather_sets(constraints if isinstance(constraints, list | tuple) else [constraints], self.n)
        self._entries = int(EVALUATION_FLOPS * m) + m * self.n * bool(self._sets.size)
        self._bytes = 8 * (m + self.n * (self._sets.size + 4))

    @property
    def compiled(self) -> bool:
        return not isinstance(self._equations, PythonEquations)

    def _metric_names(self) -> tuple[str, ...]:
        return ("residual", "violation", *(() if self.solution is None else ("error", "rse")))

    def _metric(self, name: str, x0: Array, target: Callable[[], Array]) -> Metric:
        if name in ("error", "rse"):
            return super()._metric(name, x0, target)
        distances = norm_metric(self._sets, self._sets.size, 2.0 * self.n, 1.0)
        sizes = norm_metric(Values(self._equations), self.m, EVALUATION_FLOPS, 1.0)
        residual = dataclasses.replace(sizes, gauge=sizes.gauge._replace(scale=relative_to(sizes(x0))))
        # Neither half of the problem is solved by solving the other.
        if name == "violation":
            return dataclasses.replace(distances, guard=residual.gauge)
        guard: Norm = distances.gauge._replace(scale=1 / max(distances(x0), 1.0))
        return dataclasses.replace(residual, guard=guard if self._sets.size else None)
