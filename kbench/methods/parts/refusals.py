"""The combinations of parts that do not fit one another, or a kind of problem."""

from typing import TYPE_CHECKING, Any, NamedTuple

from kbench.kernels.rows import Array
from kbench.methods.parts.block_steps import Pseudoinverse
from kbench.methods.parts.extrapolations import AdaptiveMomentum
from kbench.methods.parts.maps import NoMap, Soft
from kbench.methods.parts.row_steps import Exact, Oblique, OfOneRow, Projection, Reflection
from kbench.methods.parts.selections.blocks import Partition
from kbench.methods.parts.selections.orders import ByNorm, ByProbabilities, Repeated
from kbench.problem.base import Problem
from kbench.problem.feasibility import LinearFeasibility
from kbench.problem.linear import LinearSystem
from kbench.problem.nonlinear import IGNORES_CONSTRAINTS, NonlinearSystem
from kbench.problem.structured.system import StructuredSystem
from kbench.support.errors import InputError

if TYPE_CHECKING:
    from kbench.methods.parts.combination import Combination


def require_fit(parts: "Combination") -> None:
    select, step, extrapolate, map_ = parts[:4]
    for other in (step, extrapolate, map_):
        for key in type(select).model_fields.keys() & type(other).model_fields.keys():
            raise InputError(f"`{select.name}` and `{other.name}` both have the key `{key}`; rename one", "select")
    is_relaxed = step.decay > 0 or step.omega != type(step).model_fields["omega"].default
    if isinstance(step, OfOneRow) and select.most() != 1:
        cause = (
            f"`{step.name}` is a step on one row, and `{select.name}` picks several"
            + " with this `size`" * isinstance(select, Repeated)
        )
        raise InputError(f"{cause}; choose averaged, adaptive, gradient or pseudoinverse", "step")
    if isinstance(step, Exact) and not isinstance(map_, Soft):
        raise InputError("the exact step is that of `map: soft`; without it, it is `projection`", "step")
    if isinstance(step, Oblique) and (is_relaxed or not parts.makes_just_the_move):
        cause = "an oblique step needs x to lie on the row before, which a relaxation, momentum or a map undoes"
        raise InputError(cause, "step")
    if isinstance(extrapolate, AdaptiveMomentum) and not isinstance(map_, NoMap):
        raise InputError("it needs the error to stay orthogonal to earlier moves, which a map undoes", "extrapolate")
    if isinstance(extrapolate, AdaptiveMomentum) and is_relaxed:
        raise InputError("adaptive momentum chooses each move's length by itself", "decay" if step.decay else "omega")
    if parts.on_columns and not isinstance(map_, NoMap):
        raise InputError("steps on columns keep the residual up to date, which a map of x undoes", "map")
    if isinstance(step, Projection) and step.omega > 2 and not step.decay:
        raise InputError("above 2 a projection leads away from its row", "omega")
    if "delay" in step.model_fields_set and not step.decay:
        raise InputError("has no effect without `decay`", "delay")
    if parts.side == "extended" and isinstance(step, Oblique | Exact):
        raise InputError(f"`{step.name}` needs a fixed right-hand side, and an extended method changes it", "step")
    if parts.side == "extended" and isinstance(select, ByProbabilities):
        raise InputError("`probabilities` are those of the rows, and an extended method draws columns too", "select")
    if parts.side == "extended" and isinstance(extrapolate, AdaptiveMomentum):
        raise InputError("it needs a fixed right-hand side, and an extended method changes it", "extrapolate")


class Sizes(NamedTuple):
    """What a part's `check` needs of a system that is made only when the run starts."""

    m: int
    n: int
    x0: Array
    A: Any = None

    def starting_point(self) -> Array:
        return self.x0


def require_fit_for(parts: "Combination", problem: Any) -> None:
    for key, offer in (("tile_rows", "tiles"), ("tile_columns", "tile columns")):
        if getattr(parts, key) and offer not in problem.offers:
            other = "tile_rows" if "tiles" in problem.offers else "select: partition"
            raise InputError(f"a {problem.kind} is not cut in this way; for blocks of equations, use `{other}`", key)
    if isinstance(problem, LinearFeasibility):
        _require_fit_for_inequalities(parts)
    elif not isinstance(problem, LinearSystem):
        _require_fit_for_other_kinds(parts, problem)
    elif parts.side == "extended" and "entries" not in problem.offers:
        raise InputError("an extended method reads the columns of A, and this A is not stored", "side")
    for seen, on_columns in _sides(parts, problem):
        for part in parts[:3] if on_columns else parts[:4]:
            part.check(seen)
        if isinstance(parts.select, Repeated) and isinstance(parts.step, Pseudoinverse) and parts.select.size > seen.m:
            raise InputError(f"a pseudoinverse takes at most the {seen.m} that there are", "size")


def _sides(parts: "Combination", problem: Any) -> list[tuple[Any, bool]]:
    def tiled(shape: tuple[int, ...]) -> Sizes:
        across = -(-shape[1] // parts.tile_columns) if parts.tile_columns else 1
        return Sizes(-(-shape[0] // (parts.tile_rows or 1)) * across, problem.n, problem.x0.ravel())

    is_structured = isinstance(problem, StructuredSystem)
    rows = [] if parts.on_columns else [(tiled(problem.b.shape) if is_structured else problem, False)]
    if parts.side == "rows":
        return rows
    return [
        *rows,
        (tiled(problem.x0.shape) if is_structured else Sizes(problem.n, problem.m, problem.b, problem.A.T), True),
    ]


def _require_fit_for_inequalities(parts: "Combination") -> None:
    if parts.side != "rows":
        raise InputError("steps on columns solve equations, not inequalities", "side")
    if isinstance(parts.extrapolate, AdaptiveMomentum):
        raise InputError("adaptive momentum is for equations, not inequalities", "extrapolate")
    in_turn = isinstance(parts.step, Reflection) and parts.select.most() != 1
    if in_turn or isinstance(parts.step, Oblique | Pseudoinverse):
        raise InputError(f"on these rows `{parts.step.name}` is for equations, not inequalities", "step")


def _require_fit_for_other_kinds(parts: "Combination", problem: Problem) -> None:
    select, step, kind = parts.select, parts.step, problem.kind
    if parts.on_columns:
        raise InputError(f"Gauss-Seidel steps need a matrix, which a {kind} lacks", "side")
    if parts.side == "extended" and "columns" not in problem.offers:
        raise InputError(f"an extended method steps on columns too, which this {kind} does not offer", "side")
    if isinstance(step, Oblique | Exact):
        raise InputError(f"`{step.name}` is a step on one fixed linear equation, which a {kind} lacks", "step")
    if isinstance(step, Reflection) and select.most() != 1 and not isinstance(problem, NonlinearSystem):
        raise InputError(f"a {kind} is reflected in one equation at a time", "step")
    if isinstance(problem, StructuredSystem):
        if isinstance(select, Partition) and select.draw_by == "spectral":
            raise InputError(f"the spectral norms of a {kind}'s blocks are not known", "draw_by")
        if not isinstance(parts.map, NoMap) and problem.working_form()[0] is not problem:
            raise InputError(f"a map acts on the entries of x, but a {kind} is solved in another basis", "map")
    elif isinstance(problem, NonlinearSystem):
        if problem.sets.size:
            raise InputError(f"these steps {IGNORES_CONSTRAINTS}")
        if isinstance(select, ByNorm):
            raise InputError(
                "`norm` draws by the norms of the rows, which change with x here; choose uniform", "select"
            )
        if isinstance(select, Partition) and select.draw_by != "uniform":
            raise InputError("the norms of the blocks change with x here; choose uniform", "draw_by")
