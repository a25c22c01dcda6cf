"""Telling the user that kbench is compiling, which otherwise looks like a solver that has stalled."""

import contextlib
import logging
import os
import sys
from collections.abc import Callable, Iterator

ONCE = "Compiling. This happens once for each method and kind of matrix, and takes a few seconds for each."
EACH_PROCESS = "Compiling code that cannot be cached. This happens once in each process, and takes a few seconds."


def to_standard_error(notice: str) -> None:
    """Past Python's buffer, as any thread may call it. On a terminal it replaces the line of progress."""
    with contextlib.suppress(OSError):
        os.write(2, b"\r\x1b[K" * os.isatty(2) + notice.encode() + b"\n")


def _in_a_program(notice: str) -> None:
    """A library prints only where someone is watching."""
    if "ipykernel" in sys.modules or (sys.stderr and sys.stderr.isatty()):
        print(f"kbench: {notice}", file=sys.stderr)
    else:
        logging.getLogger("kbench.compiler").info(notice)


_outlets: list[Callable[[str], None]] = [_in_a_program]
_said: set[str] = set()


def announce(notice: str) -> None:
    if notice not in _said:
        _said.add(notice)
        _outlets[-1](notice)


@contextlib.contextmanager
def sent_to(outlet: Callable[[str], None]) -> Iterator[None]:
    _outlets.append(outlet)
    try:
        yield
    finally:
        _outlets.pop()
