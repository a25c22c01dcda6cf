"""Processor instructions that Numba does not offer."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload


def prefetch(array: Any, offset: int) -> None:
    """Start loading the cache line at a flat offset. An offset past the end is harmless."""


@intrinsic
def _prefetch(typing_context: Any, array: Any, offset: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        position = context.cast(builder, arguments[1], offset, types.intp)
        address = builder.bitcast(builder.gep(data, [position]), cgutils.voidptr_t)
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        instruction = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        read, keep_in_all_caches, data_cache = word(0), word(3), word(1)
        builder.call(instruction, [address, read, keep_in_all_caches, data_cache])
        return context.get_dummy_value()

    return types.none(array, offset), generate


@overload(prefetch, jit_options={"_nrt": False, "forceinline": True})
def _compiled_prefetch(array: Any, offset: Any) -> Any:
    def implementation(array: Any, offset: Any) -> None:
        _prefetch(array, offset)

    return implementation
