"""Where kbench finds its bundled files, the user's data and its cache."""

import contextlib
import functools
import hashlib
import os
import posixpath
import shutil
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent.parent
STALE_AFTER_SECONDS = 14 * 24 * 3600
MOST_STEPS_UP = 2
"""A file that is further from the config is named without its folders, which would tell of this machine."""
NUMERICAL_LAYERS = (
    "support",
    "kernels",
    "problem",
    "formats",
    "analysis",
    "driver",
    "solving",
    "generators",
    "methods",
)


def bundled(name: str) -> Path:
    """A folder that sits beside the package in a checkout and inside it in a wheel."""
    in_checkout = (PACKAGE.parent / "pyproject.toml").exists() and (PACKAGE.parent / "configs").is_dir()
    return (PACKAGE.parent if in_checkout else PACKAGE / "bundled") / name


def cache_folder() -> Path:
    import platformdirs

    return Path(os.environ.get("KBENCH_CACHE") or platformdirs.user_cache_dir("kbench"))


@functools.cache
def _prepared(folder: Path) -> Path | None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        os.utime(folder)
        for other in folder.parent.iterdir():
            if time.time() - other.stat().st_mtime > STALE_AFTER_SECONDS:
                shutil.rmtree(other, ignore_errors=True)
    except OSError:
        return None
    return folder


def folder_of_version(kind: str, version: str) -> Path | None:
    """In the cache, or None if it cannot be written. Those of other versions are removed once they are long unused."""
    return _prepared(cache_folder() / kind / version)


def data_folders() -> list[Path]:
    return [Path(part) for part in os.environ.get("KBENCH_DATA", "").split(os.pathsep) if part]


def path_from(folder: Path, file: Path) -> str:
    """How a config in `folder` names `file`: relative where it can be, and with forward slashes."""
    path = os.path.realpath(file)
    with contextlib.suppress(ValueError):  # no path leads from one drive to another
        path = os.path.relpath(path, os.path.realpath(folder))
    return path.replace(os.sep, "/")


def files_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if path.is_file())


def file_digest(path: Path) -> str:
    """Of a folder, that of the names and contents of the files in it."""
    if path.is_dir():
        return hashlib.sha256(repr([(file.name, file_digest(file)) for file in files_in(path)]).encode()).hexdigest()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@functools.cache
def package_sources() -> dict[str, bytes]:
    """kbench's own files. They are read when its kernels are imported, so an upgrade after that does not show."""
    return dict(_sources_in(PACKAGE, "kbench"))


def _sources_in(folder: Path | str, prefix: str) -> Iterator[tuple[str, bytes]]:
    """Every process does this, and `Path.rglob` would take three times as long."""
    for entry in sorted(os.scandir(folder), key=lambda entry: entry.name):
        if entry.name.endswith(".py") and entry.is_file():
            with open(entry, "rb", buffering=0) as file:  # noqa: PTH123
                yield f"{prefix}/{entry.name}", file.read()
        elif entry.name != "__pycache__" and entry.is_dir(follow_symlinks=False):
            yield from _sources_in(entry.path, f"{prefix}/{entry.name}")


@functools.cache
def code_digest() -> str:
    """Changes with any byte of the numerical source, as Numba's cache and a cluster's workers require."""
    digest = hashlib.sha256()
    for name, content in package_sources().items():
        if name.split("/")[1] in NUMERICAL_LAYERS:
            digest.update(content.replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def near_name(folder: Path, path: Path) -> str | None:
    name = path_from(folder, path)
    steps_up, depth = name.split("/").count(".."), len(folder.resolve().parts) - 1
    return None if posixpath.isabs(name) or ":" in name or steps_up > min(MOST_STEPS_UP, max(depth - 2, 0)) else name
