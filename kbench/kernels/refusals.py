"""Numba's refusal to compile a user's function, as one line with its file, its line and the cause."""

import dis
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from numba import types
from numba.core.errors import TypingError, UnsupportedBytecodeError

COLOUR = re.compile(r"\x1b\[[\d;]*m")
PREAMBLE = re.compile(r"Failed in nopython mode|During:|File \"|<source")
NO_IMPLEMENTATION = re.compile(r"No implementation of function.*?>>> ([^\n]*)", re.S)
ROWS_ARE_NO_ARRAY = (
    "the rows `system.A` are no array; use dot(A, i, x), add_row(A, i, c, x) and row_length(A, i) from "
    "kbench.compiled, and system.weights.size for m; to index a dense matrix, put problem.A in the state"
)
AS_A_SEQUENCE = ("getitem", "static_getitem", "getiter", "binop")
"""Numba's operations that take rows for the tuple that they are, and would compile."""


class CompileError(TypingError):
    def __init__(self, message: str) -> None:
        super().__init__(message, highlighting=False)


def _error(function: Any, line: int | None, cause: str) -> CompileError:
    place = f"{function.__code__.co_filename}:{line or function.__code__.co_firstlineno}"
    return CompileError(f"{place}: {function.__qualname__} cannot be compiled: {cause}")


def is_suspect(function: Any, signature: tuple[Any, ...], error: Exception, outermost: tuple[Any, ...]) -> bool:
    """Numba remembers failures, so a function that it met in an earlier run may or may not be the cause of this one."""
    owner = getattr(signature[0], "instance_class", None) if signature else None
    if getattr(owner, function.__name__, None) is function:
        return signature[0] in with_parts(outermost)
    text = str(error)
    is_called = f"<function {function.__qualname__} at" in text or isinstance(error, UnsupportedBytecodeError)
    return is_called and Path(function.__code__.co_filename).name in text


def with_parts(kinds: Iterable[Any]) -> list[Any]:
    return [part for kind in kinds for part in (kind, *with_parts(kind if isinstance(kind, types.BaseTuple) else ()))]


def _is_rows(kind: Any) -> bool:
    owner = getattr(kind, "instance_class", None)
    return hasattr(owner, "row_length") and owner.__module__.startswith("kbench.")


def require_no_rows_as_arrays(function: Any, typed: Any) -> None:
    """`typed` has the function's blocks of Numba's instructions, and the types of their variables."""
    for block in typed.blocks.values():
        for use in block.find_exprs():
            is_len = use.op == "call" and getattr(typed.typemap[use.func.name], "typing_key", None) is len
            if (is_len or use.op in AS_A_SEQUENCE) and any(_is_rows(typed.typemap[v.name]) for v in use.list_vars()):
                raise _error(function, use.loc.line, ROWS_ARE_NO_ARRAY)


def explained(function: Any, error: Exception, signature: tuple[Any, ...]) -> CompileError:
    if isinstance(error, CompileError):
        return error
    text = COLOUR.sub("", str(error))
    cause = _cause(text)
    rows = {_short(str(kind)) for kind in with_parts(signature) if _is_rows(kind)}
    if rows & set(re.findall(r"\w+", cause)):
        cause = f"{cause.partition('; ')[0]}; {ROWS_ARE_NO_ARRAY}"
    return _error(function, _line(function, text), cause)


def cause_of(error: Exception) -> str:
    return _cause(COLOUR.sub("", str(error)))


def _line(function: Any, text: str) -> int | None:
    if name := re.search(r"name '(\w+)' is not defined|No definition for lowering.*\)\.(\w+) = ", text):
        wanted = ("LOAD_GLOBAL", name[1]) if name[1] else ("STORE_ATTR", name[2])
        uses = (step.positions for step in dis.get_instructions(function) if (step.opname, step.argval) == wanted)
        return next((place.lineno for place in uses if place), None)
    file = re.escape(function.__code__.co_filename)
    line = re.search(rf"{file} \((\d+)\)", text) or re.search(r"(?:\", line|Raised from .*line) (\d+)", text)
    return int(line[1]) if line else None


def wrong_return(step: Any, dispatcher: Any) -> CompileError | None:
    returned = dispatcher.nopython_signatures[0].return_type
    is_pair = isinstance(returned, types.BaseTuple) and len(returned) == 2
    if is_pair and all(isinstance(part, types.Integer | types.Float) for part in returned):
        return None
    return _error(step, None, f"it must return (rows touched, flops), not {_short(str(returned))}")


def _cause(text: str) -> str:
    if call := NO_IMPLEMENTATION.search(text):
        return f"there is no compiled {_short(call[1])}"
    cause = next((line for line in map(str.strip, text.splitlines()) if line and not PREAMBLE.match(line)), text)
    if attribute := re.match(r"Unknown attribute '(\w+)' of type (.*)", cause):
        return f"{_short(attribute[2])} has no attribute '{attribute[1]}'{_hint(attribute[2])}"
    if re.match(r"No definition for lowering.*\)\.\w+ = ", cause):
        if name := re.match(r"No definition for lowering.*\)\.(\w+) = array", cause):
            return f"a field of a NamedTuple cannot be set; change the array in place, as in self.{name[1]}[:] += v"
        return "a field of a NamedTuple cannot be set; keep a number that changes in an array of one entry"
    if cause == "tuple index out of range":
        return f"a tuple is indexed out of range; {ROWS_ARE_NO_ARRAY}"
    if cause.startswith("Untyped global name 'breakpoint'"):
        return "a breakpoint works only under `kbench run --debug`"
    if name := re.match(r"Untyped global name '(\w+)'.*<class 'function'>", cause):
        return f"it calls the plain Python function '{name[1]}'; put @kernel on that"
    return _short(cause)


def _hint(type_name: str) -> str:
    if re.match(r"(Dense)?System\(", type_name):
        return "; it has A, weights and rhs.b"
    return "; compiled code sees a tuple's fields, not its methods" if re.match(r"[A-Z]\w*\(", type_name) else ""


def _short(text: str) -> str:
    """Without the fields of named tuples, and alike for dense and sparse rows, so that one fault reads as one."""
    while named := re.search(r"\b(?!Tuple|UniTuple|Literal)[A-Z]\w*(\()", text):
        depth, end = 0, named.start(1)
        for end in range(named.start(1), len(text)):
            depth += (text[end] == "(") - (text[end] == ")")
            if depth == 0:
                break
        text = text[: named.start(1)] + text[end + 1 :]
    return re.sub(r"\b(?:Dense|Sparse)(System|Rows)\b", r"\1", text).replace("readonly ", "read-only ")
