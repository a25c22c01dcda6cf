"""Digests of the code that a run uses. One covers all of kbench's numerical code.

For a plug-in, names are followed from its class. The search errs toward including too much. It takes all of a class,
and all of a file that uses `eval` or `globals`.
"""

import hashlib
import re
import sys
import uuid
from pathlib import Path
from typing import Any

from kbench.config.plugins import Snapshot
from kbench.plan.source import Source
from kbench.support.folders import code_digest, package_sources
from kbench.support.registry import is_installed

FINDERS_BY_NAME = {"solve", "generate"}
REFLECTION = re.compile(
    rb"\b(globals|locals|vars|eval|exec|__import__|import_module|modules|metaclass|__subclasses__|__init_subclass__"
    rb"|__dict__|__doc__|__annotations__|inspect)\b"
)


def _digest(texts: list[str]) -> str:
    return hashlib.sha256("\n".join(texts).encode(errors="replace")).hexdigest()[:16]


def shared_digest() -> str:
    return _digest([code_digest(), *package_sources()["kbench/runner/job.py"].decode().splitlines()])


def users_digest(component: Any, plugins: Snapshot) -> str:
    """Of the code of a user's method, part, generator or metric."""
    file, own_name = plugins.modules.get(component.__module__), None
    if file in plugins.helpers:
        contents, own_name = [plugins.files[path] for path in (file, *plugins.helpers[file])], component.__qualname__
    elif file:
        contents = sorted(plugins.files.values())
    elif is_installed(component):
        contents = [path.read_bytes() for path in _installed_files(component)]
    else:
        return uuid.uuid4().hex  # its behaviour may depend on anything in this process, so never reuse its runs
    texts, finds_others = _users_code(contents, own_name)
    if finds_others:
        texts, _ = _users_code([*contents, *sorted(plugins.files.values())], None)
    return _digest(texts)


def _installed_files(component: Any) -> list[Path]:
    package = sys.modules[component.__module__.partition(".")[0]]
    in_package = [path for folder in getattr(package, "__path__", []) for path in sorted(Path(folder).rglob("*.py"))]
    return in_package or [Path(str(package.__file__))]


def _users_code(contents: list[bytes], class_name: str | None) -> tuple[list[str], bool]:
    """All of the files, less the functions and classes of the first that the named class has no way to use.

    It also says whether they may run any other method or generator, by its name.
    """
    reflects = any(map(REFLECTION.search, contents))
    texts = []
    finds_others = False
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
        imported = {target + path[1:] for path in mentions for target in source.imports.get(path[0], ())}
        ours = [path for path in imported | source.imports.get("*", set()) if path[0] == "kbench"]
        finds_others |= any(len(path) == 1 or path[-1] in FINDERS_BY_NAME for path in ours)
        texts += [*(statement.text for statement in statements), source.bindings(mentions)]
    return texts, finds_others


def _used_within(source: Source, roots: set[str]) -> set[str]:
    names = list(roots)
    for name in names:
        mentioned = {path[0] for statement in source.statements(name) for path in statement.mentions}
        names += (mentioned & source.names) - set(names)
    return set(names)
