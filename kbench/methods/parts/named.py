"""A method that is a choice of parts."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from kbench.analysis.polyhedra import sampling_rate
from kbench.driver.contract import Diagnostics, Run, Solver, State
from kbench.driver.traits import Traits
from kbench.kernels.rows import Array
from kbench.methods.bounded import Bounded
from kbench.methods.parts.base import PARTS
from kbench.methods.parts.combination import TO_READ_COLUMNS, Combination, kinds_in
from kbench.methods.parts.extrapolations import NoExtrapolation
from kbench.methods.parts.maps import NoMap, Soft
from kbench.methods.parts.refusals import require_fit_for
from kbench.methods.parts.row_steps import Projection
from kbench.methods.parts.selections.greedy import Greedy
from kbench.methods.parts.selections.samples import DEFAULT_SAMPLE, SampledGreedy
from kbench.problem.arrays import can_factor, dense
from kbench.problem.feasibility import LinearFeasibility
from kbench.problem.rows import RowProblem
from kbench.problem.transform import Limit
from kbench.support.errors import InputError
from kbench.support.registry import is_built_in

FROM_X0 = (
    "its limit is the solution nearest to x0 in the Bregman distance, which is the sparse minimiser only from zero"
)


class OfParts(Diagnostics):
    if_unchanged = "x never changed: these steps cancel, or make no move, on this system"


class SparseLimit(Diagnostics):
    if_unchanged = "x has not moved yet, as no entry of z has passed the threshold"

    def solution(self, problem: RowProblem, x0: Array) -> Array:
        is_tall = isinstance(problem, RowProblem) and problem.m >= problem.n and can_factor(problem.A)
        if problem.solution is None and not (is_tall and np.linalg.matrix_rank(dense(problem.A)) == problem.n):
            cause = "a sparse limit is not the solution of least norm, so errors need a stated x*"
            raise InputError(f"{cause}; give the problem `nonzeros`, `threshold` or a planted `solution`")
        return problem.solution_from(x0)


@dataclass
class SamplingRate(OfParts):
    beta: int
    omega: float

    def theory(self, problem: LinearFeasibility, x0: Array) -> dict[str, Any]:
        return {"rate": sampling_rate(problem, self.beta, self.omega, x0), "metric": "distance"}


def _diagnostics(parts: Combination, problem: Any) -> Diagnostics:
    select = parts.select
    is_plain = type(parts.step) is Projection and type(parts.extrapolate) is NoExtrapolation and not parts.step.decay
    is_motzkins = isinstance(select, Greedy | SampledGreedy) and is_built_in(select) and select.greatest == "residual"
    if isinstance(problem, LinearFeasibility) and is_plain and is_motzkins and isinstance(parts.map, NoMap):
        beta = getattr(select, "beta", problem.m) or min(DEFAULT_SAMPLE, problem.m)
        return SamplingRate(beta, parts.step.omega)
    return OfParts()


@functools.lru_cache(maxsize=256)
def _remembered(items: tuple[tuple[str, Any], ...], kinds: tuple[type, ...]) -> Combination:
    return Combination.of(dict(items))


class FromParts(Solver, needs="rows", flat=True):
    """A method whose `parts` are keys of `composed`. If it is `Bounded` too, its bounds are a box."""

    def parts(self) -> dict[str, Any]:
        raise NotImplementedError(f"{type(self).__name__} must define parts()")

    def column_parts(self) -> dict[str, Any] | None:
        """With `side: extended`, the parts of the column steps, if they differ from those of the row steps."""
        return None

    def combination(self) -> Combination:
        keys = self.parts()
        if isinstance(self, Bounded) and self.is_bounded:
            keys = keys | {"map": "box", "lower": self.lower, "upper": self.upper}
        if all(isinstance(value, str | int | float | None) for value in keys.values()):
            return _remembered(tuple(keys.items()), tuple(kinds_in(keys)))
        return Combination.of(keys)

    def limit(self) -> Limit:
        return self.combination().limit()

    def _traits(self) -> Traits:
        declared, limit = super()._traits(), self.limit()
        on_columns = limit.least_squares and self.combination().on_columns
        return declared._replace(limit=limit, needs=TO_READ_COLUMNS if on_columns else declared.needs)

    def check(self, problem: Any) -> None:
        super().check(problem)
        require_fit_for(self.combination(), problem)

    def start(self, problem: Any, run: Run) -> State:
        return prepared(self, problem, run).start(problem, run, column_combination(self))


def prepared(method: FromParts, problem: Any, run: Run) -> Combination:
    """Its parts, once the run has their diagnostics."""
    combination = method.combination()
    is_sparse = isinstance(combination.map, Soft) and combination.map.threshold > 0
    if type(run.diagnostics) is Diagnostics:
        run.diagnostics = SparseLimit() if is_sparse else _diagnostics(combination, problem)
    if is_sparse and run.x.any():
        run.info["note"] = FROM_X0
    return combination


def column_combination(method: FromParts) -> Combination | None:
    keys = method.column_parts()
    return Combination.of(keys | {"side": "extended"}) if keys else None


def users_parts(component: Any, values: Mapping[str, Any]) -> list[Any]:
    """The parts from outside kbench that a method may use with these values, which may hold arithmetic yet."""
    if not issubclass(component, FromParts):
        return []
    try:
        kinds = kinds_in(component.model_construct(**values).parts())
    except Exception:
        kinds = [kind for registry in PARTS.values() for kind in registry.all().values()]
    return [kind for kind in kinds if not is_built_in(kind)]
