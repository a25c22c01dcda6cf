"""What Numba cannot say by itself: a prefetch, a vector loop that has one inside it, and a call by address."""

import ctypes
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from kbench.kernels.compiler import compiled_form

LINE_BITS = 512
FIRST_CACHE, SECOND_CACHE = 3, 2
"""The second can wait for far more lines at once, as it must for whole rows to stream in from memory."""

_WORD = ir.IntType(32)


def prefetch(array: Any, offset: int) -> None:
    """Start loading the cache line at a flat offset. An offset past the end is harmless."""


def update_and_dot_lines(x: Any, c: Any, done: Any, row: Any, upcoming: Any) -> tuple[Any, int]:
    """x += c done, and row x, over as many leading entries as suits the processor, while fetching `upcoming`.

    Returns the product and the count of entries done; the caller does the rest. That is all of them unless
    the data are real and the caller is compiled.
    """
    return x.dtype.type(0), 0


def emit_prefetch(builder: Any, data: Any, offset: Any, nearness: int = FIRST_CACHE) -> None:
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _WORD, _WORD, _WORD])
    address = builder.bitcast(builder.gep(data, [offset]), cgutils.voidptr_t)
    read, data_cache = _WORD(0), _WORD(1)
    instruction = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(instruction, [address, read, _WORD(nearness), data_cache])


@intrinsic
def _prefetch(typing_context: Any, array: Any, offset: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        emit_prefetch(builder, data, context.cast(builder, arguments[1], offset, types.intp))
        return context.get_dummy_value()

    return types.none(array, offset), generate


@intrinsic
def _real_lines(typing_context: Any, x: Any, c: Any, done: Any, row: Any, upcoming: Any) -> Any:
    """LLVM will not vectorise a loop that holds a prefetch, so this one is written in vectors."""
    bits, lanes = x.dtype.bitwidth, LINE_BITS // x.dtype.bitwidth
    number = ir.DoubleType() if bits == 64 else ir.FloatType()
    vector = ir.VectorType(number, lanes)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        x, done, row, upcoming = (
            context.make_array(signature.args[k])(context, builder, arguments[k]) for k in (0, 2, 3, 4)
        )
        first = builder.insert_element(vector(None), arguments[1], _WORD(0))
        c = builder.shuffle_vector(first, vector(None), ir.VectorType(_WORD, lanes)(None))
        sums, width, fused = cgutils.alloca_once(builder, vector), x.nitems.type(lanes), ("contract",)
        builder.store(vector(None), sums)
        with cgutils.for_range(builder, builder.udiv(x.nitems, width)) as loop:
            j = builder.mul(loop.index, width)
            places = [builder.bitcast(builder.gep(a.data, [j]), vector.as_pointer()) for a in (x, done, row)]
            x_j, done_j, row_j = (builder.load(place, align=8) for place in places)
            emit_prefetch(builder, upcoming.data, j, SECOND_CACHE)
            moved = builder.fadd(x_j, builder.fmul(c, done_j, flags=fused), flags=fused)
            builder.store(moved, places[0], align=8)
            builder.store(builder.fadd(builder.load(sums), builder.fmul(row_j, moved, flags=fused), flags=fused), sums)
        kind = ir.FunctionType(number, [number, vector])
        add_up = cgutils.get_or_insert_function(builder.module, kind, f"llvm.vector.reduce.fadd.v{lanes}f{bits}")
        return builder.call(add_up, [number(-0.0), builder.load(sums)], fastmath=("reassoc",))

    return x.dtype(x, c, done, row, upcoming), generate


@compiled_form(prefetch)
def _compiled_prefetch(*_: Any) -> Any:
    return lambda array, offset: _prefetch(array, offset)


@compiled_form(update_and_dot_lines)
def _compiled_update_and_dot_lines(*arguments: Any) -> Any:
    if not (isinstance(arguments[0].dtype, types.Float) and arguments[0].dtype == arguments[2].dtype == arguments[1]):
        return update_and_dot_lines
    lanes = LINE_BITS // arguments[0].dtype.bitwidth
    return lambda x, c, done, row, upcoming: (_real_lines(x, c, done, row, upcoming), x.size - x.size % lanes)


def call_python(address: Any, arguments: tuple[Any, ...]) -> int:
    """Call the Python function with this `id` on integers. It returns one, and what it raises is passed on."""
    return ctypes.cast(int(address), ctypes.py_object).value(*map(int, arguments))


def _integers(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    unpacked = cgutils.unpack_tuple(builder, values)
    return [context.cast(builder, value, kind, types.int64) for kind, value in zip(kinds, unpacked, strict=True)]


@intrinsic
def _call_python(typing_context: Any, address: Any, arguments: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        python = context.get_python_api(builder)
        lock = python.gil_ensure()
        objects = [python.long_from_longlong(value) for value in _integers(context, builder, arguments, given[1])]
        returned = python.call_function_objargs(builder.inttoptr(given[0], python.pyobj), objects)
        for one in objects:
            python.decref(one)
        with builder.if_then(cgutils.is_null(builder, returned), likely=False):
            python.gil_release(lock)
            context.call_conv.return_exc(builder)
        count = python.long_as_longlong(returned)
        python.decref(returned)
        python.gil_release(lock)
        return count

    return types.int64(types.int64, arguments), generate


@compiled_form(call_python)
def _compiled_call_python(*_: Any) -> Any:
    return lambda address, arguments: _call_python(address, arguments)


@intrinsic
def call_compiled(typing_context: Any, address: Any, arguments: Any) -> Any:
    """Call the C function at this address on integers or addresses. It returns an integer."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        values = _integers(context, builder, arguments, given[1])
        kind = ir.FunctionType(ir.IntType(64), [value.type for value in values])
        return builder.call(builder.inttoptr(given[0], kind.as_pointer()), values)

    return types.int64(types.int64, arguments), generate
