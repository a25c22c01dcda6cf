"""What each kind of part declares, and what its compiled state does. It is the same for a plug-in's part."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Protocol

from kbench.driver.contract import Run, Work
from kbench.kernels.compiler import generic
from kbench.kernels.projections import System
from kbench.kernels.rows import Array, Scalar
from kbench.methods.parts.move import Move, add_move
from kbench.problem.rows import RowProblem
from kbench.support.errors import InputError, brief
from kbench.support.fields import NonNegative, Positive
from kbench.support.parameters import Parameters
from kbench.support.registry import Registry

if TYPE_CHECKING:
    from kbench.methods.parts.extrapolations import Velocity

BUILT_IN = {
    "select": """all cyclic golden greedy greedy_random greedy_set halton near_greatest norm partition proportional
    quantile sampled shuffled shuffled_once sobol subset uniform""",
    "step": "adaptive adaptive_averaged averaged exact gradient oblique projection pseudoinverse reflection",
    "extrapolate": "adaptive_momentum heavy_ball none tail_average",
    "map": "box none soft",
}
PARTS: dict[str, Registry[Any]] = {
    role: Registry(f"part for `{role}`", "kbench.methods.parts", reserved=names) for role, names in BUILT_IN.items()
}
TAKEN_KEYS = (*PARTS, "side", "tile_rows", "tile_columns", "method", "label", "stop")
ON_NEW_PART: list[Callable[[], None]] = []


class Part(Parameters):
    """Its fields are its parameters, which become keys of `composed`."""

    name: ClassVar[str]
    role: ClassVar[str]

    def __init_subclass__(cls, name: str | None = None, **options: Any) -> None:
        super().__init_subclass__(**options)

    @classmethod
    def __pydantic_init_subclass__(cls, name: str | None = None, **options: Any) -> None:
        if name is not None:
            for key in cls.model_fields.keys() & TAKEN_KEYS:
                raise InputError(f"'{key}' is a key of `composed` itself; give the part's parameter another name")
            cls.name = name
            PARTS[cls.role].add(name, cls)
            for notify in ON_NEW_PART:
                notify()

    def check(self, problem: RowProblem) -> None:
        """Raise a ValueError if the part does not suit the problem."""


class Chooser(Protocol):
    def choose(self, system: System, x: Array, move: Move) -> Work: ...


@generic
def choose(chooser: Chooser, system: System, x: Array, move: Move) -> Work:
    """`pick` the rows of this iteration. Returns the rows looked at and the flops."""
    raise NotImplementedError


@generic
def follow(chooser: Chooser, move: Move) -> float:
    """Take note of the move that is about to be made. Returns the flops."""
    return 0.0


class Selection(Part):
    """Which rows an iteration uses.

    With the class keyword `residuals="updated"`, `residual(system, i, x)` reads one that kbench keeps up to date.
    """

    role = "select"
    _residuals: ClassVar[str] = "fresh"

    def __init_subclass__(cls, residuals: str | None = None, **options: Any) -> None:
        super().__init_subclass__(**options)
        if residuals not in (None, "fresh", "updated"):
            raise InputError(f"expected 'fresh' or 'updated', not {brief(residuals)}", "residuals")
        if residuals is not None:
            cls._residuals = residuals

    def most(self) -> int | None:
        """The most rows that it picks in an iteration; None for all."""
        return 1

    def compares_distances(self) -> bool:
        """Whether it reads `system.weights`. On a nonlinear system each look at f_i then costs a gradient too."""
        return True

    def start(self, problem: RowProblem, run: Run) -> Chooser:
        raise NotImplementedError(f"{type(self).__name__} must define start()")


def wants_updates(select: Selection) -> bool:
    return select._residuals == "updated"


class Following(Selection, residuals="updated"):
    """A selection that keeps residuals up to date by itself, where b is fixed and x makes just the step's move."""

    def start_following(self, problem: RowProblem, run: Run, velocity: "Velocity | None") -> Chooser:
        """With heavy-ball momentum, x also moves by `velocity`."""
        raise NotImplementedError


class Weigher(Protocol):
    def weigh(self, system: System, move: Move, omega: float, z: Array) -> float: ...


@generic
def weigh(weigher: Weigher, system: System, move: Move, omega: float, z: Array) -> float:
    """Set `move.scales` from `move.residuals`. Returns the flops."""
    raise NotImplementedError


class Step(Part):
    """How far to move along each of those rows."""

    role = "step"

    omega: Positive = 1.0
    """The relaxation."""
    decay: NonNegative = 0
    """The relaxation at step k = 0, 1, ... is omega / (1 + k / delay)^decay."""
    delay: Positive = 1
    """See `decay`."""

    def start(self, problem: RowProblem, run: Run) -> Weigher:
        raise NotImplementedError(f"{type(self).__name__} must define start()")


class Mover(Protocol):
    def apply(self, system: System, move: Move, z: Array) -> float: ...


@generic
def apply(mover: Mover, system: System, move: Move, z: Array) -> float:
    """Change z, calling `add_move` once. Returns the flops."""
    raise NotImplementedError


class Plainly(NamedTuple):
    unused: int = 0

    def apply(self, system: System, move: Move, z: Array) -> float:
        return add_move(move, z)


class Extrapolation(Part):
    """What to make of the move and of earlier ones."""

    role = "extrapolate"

    def start(self, problem: RowProblem, run: Run) -> Mover:
        raise NotImplementedError(f"{type(self).__name__} must define start()")


class Mapper(Protocol):
    def image(self, j: int, value: Scalar) -> Scalar: ...


@generic
def image(mapper: Mapper, j: int, value: Scalar) -> Scalar:
    """x_j for z_j = value."""
    raise NotImplementedError


class Map(Part):
    """How x follows, entry by entry, from the vector z that the moves change."""

    role = "map"

    def preimage(self, x0: Array) -> Array | None:
        """A z from which x0 follows. With None z is x itself, as for a projection."""
        return None

    def start(self, problem: RowProblem, run: Run) -> Mapper | None:
        raise NotImplementedError(f"{type(self).__name__} must define start()")
