"""`kbench run --watch`: a round of `kbench run` after every save.

Each round has a process of its own, so it gives what a plain command would, and can crash or be killed. The process
is started in advance, and makes its imports while the user edits.
"""

import contextlib
import multiprocessing
import signal
import time
from collections.abc import Iterable
from pathlib import Path
from typing import NoReturn

import click

from kbench.cli.rounds import run_round
from kbench.cli.running import RunOptions
from kbench.support.errors import counted

POLL_SECONDS = 0.03
Stamp = tuple[int, ...] | None


def _stamp(path: Path) -> Stamp:
    """By name, so that a file which an editor replaces is still the same file."""
    with contextlib.suppress(OSError, ValueError):
        if path.is_file():
            status = path.stat()
            return status.st_ctime_ns, status.st_mtime_ns, status.st_size, status.st_ino
    return None


def _stamps(paths: Iterable[Path]) -> dict[Path, Stamp]:
    return {path: _stamp(path) for path in paths}


def _beside(paths: Iterable[Path]) -> set[Path]:
    """A failed round may not have shown which file it needs, as when a module is missing."""
    return {path for folder in {path.parent for path in paths} for path in folder.glob("[!.#]*[!~]")}


class _Round:
    def __init__(self, options: RunOptions) -> None:
        context = multiprocessing.get_context("spawn")
        self.connection, theirs = context.Pipe()
        self.process = context.Process(target=run_round, args=(theirs, options))
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)  # inherited, so that Ctrl-C goes to this process alone
        try:
            self.process.start()
        finally:
            signal.signal(signal.SIGINT, handler)
        theirs.close()

    def end(self) -> None:
        self.process.kill()
        self.process.join()
        self.connection.close()


class Watcher:
    def __init__(self, options: RunOptions) -> None:
        self._options = options
        self._files = _stamps(Path(name).absolute() for name in options.configs)
        self._rounds: list[_Round] = []
        """The current one, and then the next."""

    def watch(self) -> NoReturn:
        try:
            while True:
                changed = self._run_until_a_save()
                self._rounds.pop(0).end()
                while (settled := _stamps(self._files)) != self._files:  # an editor saves in several steps
                    self._files = settled
                    time.sleep(POLL_SECONDS)
                click.secho(f"\n{', '.join(sorted(path.name for path in changed))} changed.", bold=True)
                self._options = self._options._replace(fresh=False)
        finally:
            for one in self._rounds:
                one.end()

    def _run_until_a_save(self) -> list[Path]:
        """Returns the files that have changed."""
        self._keep_rounds(1)
        current = self._rounds[0]
        began = time.time_ns()
        has_failed = True
        with contextlib.suppress(EOFError, OSError):  # it has ended
            current.connection.send(self._options.fresh)
            while True:
                if not current.connection.poll(POLL_SECONDS):
                    if changed := self._changed():
                        return changed
                elif isinstance(message := current.connection.recv(), Path):
                    stamp = _stamp(message)
                    # A file that is new to us may have been saved since the round read it.
                    self._files.setdefault(message, None if stamp and max(stamp[:2]) >= began else stamp)
                else:
                    has_failed = message
                    self._keep_rounds(2)  # not earlier, or its imports would slow the runs
        current.process.join()
        if code := current.process.exitcode:
            cause = signal.strsignal(-code) if code < 0 else f"exit code {code}"
            click.echo(f"The run crashed ({cause}). To find the line, try --debug.", err=True)
        self._keep_rounds(2)
        return self._wait(has_failed)

    def _keep_rounds(self, count: int) -> None:
        while len(self._rounds) < count:
            self._rounds.append(_Round(self._options))

    def _changed(self) -> list[Path]:
        return [path for path, stamp in self._files.items() if _stamp(path) != stamp]

    def _wait(self, has_failed: bool) -> list[Path]:
        present = [path for path, stamp in self._files.items() if stamp]
        suspects = list(self._files) if has_failed else []
        nearby = _beside(suspects)
        click.echo(f"\nWatching {counted(len(present), 'file')}. Ctrl-C ends it.")
        while True:
            time.sleep(POLL_SECONDS)
            if changed := self._changed() or list(_beside(suspects) - nearby):
                return changed
