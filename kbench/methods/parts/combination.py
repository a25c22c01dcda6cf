"""One part of each kind, and the state that they make."""

import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple, cast

import numpy as np

from kbench.driver.contract import Diagnostics, Run, State
from kbench.kernels.blocks import Tile
from kbench.kernels.precision import is_single
from kbench.kernels.projections import System
from kbench.kernels.rows import Array, ReadableRows, aligned_copy
from kbench.kernels.sampling import batched
from kbench.methods.bounded import ClippedRows
from kbench.methods.parts.base import (
    PARTS,
    Chooser,
    Extrapolation,
    Following,
    Map,
    Plainly,
    Selection,
    Step,
    wants_updates,
)
from kbench.methods.parts.block_steps import Averaged
from kbench.methods.parts.extrapolations import FromPrevious, HeavyBall, NoExtrapolation, TailAverage, Velocity
from kbench.methods.parts.maps import Box, Clipped, NoMap, Soft
from kbench.methods.parts.move import new_move
from kbench.methods.parts.refusals import require_fit
from kbench.methods.parts.row_steps import Projection
from kbench.methods.parts.selections.advice import Advising
from kbench.methods.parts.selections.orders import Drawn, Repeated
from kbench.methods.parts.selections.watched import from_updated
from kbench.methods.parts.states import (
    Composition,
    Counted,
    Extended,
    Less,
    Mirrored,
    OnColumns,
    Projected,
    RandomColumns,
    Unmapped,
    WithCoordinates,
    map_all,
)
from kbench.methods.parts.views.base import Linearising, OnLinearised, View
from kbench.methods.parts.views.blocks import Together, view_of_blocks
from kbench.methods.parts.views.nonlinear import view_of_equations
from kbench.methods.row.rk import RandomRows
from kbench.problem.arrays import adjoint_of
from kbench.problem.feasibility import LinearFeasibility
from kbench.problem.linear import LinearSystem
from kbench.problem.linear.ridge import Reformulated, Widened
from kbench.problem.linear.system import SingleSystem
from kbench.problem.nonlinear import NOT_COMPILED, NonlinearSystem
from kbench.problem.rows import RowProblem, system_of
from kbench.problem.structured.flat import FlatSystem
from kbench.problem.transform import Limit
from kbench.support.errors import InputError, listed, unknown
from kbench.support.flops import count_flops
from kbench.support.registry import is_built_in

DEFAULTS = {"select": "norm", "step": "projection", "extrapolate": "none", "map": "none", "side": "rows"}
SIDES = ("rows", "columns", "extended")
TILES = ("tile_rows", "tile_columns")
TO_READ_COLUMNS = {"entries": ", to read its columns"}


def kinds_in(keys: Mapping[str, Any]) -> list[Any]:
    kinds = []
    for role, registry in PARTS.items():
        try:  # `blaming` would take longer than the search, which a solve makes several times
            kinds.append(registry.find(keys.get(role) or DEFAULTS[role]))
        except InputError as error:
            raise error.under(role) from None
    return kinds


def idle_keys(keys: Mapping[str, Any]) -> list[str]:
    """Those that none of the chosen parts takes."""
    taken = {*DEFAULTS, *TILES, *(key for kind in kinds_in(keys) for key in kind.model_fields)}
    return [key for key, value in keys.items() if key not in taken and value is not None]


def adjoint_system(problem: RowProblem) -> LinearSystem:
    """A^H r = 0"""
    count_flops(2.0 * problem.entries)
    return (SingleSystem if is_single(problem.A) else LinearSystem)(adjoint_of(problem.A), np.zeros(problem.n))


def starting_residual(problem: RowProblem, run: Run) -> Array:
    return (problem.b - problem.A @ run.x if run.x.any() else problem.b).astype(run.x.dtype)


def _is_steady(problem: RowProblem) -> bool:
    """Whether its residuals are b - Ax for a fixed b, so that they can be updated."""
    if isinstance(problem, LinearSystem):
        return not (isinstance(problem, Reformulated) or problem.redrawn)
    return isinstance(problem, LinearFeasibility)


class Combination(NamedTuple):
    select: Selection
    step: Step
    extrapolate: Extrapolation
    map: Map
    side: str = "rows"
    tile_rows: int | None = None
    tile_columns: int | None = None

    @classmethod
    def of(cls, keys: Mapping[str, Any]) -> "Combination":
        for key in idle_keys(keys):
            owners = [
                f"`{role}: {n}`" for role in PARTS for n, kind in PARTS[role].all().items() if key in kind.model_fields
            ]
            raise InputError(f"has no effect without {listed(owners)}" if owners else "no part has this key", key)
        if (side := keys.get("side") or "rows") not in SIDES:
            raise InputError(unknown("side", side, SIDES), "side")
        given = {key: value for key, value in keys.items() if value is not None}
        parts = [kind.checked({k: v for k, v in given.items() if k in kind.model_fields}) for kind in kinds_in(keys)]
        combination = cls(parts[0], parts[1], parts[2], parts[3], side, *map(keys.get, TILES))
        require_fit(combination)
        return combination

    @property
    def on_columns(self) -> bool:
        return self.side == "columns"

    @property
    def makes_just_the_move(self) -> bool:
        return isinstance(self.extrapolate, NoExtrapolation | TailAverage) and isinstance(self.map, NoMap)

    def limit(self) -> Limit:
        return Limit(not (self.on_columns or isinstance(self.map, Soft)), self.side != "rows")

    def start(self, problem: Any, run: Run, of_columns: "Combination | None" = None) -> State:
        """`of_columns` has the parts for an extended method's column steps, where they are others."""
        if self.side == "extended":
            state: State = self._extended(problem, run, of_columns or self._replace(map=NoMap()))
        elif isinstance(problem, FlatSystem | NonlinearSystem):
            state = self._on_view(problem, run, run.x)
        else:
            state = self._on_columns(problem, run) if self.on_columns else self._on_rows(problem, run)
        return self.extrapolate.around(state, run.x) if isinstance(self.extrapolate, TailAverage) else state

    def _on_view(self, problem: FlatSystem | NonlinearSystem, run: Run, x: Array, less: Array | None = None) -> Counted:
        select, step, run.uses_row_norms = self.select, self.step, False
        if isinstance(problem, NonlinearSystem):
            view = view_of_equations(problem, x, select, step)
            run.info |= {} if problem.compiled else {"note": NOT_COMPILED}
        else:
            may_keep = wants_updates(select) and self.makes_just_the_move
            tile = Tile(self.tile_rows or 1, self.tile_columns)
            view = view_of_blocks(problem, x, tile, step, select.most() == 1, may_keep, less)
            run.info |= {"plain_python": False} if isinstance(view.weigher, Together) else {}
        parts = self.composition(view, run, x, cast(ReadableRows, view.linearised.A))
        weigher = view.weigher or OnLinearised(parts.weigher, view.linearised)
        return Counted(parts._replace(chooser=Linearising(parts.chooser), weigher=weigher), problem.m / view.m)

    def _extended(self, problem: Any, run: Run, of_columns: "Combination") -> Extended:
        z, is_flat = problem.b.astype(run.x.dtype), isinstance(problem, FlatSystem)
        if is_flat:
            on_z = of_columns._on_view(FlatSystem(problem.system.transposed(), z.dtype), run, z)
        else:
            adjoint = adjoint_system(problem)
            on_z = Counted(of_columns.composition(adjoint, run, z, cast(ReadableRows, system_of(adjoint).A)), 1.0)
        of_z = 1 / run.per_epoch
        if is_flat:
            on_x: State = self._on_view(problem, run, run.x, less=z)
        else:
            parts = self.composition(problem, run, run.x, cast(ReadableRows, system_of(problem).A))
            on_x = parts._replace(system=parts.system._replace(rhs=Less(problem.b, z)))
        run.fix_epoch(1 / (of_z + 1 / run.per_epoch))
        run.shortcut = 1.0
        return Extended(on_z._replace(rows_each=on_z.rows_each * problem.m / problem.n), on_x, z)

    def _on_rows(self, problem: RowProblem, run: Run) -> State:
        parts = self.composition(problem, run, run.x, cast(ReadableRows, system_of(problem).A))
        mapper = None if isinstance(parts.mapping, Unmapped) else parts.mapping.mapper
        if not (
            self._can_fuse(parts)
            and (mapper is None or (isinstance(mapper, Clipped) and isinstance(parts.mapping, Projected)))
        ):
            return parts
        _, rhs, weights = system = parts.system
        system = system if mapper is None else System(ClippedRows(parts.move.A, *mapper), rhs, weights)
        return RandomRows(system, batched(cast(Drawn, parts.chooser).sampler), parts.omega)

    def _on_columns(self, problem: RowProblem, run: Run) -> State:
        adjoint, run.uses_row_norms = adjoint_system(problem), False
        r = starting_residual(problem, run)
        z, columns = np.concatenate([r, run.x]), cast(ReadableRows, system_of(adjoint).A)
        parts = self.composition(adjoint, run, z, cast(ReadableRows, WithCoordinates(columns, problem.m)))
        if self._can_fuse(parts):
            return RandomColumns(
                parts.system, batched(cast(Drawn, parts.chooser).sampler), parts.omega, aligned_copy(r)
            )
        return OnColumns(parts, z, isinstance(parts.mover, Velocity))

    def _can_fuse(self, parts: Composition) -> bool:
        is_plain = isinstance(self.extrapolate, NoExtrapolation) and not self.step.decay
        is_projection = type(self.step) in (Projection, Averaged) and self.select.most() == 1
        return is_plain and is_projection and isinstance(parts.chooser, Drawn)

    def _can_update(self, problem: RowProblem) -> bool:
        """Whether the residuals can follow the moves."""
        if isinstance(problem, View):
            return problem.can_update and self.makes_just_the_move
        is_linear = self.makes_just_the_move or (type(self.extrapolate) is HeavyBall and isinstance(self.map, NoMap))
        return is_linear and self.side != "extended" and self.select.most() == 1 and _is_steady(problem)

    def _chooser(self, problem: RowProblem, run: Run, velocity: Velocity | None) -> Chooser:
        select = self.select
        if isinstance(problem, View) or not (wants_updates(select) and self._can_update(problem)):
            return select.start(problem, run)
        if isinstance(select, Following):
            return select.start_following(problem, run, velocity)
        return from_updated(select, problem, run, velocity)

    def composition(self, problem: RowProblem, run: Run, x: Any, rows: ReadableRows) -> Composition:
        """For the iterate x, which `rows` move."""
        select, step, most = self.select, self.step, self.select.most() or problem.m
        most = most if isinstance(select, Repeated) else min(most, problem.m)
        run.per_epoch = max(problem.m / most, 1)
        velocity = None
        if type(self.extrapolate) is HeavyBall:  # updated residuals need it too
            velocity = self.extrapolate.start(problem, dataclasses.replace(run, x=x))
        chooser = self._chooser(problem, run, velocity)
        done = np.zeros(2)
        is_stored = isinstance(problem, View) or "entries" in problem.offers
        if not (is_built_in(select) or wants_updates(select)) and is_stored and self._can_update(problem):
            run.diagnostics = cast(Diagnostics, Advising(run, select, problem.m, done))
        mapper, z = self.map.start(problem, run), self.map.preimage(x)
        if mapper is not None and isinstance(self.map, Box) and isinstance(problem, Widened):  # as in ClippedImage
            map_all(mapper, z := np.zeros_like(x), x)
        on_z = dataclasses.replace(run, x=x if z is None else np.array(z, dtype=x.dtype))
        mover = velocity or self.extrapolate.start(problem, on_z)
        mapping: Unmapped | Projected | Mirrored = Unmapped()
        if mapper is not None and z is not None:
            mapping = Mirrored(mapper, isinstance(mover, Plainly))
        elif mapper is not None:
            map_all(mapper, x, x)
            mapping = Projected(mapper, isinstance(mover, Plainly))
            mover = FromPrevious(mover.momentum, x.copy()) if isinstance(mover, Velocity) else mover
        move, relaxation = new_move(rows, most + 1, x, problem.n), (step.omega, float(step.decay), float(step.delay))
        return Composition(
            system_of(problem),
            chooser,
            step.start(problem, on_z),
            mover,
            mapping,
            move,
            *relaxation,
            done,
            on_z.x if isinstance(mapping, Mirrored) else np.empty(0, x.dtype),
        )
