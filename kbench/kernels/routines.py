"""Calling compiled code by its address, so that the caller is compiled once for all callees.

The driver's loop calls a method's steps and a metric's checks in this way. Each of the three is then compiled once,
and not again for every pair of a method and a metric.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from kbench.kernels.compiler import generic, kernel, runs_compiled
from kbench.kernels.rows import Array

Numbers = tuple[float, float, float, float]

_ARGUMENTS, _RESULT = (types.uintp, types.float64, types.float64), types.UniTuple(types.float64, 4)
USUAL_BYTES = 2048


class Routine(Protocol):
    """A NamedTuple that holds all its data. Every routine takes two floats and returns four, used or not."""

    def call(self, first: float, second: float) -> Numbers: ...


@generic
def call(routine: Routine, first: float, second: float) -> Numbers:
    raise NotImplementedError


@intrinsic
def _store(typing_context: Any, routine: Any, buffer: Any) -> Any:
    """Copy the routine into the buffer if it fits. Returns the address of a function that calls it, and its size."""
    function = typing_context.resolve_value_type(call)
    its_arguments = routine, *_ARGUMENTS[1:]
    typing_context.resolve_function_type(function, its_arguments, {})
    pair = types.UniTuple(types.intp, 2)

    def define_caller(context: Any, module: Any, layout: Any) -> Any:
        # Again, since Numba types an intrinsic only once, and bounds checks may have been switched since.
        its_signature = typing_context.resolve_function_type(function, its_arguments, {})
        convention = context.call_conv
        caller = ir.Function(module, convention.get_function_type(_RESULT, _ARGUMENTS), module.get_unique_name("call"))
        caller.linkage, builder = "internal", ir.IRBuilder(caller.append_basic_block())
        data, *numbers = convention.get_arguments(caller)
        stored = builder.load(builder.inttoptr(data, layout.as_pointer()), align=8)
        result = context.get_function(function, its_signature)(builder, [stored, *numbers])
        result = context.cast(builder, result, its_signature.return_type, _RESULT)
        convention.return_value(builder, context.get_return_value(builder, _RESULT, result))
        return caller

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        layout, space = given[0].type, context.make_array(buffer)(context, builder, given[1])
        size = context.get_constant(types.intp, context.get_abi_sizeof(layout))
        with builder.if_then(builder.icmp_signed("<=", size, space.nitems)):
            builder.store(given[0], builder.bitcast(space.data, layout.as_pointer()), align=8)
        address = builder.ptrtoint(define_caller(context, builder.module, layout), size.type)
        return context.make_tuple(builder, pair, [address, size])

    return pair(routine, buffer), generate


@intrinsic
def _call_stored(typing_context: Any, address: Any, buffer: Any, first: Any, second: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        convention = context.call_conv
        caller = builder.inttoptr(given[0], convention.get_function_type(_RESULT, _ARGUMENTS).as_pointer())
        data = builder.ptrtoint(context.make_array(buffer)(context, builder, given[1]).data, given[0].type)
        status, result = convention.call_function(builder, caller, _RESULT, _ARGUMENTS, [data, *given[2:]])
        with builder.if_then(status.is_error, likely=False):
            convention.return_status_propagate(builder, status)
        return result

    return _RESULT(types.intp, buffer, types.float64, types.float64), generate


@kernel
def _stored(routine: Routine, buffer: Array) -> tuple[int, int]:
    return _store(routine, buffer)


class _Buffer(np.ndarray):
    routine: Routine
    """The buffer has only the addresses of its arrays, so this keeps them alive."""


class _ByAddress(NamedTuple):
    address: int
    buffer: Array

    def call(self, first: float, second: float) -> Numbers:
        return _call_stored(self.address, self.buffer, first, second)


def by_address(routine: Routine, size: int = USUAL_BYTES) -> Routine:
    """The same routine, in one type for all that can be compiled."""
    if not runs_compiled(routine):
        return routine
    buffer = _Buffer(size, np.uint8)
    buffer.routine, (address, needed) = routine, _stored(routine, buffer)
    return _ByAddress(address, buffer) if needed <= size else by_address(routine, needed)
