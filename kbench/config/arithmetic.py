"""Arithmetic in configs, such as `0.9 * 2 / delta_max`. The syntax tree is walked; nothing is executed."""

import ast
import functools
import math
import operator
import re
import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

from kbench.support.errors import InputError, blaming, brief, unknown

MAX_LENGTH = 300
CONSTANTS = {"pi": math.pi, "inf": math.inf}
FUNCTIONS: dict[str, Callable[..., float]] = {
    "abs": abs,
    "ceil": math.ceil,
    "exp": math.exp,
    "floor": math.floor,
    "log": math.log,
    "log10": math.log10,
    "log2": math.log2,
    "max": max,
    "min": min,
    "round": round,
    "sqrt": math.sqrt,
}
OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
TYPESET = str.maketrans({"−": "-", "–": "-", "×": "*", "·": "*", "^": "**"})


@dataclass(frozen=True)
class Expression:
    text: str

    @property
    def names(self) -> set[str]:
        return set(_parse(self.text)[1])

    def require_names(self, known: Collection[str]) -> None:
        for name in sorted(self.names - set(known))[:1]:
            raise InputError(f"in {brief(self.text)}: {unknown('name', name, known)}")

    def value(self, names: Mapping[str, float]) -> float | int:
        """All in floating point, so that 9^9^9 overflows at once. A whole result is an int."""
        self.require_names(names)
        try:
            result = _evaluate(_parse(self.text)[0], names)
        except ZeroDivisionError:
            raise InputError(f"{brief(self.text)} divides by zero") from None
        except OverflowError:
            raise InputError(f"{brief(self.text)} is too large for floating point") from None
        except InputError:
            raise
        except ValueError:
            result = math.nan
        except TypeError:
            raise InputError(f"{brief(self.text)} calls a function with the wrong count of arguments") from None
        if math.isnan(result):
            raise InputError(f"{brief(self.text)} has no real value")
        return int(result) if result.is_integer() and abs(result) <= 2**53 else result


@functools.lru_cache(maxsize=4096)
def _parse(text: str) -> tuple[ast.expr, frozenset[str]]:
    if len(text) > MAX_LENGTH:
        raise InputError(f"an expression may have {MAX_LENGTH} characters, and this has {len(text)}")
    if re.fullmatch(r"\s*[+-]?\d+(,\d+)+(e[+-]?\d+)?\s*", text, re.I):
        raise InputError(f"{brief(text)} has a comma; write a decimal point, or [...] around a list")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(text.translate(TYPESET).strip(), mode="eval").body
        return tree, frozenset(_names(tree))
    except (SyntaxError, ValueError, MemoryError, RecursionError):
        allowed = f"+ - * / // ^ ( ) and {', '.join(FUNCTIONS)}"
        raise InputError(f"{brief(text)} is not a number or arithmetic, which may use {allowed}") from None


def _names(node: ast.expr) -> set[str]:
    match node:
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            return set()
        case ast.Name(id=name):
            return {name} - CONSTANTS.keys()
        case ast.BinOp(left=left, op=op, right=right) if type(op) in OPERATORS:
            return _names(left) | _names(right)
        case ast.UnaryOp(op=op, operand=operand) if type(op) in OPERATORS:
            return _names(operand)
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]) if name in FUNCTIONS:
            return set().union(*map(_names, arguments))
    raise SyntaxError


def _evaluate(node: Any, names: Mapping[str, float]) -> float:
    if isinstance(node, ast.Name):
        return float(CONSTANTS[node.id] if node.id in CONSTANTS else names[node.id])
    if isinstance(node, ast.BinOp):
        return OPERATORS[type(node.op)](_evaluate(node.left, names), _evaluate(node.right, names))
    if isinstance(node, ast.UnaryOp):
        return OPERATORS[type(node.op)](_evaluate(node.operand, names))
    if hasattr(node, "func"):
        return float(FUNCTIONS[node.func.id](*(_evaluate(argument, names) for argument in node.args)))
    return float(node.value)


def resolve(value: Any, names: Mapping[str, float]) -> Any:
    """A copy of nested mappings and lists with each Expression worked out."""
    if isinstance(value, Expression):
        return value.value(names)
    if isinstance(value, list):
        return [resolve(item, names) for item in value]
    if not isinstance(value, dict):
        return value
    resolved = {}
    for name, item in value.items():
        with blaming(name):
            resolved[name] = resolve(item, names)
    return resolved


def expressions_in(value: Any) -> list[Expression]:
    if isinstance(value, dict | list):
        return [
            found for item in (value.values() if isinstance(value, dict) else value) for found in expressions_in(item)
        ]
    return [value] if isinstance(value, Expression) else []


def number_or_text(value: Any) -> Any:
    """`1/5^2` as a number; a word as it is."""
    try:
        return Expression(value).value({}) if isinstance(value, str) else value
    except InputError:
        return value
