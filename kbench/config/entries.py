"""The entries under `problem` and `solvers`: their names, labels and grids of parameters."""

import contextlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from kbench.config.document import Map, Seq, errors_in, from_python, locate, to_python, with_known_case
from kbench.config.reader import Config, mapping_at, validated
from kbench.config.sections import ProblemExtras, SolverExtras
from kbench.config.sweeps import Grid, Variant, shown
from kbench.generators.base import GENERATORS
from kbench.solvers.base import SOLVERS
from kbench.solvers.settings import Stop
from kbench.support.errors import InputError, Key, unknown
from kbench.support.registry import Registry
from kbench.support.text import FileError


@dataclass
class Entry:
    component: Any
    extras: Any
    node: Map
    """Its parameters alone."""
    key: Key
    grid: Grid
    label: str = ""
    stop: "Entry | None" = None

    @contextlib.contextmanager
    def blamed(self, variant: Variant) -> Iterator[None]:
        """Point an InputError at the value that this variant took."""
        try:
            yield
        except InputError as error:
            if isinstance(error, FileError):
                raise
            place = variant.place_of(error.key) or locate(self.node, error.key)
            raise place.error(error.cause, self.key + error.key) from None


def problem_entries(config: Config) -> list[Entry]:
    entries = [_entry(node, key, "generator", GENERATORS, ProblemExtras) for node, key in config.problems]
    for entry in entries:
        named_by = next((entry.node[key] for key in ("path", "id") if isinstance(entry.node.get(key), str)), None)
        stem = named_by.replace("\\", "/").rpartition("/")[2].partition(".")[0] if named_by else None
        entry.label = entry.extras.label or stem or entry.component.name
    return _told_apart(entries, "problem")


def solver_entries(config: Config) -> list[Entry]:
    with errors_in(config.stop, "stop"):
        shared = Entry(Stop, None, config.stop, ("stop",), Grid(Stop, config.stop))
    entries = []
    for written, key in config.solvers:
        for node in _one_per_method(written):
            entry = _entry(node, key, "method", SOLVERS, SolverExtras)
            entry.label, entry.stop = entry.extras.label or entry.component.name, shared
            if entry.extras.stop:
                own = config.stop.overlaid(mapping_at(with_known_case(node, ["stop"]), "stop"))
                with errors_in(own, *key, "stop"):
                    entry.stop = Entry(Stop, None, own, (*key, "stop"), Grid(Stop, own))
            entries.append(entry)
    return _told_apart(entries, "solver")


def _one_per_method(node: Map) -> list[Map]:
    methods = node.get("method")
    if not isinstance(methods, Seq) or not methods:
        return [node]
    return [node.overlaid(from_python({"method": name}, methods.places[k])) for k, name in enumerate(methods)]


def _entry(node: Map, key: Key, selector: str, registry: Registry[Any], extras: Any) -> Entry:
    own_keys = (selector, *extras.model_fields)
    node = with_known_case(node, own_keys)
    if selector not in node:
        raise node.place.error(f"'{selector}' is missing; choose from {', '.join(registry.all())}", key)
    try:
        component = registry.find(node[selector])
    except InputError as error:
        raise node.places[selector].error(error.cause, key) from None
    parameters = with_known_case(node.without(*own_keys), component.model_fields)
    with errors_in(node, *key):
        for name, value in parameters.items():
            if name not in component.model_fields and value is not None:
                raise InputError(
                    unknown(f"key for '{component.name}':", name, [*component.model_fields, *own_keys]), name
                )
        chosen = validated(extras, node.without(*(name for name in node if name not in extras.model_fields)))
        return Entry(component, chosen, parameters, key, Grid(component, parameters))


def _told_apart(entries: list[Entry], what: str) -> list[Entry]:
    """Entries with one default label get the parameters in which they differ."""
    for label, count in Counter(entry.label for entry in entries if not entry.extras.label).items():
        namesakes = [entry for entry in entries if entry.label == label and not entry.extras.label]
        for entry in namesakes if count > 1 else []:
            differing = [
                f"{name}={shown(value)}"
                for name, value in entry.node.items()
                if any(to_python(other.node.get(name)) != to_python(value) for other in namesakes)
            ]
            entry.label += f" ({', '.join(differing)})" if differing else ""
    seen = set()
    for entry in entries:
        if entry.label in seen:
            raise entry.node.place.error(f"another {what} is called '{entry.label}' too; give one a `label`", entry.key)
        seen.add(entry.label)
    return entries
