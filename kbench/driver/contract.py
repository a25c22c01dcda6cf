"""The contract between a method and the driver. It is the same for a built-in method and for a plug-in."""

import weakref
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Protocol

import numpy as np
from pydantic import Field

from kbench.kernels.compiler import generic
from kbench.kernels.projections import System
from kbench.kernels.rows import Array
from kbench.kernels.sampling import new_stream
from kbench.problem.base import Problem
from kbench.problem.linear import LinearSystem, has_rows
from kbench.problem.measures.gauges import Metric
from kbench.support.errors import InputError, listed
from kbench.support.fields import Count
from kbench.support.parameters import Parameters
from kbench.support.registry import Registry

Work = tuple[float, float]
"""Rows touched and flops spent."""

SOLVERS: Registry[type["Solver"]] = Registry(
    "method",
    "kbench.methods",
    reserved="""acdm apskm ark block cd cgmn gossip grk heavy_ball kaacd kacd kaczmarz kaczmarz++ kak lsmr lsqr motzkin
    nrk nskm nurk psgd pskm quantile rek rk rka rrk sda skm symkacd""",
)
HOMOGENEOUS: weakref.WeakSet[type["Solver"]] = weakref.WeakSet()


class OneAtATime(Protocol):
    def step(self, x: Array) -> Work: ...


class ManyAtATime(Protocol):
    def steps(self, x: Array, count: int) -> Work: ...


State = OneAtATime | ManyAtATime
"""What `Solver.start` returns."""


class Account:
    """What a method can tell of a run besides x. Override what applies; the driver asks off the clock."""

    if_unchanged = "x never changed; a step must change it in place, as `x += step` does and `x = x + step` does not"
    """The note for a run that ends where it began."""

    def solution(self, problem: Any, x0: Array) -> Array:
        """The x* that `error` and `rse` measure from."""
        return problem.solution_from(x0)

    def theory(self, problem: Any, x0: Array) -> dict[str, Any]:
        """The proven E |x_k - x*|^2 <= rate^k |x_0 - x*|^2 + horizon, as `rate` and perhaps `horizon`."""
        return {}

    def waypoints(self, x: Array) -> list[Array]:
        """For a path: the points inside the iteration that starts at x."""
        return []

    def closing_info(self, x: Array) -> dict[str, Any]:
        """What `info` should tell of the last iterate."""
        return {}


@dataclass
class Run:
    """One run's working data. A method reads `x` and `rng`, and may fill in the rest."""

    x: Array
    """The iterate, updated in place."""
    rng: np.random.Generator
    per_epoch: float
    """Iterations in an epoch. The driver corrects it by the rows that the first one reports, unless it is fixed."""
    y: Array | None = None
    """The dual iterate, updated in place."""
    info: dict[str, Any] = field(default_factory=dict)
    """What the result should tell: parameters that the method chose, and `note` for a sentence."""
    account: Account = field(default_factory=Account)
    uses_row_norms: bool = True
    """Whether the pass that made `problem.squared_row_norms` belongs to this method's set-up."""
    shortcut: float = 1.0
    """How many times less work the method does than its epochs say. The default limit grows by this."""
    _epoch_is_fixed: bool = False
    threads: int = 1
    """How many it may use. One that uses more than one says how many in `info["threads"]`."""

    def stream(self) -> Array:
        """A random stream for compiled code."""
        return new_stream(self.rng)

    def fix_epoch(self, iterations: float) -> None:
        """Say how many iterations make an epoch, where the first is not like the others."""
        self.per_epoch, self._epoch_is_fixed = iterations, True


def is_epoch_fixed(run: Run) -> bool:
    return run._epoch_is_fixed


def learn_epoch(run: Run, m: int, rows_of_first_iteration: float) -> None:
    if rows_of_first_iteration > 0 and not run._epoch_is_fixed:
        run.per_epoch = m / rows_of_first_iteration


class Solver(Parameters):
    """A method. Its fields are its parameters; it defines `iterate` (plain Python) or `start` (compiled).

    class Mine(Solver, name="mine", unit="row"): ...

    `unit` says what an iteration is. With "row" it counts as one row touched, otherwise as all rows, unless
    the method reports its own work. `homogeneous=True` says that its steps do not depend on the units of A and b,
    which lets the driver rescale a system whose squares would overflow or vanish.
    """

    # A further attribute here could clash with a user's parameter, so options come as subclasses.
    name: ClassVar[str]
    unit: ClassVar[str] = "sweep"
    solves: ClassVar[tuple[type[Problem], ...]] = (LinearSystem,)

    def __init_subclass__(
        cls, name: str | None = None, unit: str | None = None, homogeneous: bool = False, **options: Any
    ) -> None:
        super().__init_subclass__(**options)
        if homogeneous:
            HOMOGENEOUS.add(cls)
        if unit is not None:
            cls.unit = unit
        if name is not None:
            cls.name = name
            SOLVERS.add(name, cls)

    def check(self, problem: Any) -> None:
        """Raise a ValueError if these parameters do not suit the problem. Called before any run starts."""

    def iterate(self, problem: Any, x: Array, rng: np.random.Generator) -> Iterator[Work | None]:
        """Update x in place, and yield after each iteration: nothing, or (rows touched, flops)."""
        raise NotImplementedError(f"{type(self).__name__} must define iterate() or start()")

    def start(self, problem: Any, run: Run) -> State:
        """Return the state: a NamedTuple whose `step(x)` makes an iteration and returns (rows, flops)."""
        return Yielding(self.iterate(problem, run.x, run.rng), nominal_work(problem, run))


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


class InLanes(Solver):
    """A method whose order of rows depends on neither x nor b, so that one pass can serve many right-hand sides."""

    def in_lanes(self, state: Any, B: Array, x: Array) -> State | None:
        """The state that makes this one's steps on the columns of X for those of B, where there is one."""
        raise NotImplementedError


class Recipe(Protocol):
    def build(self, system: System, norms: Array, x: Array, stream: Array) -> State: ...


@generic
def build(recipe: Recipe, system: System, norms: Array, x: Array, stream: Array) -> State:
    """In compiled code, the state that `start` gives for a real system with these squared row norms, and x = 0."""
    raise NotImplementedError


class Plan(NamedTuple):
    recipe: Recipe
    method: str
    flops: float
    """Of an iteration, roughly."""
    most_iterations: int = 2**53
    why: str = ""


class Brief(Solver):
    """A method that can solve a small system in one compiled call."""

    def briefly(self, m: int, n: int, entries: int) -> Plan | None:
        raise NotImplementedError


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


class Execution(Parameters):
    """How any method is run."""

    precision: Literal["double", "single"] = "double"
    """`single` keeps A and x in 32 bits."""
    threads: Annotated[Count, Field(le=1024)] = 1
    """For the Krylov and simultaneous methods, on a matrix of a million entries or more."""


def split_off_execution(kind: type[Solver], values: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """A method's parameters, and the keys of Execution. A plug-in's own parameter of such a name comes first."""
    shared = {name: v for name, v in values.items() if name in Execution.model_fields and name not in kind.model_fields}
    return {name: v for name, v in values.items() if name not in shared}, shared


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


class Finished(Exception):
    """The method has no further step to make."""


class Yielding(NamedTuple):
    """The state of a method that is a Python generator."""

    iterations: Iterator[Work | None]
    nominal: Work

    def step(self, x: Array) -> Work:
        try:
            work = next(self.iterations)
        except StopIteration:
            raise Finished from None
        if work is not None and not (isinstance(work, tuple) and len(work) == 2):
            raise TypeError("iterate() must update x in place, and yield nothing or (rows touched, flops)")
        return work or self.nominal


def nominal_work(problem: Problem, run: Run) -> Work:
    return problem.m / run.per_epoch, 4.0 * problem.entries / run.per_epoch
