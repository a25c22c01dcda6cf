"""The decorators that all compiled code uses.

A `kernel` is callable from Python and from other kernels. From Python it runs compiled when Numba can type
its arguments, and as plain Python when one is, say, a Python function; what it calls still runs compiled.

A `generic` kernel runs the method of the same name on its first argument, a NamedTuple, or its own body
if there is none. This is how one loop serves every method, and one method every kind of matrix.
"""

import contextlib
import functools
import gc
import hashlib
import inspect
import threading
import time
import types
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar, cast

import numba
import numba.core.cpu
import numpy as np
from numba.core import event
from numba.core.errors import NumbaError
from numba.core.typing import templates

from kbench.kernels.cache import discard_cached, enable_cache
from kbench.kernels.frozen import frozen_digest
from kbench.kernels.pipeline import ForCallers, Outermost, register_overload
from kbench.kernels.refusals import explained, is_suspect, wrong_return
from kbench.kernels.user_cache import Entry
from kbench.support import notices
from kbench.support.registry import is_built_in

Function = TypeVar("Function", bound=Callable[..., Any])

# Full fastmath assumes that there are no NaNs, and would let a diverged run pass for converged. Our kernels
# seldom allocate, so they go without the reference counts (_nrt) that would cost more than a step.
STYLES: dict[str, dict[str, Any]] = {
    "ours": {"fastmath": {"reassoc", "contract"}, "error_model": "numpy", "_nrt": False},
    "in order": {"fastmath": {"contract"}, "error_model": "numpy", "_nrt": False},
    "counted": {"fastmath": {"reassoc", "contract"}, "error_model": "numpy", "_nrt": True},
}

USERS_CODE: dict[str, Any] = {"boundscheck": True, "error_model": "numpy", "fastmath": False, "_nrt": True}
"""For a user's equations and rows: slower than our own settings, and as forgiving as Python."""

PRIVATE_OPTIONS = ("_nrt", "no_cpython_wrapper", "no_cfunc_wrapper", "forceinline")

PLAIN_DATA = (np.ndarray, float, int, np.generic, complex, type(None))

_C, _FORTRAN, _WRITEABLE = 0x1, 0x2, 0x400
_DECISIVE_FLAGS = _C | _FORTRAN | _WRITEABLE
_ORDERS = [flags & ~_FORTRAN if flags & _C else flags for flags in range(_DECISIVE_FLAGS + 1)]

UNCHECKED, BOUNDS_CHECKED, UNCOMPILED = range(3)
"""The modes in which a thread runs kernels."""

_specialised: dict[Any, Callable[..., Any]] = {}
_dispatchers: list[Any] = []
"""They own the machine code."""
_users_calls: dict[tuple[Any, tuple[Any, ...]], None] = {}
"""The users' functions that Numba has been asked for, with the types of their arguments; callers come first."""


class _Compiling(threading.local):
    seconds = cpu_seconds = 0.0
    is_unannounced = will_be_cached = False
    mode = UNCHECKED
    layouts: Mapping[int, tuple[Any, ...]] = types.MappingProxyType({})
    """By the id of a tuple that is known to be alive."""


_compiling = _Compiling()
compilations: list[float] = []
"""The start of each that is under way."""


def clock() -> float:
    """Seconds on a clock that stands still while this thread compiles."""
    return time.perf_counter() - _compiling.seconds


def cpu_clock() -> float:
    """The processor time of all threads of this process, likewise."""
    return time.process_time() - _compiling.cpu_seconds


@contextlib.contextmanager
def compiling() -> Iterator[None]:
    compilations.append(started := time.perf_counter())
    cpu_started, collects = time.process_time(), gc.isenabled()
    gc.disable()  # Numba makes millions of objects and keeps most, so scanning them takes a tenth of the time
    _compiling.is_unannounced = True
    _compiling.will_be_cached = False
    try:
        yield
    finally:
        has_compiled, _compiling.is_unannounced = not _compiling.is_unannounced, False
        if collects:
            gc.enable()
            gc.collect(int(has_compiled))  # now, or it would be charged to the method that runs next
        compilations.remove(started)
        _compiling.cpu_seconds += time.process_time() - cpu_started
        _compiling.seconds += time.perf_counter() - started


@contextlib.contextmanager
def kernels_in_mode(mode: int) -> Iterator[None]:
    earlier = _compiling.mode
    _compiling.mode = mode
    try:
        yield
    finally:
        _compiling.mode = earlier


class _Announcer(event.Listener):
    """Numba sends this event only when its cache has nothing, first for the outermost function."""

    def on_start(self, started: Any) -> None:
        if _compiling.is_unannounced:
            _compiling.is_unannounced = False
            will_be_cached = _compiling.will_be_cached or started.data["dispatcher"].stats.cache_path
            notices.announce(notices.ONCE if will_be_cached else notices.EACH_PROCESS)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


def require_private_options() -> None:
    """Numba does not promise these, and without them it would fail deep in a compilation."""
    options = getattr(numba.core.cpu, "CPUTargetOptions", None)
    missing = [name for name in PRIVATE_OPTIONS if not hasattr(options, name)]
    if not hasattr(getattr(templates, "_OverloadFunctionTemplate", None), "_get_jit_decorator"):
        missing.append("_get_jit_decorator")
    if missing:
        cause = f"kbench needs Numba's `{missing[0]}`, which Numba {numba.__version__} lacks"
        raise ImportError(f"{cause}; upgrade kbench, or install an older Numba")


require_private_options()


def warm_up() -> None:
    """Numba sets itself up on its first compilation, which a process can get done while it waits for work."""
    numba.njit(lambda: 0)()


def kernel(function: Function) -> Function:
    """Compile a function for whatever types it meets."""
    return _wrap(function, lambda owner: function)


def generic(default: Function) -> Function:
    def choose(owner: Any) -> Any:
        own = getattr(owner, default.__name__, None)
        return own if callable(own) else default  # a field may have the same name

    return _wrap(default, choose)


def jitable(function: Function) -> Function:
    """For set-up code. It runs as plain Python when Python calls it, and is compiled into a kernel that calls it."""
    compiled_form(function)(lambda *_, **named: function)
    return counts_references(function)


def compiled_form(function: Any) -> Callable[[Any], None]:
    """As Numba's `overload`: it decorates a function that picks, by the arguments' types, what kernels call."""
    return functools.partial(register_overload, function, lambda chosen: _for_callers(chosen, _compiling.mode))


@functools.cache
def _for_callers(function: Any, mode: int) -> Any:
    is_inlined = _style(function) != "counted"
    options = _options(function, mode)
    return numba.njit(pipeline_class=ForCallers, forceinline=is_inlined, no_cpython_wrapper=True, **options)(function)


def _options(function: Any, mode: int) -> dict[str, Any]:
    return STYLES[_style(function)] | {"no_cfunc_wrapper": True, "boundscheck": mode == BOUNDS_CHECKED}


def in_order(function: Function) -> Function:
    """Keep a kernel's sums in the order written, and so its loops scalar: vectors lose on short sparse rows."""
    cast(Any, function).style = "in order"
    return function


def counts_references(function: Function) -> Function:
    """As a user's code does. Numba's `np.dot` needs that, and so does a kernel that allocates."""
    cast(Any, function).style = "counted"
    return function


def _style(function: Any) -> str:
    return getattr(function, "style", "ours") if is_built_in(function) else "counted"


def bind(wrapped: Function, *arguments: Any) -> Function:
    """The kernel for arguments of these types, without the look-up that each call from Python pays."""
    return cast(Function, _specialise(cast(Any, wrapped).choose(type(arguments[0])), arguments))


def _wrap(function: Function, choose: Callable[[Any], Any]) -> Function:
    signature = inspect.signature(function)
    arity = len(signature.parameters)

    @functools.wraps(function)
    def wrapped(*arguments: Any, **named: Any) -> Any:
        if named or len(arguments) != arity:
            given = signature.bind(*arguments, **named)
            given.apply_defaults()
            arguments = given.args
        return _specialise(choose(type(arguments[0]) if arguments else None), arguments)(*arguments)

    @compiled_form(wrapped)
    def implementation(*argument_types: Any, **named: Any) -> Any:
        chosen = choose(getattr(argument_types[0], "instance_class", None) if argument_types else None)
        if not is_built_in(chosen):
            frozen_digest([chosen])  # it notes the values that are about to be frozen
            if not named:
                _users_calls[chosen, tuple(map(numba.types.unliteral, argument_types))] = None
        return chosen

    cast(Any, wrapped).choose = choose
    return cast(Function, wrapped)


def _specialise(function: Any, arguments: tuple[Any, ...]) -> Callable[..., Any]:
    key = (function, _layout(arguments), _compiling.mode)
    if (found := _specialised.get(key)) is None:
        with compiling():
            _specialised[key] = found = _compile(function, arguments)
    return found


def _layout(values: tuple[Any, ...]) -> tuple[Any, ...]:
    """All that decides Numba's types for a tuple. The compiled entry point takes those on trust."""
    layout: list[Any] = [type(values)]
    for value in values:
        kind = type(value)
        if kind is np.ndarray or (kind is not float and isinstance(value, np.ndarray)):
            layout += kind, value.dtype, value.ndim, _ORDERS[value.flags.num & _DECISIVE_FLAGS]
        elif kind is float or (kind is int and value.bit_length() < 64):
            layout.append(kind)
        elif isinstance(value, tuple):
            layout.append(_compiling.layouts.get(id(value)) or _layout(value))
        else:
            layout.append(
                (value.dtype,) if isinstance(value, np.generic) else (kind, kind is int and value.bit_length())
            )
    return tuple(layout)


@contextlib.contextmanager
def knowing_layouts(state: Any) -> Iterator[None]:
    """For a state that Python leads, and whose parts are compiled: each call would work their layouts out again."""
    earlier = _compiling.layouts
    _compiling.layouts = {id(part): _layout(part) for part in _tuples_in(state)}
    try:
        yield
    finally:
        _compiling.layouts = earlier


def _tuples_in(value: Any) -> Iterator[tuple[Any, ...]]:
    if isinstance(value, tuple):
        yield value
        for item in value:
            yield from _tuples_in(item)


def runs_compiled(value: Any) -> bool:
    return not numba.config.DISABLE_JIT and _compiling.mode != UNCOMPILED and _is_plain_data(value)


def _is_plain_data(value: Any) -> bool:
    if not isinstance(value, tuple):
        return isinstance(value, PLAIN_DATA)
    for item in value:  # noqa: SIM110 (a generator would take twice as long)
        if not (isinstance(item, PLAIN_DATA) or _is_plain_data(item)):
            return False
    return True


def _is_ours(value: Any) -> bool:
    """Whether the source that names the cache's folder holds all the code for this value."""
    if not isinstance(value, tuple):
        return True
    kind = type(value)
    return (kind is tuple or (is_built_in(kind) and "<" not in kind.__qualname__)) and all(map(_is_ours, value))


def _compile(function: Any, arguments: tuple[Any, ...]) -> Callable[..., Any]:
    if not runs_compiled(arguments):
        return function
    signature = tuple(map(numba.typeof, arguments))
    copy = types.FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
    copy.__module__ = function.__module__
    variant = repr((_layout(arguments), _compiling.mode))
    copy.__qualname__ = f"{function.__name__}_{hashlib.sha256(variant.encode()).hexdigest()[:16]}"
    if function.__code__.co_flags & inspect.CO_VARARGS:
        return _jit(function)(copy)  # Numba folds the arguments into a tuple, and picks the code itself
    if is_built_in(function) and _is_ours(arguments):
        for _ in range(2):
            enable_cache(cached := _jit(function)(copy))
            _dispatchers.append(cached)
            try:
                return cached.compile(signature)
            except NumbaError:
                break
            except Exception:  # a full disk, or a damaged file, which can fail to load in any way
                discard_cached(cached)
    dispatcher = _jit(function)(copy)
    _dispatchers.append(dispatcher)
    entry = Entry(dispatcher, function, signature)
    if loaded := entry.load():
        return loaded
    _compiling.will_be_cached = entry.path is not None
    try:
        compiled = dispatcher.compile(signature)
    except Exception as error:  # Numba refuses code in many ways
        raise _diagnosis(error, function, signature) from None
    entry.save()
    return compiled


def _jit(function: Any) -> Any:
    return numba.njit(nogil=True, pipeline_class=Outermost, **_options(function, _compiling.mode))


def _diagnosis(error: Exception, outermost: Any, its_signature: tuple[Any, ...]) -> Exception:
    """Numba buries the cause under the call of each caller. Compiling the innermost function alone lays it bare."""
    suspects = [call for call in _users_calls if is_suspect(*call, error, its_signature)]
    for function, signature in reversed([(outermost, its_signature)] * (not is_built_in(outermost)) + suspects):
        dispatcher = _jit(function)(function)
        try:
            omitted = (function.__defaults__ or ())[::-1][: function.__code__.co_argcount - len(signature)][::-1]
            dispatcher.compile((*signature, *map(numba.types.Omitted, omitted)))
        except Exception as cause:
            return explained(function, cause, signature)
        if function.__name__ in ("step", "steps") and (wrong := wrong_return(function, dispatcher)):
            return wrong
    return error
