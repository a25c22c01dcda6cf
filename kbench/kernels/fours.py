"""Vectors of four doubles. LLVM's own loops take 16 or 32 numbers at a time, and leave a short row to scalar code."""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from kbench.kernels.compiler import compiled_form
from kbench.kernels.rows import Array

_VECTOR, _WORD, _FAST = ir.VectorType(ir.DoubleType(), 4), ir.IntType(32), ("contract",)


class _Four(types.Type):
    pass


FOUR = _Four("four")
register_model(_Four)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _compiled_as(result: Any, emit: Callable[..., Any]) -> Callable[[Any], Any]:
    """For a function of up to three arguments. `emit` gets the builder and their values; for an array, its address."""

    @intrinsic
    def call(typing_context: Any, a: Any, b: Any, c: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            is_array = isinstance(a, types.Array)
            first = context.make_array(a)(context, builder, values[0]).data if is_array else values[0]
            return emit(builder, first, *values[1:]) or context.get_dummy_value()

        return result(a, b, c), generate

    def register(function: Any) -> Any:
        compiled_form(function)(lambda a, b=0, c=0: lambda a, b=0, c=0: call(a, b, c))
        return function

    return register


def _address(builder: Any, data: Any, j: Any) -> Any:
    return builder.bitcast(builder.gep(data, [j]), _VECTOR.as_pointer())


def _emit_store(builder: Any, data: Any, j: Any, four: Any) -> None:
    builder.store(four, _address(builder, data, j), align=8)


def _emit_repeated(builder: Any, number: Any, *_: Any) -> Any:
    one = builder.insert_element(_VECTOR(None), number, _WORD(0))
    return builder.shuffle_vector(one, one, ir.VectorType(_WORD, 4)(None))


def _emit_total(builder: Any, four: Any, *_: Any) -> Any:
    a, b, c, d = (builder.extract_element(four, _WORD(lane)) for lane in range(4))
    return builder.fadd(builder.fadd(a, c), builder.fadd(b, d))


@_compiled_as(FOUR, lambda builder, data, j, _: builder.load(_address(builder, data, j), align=8))
def load(array: Array, j: int) -> Any:
    """From a flat offset on."""
    return array.ravel()[j : j + 4].copy()


@_compiled_as(types.none, _emit_store)
def store(array: Array, j: int, four: Any) -> None:
    array.ravel()[j : j + 4] = four


@_compiled_as(FOUR, _emit_repeated)
def repeated(number: float) -> Any:
    return np.full(4, number)


@_compiled_as(FOUR, lambda builder, a, b, c: builder.fadd(builder.fmul(a, b, flags=_FAST), c, flags=_FAST))
def multiply_add(a: Any, b: Any, c: Any) -> Any:
    return a * b + c


@_compiled_as(types.float64, _emit_total)
def total(four: Any) -> float:
    return float(four.sum())
