"""A worker process: jobs come pickled on standard input, and outcomes and notices go back on standard output."""

import os
import pickle
import queue
import sys
import threading
from typing import IO, Any

from kbench.support import notices
from kbench.support.imports import long_lived


def _listen(source: IO[bytes], jobs: "queue.SimpleQueue[bytes]") -> None:
    """The pipe closes when the parent ends, however it ends. Kernels release the GIL, so this runs at once."""
    try:
        while True:
            jobs.put(pickle.load(source))
    finally:
        os._exit(0)


def main() -> None:
    # A plug-in that prints or reads must not touch the pipes.
    source, sink = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    jobs: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(source, jobs), daemon=True).start()

    with long_lived():
        from kbench.kernels.compiler import warm_up
        from kbench.runner.job import perform

        if "--warm" in sys.argv:
            warm_up()

    def send(message: object) -> None:
        sys.stdout.flush()
        try:
            sink.write(pickle.dumps(message))
            sink.flush()
        except OSError:
            os._exit(0)

    with notices.sent_to(send):
        while True:
            send(perform(pickle.loads(jobs.get())))


if __name__ == "__main__":
    main()
