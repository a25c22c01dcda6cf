"""A config as a tree that remembers where each entry was written, and its conversion to Python and to YAML."""

import contextlib
import os
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from kbench.support.errors import InputError, Key, dotted
from kbench.support.text import FileError

MAX_DEPTH = 32
WHOLE = re.compile(r"[+-]?\d{1,30}", re.A)
REAL = re.compile(r"[+-]?(?:\d++\.?\d*+|\.\d++)(?:e[+-]?\d++)?", re.I | re.A)
WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
INFINITIES = {".inf": float("inf"), "+.inf": float("inf"), "-.inf": float("-inf")}


@dataclass(frozen=True, slots=True)
class Place:
    source: str
    line: int | None
    folder: Path
    """What a path written here is relative to."""
    typed: str | None = field(default=None, compare=False)
    """The spelling of the value here, if it was read as a number, true or false."""

    def error(self, cause: str, key: Key = ()) -> FileError:
        return FileError(self.source, f"{dotted(key)}: {cause}" if key else cause, self.line)


def as_typed(value: Any, place: Place) -> Any:
    """For where text is wanted: 007, not 7."""
    return place.typed if place.typed is not None and isinstance(value, int | float) else value


class Map(dict[str, Any]):
    def __init__(self, place: Place) -> None:
        super().__init__()
        self.place = place
        self.places: dict[str, Place] = {}

    def put(self, name: str, value: Any, place: Place) -> None:
        self[name], self.places[name] = value, place

    def without(self, *names: str) -> "Map":
        rest = Map(self.place)
        for name, value in self.items():
            if name not in names:
                rest.put(name, value, self.places[name])
        return rest

    def only(self, *names: str) -> "Map":
        return self.without(*(name for name in self if name not in names))

    def overlaid(self, other: "Map") -> "Map":
        merged = self.without()
        for name, value in other.items():
            merged.put(name, value, other.places[name])
        return merged


class Seq(list[Any]):
    def __init__(self, place: Place) -> None:
        super().__init__()
        self.place = place
        self.places: list[Place] = []

    def add(self, value: Any, place: Place) -> None:
        self.append(value)
        self.places.append(place)


def locate(node: Any, key: Key) -> Place:
    """The place of the entry at `key`, or of as much of the way there as exists."""
    place: Place = node.place
    for part in key:
        in_map = isinstance(node, Map) and part in node
        if in_map or (isinstance(node, Seq) and isinstance(part, int) and part < len(node)):
            node, place = node[part], node.places[part]
    return place


@contextlib.contextmanager
def errors_in(node: Map | Seq, *prefix: str | int) -> Iterator[None]:
    """Give an InputError its place under `node`, which is called `prefix`."""
    try:
        yield
    except FileError:
        raise
    except InputError as error:
        raise locate(node, error.key).error(error.cause, prefix + error.key) from None


def from_python(value: Any, place: Place, depth: int = 0) -> Any:
    if depth > MAX_DEPTH:
        raise place.error(f"nested more than {MAX_DEPTH} levels deep")
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        mapping = Map(place)
        for name, item in value.items():
            mapping.put(str(name), from_python(item, place, depth + 1), place)
        return mapping
    if isinstance(value, list | tuple | range):
        items = Seq(place)
        for item in value:
            items.add(from_python(item, place, depth + 1), place)
        return items
    if value is None or isinstance(value, str | int | float | complex | os.PathLike):
        return os.fspath(value) if isinstance(value, os.PathLike) else value
    raise place.error(f"a config holds numbers, text, lists and mappings, not a {type(value).__name__}")


def to_python(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: to_python(item) for name, item in value.items()}
    return [to_python(item) for item in value] if isinstance(value, list) else value


class _Plain(str):
    """A number or a truth value, as it was typed."""


class _Dumper(yaml.SafeDumper):
    def represent_text(self, text: str) -> yaml.ScalarNode:
        if isinstance(text, _Plain):
            return self.represent_scalar(self.resolve(yaml.ScalarNode, text, (True, False)), str(text))
        return self.represent_scalar("tag:yaml.org,2002:str", text, None if plain_scalar(text) == text else "'")


_Dumper.add_multi_representer(str, _Dumper.represent_text)
_Dumper.add_representer(str, _Dumper.represent_text)


def as_yaml(root: Map, renamed: Callable[[str, Place], str]) -> str:
    """Text that reads as the same config, with each of its texts passed through `renamed`."""

    def plain(value: Any, place: Place) -> Any:
        if isinstance(value, Map):
            return {name: plain(item, value.places[name]) for name, item in value.items()}
        if isinstance(value, Seq):
            return list(map(plain, value, value.places))
        if (typed := as_typed(value, place)) is not value:
            return _Plain(typed)
        return renamed(value, place) if isinstance(value, str) else str(value) if isinstance(value, complex) else value

    options: dict[str, Any] = {"sort_keys": False, "allow_unicode": True, "default_flow_style": None, "width": 120}
    return yaml.dump(plain(root, root.place), Dumper=_Dumper, **options)


def with_known_case(node: Map, names: Any) -> Map:
    """`Solvers:` means `solvers:`."""
    by_lower_case = {name.lower(): name for name in names}
    fixed = Map(node.place)
    for written, value in node.items():
        name = written if written in names else by_lower_case.get(written.lower(), written)
        if name in fixed:
            raise node.places[written].error(f"the key '{name}' is given twice")
        fixed.put(name, value, node.places[written])
    return fixed


def plain_scalar(text: str) -> Any:
    if WHOLE.fullmatch(text):
        return int(text)
    if REAL.fullmatch(text):
        return float(text)
    return (WORDS | INFINITIES).get(text.lower(), text)
