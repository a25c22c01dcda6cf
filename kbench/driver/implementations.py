"""Which code makes a method's steps: its own `start`, or under `implementation: numpy` its NumPy version."""

import functools
import importlib
import pkgutil
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar

from kbench.driver.contract import Execution, Run, Solver, Yielding, nominal_work
from kbench.problem.base import Problem
from kbench.support.errors import InputError
from kbench.support.registry import is_built_in

PACKAGE = "kbench.methods.in_numpy"


class Ready(NamedTuple):
    """What a NumPy version yields first, when its set-up is done."""

    write_x: Callable[[], None] | None = None
    """For a method that iterates on another vector: the driver calls it before it reads x."""


Iterations = Iterator[Any]
"""`Ready`, and then the rows touched and the flops of each iteration."""
Function = TypeVar("Function", bound=Callable[..., Iterations])
Lack = Callable[[Any, Any], str | None]
"""From a method and a problem: the case that a version does not cover, as in "for a ridge", or None."""


class Version(NamedTuple):
    iterations: Callable[[Any, Any, Run], Iterations]
    lacks: Lack


_versions: dict[type, Version] = {}


def numpy_version_of(*methods: type[Solver], lacks: Lack) -> Callable[[Function], Function]:
    def register(function: Function) -> Function:
        _versions.update(dict.fromkeys(methods, Version(function, lacks)))
        return function

    return register


@functools.cache
def _import_versions() -> None:
    for module in pkgutil.iter_modules(importlib.import_module(PACKAGE).__path__):
        importlib.import_module(f"{PACKAGE}.{module.name}")


def _owner_of_steps(method: type[Solver]) -> type:
    _import_versions()
    return next(kind for kind in method.__mro__ if kind in _versions or {"start", "iterate"} & vars(kind).keys())


def version_of(method: type[Solver]) -> Version | None:
    """A subclass that leaves the steps as they are has its base's."""
    return _versions.get(_owner_of_steps(method))


def runs_as_written(method: type[Solver]) -> bool:
    """Whether its steps are the user's own, which no implementation changes."""
    return not is_built_in(_owner_of_steps(method))


def require_version(solver: Solver, problem: Problem) -> None:
    version = version_of(type(solver))
    if version:
        case = version.lacks(solver, problem)
    else:
        case = None if runs_as_written(type(solver)) else ""
    if case is not None:
        cause = f"'{solver.name}' has no NumPy version {case}".rstrip()
        raise InputError(f"{cause}; leave it out, or give it `implementation: compiled`", "implementation")


def state_of(solver: Solver, problem: Problem, run: Run, execution: Execution) -> Any:
    if execution.implementation == "numpy":
        if version := version_of(type(solver)):
            run.threads = 1
            iterations = version.iterations(solver, problem, run)
            ready = next(iterations)
            run.info |= {"implementation": "numpy", "plain_python": True}
            return Yielding(iterations, (0, 0), ready.write_x)
        if "iterate" in vars(_owner_of_steps(type(solver))):
            return Solver.start(solver, problem, run)
    state: Any = solver.start(problem, run)
    is_generator = isinstance(state, Iterator) and not (hasattr(state, "step") or hasattr(state, "steps"))
    return Yielding(state, nominal_work(problem, run)) if is_generator else state
