"""What all kinds of problem share."""

from typing import Any, ClassVar

import numpy as np

from kbench.kernels.compiler import clock
from kbench.kernels.projections import RightHandSide, System, system_on
from kbench.kernels.rows import Array, Rows, reciprocals, rows_of
from kbench.problem.arrays import Matrix, as_matrix, as_vector, checked_row_norms, stored_entries
from kbench.support.errors import InputError


class Problem:
    """m equations or inequalities in n unknowns, with a starting point x0."""

    kind: ClassVar[str]
    m: int
    n: int
    x0: Array
    solution: Array | None = None
    entries: int
    """The numbers that a pass over all equations reads: for a matrix, its stored entries."""

    def solution_from(self, x0: Array) -> Array:
        """The solution that a method is to reach from x0."""
        if self.solution is None:
            raise InputError(f"this {self.kind} has no stated solution")
        return self.solution

    def __repr__(self) -> str:
        return f"<{self.kind}, {self.m} x {self.n}>"


class RowProblem(Problem):
    """A problem whose conditions are the rows of a matrix A."""

    b: Array
    _system: System

    def __init__(self, A: Any, x0: Any, solution: Any) -> None:
        started = clock()
        self.A, self.squared_row_norms = self._checked(A)
        self.m, self.n = map(int, self.A.shape)
        self.x0 = np.zeros(self.n) if x0 is None else as_point(self, x0, "x0")
        self.solution = None if solution is None else as_point(self, solution, "solution")
        self.entries = stored_entries(self.A)
        self._preparation_seconds = clock() - started

    def _checked(self, A: Any) -> tuple[Matrix, Array]:
        """With its squared row norms."""
        return (matrix := as_matrix(A)), checked_row_norms(matrix)


def as_point(problem: Problem, values: Any, name: str) -> Array:
    return as_vector(values, name, problem.n, "unknowns")


def set_right_hand_side(problem: RowProblem, rhs: RightHandSide, rows: Rows | None = None) -> None:
    problem._system = system_on(rows or rows_of(problem.A), rhs, reciprocals(problem.squared_row_norms))


def system_of(problem: RowProblem) -> System:
    """For `project` and `residual`. Its `A` is for `dot`, `add_row` and `row_length`; `weights` is 1 / |a_i|^2."""
    return problem._system


def preparation_seconds(problem: Problem) -> float:
    """The time that the row norms took, which is part of a run's set-up."""
    return problem._preparation_seconds if isinstance(problem, RowProblem) else 0.0


def waive_preparation(problem: RowProblem) -> None:
    problem._preparation_seconds = 0.0


def nonzero_rows(problem: RowProblem) -> Array:
    return problem.squared_row_norms.nonzero()[0]


def drawable_rows(problem: RowProblem) -> Array:
    """Never empty: a zero matrix keeps one row, on which a step does nothing."""
    return nonzero_rows(problem) if problem.squared_row_norms.any() else np.arange(1)
