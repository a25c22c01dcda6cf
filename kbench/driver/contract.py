"""What a method declares, and what it is handed at the start of a run."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np

from kbench.kernels.rows import Array
from kbench.kernels.sampling import new_stream
from kbench.problem.base import Problem
from kbench.problem.gauges import Metric
from kbench.problem.linear import LinearSystem
from kbench.support.errors import InputError, listed
from kbench.support.parameters import Parameters
from kbench.support.registry import Registry

Work = tuple[float, float]
"""Rows touched and flops spent."""

SOLVERS: Registry[type["Solver"]] = Registry("method", "kbench.methods")


@dataclass
class Run:
    """One run's working data. A method reads `x` and `rng`, and may fill in the rest."""

    x: Array
    """The iterate, updated in place."""
    rng: np.random.Generator
    per_epoch: float
    """Iterations in an epoch; it turns limits on epochs into limits on iterations."""
    y: Array | None = None
    """The dual iterate, updated in place."""
    info: dict[str, Any] = field(default_factory=dict)
    """What the result should tell: parameters that the method chose, and `note` for a sentence."""
    _learns_epoch: bool = False
    """Take `per_epoch` from the rows that the first iteration reports."""
    _limit: Callable[[], Array] | None = None
    _metrics: dict[str, Callable[[], Metric]] = field(default_factory=dict)
    _theory: Callable[[], dict[str, Any]] | None = None
    _waypoints: Callable[[Array], list[Array]] | None = None
    _closing_info: Callable[[], dict[str, Any]] | None = None

    def stream(self) -> Array:
        """A random stream for compiled code."""
        return new_stream(self.rng)


class Solver(Parameters):
    """A method. Its fields are its parameters; it defines `iterate` (plain Python) or `start` (compiled).

    class Mine(Solver, name="mine", unit="row"): ...

    `unit` says what an iteration is. With "row" it counts as one row touched, otherwise as all rows, unless
    the method reports its own work.
    """

    name: ClassVar[str]
    unit: ClassVar[str] = "sweep"
    solves: ClassVar[tuple[type[Problem], ...]] = (LinearSystem,)
    _own_metrics: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls, name: str | None = None, unit: str | None = None, **options: Any) -> None:
        super().__init_subclass__(**options)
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

    def start(self, problem: Any, run: Run) -> Any:
        """Return the state: a NamedTuple whose `step(x)` makes an iteration and returns (rows, flops)."""
        return Yielding(self.iterate(problem, run.x, run.rng), nominal_work(problem, run))

    def _compresses(self) -> bool:
        """Whether a run on a wide matrix may take place in a basis of its row space."""
        return False

    def _require_fit(self, problem: Problem) -> None:
        if not isinstance(problem, self.solves):
            fitting = [name for name, other in SOLVERS.all().items() if isinstance(problem, other.solves)]
            kinds = listed(f"a {kind.kind}" for kind in self.solves)
            raise InputError(f"'{self.name}' solves {kinds}, not a {problem.kind}; use {listed(fitting)}")
        self.check(problem)


class Finished(Exception):
    """The method has no further step to make."""


class Yielding(NamedTuple):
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


class SelfDriven(NamedTuple):
    """A method that owns its loop. It calls its argument after each iteration, and that raises to end it."""

    loop: Callable[[Callable[[Work], None]], None]


def nominal_work(problem: Problem, run: Run) -> Work:
    return problem.m / run.per_epoch, 4.0 * problem._entries / run.per_epoch
