"""Numba's disk cache, made safe for this package.

Numba does not notice edits to a function in another file, so the folder is named after all our source.
It fails on a read-only install, so the folder is the user's. Two processes that compile one function for
different types can overwrite each other's entry, so each set of types gets a file of its own. So can two
kinds of processor that share a home folder, so each kind gets a folder of its own.
"""

import functools
import hashlib
import os
import shutil
import tempfile
import time
from pathlib import Path
from typing import Any

import numba

from kbench.support.folders import cache_folder, code_digest

STALE_AFTER_SECONDS = 14 * 24 * 3600


def enable_cache(dispatcher: Any) -> None:
    folder = _folder(dispatcher.targetctx.codegen().magic_tuple())
    if folder is None:
        return
    users_setting, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        dispatcher.enable_caching()
    except RuntimeError:  # the folder has become unwritable; compile afresh
        pass
    finally:
        numba.config.CACHE_DIR = users_setting


@functools.cache
def _folder(target: tuple[str, ...]) -> Path | None:
    """`target` is the system, the processor and the features that Numba compiles for, after all its settings."""
    processor = hashlib.sha256(repr(target).encode()).hexdigest()[:16]
    folder = cache_folder() / "compiled" / f"{code_digest()}-{numba.__version__}-{processor}"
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
