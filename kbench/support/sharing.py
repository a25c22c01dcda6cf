"""Doing a matrix's set-up once for all its right-hand sides."""

import contextlib
import contextvars
import functools
import hashlib
import threading
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

_LOCK = "lock"
_kept: contextvars.ContextVar[dict[Any, Any] | None] = contextvars.ContextVar("kept", default=None)


@contextlib.contextmanager
def sharing(matrix: Any) -> Iterator[None]:
    """Within it, `per_matrix` functions remember their results."""
    token = _kept.set({id(matrix): matrix, _LOCK: threading.RLock()})
    try:
        yield
    finally:
        _kept.reset(token)


def per_matrix(function: Function) -> Function:
    """For a function of a matrix and plain values, whose result nobody changes."""

    @functools.wraps(function)
    def remembering(*arguments: Any, **named: Any) -> Any:
        if (kept := _kept.get()) is None:
            return function(*arguments, **named)
        key = (function, _key((arguments, sorted(named.items())), kept))
        with kept[_LOCK]:
            if key not in kept:
                kept[key] = result = function(*arguments, **named)
                kept[id(result)] = result
                kept[id(getattr(result, "A", result))] = result  # a system's matrix lives as long as it does
        return kept[key]

    return cast(Function, remembering)


def _key(value: Any, kept: dict[Any, Any]) -> Any:
    if isinstance(value, list | tuple):
        return tuple(_key(item, kept) for item in value)
    if not hasattr(value, "shape") or not value.shape:
        return value
    if hasattr(value, "indptr") and id(value) not in kept:
        return _key((value.shape, value.data, value.indices, value.indptr), kept)
    if hasattr(value, "tobytes") and id(value) not in kept:
        return value.shape, value.dtype, hashlib.sha256(value.tobytes()).digest()
    kept[id(value)] = value  # alive, so that its id stays its own
    return id(value)
