"""From a section of a config to its variants: a list where one value is expected is a sweep."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from kbench.config.arithmetic import Expression, number_or_text
from kbench.config.document import Map, Place, Seq, to_python, with_known_case
from kbench.support.errors import InputError, blaming, brief, nearest, unknown
from kbench.support.fields import Accepts, accepts
from kbench.support.folders import data_folders
from kbench.support.text import require_file


@dataclass(frozen=True)
class Choice:
    """One value of a parameter."""

    value: Any
    text: str
    """As a table shows it: `1/5^2`, not 0.04."""
    place: Place

    @property
    def column_value(self) -> Any:
        return self.value if isinstance(self.value, int | float) else self.text


@dataclass(frozen=True)
class Variant:
    choices: dict[tuple[str, ...], Choice]
    swept: tuple[tuple[str, ...], ...]

    @property
    def values(self) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for (*parents, name), choice in self.choices.items():
            level = values
            for parent in parents:
                level = level.setdefault(parent, {})
            level[name] = choice.value
        return values

    def place_of(self, key: tuple[Any, ...]) -> Place | None:
        return next((choice.place for path, choice in self.choices.items() if key[: len(path)] == path), None)


class Grid:
    """The options for each parameter of a section. Its size is known before any variant is made."""

    def __init__(self, model: type[BaseModel], node: Map) -> None:
        self._options: dict[tuple[str, ...], list[Choice]] = {}
        self._swept: list[tuple[str, ...]] = []
        self._add(model, node, ())

    @property
    def size(self) -> int:
        return math.prod(map(len, self._options.values()))

    def __iter__(self) -> Iterator[Variant]:
        for picks in itertools.product(*self._options.values()):
            yield Variant(dict(zip(self._options, picks, strict=True)), tuple(self._swept))

    def _add(self, model: type[BaseModel], node: Map, parents: tuple[str, ...]) -> None:
        node = with_known_case(node, model.model_fields)
        for name, value in node.items():
            path = (*parents, name)
            if name not in model.model_fields:
                raise InputError(_unknown_key(name, value, model), *path)
            wanted = accepts(model, name)
            if wanted.section and isinstance(value, Map) and value:
                self._add(wanted.section, value, path)
            elif isinstance(value, Seq) and not _is_one_value(value, wanted):
                self._options[path] = _sweep(value, wanted, path)
                self._swept.append(path)
            else:
                self._options[path] = [_choice(value, node.places[name], wanted, path)]


def _unknown_key(name: str, value: Any, model: type[BaseModel]) -> str:
    if value is None and isinstance(number_or_text(name.rstrip(")")), int | float):
        return "inside {...} a comma ends a value; write a decimal point, or put the value in quotes"
    return unknown("key", name, model.model_fields)


def _is_one_value(items: list[Any], wanted: Accepts, depth: int = 1) -> bool:
    return depth <= wanted.list_depth and all(
        _is_one_value(item, wanted, depth + 1) if isinstance(item, list) else not _is_word(item, wanted)
        for item in items
    )


def _is_word(item: Any, wanted: Accepts) -> bool:
    if not isinstance(item, str):
        return item is None or isinstance(item, dict)
    is_file = Path in wanted.kinds and isinstance(number_or_text(item), str)
    return is_file or nearest(item, wanted.words) is not None


def _sweep(items: Seq, wanted: Accepts, path: tuple[str, ...]) -> list[Choice]:
    if not items:
        raise InputError("a sweep needs at least one value", *path)
    choices = [_choice(item, items.places[k], wanted, (*path, k)) for k, item in enumerate(items)]
    by_text = len({choice.text for choice in choices}) == len(choices)
    seen = set()
    for k, choice in enumerate(choices):
        if not by_text and isinstance(items[k], str | list):
            choices[k] = choice = Choice(choice.value, str(to_python(items[k])), choice.place)
        if choice.column_value in seen:
            raise InputError(f"{choice.text} is in the sweep twice", *path, k)
        seen.add(choice.column_value)
    return choices


def _choice(written: Any, place: Place, wanted: Accepts, key: tuple[Any, ...]) -> Choice:
    with blaming(*key):
        value = interpret(written, place, wanted)
    return Choice(value, value.name if isinstance(value, Path) else shown(written), place)


def shown(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.12g}"
    if isinstance(value, bool) or value is None:
        return {True: "true", False: "false", None: "default"}[value]
    return brief(to_python(value)) if isinstance(value, list | dict) else str(value)


def interpret(written: Any, place: Place, wanted: Accepts) -> Any:
    """Text becomes a word, a path, a number, or an Expression that waits for its names."""
    if isinstance(written, list) and wanted.list_depth:
        return [interpret(item, place, wanted) if isinstance(item, list) else _number(item) for item in written]
    if not isinstance(written, str):
        return to_python(written)
    if word := next((word for word in wanted.words if word.lower() == written.lower()), None):
        return word
    misspelt = nearest(written, wanted.words)
    if Path in wanted.kinds:
        try:
            return find_file(written, place.folder)
        except InputError:
            if misspelt:
                raise InputError(
                    f"{brief(written)} is not a file or a known name; did you mean '{misspelt}'?"
                ) from None
            raise
    return _number(written) if wanted.numbers and not misspelt else written


def _number(written: Any) -> Any:
    if not isinstance(written, str):
        return written
    expression = Expression(written)
    return expression if expression.names else expression.value({})


def find_file(written: str, folder: Path) -> Path:
    try:
        path = Path(written).expanduser()
        found = next((base / path for base in (folder, *data_folders()) if (base / path).is_file()), None)
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(f"{brief(written)} is not a usable path ({error})") from None
    if found is None:
        try:
            require_file(folder / path)
        except InputError as error:
            hint = "" if path.is_absolute() or "?" in error.cause else " (looked beside the config and in KBENCH_DATA)"
            raise InputError(error.cause + hint) from None
    return (found or folder / path).absolute()
