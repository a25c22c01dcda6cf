"""Mappings and lists that remember where each entry was written, so that an error can name its line."""

import contextlib
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from kbench.support.errors import InputError, Key, dotted
from kbench.support.text import FileError

MAX_DEPTH = 32


@dataclass(frozen=True, slots=True)
class Place:
    source: str
    line: int | None
    folder: Path
    """What a path written here is relative to."""

    def error(self, cause: str, key: Key = ()) -> FileError:
        return FileError(self.source, f"{dotted(key)}: {cause}" if key else cause, self.line)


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
