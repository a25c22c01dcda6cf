"""Nonlinear equations as kernels see them, and the user's functions in that form."""

import hashlib
import math
import re
import types
from collections.abc import Callable, Collection, Hashable
from typing import Any, NamedTuple, Protocol

import numba
import numpy as np
from numba.extending import is_jitted

from kbench.kernels.compiler import UNCOMPILED, USERS_CODE, generic, kernels_in_mode
from kbench.kernels.frozen import LARGEST_ARRAY
from kbench.kernels.rows import Array
from kbench.kernels.snapshots import AGREEMENT, for_python, is_users_kernel, names_in, sample_of, snapshot
from kbench.support.errors import InputError

OUT_OF_DOMAIN = re.compile(r"math domain|expected (a \w+ input|a number (in range|between)|a noninteger|argument v)")
"""The words of the `math` module's ValueError, before Python 3.14 and since."""
WRONG_GRADIENT = "gradient(i, x) must return n numbers, or (indices, values) of equal length with indices below n"


class Equations(Protocol):
    def value(self, i: int, x: Array) -> float: ...
    def gradient(self, i: int, x: Array, columns: Array, entries: Array) -> int: ...


@generic
def value(equations: Equations, i: int, x: Array) -> float:
    """f_i(x), for the `equations` of a NonlinearSystem."""
    raise NotImplementedError


@generic
def gradient(equations: Equations, i: int, x: Array, columns: Array, entries: Array) -> int:
    """Write the nonzeros of the gradient of f_i into two arrays of n integers and n floats. Returns their count."""
    raise NotImplementedError


def _write_dense(found: Any, columns: Array, entries: Array) -> int:
    if len(found) != columns.size:
        raise InputError(WRONG_GRADIENT)
    count = 0
    for j in range(columns.size):
        if found[j] != 0:
            columns[count], entries[count] = j, found[j]
            count += 1
    return count


def _write_sparse(found: Any, columns: Array, entries: Array) -> int:
    indices, values = found
    if len(indices) != len(values) or len(indices) > columns.size:
        raise InputError(WRONG_GRADIENT)
    for k in range(len(indices)):
        if not 0 <= indices[k] < columns.size:
            raise InputError(WRONG_GRADIENT)
        columns[k], entries[k] = indices[k], values[k]
    return len(indices)


def _is_sparse(found: Any) -> bool:
    return isinstance(found, tuple) and len(found) == 2 and np.ndim(found[0]) == 1


def _overflowed(error: Exception) -> bool:
    """Where Python raises and compiled code gives inf or NaN."""
    return isinstance(error, ArithmeticError) or bool(OUT_OF_DOMAIN.match(str(error)))


class PythonEquations(NamedTuple):
    function: Callable[..., Any]
    derivative: Callable[..., Any]

    def value(self, i: int, x: Array) -> float:
        try:
            return float(self.function(i, x))
        except (ArithmeticError, ValueError) as error:
            if _overflowed(error):
                return math.nan
            raise

    def gradient(self, i: int, x: Array, columns: Array, entries: Array) -> int:
        try:
            found = self.derivative(i, x)
        except (ArithmeticError, ValueError) as error:
            if not _overflowed(error):
                raise
            found = ([0], [math.nan])
        return (_write_sparse if _is_sparse(found) else _write_dense)(found, columns, entries)


UNCHANGING = ("numpy", "scipy", "numba", "math", "cmath")
REMEMBERED = 64
CHECKED_AT_START = 8
_compiled: dict[Any, Any] = {}


def equations_of(function: Any, derivative: Any, m: int, x0: Array, jit: bool) -> Equations:
    """Compiled if `jit` is set and Numba can; otherwise plain Python."""
    plain = PythonEquations(for_python(function), for_python(derivative))
    with kernels_in_mode(UNCOMPILED):
        forms = {_probe_is_sparse(plain, i, x0) for i in (0, m - 1)}
    if not jit or len(forms) > 1:
        return plain
    key = _identity((function, derivative))
    for _ in range(2):  # code that was remembered gets a second try
        if key not in _compiled:
            if len(_compiled) >= REMEMBERED:
                del _compiled[next(iter(_compiled))]
            try:
                _compiled[key] = _compile(snapshot(function), snapshot(derivative), sparse=True in forms)
            except Exception:  # Numba refuses code in many ways, and plain Python is always right
                _compiled[key] = None
        if (
            _compiled[key] is None
            or disagreement(_compiled[key], plain, sample_of(m, CHECKED_AT_START), x0, x0) is None
        ):
            return _compiled[key] or plain
        del _compiled[key]
    return plain


def disagreement(compiled: Equations, plain: PythonEquations, indices: Array, x: Array, x0: Array) -> str | None:
    """How the two forms of some equation differ at x, beyond rounding, if they do."""
    ours = [value(compiled, i, x) for i in indices.tolist()]
    with kernels_in_mode(UNCOMPILED), np.errstate(all="ignore"):
        for i, found in zip(indices.tolist(), ours, strict=True):
            expected = plain.value(i, x.copy())
            if abs(found - expected) <= AGREEMENT * abs(expected) or not (
                math.isfinite(found) or math.isfinite(expected)
            ):
                continue
            slope = np.zeros(x.size)
            plain.gradient(i, x.copy(), np.zeros(x.size, np.int64), slope)
            scale = abs(plain.value(i, x0.copy())) + np.linalg.norm(slope) * (1 + np.linalg.norm(x))
            if not abs(found - expected) <= AGREEMENT * scale:
                return f"f({i}, x) is {expected:.3g} in Python, but was {found:.3g} in compiled code"
    return None


def _probe_is_sparse(plain: PythonEquations, i: int, x0: Array) -> bool:
    """Call the functions once, to refuse them early if they return the wrong things."""
    with np.errstate(all="ignore"):
        found, slope = plain.function(i, x0.copy()), plain.derivative(i, x0.copy())
    if np.ndim(found) != 0 or np.asarray(found).dtype.kind not in "iuf":
        raise InputError(f"f(i, x) must return one real number, but f({i}, x0) is {found!r}")
    if not _is_sparse(slope) and np.ndim(slope) != 1:
        raise InputError(WRONG_GRADIENT)
    columns = np.zeros(len(x0), dtype=np.int64)
    count = plain.gradient(i, x0.copy(), columns, np.zeros(len(x0)))
    if len(set(columns[:count])) < count:
        raise InputError(f"gradient({i}, x0) lists an index twice")
    return _is_sparse(slope)


def _identity(thing: Any, names: Collection[str] = (), within: tuple[Any, ...] = ()) -> Any:
    """Numba freezes the outside values that a function uses, so they are part of what was compiled.

    Of a module, those are the attributes among `names`. What is not understood equals nothing, and is compiled anew.
    """
    if isinstance(thing, np.ndarray):
        address = thing.ctypes.data if thing.nbytes > LARGEST_ARRAY else None  # Numba builds in only that
        return thing.shape, thing.strides, thing.dtype, address or hashlib.sha256(thing.tobytes()).digest()
    if isinstance(thing, tuple):
        return type(thing), tuple(_identity(item, names, within) for item in thing)
    if isinstance(thing, int | float | complex | str | None | np.generic):
        return type(thing), thing
    if is_users_kernel(thing) and not any(thing is outer for outer in within):
        return _identity(thing.__wrapped__, names, (*within, thing))
    if is_jitted(thing) or hasattr(thing, "choose") or any(thing is outer for outer in within):
        return thing
    if isinstance(thing, types.ModuleType):
        if thing.__name__.partition(".")[0] in UNCHANGING:
            return thing
        return _identity(tuple(vars(thing).get(name) for name in sorted(names)), names, (*within, thing))
    if isinstance(thing, types.FunctionType) and str(thing.__module__).partition(".")[0] not in UNCHANGING:
        names = names_in(thing.__code__)
        used = [thing.__globals__.get(name) for name in sorted(names)]
        used += [cell.cell_contents for cell in thing.__closure__ or ()]
        return thing.__code__, _identity((thing.__defaults__, *used), names, (*within, thing))
    is_of_a_library = str(getattr(thing, "__module__", "")).partition(".")[0] in UNCHANGING
    is_fixed = isinstance(thing, type | np.ufunc | np.dtype | types.BuiltinFunctionType) or is_of_a_library
    return thing if is_fixed and isinstance(thing, Hashable) else object()


def _compile(function: Any, derivative: Any, sparse: bool) -> Equations:
    jit = numba.njit(**USERS_CODE)
    f, g = (given if is_jitted(given) else jit(given) for given in (function, derivative))
    write, vector = jit(_write_sparse if sparse else _write_dense), numba.float64[::1]
    evaluate = numba.njit(numba.float64(numba.int64, vector), **USERS_CODE)(lambda i, x: f(i, x))
    differentiate = numba.njit(numba.int64(numba.int64, vector, numba.int64[::1], vector), **USERS_CODE)(
        lambda i, x, columns, entries: write(g(i, x), columns, entries)
    )

    class CompiledEquations(NamedTuple):
        unused: int

        def value(self, i: int, x: Array) -> float:
            return evaluate(i, x)

        def gradient(self, i: int, x: Array, columns: Array, entries: Array) -> int:
            return differentiate(i, x, columns, entries)

    return CompiledEquations(0)
