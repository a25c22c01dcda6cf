"""What a method may declare of itself and whether it then fits a problem."""

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple, Protocol

from kbench.driver.contract import SOLVERS, Execution, Run, Solver, State
from kbench.kernels.compiler import generic
from kbench.kernels.projections import System
from kbench.kernels.rows import Array
from kbench.problem.base import Problem
from kbench.problem.linear import LinearSystem, has_rows
from kbench.problem.measures.gauges import Metric
from kbench.support.errors import InputError, listed


class ForSquareSystems(Solver):
    def check(self, problem: Any) -> None:
        if problem.m != problem.n:
            raise InputError(f"'{self.name}' needs a square matrix, not {problem.m} x {problem.n}; use lsqr or cgls")


class Limit(NamedTuple):
    """Which x a method reaches where Ax = b has many solutions, or none."""

    least_norm: bool = True
    least_squares: bool = False


class WithLimit(Solver):
    """A method whose limit is not that of Kaczmarz's own: the solution nearest to x0, of a consistent system."""

    def limit(self) -> Limit:
        raise NotImplementedError


class ForLeastSquares(WithLimit):
    def limit(self) -> Limit:
        return Limit(least_squares=True)


def limit_of(solver: Solver) -> Limit:
    return solver.limit() if isinstance(solver, WithLimit) else Limit()


class NeedsOnlyProducts(Solver):
    """A method that takes a LinearOperator."""


class InDoubleOnly(Solver):
    """A method whose factorisations or safeguards are not made for single precision."""


IN_LANES: dict[type[Solver], Callable[[Any, Array, Array], State | None]] = {}
"""For methods whose order of rows depends on neither x nor b: from a state, B and x, one that steps on all columns."""


class Recipe(Protocol):
    def build(self, system: System, norms: Array, x: Array, stream: Array) -> State: ...


@generic
def build(recipe: Recipe, system: System, norms: Array, x: Array, stream: Array) -> State:
    """In compiled code, the state that `start` gives for a real system with these squared row norms, and x = 0."""
    raise NotImplementedError


class BriefPlan(NamedTuple):
    recipe: Recipe
    method: str
    flops: float
    """Of an iteration, roughly."""
    most_iterations: int = 2**53
    why: str = ""


BRIEFLY: dict[type[Solver], Callable[[Any, int, int, int], BriefPlan | None]] = {}
"""For methods that can solve a small system in one compiled call: from the method, m, n and the entries, how."""


class Pilot(Protocol):
    """Changes a run's method as it goes."""

    due: int
    """The iteration of its next review."""
    method: str
    is_least_squares: bool
    """Whether it has found that the system has no solution, and x is that of least squares."""

    def review(self, iterations: int, has_ended: bool) -> State | None:
        """The state to go on with, which may be the same; None if there is no more to do."""


class Piloted(Solver):
    def start_piloted(self, problem: Any, run: Run, metric: str, tol: float) -> tuple[State, Pilot]:
        raise NotImplementedError


class WithOwnMetrics(Solver):
    """A method that offers metrics beyond the problem's."""

    own_metrics: ClassVar[tuple[str, ...]]

    def own_metric(self, name: str, run: Run) -> Metric:
        raise NotImplementedError


def require_fit(solver: Solver, problem: Problem, execution: Execution) -> None:
    if not isinstance(problem, solver.solves):
        fitting = [name for name, other in SOLVERS.all().items() if isinstance(problem, other.solves)]
        kinds = listed(f"a {kind.kind}" for kind in solver.solves)
        raise InputError(f"'{solver.name}' solves {kinds}, not a {problem.kind}; use {listed(fitting)}")
    if not has_rows(problem) and not isinstance(solver, NeedsOnlyProducts):
        fitting = [name for name, other in SOLVERS.all().items() if issubclass(other, NeedsOnlyProducts)]
        raise InputError(f"'{solver.name}' needs the rows of A, which an operator lacks; use {listed(fitting)}")
    if execution.precision == "single" and (isinstance(solver, InDoubleOnly) or not isinstance(problem, LinearSystem)):
        subject = f"'{solver.name}'" if isinstance(problem, LinearSystem) else f"a {problem.kind}"
        raise InputError(f"{subject} runs only in double precision", "precision")
    if isinstance(problem, LinearSystem) and problem.ridge:
        if isinstance(solver, ForSquareSystems):
            raise InputError(f"'{solver.name}' takes no ridge; cgls is CG on the ridge's normal equations")
        if not any(limit_of(solver)):
            raise InputError(f"'{solver.name}' takes no ridge, as its limit is neither of least norm nor least squares")
    solver.check(problem)
