"""`--set KEY=VALUE`."""

import re
from pathlib import Path
from typing import Any

from kbench.config.arithmetic import number_or_text
from kbench.config.document import Map, Place, Seq, as_typed, to_python
from kbench.config.parsing import parse_value
from kbench.support.errors import InputError, brief, unknown


def apply_override(root: Map, setting: str) -> Map:
    """A copy of the config with one key set. The value is YAML, and a path in it is relative to here."""
    parts, value, place = _parsed(setting, "problem.eps=1/5")
    return _with(root, ["solvers" if parts[0] == "solver" else parts[0], *parts[1:]], value, place)


def plain_setting(setting: str) -> tuple[str, Any]:
    """A key and its value, outside any config."""
    parts, value, _ = _parsed(setting, "omega=1.2")
    return ".".join(parts), number_or_text(value) if isinstance(value, str) else to_python(value)


def _parsed(setting: str, example: str) -> tuple[list[str], Any, Place]:
    key, equals, text = setting.partition("=")
    parts = re.findall(r"[^.\[\]\s]+", key)
    if not equals or not parts or len(parts) > 8:
        raise InputError(f"--set takes KEY=VALUE, such as {example}, not {brief(setting)}")
    place = Place(f"--set {key.strip()}", None, Path())
    return parts, *parse_value(text, place)


def _with(node: Any, parts: list[str], value: Any, place: Place) -> Any:
    """Nodes on the way are copied, since an alias may share them."""
    if not parts:
        return value
    if isinstance(node, Seq):
        chosen, rest = _select(node, parts, place)
        changed = Seq(node.place)
        for k, item in enumerate(node):
            replaced = k in chosen and not rest
            changed.add(
                _with(item, rest, value, place) if k in chosen else item,
                place if replaced else node.places[k],
            )
        return changed
    if node is not None and not isinstance(node, Map):
        raise place.error(f"{brief(node)} has no key '{parts[0]}'")
    mapping = Map(place) if node is None else node.without()
    name, *rest = parts
    if value is None and not rest:
        return mapping.without(name)
    mapping.put(name, _with(mapping.get(name), rest, value, place), mapping.places.get(name, place) if rest else place)
    return mapping


def _select(items: Seq, parts: list[str], place: Place) -> tuple[list[int], list[str]]:
    """The entries that a position, a label or a method picks; any other word is a key of them all."""
    word, *rest = parts
    names = [
        [str(as_typed(item[key], item.places[key])) for key in ("label", "method") if key in item]
        if isinstance(item, Map)
        else []
        for item in items
    ]
    chosen = [k for k, known in enumerate(names) if word in known]
    if word.isdecimal() and not (chosen and word not in map(str, range(len(items)))):
        if int(word) >= len(items):
            raise place.error(f"there are {len(items)} entries, counted from 0")
        return [int(word)], rest
    if chosen:
        return chosen, rest
    if rest and word not in ("stop", "let") and any(isinstance(item, Map) and "method" in item for item in items):
        raise place.error(unknown("solver", word, [name for known in names for name in known]))
    return list(range(len(items))), parts
