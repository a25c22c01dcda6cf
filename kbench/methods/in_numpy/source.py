"""The text of a method's NumPy version."""

import contextlib
import inspect
import textwrap
from collections.abc import Callable, Iterator
from typing import Any

from kbench.driver.contract import Solver
from kbench.driver.implementations import PACKAGE, version_of
from kbench.methods.in_numpy.composed import composition, version_of_part
from kbench.methods.in_numpy.extrapolations import EXTRAPOLATIONS, tail_average
from kbench.methods.in_numpy.row import sweep
from kbench.methods.in_numpy.selections import SELECTIONS
from kbench.methods.in_numpy.steps import STEPS
from kbench.methods.in_numpy.systems import MatrixSystem
from kbench.methods.parts.extrapolations import TailAverage
from kbench.support.errors import InputError


def source_of(method: type[Solver]) -> str:
    """Its functions, each under the name of its file. A method made of parts is shown with its default ones."""
    version = version_of(method)
    if version is None:
        raise InputError(f"'{method.name}' has no NumPy version")
    functions: list[Any] = [version.iterations]
    if version.iterations.__module__ == composition.__module__:
        functions = [composition, *_of_parts(method)]
    else:
        functions += _called_by(version.iterations)
    for function in functions[1:]:
        functions += _called_by(function)
    for shared in (sweep, MatrixSystem.project, MatrixSystem.residuals, MatrixSystem.one):
        if any(f"{shared.__name__}(" in inspect.getsource(function) for function in functions):
            functions.append(shared)
    return "\n\n".join(map(_text, dict.fromkeys(functions)))


def _of_parts(method: Any) -> Iterator[Callable[..., Any]]:
    with contextlib.suppress(ValueError, StopIteration):  # a user's method may have no defaults, or its own parts
        parts = method().combination()
        yield version_of_part(parts.select, SELECTIONS)
        yield version_of_part(parts.step, STEPS)
        is_average = isinstance(parts.extrapolate, TailAverage)
        yield tail_average if is_average else version_of_part(parts.extrapolate, EXTRAPOLATIONS)


def _called_by(function: Any) -> list[Any]:
    """The functions and classes of its own file that it names."""
    module = inspect.getmodule(function)
    names = function.__code__.co_names if inspect.isfunction(function) else ()
    found = (vars(module)[name] for name in names if name in vars(module))
    return [each for each in found if inspect.getmodule(each) is module]


def _text(function: Any) -> str:
    file = function.__module__.removeprefix(PACKAGE + ".")
    return f"# {PACKAGE.replace('.', '/')}/{file}.py\n{textwrap.dedent(inspect.getsource(function))}"
