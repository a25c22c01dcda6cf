"""A selection from a plain function."""

import copy
import inspect
import types
import typing
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from kbench.driver.contract import Run, Work
from kbench.kernels.compiler import kernel
from kbench.kernels.projections import System, residual
from kbench.kernels.rows import Array
from kbench.methods.parts.base import Selection
from kbench.methods.parts.move import Move, pick
from kbench.methods.parts.selections.orders import Repeated
from kbench.methods.parts.selections.watched import ENTRIES, ROWS, Looks, Tallied, new_looks, watch
from kbench.problem.rows import RowProblem, system_of
from kbench.support.errors import InputError, brief

LEADING = ("system", "x", "stream")


def _state_for(rule: Any) -> Any:
    code = rule.__wrapped__.__code__
    no_row = f"{code.co_filename}:{code.co_firstlineno}: {code.co_name} returned a row that is not in 0, ..., m - 1"

    class ByRule(NamedTuple):
        size: int
        stream: Array
        parameters: tuple[Any, ...]
        looks: Looks

        def choose(self, system: System, x: Array, move: Move) -> Work:
            tally = self.looks.tally
            tally[ROWS] = tally[ENTRIES] = 0
            watched = watch(system, self.looks)
            for _ in range(self.size):
                self.looks.iteration[0] += 1
                i = rule(watched, x, self.stream, *self.parameters)
                if not 0 <= i < system.weights.size:
                    raise IndexError(no_row)
                pick(move, i, residual(watched, i, x))
            return tally[ROWS], 2.0 * tally[ENTRIES]

    return ByRule


def _require_a_row(rule: Any, state: Any, problem: RowProblem) -> None:
    """By a trial call, since Numba would bury a wrong type of result under pages of its own."""
    rows, rhs, weights = system_of(problem)
    watched = System(Tallied(rows, new_looks(problem.m), None), copy.deepcopy(rhs), weights)
    found = rule(watched, problem.starting_point(), state.stream.copy(), *state.parameters)
    if isinstance(found, bool) or not isinstance(found, int | np.integer):
        code = rule.__wrapped__.__code__
        cause = f"a selection rule must return the index of a row, not {brief(found)}"
        raise InputError(f"{code.co_filename}:{code.co_firstlineno}: {cause}")


def selection(name: str, *, residuals: str = "fresh") -> Callable[[Callable[..., int]], type[Selection]]:
    """Make `rule(system, x, stream)`, which returns a row, a part for `select`.

    Further arguments, with their annotations and defaults, become keys of `composed`. With `residuals="updated"`,
    `residual(system, i, x)` reads a residual that kbench keeps up to date, which pays if the rule reads most of them.
    """
    if not isinstance(name, str):
        raise InputError('`selection` takes the rule\'s name: write @selection("mine")')

    def declare(rule: Callable[..., int]) -> type[Selection]:
        arguments, hints = (
            list(inspect.signature(rule).parameters.values()),
            typing.get_type_hints(rule, include_extras=True),
        )
        if len(arguments) < len(LEADING) or any(a.kind != a.POSITIONAL_OR_KEYWORD for a in arguments):
            raise InputError(f"a selection rule takes ({', '.join(LEADING)}), and then its parameters one by one")
        own, state = arguments[len(LEADING) :], _state_for(compiled := kernel(rule))
        if any(argument.name == "size" for argument in own):
            raise InputError("`size` is how often a rule is called in an iteration; give its parameter another name")

        def start(self: Repeated, problem: RowProblem, run: Run) -> Any:
            parameters = tuple(getattr(self, argument.name) for argument in own)
            made = state(self.size, run.stream(), parameters, new_looks(problem.m))
            _require_a_row(compiled, made, problem)
            return made

        body = {argument.name: argument.default for argument in own if argument.default is not argument.empty}
        body["__annotations__"] = {a.name: hints.get(a.name, type(body.get(a.name, 0.0))) for a in own}
        body |= {
            "start": start,
            "__module__": rule.__module__,
            "__qualname__": rule.__qualname__,
            "__doc__": rule.__doc__,
        }
        keywords = {"name": name, "residuals": residuals}
        return types.new_class(rule.__name__, (Repeated,), keywords, lambda namespace: namespace.update(body))

    return declare
