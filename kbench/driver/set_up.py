"""Starting a method on a problem, and finding the mistakes in what its `start` returns."""

import dataclasses
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from kbench.driver.contract import Diagnostics, Execution, Run, Solver, State, Yielding, traits_of
from kbench.driver.implementations import state_of
from kbench.driver.settings import Stop
from kbench.kernels.compiler import clock, cpu_clock, runs_compiled
from kbench.kernels.rows import Array, aligned_copy
from kbench.problem.base import Problem, transform_of
from kbench.problem.transform import RunSpec, Transform
from kbench.support.errors import InputError, nearest
from kbench.support.fields import IN_UNITS_OF_A_STEP, IN_UNITS_OF_X
from kbench.support.flops import spent

OF_RUN = frozenset(("diagnostics", *(field.name for field in dataclasses.fields(Run))))


class Started(NamedTuple):
    transform: Transform
    solver: Solver
    run: Run
    state: State
    polyalgorithm: Any
    """The monitor of a method that switches between others, or None."""
    is_compiled: bool
    seconds: float
    flops: float
    cpu_seconds: float


def set_up(
    problem: Problem, solver: Solver, x0: Array, stop: Stop, execution: Execution, rng: np.random.Generator
) -> Started:
    cpu_began = cpu_clock()
    began, spent_before, traits, single = clock(), spent(), traits_of(solver), execution.precision == "single"
    declared = solver.name, traits.limit, traits.homogeneous, traits.compress
    spec = RunSpec(*declared, single, stop.metric, stop.tol, rng, traits.flat)
    transform = transform_of(problem, x0, spec)
    per_epoch = transform.problem.m if solver.unit == "row" else 1
    run = Run(aligned_copy(transform.z0), rng, per_epoch, threads=execution.threads)
    run.nears_rounding, units = transform.nears_rounding(), _units_of_parameters(solver, transform)
    if units:
        solver = solver.model_copy(update={k: v / units[k] for k, v in solver if k in units and v is not None})
    state = state_of(solver, transform.problem, run, execution)
    polyalgorithm = state if hasattr(state, "first_state") else None
    state = polyalgorithm.first_state(stop) if polyalgorithm else state
    run.info |= {name: run.info[name] * unit for name, unit in units.items() if name in run.info}
    seconds, flops = clock() - began, float(spent() - spent_before)
    of_norms = transform.cost_of_row_norms(time_again=stop.exact) if run.uses_row_norms else (0.0, 0.0)
    cpu_seconds = cpu_clock() - cpu_began + (0.0 if stop.exact else of_norms[0])
    costs = seconds + of_norms[0], flops + of_norms[1], cpu_seconds
    _vet(solver, run, state)
    return Started(transform, solver, run, state, polyalgorithm, runs_compiled(state), *costs)


def _units_of_parameters(solver: Solver, transform: Transform) -> dict[str, float]:
    units = {IN_UNITS_OF_X: transform.x_unit, IN_UNITS_OF_A_STEP: transform.step_unit}
    if transform.x_unit == transform.step_unit == 1:
        return {}
    fields = type(solver).model_fields
    return {name: unit for name in fields for mark, unit in units.items() if mark in fields[name].metadata}


def mistake(solver: Solver, cause: str) -> InputError:
    """With the file and the line of the method."""
    code = getattr(solver.iterate if type(solver).start is Solver.start else solver.start, "__code__", None)
    return InputError(f"{code.co_filename}:{code.co_firstlineno}: {cause}" if code else cause)


def _vet(solver: Solver, run: Run, state: State) -> None:
    if isinstance(state, Yielding) and not isinstance(state.iterations, Iterator):
        raise mistake(solver, "iterate() must `yield` after each iteration, and not return a result")
    if not (callable(getattr(state, "step", None)) or callable(getattr(state, "steps", None))):
        found = "nothing" if state is None else f"a {type(state).__name__}, which has none"
        raise mistake(solver, f"start() must return a NamedTuple with a method step(self, x); it returned {found}")
    if isinstance(run.diagnostics, type) and issubclass(run.diagnostics, Diagnostics):
        raise mistake(solver, f"run.diagnostics takes an instance: write {run.diagnostics.__name__}()")
    if not run.per_epoch > 0:
        raise mistake(solver, f"an epoch must be a positive count of iterations, not {run.per_epoch}")
    for name in vars(run).keys() - OF_RUN:
        if meant := nearest(name, [known for known in dir(run) if known != name and not known.startswith("_")]):
            raise mistake(solver, f"`run` has no attribute `{name}`; did you mean `{meant}`?")
        # A name that resembles none may be the method's own, which earlier releases allowed.
        warnings.warn(str(mistake(solver, f"`run` has no attribute `{name}`, so kbench ignores it")), stacklevel=2)


def why_not_compiled(state: Any) -> str | None:
    """For a state that was meant to be."""
    if isinstance(state, Yielding):
        return None
    if not hasattr(state, "_asdict"):
        return "its state is no NamedTuple"
    culprits = ((name, v) for name, v in state._asdict().items() if not runs_compiled((v,)))
    return next((f"`{name}` in its state is a {type(v).__name__}" for name, v in culprits), None)
