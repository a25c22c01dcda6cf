"""The entries under `problem` and `solvers`, and their variants: a list where one value is expected is a sweep."""

import contextlib
import functools
import itertools
import math
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from kbench.config.arithmetic import number_or_text
from kbench.config.document import Map, Place, Seq, as_typed, errors_in, from_python, locate, to_python, with_known_case
from kbench.config.reader import Config, mapping_at, validated
from kbench.config.sections import ProblemExtras, SolverExtras
from kbench.config.values import interpret, shown, with_text_as_typed
from kbench.driver.contract import SOLVERS, Execution, Solver
from kbench.driver.implementations import runs_as_written
from kbench.driver.settings import Stop
from kbench.generators.base import GENERATORS
from kbench.methods.composed import Composed
from kbench.methods.parts.base import PARTS
from kbench.methods.parts.combination import idle_keys, kinds_in
from kbench.support.errors import InputError, Key, blaming, brief, nearest, unknown
from kbench.support.fields import Accepts, accepts
from kbench.support.registry import Registry, is_built_in
from kbench.support.text import FileError, bare_name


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

    def __init__(self, model: type[BaseModel], node: Map, together: Collection[str] = ()) -> None:
        self._options: dict[tuple[str, ...], list[Choice]] = {}
        self._swept: list[tuple[str, ...]] = []
        self.together = [(name,) for name in together]
        """The parameters that are swept side by side."""
        self._add(model, node, ())
        rows = [tuple(choice.column_value for choice in row) for row in self._side_by_side()]
        for k in (k for k, row in enumerate(rows) if row in rows[:k]):
            raise InputError(
                f"entry {k + 1} of the lists under `together` repeats an earlier one", *self.together[0], k
            )

    def _side_by_side(self) -> list[tuple[Choice, ...]]:
        return list(zip(*(self._options[path] for path in self.together), strict=True))

    @property
    def size(self) -> int:
        return math.prod(len(options) for path, options in self._options.items() if path not in self.together[1:])

    def __iter__(self) -> Iterator[Variant]:
        free = [path for path in self._options if path not in self.together[1:]]
        for picks in itertools.product(*(range(len(self._options[path])) for path in free)):
            at = dict(zip(free, picks, strict=True))
            at.update((path, at[self.together[0]]) for path in self.together[1:])
            yield Variant({path: options[at[path]] for path, options in self._options.items()}, tuple(self._swept))

    def _add(self, model: type[BaseModel], node: Map, parents: tuple[str, ...]) -> None:
        node = with_text_as_typed(node, model)
        for name, value in node.items():
            path = (*parents, name)
            owner = Execution if name in _execution_keys(model) else _owner_of(name, model, node)
            if name not in owner.model_fields:
                raise InputError(_unknown_key(name, value, model), *path)
            wanted = accepts(owner, name)
            if path in self.together:
                self._options[path] = [
                    _choice(item, value.places[k], wanted, (name, k)) for k, item in enumerate(value)
                ]
                self._swept.append(path)
            elif wanted.section and isinstance(value, Map) and value:
                self._add(wanted.section, value, path)
            elif isinstance(value, Seq) and not _is_one_value(value, wanted):
                self._options[path] = _sweep(value, wanted, path)
                self._swept.append(path)
            else:
                self._options[path] = [_choice(value, node.places[name], wanted, path)]


def _owner_of(key: str, model: type[BaseModel], node: Map) -> type[BaseModel]:
    """Parts may give one key different types, so a user's part says how its own keys are read."""
    for role, registry in PARTS.items() if issubclass(model, Composed) else ():
        named = node[role] if isinstance(node.get(role), list) else [node.get(role)]
        owners = [kind for name, kind in registry.all().items() if name in named and key in kind.model_fields]
        if len(owners) == 1 and not is_built_in(owners[0]):
            return owners[0]
    return model


def _execution_keys(model: type[BaseModel]) -> list[str]:
    return [name for name in Execution.model_fields if issubclass(model, Solver) and name not in model.model_fields]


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

    def values_of(self, variant: Variant) -> dict[str, Any]:
        """In a sweep over parts, a variant leaves out the keys that only its other parts take."""
        values = variant.values
        if not issubclass(self.component, Composed):
            return values
        with self.blamed(variant):
            spare = set(idle_keys(values)) & self._keys_of_swept_parts
        return {name: value for name, value in values.items() if name not in spare}

    @functools.cached_property
    def _keys_of_swept_parts(self) -> set[str]:
        return {key for variant in self.grid for kind in kinds_in(variant.values) for key in kind.model_fields}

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
        stem = bare_name(named_by) if named_by else None
        entry.label = entry.extras.label or stem or entry.component.name
    return _told_apart(entries, "problem")


def solver_entries(config: Config) -> list[Entry]:
    with errors_in(config.stop, "stop"):
        shared = Entry(Stop, None, config.stop, ("stop",), Grid(Stop, config.stop))
    defaults = config.root.only("implementation") if config.header.implementation else None
    entries = []
    for written, key in config.solvers:
        for node in _one_per_method(written):
            entry = _entry(node, key, "method", SOLVERS, SolverExtras, defaults)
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


def _entry(
    node: Map, key: Key, selector: str, registry: Registry[Any], extras: Any, defaults: Map | None = None
) -> Entry:
    """`defaults` are for keys that the component does not declare itself."""
    own_keys = (selector, *extras.model_fields)
    node = with_known_case(node, own_keys)
    if selector not in node:
        raise node.place.error(f"'{selector}' is missing; choose from {', '.join(registry.all())}", key)
    try:
        component = registry.find(as_typed(node[selector], node.places[selector]))
    except InputError as error:
        raise node.places[selector].error(error.cause, key) from None
    if "together" in component.model_fields:  # a plug-in's own parameter comes first
        own_keys = tuple(name for name in own_keys if name != "together")
    with errors_in(node, *key):
        written, together = _with_together_spelt_out(node) if "together" in own_keys else (node, [])
    parameters = with_text_as_typed(written.without(*own_keys), component)
    if defaults and not (runs_as_written(component) and isinstance(defaults["implementation"], list)):
        parameters = parameters.overlaid(defaults.without(*component.model_fields, *map(str.lower, parameters)))
    together = list(with_known_case(written.only(*together), component.model_fields))
    with errors_in(written, *key):
        for name, value in parameters.items():
            known = [*component.model_fields, *_execution_keys(component)]
            if name not in known and value is not None:
                raise InputError(unknown(f"key for '{component.name}':", name, [*known, *own_keys]), name)
        chosen = validated(extras, node.only(*own_keys).without(selector))
        return Entry(component, chosen, parameters, key, Grid(component, parameters, together))


def _with_together_spelt_out(node: Map) -> tuple[Map, list[str]]:
    """With the lists under `together` in its place, and their names."""
    lists, written = mapping_at(node, "together"), Map(node.place)
    for name, items in lists.items():
        first = next(iter(lists))
        if not isinstance(items, Seq) or not items:
            raise InputError(f"expected a list of values, not {brief(to_python(items))}", "together", name)
        if len(items) != len(lists[first]):
            raise InputError(f"it has {len(items)} values, but `{first}` has {len(lists[first])}", "together", name)
        if name in node:
            raise InputError("is given outside `together` too", "together", name)
    for name in node:
        for key, source in ((key, lists) for key in lists) if name == "together" else [(name, node)]:
            written.put(key, source[key], source.places[key])
    return written, list(lists)


def _told_apart(entries: list[Entry], what: str) -> list[Entry]:
    """Entries with one default label get the parameters in which they differ. A preconditioner is always named."""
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
        by = entry.node.get("precondition") if is_built_in(entry.component) else None
        if isinstance(by, str) and by.lower() != "none" and not (entry.extras.label or "precondition=" in entry.label):
            entry.label += f" (precondition={by})"
        if entry.label in seen:
            raise entry.node.place.error(f"another {what} is called '{entry.label}' too; give one a `label`", entry.key)
        seen.add(entry.label)
    return entries
