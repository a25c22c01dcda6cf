"""Which of the user's files a piece of code reads.

A config's modules run from the text that its `Watch` holds. Any other file that is opened for reading is noted with its
digest, and no `.pyc` of the user's is used.
"""

import contextlib
import functools
import hashlib
import importlib.util
import linecache
import os
import sys
import sysconfig
import types
from collections.abc import Iterator
from importlib.machinery import SourceFileLoader
from pathlib import Path
from typing import Any

from kbench.support.folders import PACKAGE, cache_folder, file_digest

SYSTEM_FOLDERS = ("/proc", "/sys", "/dev/fd", "/etc", "/usr/share", "/usr/lib")
CHANGED = "changed while it was in use"


@functools.cache
def _library_folders() -> tuple[Path, ...]:
    specs = map(importlib.util.find_spec, ("numpy", "pydantic"))  # they may have been installed anywhere
    installed = [Path(spec.origin).parents[1] for spec in specs if spec and spec.origin]
    return PACKAGE, Path(sysconfig.get_path("stdlib")), *installed, *map(Path, SYSTEM_FOLDERS)


def is_users(path: Path) -> bool:
    if any(part.endswith(("site-packages", "dist-packages", ".dist-info", ".egg-info")) for part in path.parts):
        return False
    ours = (cache_folder() / name for name in ("compiled", "suitesparse"))
    if path.suffix in (".nbi", ".nbc"):  # Numba's
        return False
    return "__pycache__" not in path.parts and not any(map(path.is_relative_to, (*_library_folders(), *ours)))


def normalised(path: Any) -> Path:
    return Path(os.path.abspath(os.fsdecode(path)))  # noqa: PTH100 (it must keep links, and drop `..`)


class Watch:
    def __init__(self, sources: dict[Path, bytes], may_add: bool) -> None:
        self.sources, self._may_add = sources, may_add
        self.modules: dict[str, Path] = {}
        """Those that have run."""
        self.others: dict[Path, str] = {}
        """The digests of the files that were read, and are not among the sources."""
        self._versions: dict[Path, tuple[int, ...]] = {}
        self._written: set[Path] = set()

    def source(self, path: Path) -> bytes:
        if path in self.sources:
            return self.sources[path]
        with watching(None):
            content = path.read_bytes()
        if self._may_add:
            self.sources[path] = content
        else:
            self._note(path, hashlib.sha256(content).hexdigest())
        return content

    def code(self, name: str, path: Path) -> types.CodeType:
        content, self.modules[name] = self.source(path), path
        code = compile(content, str(path), "exec", dont_inherit=True)
        lines = importlib.util.decode_source(content).splitlines(keepends=True)
        linecache.cache[str(path)] = len(content), None, lines, str(path)  # for tracebacks, and pydantic's docstrings
        return code

    def opened(self, path: Path, flags: int) -> None:
        if path in self._written or not is_users(path):
            return
        if flags & (os.O_WRONLY | os.O_TRUNC | os.O_EXCL):
            self._written.add(path)
        elif path in self.sources or (path.suffix == ".py" and self._may_add):  # it is being loaded by its path
            if self.source(path) != path.read_bytes():
                self.others[path] = CHANGED
        elif path.is_file():
            status = path.stat()
            version = status.st_ino, status.st_size, status.st_ctime_ns
            if path not in self.others or self._versions.get(path) != version:
                self._versions[path] = version
                self._note(path, file_digest(path))

    def _note(self, path: Path, digest: str) -> None:
        self.others[path] = digest if self.others.get(path, digest) == digest else CHANGED


_watches: list[Watch | None] = [None]


@contextlib.contextmanager
def watching(watch: Watch | None) -> Iterator[None]:
    _install()
    _watches.append(watch)
    try:
        yield
    finally:
        _watches.pop()


class WatchedLoader(SourceFileLoader):
    def get_code(self, fullname: str) -> types.CodeType | None:
        watch = _watches[-1]
        return watch.code(fullname, normalised(self.path)) if watch else super().get_code(fullname)


@functools.cache
def _install() -> None:
    """Python cannot remove an audit hook, so it stays, and does nothing outside a watch."""

    def audit(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and (watch := _watches[-1]) and not isinstance(arguments[0], int):
            path = normalised(arguments[0])
            if path.parent.name == "__pycache__" and path.suffix == ".pyc" and is_users(path.parents[1]):
                raise FileNotFoundError(path)  # Python then reads the source
            with watching(None), contextlib.suppress(OSError, ValueError):
                watch.opened(path, arguments[2])

    sys.addaudithook(audit)
