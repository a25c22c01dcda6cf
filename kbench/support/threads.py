"""Work shared out among threads. Compiled code does not hold the interpreter's lock."""

import contextvars
import functools
import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


@functools.cache
def _helpers(count: int, process: int) -> ThreadPoolExecutor:
    """By process, since a forked one has none of its parent's threads."""
    return ThreadPoolExecutor(count, "kbench")


def at_once(tasks: Sequence[Callable[[], None]]) -> None:
    """For brief tasks. This thread does the first."""
    others = [_helpers(len(tasks) - 1, os.getpid()).submit(task) for task in tasks[1:]]
    tasks[0]()
    for other in others:
        other.result()


def in_threads(
    work: Callable[[Item], Outcome], items: Sequence[Item], threads: int, given_up: threading.Event
) -> list[Outcome]:
    """For long tasks. After an error or Ctrl-C, `given_up` tells those in hand to end."""
    if threads == 1:
        return [work(item) for item in items]
    pool = ThreadPoolExecutor(threads, "kbench")
    try:
        tasks = [pool.submit(contextvars.copy_context().run, work, item) for item in items]
        return [task.result() for task in tasks]
    finally:
        given_up.set()
        pool.shutdown(cancel_futures=True)
