"""What makes two runs the same: their settings, and the code and files behind them."""

import enum
import functools
import hashlib
import json
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from kbench.config.plugins import Snapshot
from kbench.driver.settings import Stop
from kbench.generators.given import Given
from kbench.methods.parts.named import users_parts
from kbench.plan.code import shared_digest, users_digest
from kbench.problem.metrics.definitions import users_metrics
from kbench.support.errors import InputError
from kbench.support.folders import data_folders, file_digest
from kbench.support.parameters import Parameters
from kbench.support.registry import is_built_in, is_installed


class Origin(enum.IntEnum):
    KBENCH = 0
    USERS_FILES = 1
    THIS_PROCESS = 2
    """What a script or a notebook defines reaches no worker, and nor does a matrix given there."""


class Identity(NamedTuple):
    digest: str
    """Of the settings, the code and the files' contents. A file's name is no part of it."""
    settings: str
    """Of the settings alone. It stays the same when code or a file is edited."""
    sources: dict[str, str]
    """The digest of each piece of code and each file, under the words that a message uses for it."""
    origin: Origin
    files: tuple[tuple[Path, str], ...] = ()
    """The input files, each with the digest of its contents."""


def digest_of(value: Any, of_file: Callable[[Path], str] = str) -> str:
    def plain(value: Any) -> Any:
        if isinstance(value, Path):
            return of_file(value)
        if isinstance(value, Parameters):
            return dict(value)
        return value.tolist() if isinstance(value, np.ndarray) else repr(value)

    return hashlib.sha256(json.dumps(value, sort_keys=True, default=plain).encode()).hexdigest()[:32]


def leaves(value: Any) -> Iterator[Any]:
    if isinstance(value, dict | Parameters):
        value = list(dict(value).values())
    if isinstance(value, list | tuple):
        for item in value:
            yield from leaves(item)
    else:
        yield value


class Identities:
    """Those of one config. Each file and class is read once."""

    def __init__(self, folder: Path, plugins: Snapshot) -> None:
        self._folder, self._plugins = folder, plugins
        self._contents = functools.cache(_contents)
        self._code = functools.cache(lambda component: users_digest(component, plugins))

    def shared(self, settings: Any, tracked: list[str]) -> Identity:
        sources = {"kbench's numerical code": shared_digest()} | self._of_metrics(tracked)
        origin = self._origin(*users_metrics(tracked).values())
        return Identity(digest_of([settings, sources]), digest_of(settings), sources, origin)

    def _origin(self, *components: Any) -> Origin:
        users = [component for component in components if not is_built_in(component)]
        if Given in components or not all(c.__module__ in self._plugins.modules or is_installed(c) for c in users):
            return Origin.THIS_PROCESS
        return Origin.USERS_FILES if users else Origin.KBENCH

    def _source(self, name: str, component: Any) -> dict[str, str]:
        is_known = self._origin(component) < Origin.THIS_PROCESS
        words = f"the code of {name}" if is_known else f"the code of {name}, which is in no plug-in file, may have"
        return {words: self._code(component)}

    def _of_metrics(self, names: list[str]) -> dict[str, str]:
        sources = (self._source(f"the metric {name}", function) for name, function in users_metrics(names).items())
        return dict(item for source in sources for item in source.items())

    def of(self, component: Any, values: Any) -> Identity:
        name = getattr(component, "name", "")
        metrics = [values["metric"]] if component is Stop else []
        sources, users = self._of_metrics(metrics), [component, *users_parts(component, values)] if name else []
        paths = [leaf for leaf in leaves(values) if isinstance(leaf, Path)]
        for user in (user for user in users if not is_built_in(user)):
            sources |= self._source(user.name, user)
            for text, path in self._named_files(user, values):
                sources[f"the file {text}"] = self._contents(path)
                paths.append(path)
        digest = digest_of([name, values, sources], self._contents)
        sources |= {f"the file {leaf.name}": self._contents(leaf) for leaf in leaves(values) if isinstance(leaf, Path)}
        origin = self._origin(*users, *users_metrics(metrics).values())
        files = tuple((path, self._contents(path)) for path in paths)
        return Identity(digest, digest_of([name, values], lambda path: path.name), sources, origin, files)

    def _named_files(self, component: type, values: Any) -> Iterator[tuple[str, Path]]:
        """A user's class may open any text of its parameters as a file, from any of these folders."""
        module = component.__module__
        own_file = self._plugins.modules.get(module) or getattr(sys.modules.get(module), "__file__", None) or ""
        folders = dict.fromkeys(p.absolute() for p in (Path(), self._folder, Path(own_file).parent, *data_folders()))
        for text in (leaf for leaf in leaves(values) if isinstance(leaf, str)):
            places = dict.fromkeys(folder / os.path.expanduser(text) for folder in folders)  # noqa: PTH111
            for count, path in enumerate(filter(os.path.isfile, places)):
                yield text + f" (copy {count + 1})" * bool(count), path


def _contents(path: Path) -> str:
    try:
        return file_digest(path)[:32]
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
