"""What differs between single and double precision, as constants of the compiled code."""

from typing import Any

import numpy as np
from numba import types
from numba.np.numpy_support import as_dtype

from kbench.kernels.compiler import compiled_form


def is_single(array: Any) -> bool:
    return getattr(getattr(array, "dtype", None), "char", None) in ("f", "F")


def epsilon_of(array: Any) -> float:
    return 2.0**-23 if is_single(array) else 2.0**-52


def smallest_of(array: Any) -> float:
    """An entry that is still well clear of the subnormal numbers, which are slow."""
    return 1e-30 if is_single(array) else 1e-290


def narrowed(value: Any, array: Any) -> Any:
    """In the array's precision, so that a loop over it keeps its wide vectors."""
    return value


def _constant(function: Any) -> None:
    def compiled(array: Any) -> Any:
        value = function(np.empty(0, as_dtype(array.dtype)))
        return lambda array: value

    compiled_form(function)(compiled)


_constant(epsilon_of)
_constant(smallest_of)


@compiled_form(narrowed)
def _compiled_narrowed(value: Any, array: Any) -> Any:
    if array.dtype not in (types.float32, types.complex64):
        return lambda value, array: value
    kind = np.complex64 if isinstance(value, types.Complex) else np.float32
    return lambda value, array: kind(value)
