"""What all kinds of problem share."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from kbench.kernels.compiler import clock
from kbench.kernels.projections import System, system_of
from kbench.kernels.rows import Array, reciprocals, rows_of
from kbench.problem.arrays import (
    as_matrix,
    as_vector,
    checked_row_norms,
    dense,
    matrix_bytes,
    norm,
    stored_entries,
)
from kbench.problem.gauges import TERM_OVERHEAD, Differences, Metric, Residuals, norm_metric, relative_to
from kbench.support.errors import InputError


class Problem:
    """m equations or inequalities in n unknowns, with a starting point x0."""

    kind: ClassVar[str]
    m: int
    n: int
    x0: Array
    solution: Array | None = None
    _entries: int
    _bytes: int
    _preparation_seconds = 0.0

    def _metric_names(self) -> tuple[str, ...]:
        raise NotImplementedError

    def _metric(self, name: str, x0: Array, target: Callable[[], Array]) -> Metric:
        """The named metric for a run that starts at x0 and is to reach target()."""
        solution = np.array(target(), dtype=x0.dtype)
        scale = relative_to(norm(solution)) if name == "rse" else 1.0
        return norm_metric(Differences(solution), self.n, 3.0, scale, squared=name == "rse")

    def _limit_from(self, x0: Array) -> Array:
        """The solution that a method is to reach from x0."""
        assert self.solution is not None
        return self.solution

    def _starting_point(self, x0: Any) -> Array:
        start = self.x0.copy() if x0 is None else self._unknowns(x0, "x0")
        if np.iscomplexobj(start):
            raise InputError(f"x0 must be real for a {self.kind}")
        return start

    def _picture(self, x: Array) -> dict[str, Array]:
        """Arrays from which a report can draw the answer x."""
        return {}

    def _outline(self) -> dict[str, Array]:
        """Arrays from which a report can draw the problem behind a path of iterates."""
        return {}

    def _unknowns(self, values: Any, name: str) -> Array:
        return as_vector(values, name, self.n, "unknowns")

    def __repr__(self) -> str:
        return f"<{self.kind}, {self.m} x {self.n}>"


class RowProblem(Problem):
    """A problem whose conditions are the rows of a matrix A."""

    b: Array
    _system: System

    def __init__(self, A: Any, x0: Any, solution: Any) -> None:
        started = clock()
        self.A = as_matrix(A)
        self.m, self.n = map(int, self.A.shape)
        self.squared_row_norms = checked_row_norms(self.A)
        self.x0 = np.zeros(self.n) if x0 is None else self._unknowns(x0, "x0")
        self.solution = None if solution is None else self._unknowns(solution, "solution")
        self._entries, self._bytes = stored_entries(self.A), matrix_bytes(self.A)
        self._preparation_seconds = clock() - started

    def _set_rhs(self, rhs: Any) -> None:
        self._system = system_of(rows_of(self.A), rhs, reciprocals(self.squared_row_norms))

    def _outline(self) -> dict[str, Array]:
        return {"lines": np.column_stack([dense(self.A), self.b])} if self.n == 2 and self.m <= 50 else {}

    def _nonzero_rows(self) -> Array:
        return np.flatnonzero(self.squared_row_norms)

    def _drawable_rows(self) -> Array:
        """Never empty: a zero matrix keeps one row, on which a step does nothing."""
        return self._nonzero_rows() if self.squared_row_norms.any() else np.arange(1)

    def _residual_metric(self, scale: float, at_start: float | None = None) -> Metric:
        # Half the flops of a step, but as much traffic to memory, so it is charged like one.
        row_flops = 4.0 * self._entries / self.m + TERM_OVERHEAD
        return norm_metric(Residuals(self._system), self.m, row_flops, scale, at_start=at_start)
