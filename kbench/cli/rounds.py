"""The process of one round of `kbench run --watch`.

It sends the watcher the path of each file that it reads, and then, once the tables are out, whether a run failed.
"""

import multiprocessing
import os
import sys
import threading
import traceback
from pathlib import Path
from typing import Any

import click

from kbench.cli import console, shortage, streams
from kbench.cli.running import RunOptions, run_configs
from kbench.runner.launching import workers_early
from kbench.support import notices
from kbench.support.imports import long_lived
from kbench.support.user_files import is_users, normalised

READY_WORKERS = 4
"""The most that wait for a save. Each holds some hundred megabytes."""


class _Reads:
    """This covers what workers read too, since kbench checks those files here when it has stored the runs."""

    def __init__(self, connection: Any) -> None:
        self.is_listening = True
        self._connection = connection
        self._seen: set[Path] = set()

    def __call__(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and self.is_listening and not isinstance(arguments[0], int):
            path = normalised(arguments[0])
            if path not in self._seen:
                self._seen.add(path)
                if not arguments[2] & (os.O_WRONLY | os.O_RDWR) and is_users(path):
                    self._connection.send(path)


def _end_with_the_watcher() -> None:
    watcher = multiprocessing.parent_process()
    assert watcher
    watcher.join()
    os._exit(0)


def run_round(connection: Any, options: RunOptions) -> None:
    """It must run none of the user's code until the watcher says so."""
    threading.Thread(target=_end_with_the_watcher, daemon=True).start()
    streams.forgive_failures()
    shortage.settle_blas()
    from kbench.runner.environment import usable_cores

    if options.needs_workers and options.jobs is None:
        options = options._replace(jobs=min(usable_cores(), READY_WORKERS))
    ready = min(options.jobs or 0, READY_WORKERS) if options.needs_workers else 0
    with workers_early(ready, "--warm"), notices.sent_to(notices.to_standard_error):
        with long_lived():
            import kbench.runner.experiments  # noqa: F401
            from kbench.kernels.compiler import warm_up
            from kbench.report.build import build_report
            from kbench.store.database import exclusive

            warm_up()
        fresh = connection.recv()
        sys.addaudithook(reads := _Reads(connection))
        try:
            digests = run_configs(options._replace(no_report=True, fresh=fresh))
            reads.is_listening = False
            connection.send(any(digest.errors for digest in digests.values()))
            for folder, shown in () if options.no_report else digests.items():
                with exclusive(folder):
                    digest = build_report(folder)
                console.show_lines(remark for remark in digest.remarks if remark not in shown.remarks)
                click.echo(f"Report: {digest.page}")
        except Exception as error:
            click.echo(shortage.explanation(error) or traceback.format_exc(), err=True)
