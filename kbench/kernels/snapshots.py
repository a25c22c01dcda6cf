"""A user's function with the outside values that it has now, and a check that its compiled form agrees with it.

Numba builds those values into compiled code, and compiles a helper only once. A copy is a new function to it.
"""

import copy
import types
from typing import Any

import numpy as np

from kbench.kernels.compiler import kernel
from kbench.kernels.frozen import LARGEST_ARRAY
from kbench.kernels.rows import Array
from kbench.support.registry import is_built_in

AGREEMENT = 1e-9
"""Relative. Compiled sums may be taken in another order."""


def names_in(code: types.CodeType) -> set[str]:
    inner = (constant for constant in code.co_consts if isinstance(constant, types.CodeType))
    return set(code.co_names).union(*map(names_in, inner))


def is_users_kernel(value: Any) -> bool:
    return isinstance(value, types.FunctionType) and hasattr(value, "choose") and not is_built_in(value.__wrapped__)  # type: ignore[attr-defined]


def snapshot(function: Any, arrays: bool = True) -> Any:
    """Its helpers under `@kernel` are copied too, and with `arrays` the arrays that Numba would copy."""
    function = function.__wrapped__ if is_users_kernel(function) else function
    if not isinstance(function, types.FunctionType):
        return function
    names = names_in(function.__code__)

    def now(value: Any) -> Any:
        if is_users_kernel(value):
            return kernel(snapshot(value, arrays))
        if isinstance(value, types.ModuleType) and any(is_users_kernel(vars(value).get(name)) for name in names):
            module = types.ModuleType(value.__name__)
            vars(module).update(_with(vars(value), names, now))
            return module
        is_small = isinstance(value, np.ndarray) and value.nbytes <= LARGEST_ARRAY
        return copy.copy(value) if arrays and is_small else value

    cells = tuple(types.CellType(now(cell.cell_contents)) for cell in function.__closure__ or ())
    made = types.FunctionType(
        function.__code__, _with(function.__globals__, names, now), None, function.__defaults__, cells
    )
    made.__kwdefaults__ = function.__kwdefaults__
    return made


def _with(namespace: dict[str, Any], names: set[str], now: Any) -> dict[str, Any]:
    return namespace | {name: now(namespace[name]) for name in names & namespace.keys()}


def for_python(function: Any) -> Any:
    """The function itself, unless it names a helper that may have been compiled with earlier values."""
    if not isinstance(function, types.FunctionType) or is_users_kernel(function):
        return snapshot(function, arrays=False)
    names = names_in(function.__code__)
    used = [*map(function.__globals__.get, names), *(cell.cell_contents for cell in function.__closure__ or ())]
    used += [vars(value).get(name) for value in used if isinstance(value, types.ModuleType) for name in names]
    return snapshot(function, arrays=False) if any(map(is_users_kernel, used)) else function


def sample_of(count: int, most: int) -> Array:
    return np.unique(np.linspace(0, count - 1, min(count, most)).astype(int))
