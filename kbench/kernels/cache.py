"""Numba's disk cache, made safe for this package.

Numba does not notice edits to a function in another file, so the folder is named after all our source.
It fails on a read-only install, so the folder is the user's. Two processes that compile one function for
different types can overwrite each other's entry, so each set of types gets a file of its own. So can two
kinds of processor that share a home folder, so each kind gets a folder of its own.
"""

import contextlib
import functools
import hashlib
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numba

from kbench.kernels.pipeline import enable_caching
from kbench.support.folders import code_digest, folder_of_version, package_sources

SETTINGS = ("BOUNDSCHECK", "OPT", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DISABLE_INTEL_SVML")
"""Those of Numba's that change the machine code, beside the choice of processor."""

package_sources()  # now, while the files are those that are being imported
_lock = threading.RLock()


@contextlib.contextmanager
def caching_in(folder: Path) -> Iterator[None]:
    """Numba has one setting for the whole process, which it reads when a function's cache is switched on."""
    users_setting, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        yield
    finally:
        numba.config.CACHE_DIR = users_setting


def slowing_settings() -> str:
    """Those of Numba's that are set for debugging, and under which times mean nothing."""
    return " and ".join(f"NUMBA_{name}" for name in ("DISABLE_JIT", "BOUNDSCHECK") if getattr(numba.config, name))


def folder_for(dispatcher: Any) -> Path | None:
    settings = (repr(getattr(numba.config, name, None)) for name in SETTINGS)
    folder = _folder((*dispatcher.targetctx.codegen().magic_tuple(), *settings))
    return folder if _is_as_imported() else None


def enable_cache(dispatcher: Any) -> None:
    if (folder := folder_for(dispatcher)) is None:
        return
    with _lock, caching_in(folder), contextlib.suppress(RuntimeError):  # the folder has become unwritable
        enable_caching(dispatcher)


def discard_cached(dispatcher: Any) -> None:
    """Empty a damaged entry, so that the next compilation writes it anew."""
    with contextlib.suppress(OSError):
        dispatcher.recompile()  # it has compiled nothing, so this only clears its index


def _is_as_imported() -> bool:
    """After an upgrade under this process, a module that it imports late is not the one that the digest describes."""
    for name in sys.modules.keys() - _compared:
        _compared.add(name)
        if name.startswith("kbench.") and (file := getattr(sys.modules.get(name), "__file__", None)):
            depth = name.count(".") + 1 + file.endswith("__init__.py")
            known = package_sources().get("/".join(Path(file).parts[-depth:]))
            with contextlib.suppress(OSError):
                if Path(file).read_bytes() == known:
                    continue
            _upgraded.append(name)
    return not _upgraded


_compared: set[str] = set()
_upgraded: list[str] = []


@functools.cache
def _folder(target: tuple[str, ...]) -> Path | None:
    """`target` is the system, the processor and the features that Numba compiles for, and its other settings."""
    processor = hashlib.sha256(repr(target).encode()).hexdigest()[:16]
    return folder_of_version("compiled", f"{code_digest()}-{numba.__version__}-{processor}")
