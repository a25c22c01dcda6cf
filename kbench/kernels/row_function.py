"""A user's `row(i)` as a source of rows.

Compiled code calls it by its address, as machine code if Numba can compile it and else through Python. So the methods
are compiled once for all such functions, and stay compiled around a plain Python one.
"""

import ctypes
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.extending import is_jitted

from kbench.kernels.compiler import USERS_CODE, compiling, counts_references, kernel, runs_compiled
from kbench.kernels.intrinsics import call_compiled, call_python
from kbench.kernels.refusals import cause_of
from kbench.kernels.rows import Array
from kbench.support.errors import InputError, brief

Row = Callable[[int], Any]
COMPILED, PYTHON = range(2)


class RowFunction(NamedTuple):
    addresses: Array
    """Of the machine code, or 0; and of the Python function."""
    capacity: int

    @counts_references
    def fill(self, i: int, columns: Array, values: Array, places: Array) -> int:
        arguments, count = (i, columns.ctypes.data, values.ctypes.data, self.capacity), -1
        if self.addresses[COMPILED]:
            count = call_compiled(self.addresses[COMPILED], arguments)
        if count < 0:  # Python also names the fault where the machine code has found one
            count = call_python(self.addresses[PYTHON], arguments)
        return _sum_repeats(columns, values, count, places)


@kernel
def _sum_repeats(columns: Array, values: Array, count: int, places: Array) -> int:
    """`places` need not be cleared: an entry counts only if the column that it points to agrees."""
    falls, kept = 0, 0
    for k in range(1, count):
        falls += columns[k] <= columns[k - 1]
    if falls == 0:
        return count
    for k in range(count):
        place = places[columns[k]]
        if 0 <= place < kept and columns[place] == columns[k]:
            values[place] += values[k]
        else:
            places[columns[k]], columns[kept], values[kept] = kept, columns[k], values[k]
            kept += 1
    return kept


def checked_row(row: Row, i: int, n: int) -> tuple[Array, Array]:
    found = row(i)
    try:
        columns, values = (np.asarray(part) for part in found)
        is_pair = columns.ndim == 1 and columns.shape == values.shape and values.dtype.kind in "biufc"
    except (TypeError, ValueError):
        is_pair = False
    if not is_pair:
        raise InputError(f"row({i}) must return (columns, values), two sequences of one length, not {brief(found)}")
    if columns.size and columns.dtype.kind not in "iu":
        raise InputError(f"row({i}) must return its columns as integers, not as {columns.dtype}")
    if columns.size and columns.astype(np.uint64).max() >= n:
        outside = columns[(columns < 0) | (columns >= n)][0]
        raise InputError(f"row({i}) has the column {outside}, but the columns are 0 to {n - 1}")
    return columns.astype(np.int64, copy=False), values


def _in_python(row: Row, n: int, dtype: np.dtype[Any]) -> Callable[..., int]:
    def write(i: int, columns_at: int, values_at: int, capacity: int) -> int:
        columns, values = checked_row(row, i, n)
        if columns.size > capacity:
            raise InputError(f"row({i}) has {columns.size} entries for {n} columns; sum those of one column")
        if values.dtype.kind == "c" and dtype.kind != "c":
            raise InputError(f"row({i}) is complex, but the operator is real; give it dtype=complex")
        ctypes.memmove(columns_at, columns.tobytes(), columns.nbytes)
        ctypes.memmove(values_at, values.astype(dtype, copy=False).tobytes(), columns.size * dtype.itemsize)
        return columns.size

    return write


def _compiled(row: Any, n: int, dtype: np.dtype[Any]) -> Any:
    jitted, number = row if is_jitted(row) else numba.njit(**USERS_CODE)(row), dtype.type
    jitted.compile((numba.int64,))

    def write(i: int, columns_at: Any, values_at: Any, capacity: int) -> int:
        try:
            found, entries = jitted(i)
        except Exception:
            return -1
        if len(found) != len(entries) or len(found) > capacity:
            return -1
        columns, values = numba.carray(columns_at, capacity, np.int64), numba.carray(values_at, capacity, number)
        for k in range(len(found)):
            if not 0 <= found[k] < n:
                return -1
            columns[k], values[k] = found[k], entries[k]
        return len(found)

    signature = numba.int64(numba.int64, numba.types.voidptr, numba.types.voidptr, numba.int64)
    return numba.cfunc(signature, error_model="numpy")(write)


class _Addresses(bytearray):
    functions: tuple[Any, ...]
    """They live as long as an array of their addresses does."""


def row_function(row: Row, n: int, dtype: np.dtype[Any], jit: bool) -> tuple[RowFunction, str | None]:
    """With the reason that it is not compiled, if it is not."""
    compiled, cause = None, "compiling is switched off"
    if jit and runs_compiled(0):
        try:
            with compiling():
                compiled = _compiled(row, n, dtype)
        except Exception as error:  # Numba refuses code in many ways, and plain Python is always right
            cause = f"Numba cannot compile it ({cause_of(error)})"
    memory = _Addresses(16)
    memory.functions = compiled, _in_python(row, n, dtype)
    addresses = np.frombuffer(memory, np.int64)
    addresses[:] = compiled.address if compiled else 0, id(memory.functions[PYTHON])
    return RowFunction(addresses, 4 * n + 64), None if compiled else cause
