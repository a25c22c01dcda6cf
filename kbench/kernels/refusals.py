"""Numba's refusal to compile a user's function, as one line with its file, its line and the cause."""

import dis
import re
from typing import Any

from numba import types
from numba.core.errors import NumbaError, TypingError, UnsupportedBytecodeError

REFUSALS = (NumbaError, UnsupportedBytecodeError)
COLOUR = re.compile(r"\x1b\[[\d;]*m")
PREAMBLE = re.compile(r"Failed in nopython mode|During:|File \"|<source")
NO_IMPLEMENTATION = re.compile(r"No implementation of function.*?>>> ([^\n]*)", re.S)


class CompileError(TypingError):
    def __init__(self, message: str) -> None:
        super().__init__(message, highlighting=False)


def _error(function: Any, line: int | None, cause: str) -> CompileError:
    place = f"{function.__code__.co_filename}:{line or function.__code__.co_firstlineno}"
    return CompileError(f"{place}: {function.__qualname__} cannot be compiled: {cause}")


def is_named_in(error: Exception, function: Any, signature: tuple[Any, ...]) -> bool:
    text = str(error)
    if isinstance(error, UnsupportedBytecodeError):
        return function.__code__.co_filename in text
    return function.__name__ in text and all(str(kind) in text for kind in signature[:1])


def explained(function: Any, error: Exception) -> CompileError:
    text = COLOUR.sub("", str(error))
    return _error(function, _line(function, text), _cause(text))


def _line(function: Any, text: str) -> int | None:
    if name := re.search(r"name '(\w+)' is not defined", text):
        uses = (step.positions for step in dis.get_instructions(function) if step.argval == name[1])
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
    if name := re.match(r"Untyped global name '(\w+)'.*<class 'function'>", cause):
        return f"it calls the plain Python function '{name[1]}'; put @kernel on that"
    return _short(cause)


def _hint(type_name: str) -> str:
    return "; it has A, weights and rhs.b" if re.match(r"(Dense)?System\(", type_name) else ""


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
