"""Running out of memory: telling it from other faults, and saying so."""

import errno
import math
import mmap
import os

from kbench.support.allowance import process_memory
from kbench.support.errors import InputError
from kbench.support.memory import memory_in_words

SIGNS_UNDER_ULIMIT = (
    "failed to map segment",
    "cannot map zero-fill pages",
    "cannot allocate memory",
    "can't start new thread",
    "bad_alloc",
    "without exception set",
    "without setting an exception",
)
"""How the loader, threads and extension modules fail when the address space is used up."""
BLAS_BYTES = 2**28
"""For loading a copy of OpenBLAS, and its buffer."""


def settle_blas() -> None:
    """OpenBLAS spins for ever or ends the process if it cannot map a buffer. So under `ulimit` it gets one, early."""
    if process_memory() == math.inf:
        return
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    mmap.mmap(-1, BLAS_BYTES, access=mmap.ACCESS_COPY).close()
    import numpy as np

    square = np.ones((256, 256))
    square @ square
    mmap.mmap(-1, BLAS_BYTES, access=mmap.ACCESS_COPY).close()
    from scipy.linalg.blas import dgemm

    dgemm(1.0, square, square)


def _is_shortage(error: BaseException) -> bool:
    if isinstance(error, MemoryError) or (isinstance(error, OSError) and error.errno == errno.ENOMEM):
        return True
    return process_memory() < math.inf and any(sign in str(error).lower() for sign in SIGNS_UNDER_ULIMIT)


def explanation(error: Exception) -> str | None:
    """What to tell the user, or None for a fault in code. A reader may have taken a shortage for a damaged file."""
    chain: list[BaseException] = [error]
    while (earlier := chain[-1].__cause__ or chain[-1].__context__) and earlier not in chain:
        chain.append(earlier)
    shortage = next(filter(_is_shortage, reversed(chain)), None)
    if isinstance(error, InputError) and (shortage is None or "fit in memory" in error.cause):
        return str(error)
    if shortage is None:
        return None
    detail = f" ({shortage})" if isinstance(shortage, MemoryError) and str(shortage) else ""
    ulimit = process_memory()  # finding the other limits takes an import, for which there may be no room
    limit = f"ulimit allows a process {ulimit / 1e9:.3g} GB" if ulimit < math.inf else memory_in_words()
    return f"kbench ran out of memory{detail}; {limit}. Give it more, or use a smaller problem."
