"""Finding and reading a config, with its problem files and overrides."""

import contextlib
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import yaml

from kbench.config.arithmetic import resolve
from kbench.config.document import Map, Place, Seq, as_typed, errors_in, from_python, to_python, with_known_case
from kbench.config.overrides import apply_override
from kbench.config.parsing import read_yaml
from kbench.config.plugins import Snapshot, load_plugins
from kbench.config.sections import MATRIX_FACTS, Header, PaperSpec, RecordSection, ReportSpec, TableSpec
from kbench.config.values import find_file, interpret, with_spellings, with_text_as_typed
from kbench.support.errors import InputError, Key, blaming, brief, unknown
from kbench.support.fields import accepts
from kbench.support.folders import bundled
from kbench.support.parameters import Parameters
from kbench.support.text import CONFIG_SUFFIXES

SECTIONS = ("plugins", "problem", "solvers", "stop", "record", "report", "paper")
KEYS = (*Header.model_fields, *SECTIONS)
SELECTIONS = ("where", "than", "over", "baseline", "relative_to")
NUMBER_LISTS = ("tolerances", "xlim", "ylim")
RESERVED_NAMES = ("baselines",)

ConfigSource = str | os.PathLike[str] | Mapping[str, Any]
Model = TypeVar("Model", bound=Parameters)


@dataclass(frozen=True)
class Config:
    name: str
    header: Header
    plugins: Snapshot
    problems: list[tuple[Map, Key]]
    solvers: list[tuple[Map, Key]]
    stop: Map
    record: RecordSection
    report: ReportSpec
    paper: PaperSpec | None
    root: Map
    text: str
    overrides: tuple[str, ...]

    def blamed(self) -> contextlib.AbstractContextManager[None]:
        """Point an InputError at the line of its key."""
        return errors_in(self.root)


def bundled_files(kind: str) -> dict[str, Path]:
    folder = bundled(kind)
    return {path.relative_to(folder).with_suffix("").as_posix(): path for path in sorted(folder.rglob("*.yaml"))}


def find_configs(written: str) -> list[Path]:
    """A file, a bundled name, or a folder of either kind."""
    path, known = Path(written), bundled_files("configs")
    name = written.removesuffix(".yaml").rstrip("/")
    with contextlib.suppress(OSError):  # an overlong name
        if path.is_file():
            return [path]
        if inside := sorted(file for file in path.glob("*") if file.suffix in CONFIG_SUFFIXES):
            return inside
    if found := [file for key, file in known.items() if key == name or key.startswith(f"{name}/")]:
        return found
    if path.suffix in CONFIG_SUFFIXES:
        find_file(written, Path())
    raise InputError(f"{brief(written)} is not a file, and is an {unknown('bundled config', written, known)}")


def read_config(source: ConfigSource, overrides: Sequence[str] = ()) -> Config:
    if isinstance(source, Mapping):
        root, stem = from_python(source, Place("config", None, Path())), "experiment"
        text = yaml.dump(to_python(root), sort_keys=False, allow_unicode=True)
    else:
        path, *others = find_configs(os.fspath(source))
        if others:
            raise InputError(f"{brief(os.fspath(source))} holds {len(others) + 1} configs; name one")
        (root, text), stem = read_yaml(path, str(path)), path.stem
        if not isinstance(root, Map):
            raise Place(str(path), 1, Path()).error("a config is a mapping with at least `problem` and `solvers`")
    root = _spelt_out(root)
    for setting in overrides:
        root = _spelt_out(apply_override(root, setting))
    with errors_in(root):
        for key in root:
            if key not in KEYS:
                raise InputError(unknown("key", key, KEYS), key)
        header = validated(Header, root.without(*SECTIONS))
        name = _safe_name(stem if header.name is None else header.name)
        problems, solvers = _entries(root, "problem"), _entries(root, "solvers")
    plugins, stop, record = _load_plugins(root), mapping_at(root, "stop"), _section(RecordSection, root, "record")
    report = _section(ReportSpec, root, "report")
    paper = _section(PaperSpec, root, "paper") if root.get("paper") else None
    return Config(
        name=name,
        header=header,
        plugins=plugins,
        problems=problems,
        solvers=solvers,
        stop=stop,
        record=_with_what_is_shown(record, report, paper),
        report=report,
        paper=paper,
        root=root,
        text=text,
        overrides=tuple(overrides),
    )


def _with_what_is_shown(record: RecordSection, report: ReportSpec, paper: PaperSpec | None) -> RecordSection:
    tables: list[ReportSpec | TableSpec] = [report, *(report.tables or [])]
    wanted = {
        "at": sorted({*record.at, *(paper.steps if paper else ())}),
        "tolerances": sorted({*record.tolerances, *(tol for table in tables for tol in table.tolerances)}),
        "facts": {name: name for table in tables for name in table.facts if name in MATRIX_FACTS} | record.facts,
    }
    return record.model_copy(update=wanted)


def validated(model: type[Model], node: Map) -> Model:
    """For sections without sweeps."""
    return model.checked(resolve(_interpreted(model, node), {}))


def _interpreted(model: Any, node: Any) -> Any:
    if not isinstance(node, Map):
        return [_interpreted(model, item) for item in node] if isinstance(node, Seq) else node
    node, values = with_text_as_typed(node, model), {}
    for name, value in node.items():
        wanted = accepts(model, name) if name in model.model_fields else None
        with blaming(name):
            if wanted and wanted.section:
                values[name] = _interpreted(wanted.section, value)
            elif name in SELECTIONS and isinstance(value, Map):
                values[name] = with_spellings(value, node.places[name])
            elif wanted and (isinstance(value, str) or (isinstance(value, list) and name in NUMBER_LISTS)):
                values[name] = interpret(value, node.places[name], wanted)
            else:
                values[name] = to_python(value)
    return values


def _section(model: type[Model], root: Map, key: str) -> Model:
    node = mapping_at(root, key)
    with errors_in(node, key):
        return validated(model, node)


def mapping_at(node: Map, key: str) -> Map:
    if node.get(key) is None:
        return Map(node.place)
    if not isinstance(node[key], Map):
        raise node.places[key].error(f"expected a mapping, not {brief(node[key])}", (key,))
    return node[key]


def _safe_name(name: str) -> str:
    if not re.fullmatch(r'[^\x00-\x1f/\\:*?"<>|.][^\x00-\x1f/\\:*?"<>|]*', name) or len(name.encode()) > 200:
        rule = 'a name is one folder: up to 200 bytes, no dot in front, and none of / \\ : * ? " < > |'
        raise InputError(f"{brief(name)} cannot be used; {rule}", "name")
    if name.lower() in RESERVED_NAMES:
        raise InputError(f"kbench keeps its own files under '{name}'; choose another name", "name")
    return name


def _spelt_out(root: Map) -> Map:
    """With problem files read in and bare method names made mappings, so that overrides can reach into them."""
    root = with_known_case(root, KEYS)
    for key, spell_out in (("problem", _problem), ("solvers", _solver)):
        value = root.get(key)
        if isinstance(value, Seq):
            root[key] = Seq(value.place)
            for k, item in enumerate(value):
                root[key].add(spell_out(item, value.places[k], (key, k)), value.places[k])
        elif value is not None:
            root[key] = spell_out(value, root.places[key], (key,))
    return root


def _solver(entry: Any, place: Place, key: Key) -> Map:
    if not isinstance(entry, Map | str):
        raise place.error(f"expected the name of a method, or a mapping with `method`, not {brief(entry)}", key)
    return entry if isinstance(entry, Map) else from_python({"method": entry}, place)


def _problem(entry: Any, place: Place, key: Key) -> Map:
    if isinstance(entry, Map):
        return entry
    if not isinstance(entry, str) and not _names_a_problem_file(entry := as_typed(entry, place), place):
        raise place.error(f"expected a mapping with `generator`, or a problem file, not {brief(entry)}", key)
    known = bundled_files("problems")
    try:
        if Path(entry).suffix in CONFIG_SUFFIXES:
            path = find_file(entry, place.folder)
        else:
            beside = [folder / f"{entry}.yaml" for folder in (place.folder, place.folder / "problems")]
            # A config may share its stem with the problem that it names.
            others = (file for file in beside if os.path.isfile(file) and file != Path(place.source))  # noqa: PTH113
            path = next(others, None) or known[entry]
    except KeyError:
        cause = f"{unknown('problem file', entry, known)} (for a generator write {{generator: NAME}})"
        raise place.error(cause, key) from None
    except InputError as error:
        raise place.error(error.cause, key) from None
    name = str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)
    definition = read_yaml(path, name)[0]
    if not isinstance(definition, Map):
        raise Place(name, 1, Path()).error("a problem file is a mapping with `generator`")
    return from_python({"label": path.stem}, definition.place).overlaid(definition)


def _names_a_problem_file(entry: Any, place: Place) -> bool:
    folders = (place.folder, place.folder / "problems")
    return isinstance(entry, str) and any(os.path.isfile(folder / f"{entry}.yaml") for folder in folders)  # noqa: PTH113


def _entries(root: Map, key: str) -> list[tuple[Map, Key]]:
    value = root.get(key)
    if value is None or value == []:
        example = "problem: {generator: gaussian}" if key == "problem" else "solvers: [rk, lsqr]"
        raise InputError(f"'{key}' is missing or empty; for example, `{example}`")
    return [(item, (key, k)) for k, item in enumerate(value)] if isinstance(value, Seq) else [(value, (key,))]


def _load_plugins(root: Map) -> Snapshot:
    value, paths = root.get("plugins") or [], []
    for k, written in enumerate(value if isinstance(value, list) else [value]):
        place = value.places[k] if isinstance(value, Seq) else root.places["plugins"]
        try:
            if not isinstance(written, str):
                raise InputError(f"expected the path of a Python file, not {brief(written)}")
            paths.append(find_file(written, place.folder))
        except InputError as error:
            raise place.error(error.cause, ("plugins", k)) from None
    return load_plugins(paths)
