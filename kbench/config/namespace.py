"""The modules of one config's plug-ins, kept apart from those of other configs and of the calling program."""

import contextlib
import importlib
import sys
import tempfile
from collections.abc import Iterator, Sequence
from importlib.machinery import ExtensionFileLoader, ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

from kbench.config.imports import users_spec
from kbench.kernels.cache import caching_in
from kbench.support.user_files import Watch, WatchedLoader, is_users, normalised, watching


def _top(name: str) -> str:
    return name.partition(".")[0]


def _imported_under(names: set[str]) -> dict[str, ModuleType]:
    """Without the packages that have compiled parts, which cannot be imported twice."""
    found = {name: module for name, module in sys.modules.copy().items() if _top(name) in names} if names else {}
    loaders = {name: getattr(module, "__loader__", None) for name, module in found.items()}
    fixed = {_top(name) for name, loader in loaders.items() if isinstance(loader, ExtensionFileLoader)}
    return {name: module for name, module in found.items() if _top(name) not in fixed}


class Namespace:
    is_kbenchs = True

    def __init__(self, folders: Sequence[Path], watch: Watch) -> None:
        self.folders, self.watch = folders, watch
        self.names: set[str] = set()
        """The top-level modules of which it has its own copies."""
        self.modules: dict[str, ModuleType] = {}
        self._on_path = [str(folder) for folder in folders if str(folder) not in sys.path]
        self._compiled = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        """For a user's `cache=True`. Numba would not see a change of anything but the function's own file."""
        sys.path += self._on_path
        importlib.invalidate_caches()

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        spec = users_spec(name, self.folders) if path is None else PathFinder.find_spec(name, path)
        if spec and spec.origin and type(spec.loader) is SourceFileLoader and is_users(normalised(spec.origin)):
            spec.loader = WatchedLoader(name, spec.origin)
            return spec
        return spec if path is None else None

    @contextlib.contextmanager
    def entered(self) -> Iterator[None]:
        """Afterwards the program has its own modules back. The others stay, for methods that it calls by name."""
        others = {name: m for name, m in _imported_under(self.names).items() if self.modules.get(name) is not m}
        for name in others:
            del sys.modules[name]
        sys.modules.update(self.modules)
        sys.meta_path.insert(0, self)
        path_before = set(sys.path)
        try:
            with watching(self.watch), caching_in(Path(self._compiled.name)):
                yield
        finally:
            sys.meta_path.remove(self)
            self._on_path += [entry for entry in sys.path if entry not in path_before]
            self.names |= {_top(name) for name in self.watch.modules if not name.startswith("kbench_plugin_")}
            self.modules = _imported_under(self.names)
            for name in (name for name in self.modules if _top(name) in others):
                del sys.modules[name]
            sys.modules.update(others)

    def close(self) -> None:
        for name, module in self.modules.items():
            if sys.modules.get(name) is module:
                del sys.modules[name]
        sys.path[:] = [entry for entry in sys.path if entry not in self._on_path]
        self._compiled.cleanup()
