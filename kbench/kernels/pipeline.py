"""What kbench changes in Numba's compiler, to compile and load its own kernels sooner.

It rests on Numba's private methods. If a version lacks those of its libraries, kernels are compiled in the usual,
slower way. A user's function always is, since it may need its environment, as `print` does.
"""

import functools
import hashlib
import itertools
import operator
import pickle
import secrets
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import codegen, datamodel
from numba.core.bytecode import FunctionIdentity
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.compiler import Compiler, CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys
from numba.core.typing import templates
from numba.extending import intrinsic, register_model

from kbench.kernels.refusals import require_no_rows_as_arrays
from kbench.support.registry import is_built_in

OF_A_LIBRARY = ("_optimize_functions", "_optimize_final_module", "_finalize_final_module", "_finalize_dynamic_globals")
IS_POSSIBLE = all(hasattr(codegen.JITCodeLibrary, name) for name in OF_A_LIBRARY)

# Numba tells functions of one name apart by a count. Were that to start at 1 in every process, code from the cache
# could be linked to another version of a user's function that happened to get the same number.
FunctionIdentity._unique_ids = itertools.count(secrets.randbits(60))


class _WithoutEngine:
    def __init__(self, original: Any) -> None:
        self._original = original

    def __getattr__(self, name: str) -> Any:
        return getattr(self._original, name)

    def set_env(self, name: str, environment: Any) -> None:
        """There is no machine code whose environment could be set."""


class _Library(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """Numba builds its passes anew for each function, even for one that is only declared."""
        if not hasattr(self._codegen, "_pass_builder"):  # before Numba 0.62
            super()._optimize_functions(module)
            return
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)


class _ForLinking(_Library):
    """Numba optimises each function and makes machine code of it, and then does both again in every caller.

    Ours are many levels deep and are all inlined, so only the outermost needs either.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()  # they decide whether a caller can be cached
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        if not self._finalized:
            self.finalize()
        return 0


class _PassedWhole(datamodel.models.TupleModel):
    """Numba takes a tuple apart for every call, and a method's state may have hundreds of numbers in it."""

    def get_argument_type(self) -> Any:
        return self.get_value_type()

    def as_argument(self, builder: Any, value: Any) -> Any:
        return value

    def from_argument(self, builder: Any, value: Any) -> Any:
        return value


@register_model(numba.types.NamedTuple)
def _model(manager: Any, kind: Any) -> Any:
    """Other tuples may be arguments of a user's functions, which Numba's cache holds in the usual form."""
    is_ours = kind.instance_class.__module__.startswith(("kbench.methods.", "kbench.driver."))
    return (_PassedWhole if is_ours else datamodel.models.TupleModel)(manager, kind)


def _extreme(replaces: Any) -> Any:
    """Python's `min` or `max` of several numbers. Numba compiles a function for every pair of their types."""

    @intrinsic
    def extreme(typing_context: Any, *kinds: Any) -> Any:
        common = functools.reduce(typing_context.unify_types, map(numba.types.unliteral, kinds))

        def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
            values = [context.cast(builder, builder.extract_value(given[0], k), t, common) for k, t in enumerate(kinds)]
            test = context.get_function(replaces, numba.types.boolean(common, common))
            return functools.reduce(lambda kept, new: builder.select(test(builder, (new, kept)), new, kept), values)

        return common(numba.types.StarArgTuple.from_types(kinds)), generate

    return extreme


BUILT_INS = {"min": _extreme(operator.lt), "max": _extreme(operator.gt)}


class Outermost(Compiler):
    """For a kernel that Python calls."""

    def _library(self, name: str) -> Any:
        library = _Library(self.state.targetctx.codegen(), name)
        library.enable_object_caching()
        return library

    def compile_extra(self, func: Any) -> Any:
        if not is_built_in(func):
            result = super().compile_extra(func)
            require_no_rows_as_arrays(func, result.type_annotation)
            return result
        if not IS_POSSIBLE:
            return super().compile_extra(func)
        copy = types.FunctionType(
            func.__code__, BUILT_INS | func.__globals__, None, func.__defaults__, func.__closure__
        )
        copy.__qualname__, copy.__module__ = func.__qualname__, func.__module__
        self.state.library = self._library(func.__qualname__)
        return super().compile_extra(copy)


class ForCallers(Outermost):
    """For a kernel that another calls."""

    def _library(self, name: str) -> Any:
        return _ForLinking(_WithoutEngine(self.state.targetctx.codegen()), name)


def register_overload(function: Any, dispatcher_for: Callable[[Any], Any], choose: Callable[..., Any]) -> None:
    """Numba's `overload` compiles the chosen function anew for each set of options that its callers have."""
    template = templates.make_overload_template(function, choose, {}, strict=False, inline="never")
    template._get_jit_decorator = lambda self: lambda: dispatcher_for
    templates.infer(template)
    templates.infer_global(function, numba.types.Function(template))


class _CheckedFile(IndexDataCacheFile):
    """Numba would run the machine code of a damaged file. With a checksum, it is a miss."""

    def _save_data(self, name: str, data: Any) -> None:
        payload = self._dump(data)
        with self._open_for_write(self._data_path(name)) as file:
            file.write(hashlib.sha256(payload).digest() + payload)

    def _load_data(self, name: str) -> Any:
        content = Path(self._data_path(name)).read_bytes()
        if hashlib.sha256(content[32:]).digest() != content[:32]:
            raise OSError(f"{name} is damaged")
        return pickle.loads(content[32:])


class _QuickToLoad(FunctionCache):
    """Numba first imports all that it could compile. That is a quarter of a short command, and loading needs none."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        return self._load_overload(sig, target_context)


def enable_caching(dispatcher: Any) -> None:
    dispatcher.enable_caching()
    if hasattr(FunctionCache, "_load_overload"):
        dispatcher._cache = _QuickToLoad(dispatcher.py_func)
    if all(hasattr(IndexDataCacheFile, name) for name in ("_dump", "_open_for_write", "_data_path", "_load_data")):
        dispatcher._cache._cache_file.__class__ = _CheckedFile


def reduced(result: Any) -> Any:
    """A compiled function in a form that can be pickled."""
    return result._reduce()


def rebuilt(dispatcher: Any, payload: Any) -> Any:
    """Give a dispatcher the function that `reduced` describes, and return its entry point."""
    with global_compiler_lock:
        rtsys.initialize(dispatcher.targetctx)
        result = CompileResult._rebuild(dispatcher.targetctx, *payload)
        dispatcher.add_overload(result)
    return result.entry_point


def is_numba_extended() -> bool:
    """Whether other code has used `overload`. A name such as `np.median` may then stand for any code."""
    overloads = (getattr(template, "_overload_func", None) for template in templates.builtin_registry.functions)
    homes = (one.__module__ for one in overloads if one)
    return any(home and not home.startswith(("numba.", "kbench.")) for home in homes)  # some of Numba's have none
