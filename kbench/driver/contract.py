"""The contract between a method and the driver. It is the same for a built-in method and for a plug-in."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar, Literal, Protocol

import numpy as np
from pydantic import Field

from kbench.driver.traits import NOT_INHERITED, Traits, as_needs
from kbench.driver.yielding import Work as Work
from kbench.driver.yielding import Yielding as Yielding
from kbench.kernels.rows import Array
from kbench.kernels.sampling import new_stream
from kbench.problem.base import Problem
from kbench.problem.defaults import DEFAULT_KINDS
from kbench.support.fields import Count
from kbench.support.parameters import Parameters
from kbench.support.registry import Registry

SOLVERS: Registry[type["Solver"]] = Registry(
    "method",
    "kbench.methods",
    reserved="""acdm apskm ark block cd cgmn gossip grk heavy_ball kaacd kacd kaczmarz kaczmarz++ kak lsmr lsqr motzkin
    nrk nskm nurk psgd pskm quantile rek rk rka rrk sda skm symkacd""",
)


class OneAtATime(Protocol):
    def step(self, x: Array) -> Work: ...


class ManyAtATime(Protocol):
    def steps(self, x: Array, count: int) -> Work: ...


State = OneAtATime | ManyAtATime
"""What `Solver.start` returns."""


class Diagnostics:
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

    def has_broken_down(self) -> bool:
        """For a method that has ended by itself: whether that was because it cannot go on with this problem."""
        return False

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
    account: Diagnostics = field(default_factory=Diagnostics)
    uses_row_norms: bool = True
    """Whether the pass that made `problem.squared_row_norms` belongs to this method's set-up."""
    shortcut: float = 1.0
    """How many times less work the method does than its epochs say. The default limit grows by this."""
    _epoch_is_fixed: bool = False
    threads: int = 1
    """How many it may use. One that uses more than one says how many in `info["threads"]`."""
    nears_rounding: bool = False
    """Whether the tolerance is so tight that rounding may decide the count."""

    @property
    def diagnostics(self) -> Diagnostics:
        """What the method can tell of the run. `account` is its name in earlier releases."""
        return self.account

    @diagnostics.setter
    def diagnostics(self, diagnostics: Diagnostics) -> None:
        self.account = diagnostics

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

    Parameters
    ----------
    name : str
        By which `solve` and configs find it. This and the following are keywords of the class.
    unit : str, optional
        What an iteration is. If the method reports no work, its epochs and flops are estimated for "row" and for
        "sweep", the default, and are unknown for any other unit.
    needs : str or tuple of str, optional
        What the problem must offer, such as "products" or "rows". By default, all that its kind usually offers.
    homogeneous : bool, optional
        Its steps do not depend on the units of A and b, so a system of extreme scale may be rescaled.

    Attributes
    ----------
    solves : tuple of Problem subclasses
        By default linear systems.
    """

    # A further public attribute could clash with a user's parameter, so declarations are keywords of the class.
    name: ClassVar[str]
    unit: ClassVar[str] = "sweep"
    solves: ClassVar[tuple[type[Problem], ...]] = DEFAULT_KINDS
    _own_traits: ClassVar[dict[str, Any]] = {}
    _class_traits: ClassVar[Traits] = Traits()

    def __init_subclass__(cls, name: str | None = None, unit: str | None = None, **options: Any) -> None:
        cls._own_traits = {}
        declare(cls, **{key: options.pop(key) for key in Traits._fields if key in options})
        super().__init_subclass__(**options)
        if unit is not None:
            cls.unit = unit
        if name is not None:
            cls.name = name
            SOLVERS.add(name, cls)

    def _traits(self) -> Traits:
        """A method whose traits depend on its parameters overrides this."""
        return self._class_traits

    def check(self, problem: Any) -> None:
        """Raise a ValueError if these parameters do not suit the problem. Called before any run starts."""

    def iterate(self, problem: Any, x: Array, rng: np.random.Generator) -> Iterator[Work | None]:
        """Update x in place, and yield after each iteration: nothing, or (rows touched, flops)."""
        raise NotImplementedError(f"{type(self).__name__} must define iterate() or start()")

    def start(self, problem: Any, run: Run) -> State:
        """Return the state: a NamedTuple whose `step(x)` makes an iteration and returns (rows, flops).

        For plain Python, return a generator that yields as `iterate` does, or make this method one.
        """
        return Yielding(self.iterate(problem, run.x, run.rng), nominal_work(problem, run))


def declare(method: type[Solver], **traits: Any) -> None:
    """Add to a method's own traits. Where its bases disagree, the first one counts."""
    method._own_traits |= traits | ({"needs": as_needs(traits["needs"])} if traits.get("needs") is not None else {})
    bases = (vars(base).get("_own_traits", {}) for base in reversed(method.__mro__))
    inherited = {key: value for own in bases for key, value in own.items() if key not in NOT_INHERITED}
    method._class_traits = Traits(**inherited | method._own_traits)


def declared_traits(method: type[Solver]) -> Traits:
    return method._class_traits


def traits_of(solver: Solver) -> Traits:
    return solver._traits()


Implementation = Literal["compiled", "numpy"]


class Execution(Parameters):
    """How any method is run."""

    implementation: Implementation = "compiled"
    """`numpy` runs a built-in method as a plain NumPy loop, for a fair comparison with a method that is written so."""
    precision: Literal["double", "single"] = "double"
    """`single` keeps A and x in 32 bits."""
    threads: Annotated[Count, Field(le=1024)] = 1
    """For the Krylov and simultaneous methods, on a matrix of a million entries or more."""


def split_off_execution(kind: type[Solver], values: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """A method's parameters, and the keys of Execution. A plug-in's own parameter of such a name comes first."""
    shared = {name: v for name, v in values.items() if name in Execution.model_fields and name not in kind.model_fields}
    return {name: v for name, v in values.items() if name not in shared}, shared


def nominal_work(problem: Problem, run: Run) -> Work:
    return problem.m / run.per_epoch, 4.0 * problem.entries / run.per_epoch
