"""Digests of the code that a run uses, found by following names from its method, its generator and the driver.

The search errs toward including too much. It takes all of a class, and all of a user's file that uses `eval` or
`globals`.
"""

import contextlib
import functools
import hashlib
import re
import sys
import uuid
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from kbench.config.plugins import Snapshot
from kbench.driver.contract import SOLVERS
from kbench.driver.implementations import PACKAGE
from kbench.generators.base import GENERATORS
from kbench.methods.parts.base import PARTS
from kbench.methods.parts.named import FromParts
from kbench.plan.source import Dotted, Source
from kbench.support.folders import folder_of_version, package_sources
from kbench.support.registry import Registry, is_built_in, is_installed

Definition = tuple[Dotted, str]
"""A module of kbench, and a name in it."""

OF_EVERY_RUN = [("kbench", "runner", "job", name) for name in ("perform", "run_seed")]
# A program may hand one of these to `kbench.run`.
OF_EVERY_RUN += [("kbench", "problem", "feasibility", "LinearFeasibility")]
OF_EVERY_RUN += [("kbench", "problem", "phase_retrieval", "PhaseRetrieval")]
FINDERS_BY_NAME = {(("kbench", "solving", "solve"), "solve"), (("kbench", "generators", "base"), "generate")}
REFLECTION = re.compile(
    rb"\b(globals|locals|vars|eval|exec|__import__|import_module|modules|metaclass|__subclasses__|__init_subclass__"
    rb"|__dict__|__doc__|__annotations__|inspect)\b"
)


@functools.cache
def _module(name: Dotted) -> Source | None:
    sources, base = package_sources(), "/".join(name)
    return next((Source(sources[file]) for file in (f"{base}/__init__.py", f"{base}.py") if file in sources), None)


@functools.cache
def _meanings(path: Dotted) -> frozenset[Definition]:
    """The definitions that a dotted path such as kbench.compiled.project may stand for."""
    depth = max((k for k in range(1, len(path) + 1) if _module(path[:k])), default=0)
    module, rest = path[:depth], path[depth:]
    source = _module(module) if depth else None
    if source is None:
        return frozenset()
    found = {(module, name) for name in source.names if not rest or name in ("", rest[0])}
    if module == ("kbench",):  # it only hands names on
        found = set()
    for name in rest[:1] or source.imports:
        for target in source.imports.get(name, ()):
            found |= _meanings(target + rest[1:]) if target + rest[1:] != path else set()
    return frozenset(found)


def _imported(source: Source, mentions: Iterable[Dotted]) -> set[Dotted]:
    starred = source.imports.get("*", set())
    return {target + path[1:] for path in mentions for target in source.imports.get(path[0], ())} | starred


@functools.cache
def _described(definition: Definition) -> tuple[str, frozenset[Definition]]:
    """Its text with what its imported names stand for, and the definitions that it mentions."""
    module, name = definition
    source = _module(module)
    assert source
    statements = source.statements(name)
    mentions = {path for statement in statements for path in statement.mentions}
    imported = _imported(source, mentions)
    used = {(module, path[0]) for path in mentions if path[0] in source.names}.union(*map(_meanings, imported))
    return repr((definition, [statement.text for statement in statements], source.bindings(mentions))), frozenset(used)


def _reach(paths: Iterable[Dotted]) -> set[Definition]:
    found = set[Definition]().union(*map(_meanings, paths))
    waiting = list(found)
    while waiting:
        new = _described(waiting.pop())[1] - found
        found |= new
        waiting += new
    return found


def _digest(definitions: Iterable[Definition], *texts: str) -> str:
    parts = [*(_described(definition)[0] for definition in sorted(definitions)), *texts]
    return hashlib.sha256("\n".join(parts).encode(errors="replace")).hexdigest()[:16]


@functools.cache
def _shared() -> frozenset[Definition]:
    return frozenset(_reach(OF_EVERY_RUN))


@functools.cache
def _version() -> str:
    return hashlib.sha256(repr(sys.version).encode() + b"\0".join(package_sources().values())).hexdigest()[:32]


def _remembered(name: str, digest: Callable[[], str]) -> str:
    """That of built-in code is kept in the cache, since parsing the package takes longer than a short experiment."""
    if (folder := folder_of_version("digests", _version())) is None:
        return digest()
    path = folder / name
    with contextlib.suppress(OSError, ValueError):
        if re.fullmatch(r"[0-9a-f]{16}", known := path.read_text()):
            return known
    found = digest()
    with contextlib.suppress(OSError):
        path.write_text(found)
    return found


def shared_digest() -> str:
    """Of the code that every run uses: the driver, the problems and their metrics."""
    return _remembered("shared", lambda: _digest(_shared()))


def numpy_versions_digest() -> str:
    """They are found by the class of a method, which the search cannot follow."""
    files = (Path(name) for name in package_sources() if name.startswith(PACKAGE.replace(".", "/")))
    return _remembered("numpy", lambda: _digest(_reach(file.with_suffix("").parts for file in files) - _shared()))


def _path_of(component: type) -> Dotted:
    return (*component.__module__.split("."), component.__qualname__)


def component_digest(component: Any, plugins: Snapshot) -> str:
    """Of the further code that a method, a generator or a metric uses."""
    if is_built_in(component):
        path = _path_of(component)
        return _remembered(".".join(path), lambda: _digest((_reach([path]) | _parts_for(component)) - _shared()))
    file, own_name = plugins.modules.get(component.__module__), None
    if file in plugins.helpers:
        contents, own_name = [plugins.files[path] for path in (file, *plugins.helpers[file])], component.__qualname__
    elif file:
        contents = sorted(plugins.files.values())
    elif is_installed(component):
        contents = [path.read_bytes() for path in _installed_files(component)]
    else:
        return uuid.uuid4().hex  # its behaviour may depend on anything in this process, so never reuse its runs
    texts, used = _users_code(contents, own_name)
    if used & FINDERS_BY_NAME:  # it may run any other method or generator
        registries: list[Registry[Any]] = [SOLVERS, GENERATORS, *PARTS.values()]
        others = [other for registry in registries for other in registry.all().values()]
        texts, used = _users_code([*contents, *sorted(plugins.files.values())], None)
        used |= _reach(map(_path_of, filter(is_built_in, others)))
    return _digest((used | _parts_for(component)) - _shared(), *texts)


def _installed_files(component: Any) -> list[Path]:
    package = sys.modules[component.__module__.partition(".")[0]]
    in_package = [path for folder in getattr(package, "__path__", []) for path in sorted(Path(folder).rglob("*.py"))]
    return in_package or [Path(str(package.__file__))]


def _parts_for(component: type) -> set[Definition]:
    """Parts are named in text, which the search cannot follow."""
    kinds = [kind for registry in PARTS.values() for kind in registry.all().values() if is_built_in(kind)]
    return _reach(map(_path_of, kinds)) if isinstance(component, type) and issubclass(component, FromParts) else set()


def _users_code(contents: list[bytes], class_name: str | None) -> tuple[list[str], set[Definition]]:
    """All of the files, less the functions and classes of the first that the named class has no way to use."""
    reflects = any(map(REFLECTION.search, contents))
    texts, imported = [], set[Dotted]()
    for position, content in enumerate(contents):
        try:
            source = Source(content)
        except (SyntaxError, ValueError):  # a file of the package that nothing imports
            texts.append(repr(content))
            continue
        whole = reflects or position > 0 or class_name not in source.names
        names = source.names if whole else _used_within(source, {"", str(class_name), *source.assigned})
        statements = source.in_order(names)
        mentions = {path for statement in statements for path in statement.mentions}
        if whole:  # another file may take any name from this one
            mentions |= {(name,) for name, targets in source.imports.items() if targets != {("kbench",)}}
        imported |= _imported(source, mentions)
        texts += [*(statement.text for statement in statements), source.bindings(mentions)]
    return texts, _reach(imported)


def _used_within(source: Source, roots: set[str]) -> set[str]:
    names = list(roots)
    for name in names:
        mentioned = {path[0] for statement in source.statements(name) for path in statement.mentions}
        names += (mentioned & source.names) - set(names)
    return set(names)
