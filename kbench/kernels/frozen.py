"""A digest of all that Numba builds into a user's compiled code.

That is each function's bytecode, and the values of the globals, closure variables and module attributes that it
names, wherever they came from. Code that names anything else, such as a function under `numba.njit`, has no digest.
"""

import builtins
import contextlib
import dis
import hashlib
import marshal
import sys
import types
from collections.abc import Iterator
from typing import Any

import numpy as np

LIBRARIES = ("builtins", "cmath", "math", "numba", "numpy", "operator", "_operator")
SCALARS = (bool, int, float, complex, str, bytes, type(None))
LARGEST_ARRAY = 10**6
"""Bytes. Numba builds in only the address of a larger one."""

_UNKNOWN = object()
_first_seen: dict[Any, object] = {}
"""A helper is compiled once in a process. If its values have changed since, they no longer describe its code."""


def frozen_digest(definitions: list[Any]) -> str | None:
    """Of these functions and tuple classes, and of those that they use, which are added to the list."""
    lines = []
    is_known = True
    for definition in definitions:
        uses: list[Any] = []
        describe = _class if isinstance(definition, type) else _function
        text = repr(describe(definition, uses))
        if _UNKNOWN in uses or _first_seen.setdefault(definition, (text, uses)) != (text, uses):
            _first_seen[definition] = _UNKNOWN
            is_known = False
        known = [used for used in uses if used is not _UNKNOWN]
        definitions += [used for used in dict.fromkeys(known) if used not in definitions]
        lines.append((text, list(map(definitions.index, known))))
    return hashlib.sha256(repr((sys.version, np.__version__, lines)).encode()).hexdigest() if is_known else None


def _class(kind: Any, uses: list[Any]) -> Any:
    members = {name: getattr(kind, name) for name in dir(kind) if not name.startswith("_")}
    methods = {name: member for name, member in members.items() if member is not getattr(tuple, name, None)}
    uses += [member if _is_function(member) else _UNKNOWN for member in methods.values() if callable(member)]
    return kind.__module__, kind.__qualname__, kind._fields, list(methods), _value(kind.__new__.__defaults__, uses)


def _function(function: Any, uses: list[Any]) -> Any:
    cells = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        cells[name] = _UNKNOWN
        with contextlib.suppress(ValueError):  # it has no value yet
            cells[name] = cell.cell_contents
    if _is_ours(function):  # the cache's folder is named after our source
        code: Any = function.__code__.co_firstlineno
        values = tuple(cells.values())
    else:
        code = marshal.dumps(function.__code__, 2)  # later formats depend on reference counts
        values = tuple(_loaded(function.__code__, function.__globals__, cells))
    defaults = function.__defaults__, tuple((function.__kwdefaults__ or {}).items())
    return function.__module__, function.__qualname__, code, _value((values, defaults), uses)


def _loaded(code: types.CodeType, names: dict[str, Any], cells: dict[str, Any]) -> Iterator[Any]:
    """The outside values that it reads. A module stands for itself only where no attribute of it follows."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for position, step in enumerate(steps):
        if step.opname == "LOAD_GLOBAL":
            value = names.get(step.argval, getattr(builtins, step.argval, _UNKNOWN))
        elif step.opname == "LOAD_DEREF" and step.argval in cells:
            value = cells[step.argval]
        else:
            continue
        for following in steps[position + 1 :]:
            if not (isinstance(value, types.ModuleType) and following.opname in ("LOAD_ATTR", "LOAD_METHOD")):
                break
            value = getattr(value, following.argval, _UNKNOWN)
        yield value
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _loaded(constant, names, cells)


def _value(value: Any, uses: list[Any]) -> Any:
    """As plain data. A function or a tuple class goes into `uses`, and so does what cannot be described."""
    if type(value) in SCALARS or isinstance(value, np.dtype):
        return value
    if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject and value.nbytes <= LARGEST_ARRAY:
        return type(value), value.dtype, value.shape, value.strides, hashlib.sha256(value.tobytes()).digest()
    if isinstance(value, tuple):
        return _value(type(value), uses), [_value(item, uses) for item in value]
    if name := _name_in_library(value):
        return name
    if _is_function(value) and _is_ours(value):
        uses.append(getattr(value, "__wrapped__", value))  # a kernel is our wrapper around the function
    else:
        is_tuple_class = isinstance(value, type) and issubclass(value, tuple) and hasattr(value, "_fields")
        uses.append(value if is_tuple_class else _UNKNOWN)
    return ...


def _name_in_library(value: Any) -> tuple[str, str] | None:
    home = str(getattr(value, "__module__", None) or "numpy")  # older versions give a ufunc no module
    name = str(getattr(value, "__name__", ""))
    is_fixed = home.partition(".")[0] in LIBRARIES or home == "kbench.support.errors"
    is_there = is_fixed and callable(value) and getattr(sys.modules.get(home), name, None) is value
    return (home, name) if is_there else None


def _is_function(value: Any) -> bool:
    return isinstance(value, types.FunctionType)


def _is_ours(function: Any) -> bool:
    return str(function.__globals__.get("__name__")).startswith("kbench.")
