"""What the commands print."""

import shutil
import sys
import textwrap
import threading
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import click

from kbench.support.errors import counted

if TYPE_CHECKING:
    from kbench.report.build import Digest
    from kbench.runner.experiments import Prepared, Progress

LISTED_CELLS = 30
SECONDS_BETWEEN_LINES = 10.0


def line_width() -> int:
    return min(shutil.get_terminal_size().columns, 110)


def wrapped(text: str, indent: str = "") -> str:
    return textwrap.fill(
        text,
        line_width(),
        initial_indent=indent,
        subsequent_indent=indent,
        break_long_words=False,
        break_on_hyphens=False,
    )


def show_lines(lines: Iterable[str]) -> None:
    for line in lines:
        click.echo(wrapped(line))


def show_pairs(heading: str, pairs: dict[str, str], err: bool = False) -> None:
    if not pairs:
        return
    click.secho(wrapped(heading), bold=True, err=err)
    width = max(map(len, pairs), default=0) + 4
    for name, text in pairs.items():
        click.echo(f"  {name}".ljust(width) + wrapped(text, " " * width)[width:], err=err)
    click.echo(err=err)


def progress_bar(name: str) -> "Progress":
    def show(outcomes: Iterable[Any], count: int) -> Iterable[Any]:
        if not sys.stderr.isatty():
            return _with_progress_lines(name, outcomes, count)
        from tqdm import tqdm

        return tqdm(outcomes, desc=name, total=count, unit="run", leave=False, dynamic_ncols=True)

    return show


def _with_progress_lines(name: str, outcomes: Iterable[Any], count: int) -> Iterator[Any]:
    """A thread prints the lines, so that they also come during one long run."""
    done, finished = 0, threading.Event()

    def print_lines() -> None:
        while not finished.wait(SECONDS_BETWEEN_LINES):
            click.echo(f"{name}: {done:,} of {counted(count, 'run')} done", err=True)

    threading.Thread(target=print_lines, daemon=True).start()
    try:
        for outcome in outcomes:
            done += 1
            yield outcome
    finally:
        finished.set()


def workload(experiment: "Prepared") -> str:
    from kbench.formats.readings import warnings_among
    from kbench.plan.selection import StoredCell, unmatched_values

    plan = experiment.plan
    stored = plan.size - experiment.to_do
    warnings = warnings_among(experiment.readings)
    if not plan.config.overrides:
        warnings += unmatched_values(plan.document["report"], [StoredCell(**cell) for cell in plan.document["cells"]])
    size = f"{counted(len(plan.cells), 'cell')} x {counted(plan.config.header.repetitions, 'repetition')}"
    line = f"{plan.config.name}: {size}, {counted(experiment.to_do, 'run')} to do" + f", {stored:,} stored" * bool(
        stored
    )
    return "\n".join([line, *(wrapped(reason, "  ") for reason in experiment.reruns + warnings)])


def show_plan(experiment: "Prepared") -> None:
    from kbench.plan.selection import StoredCell, caption

    document = experiment.plan.document
    keys = [key for key in document["keys"] if key != "method"]
    click.echo(workload(experiment))
    for cell in document["cells"][:LISTED_CELLS]:
        click.echo(f"  {caption(StoredCell(**cell), keys)}")
    if len(document["cells"]) > LISTED_CELLS:
        click.echo(f"  ... and {len(document['cells']) - LISTED_CELLS:,} more")
    click.echo(f"Results would go to {experiment.folder}")


def show_digest(digest: "Digest") -> None:
    from kbench.report.mathematics import as_plain
    from kbench.report.tables.formats import as_text
    from kbench.report.wording import printable

    for table in digest.tables:
        click.echo(f"\n{as_text(table)}\n\n{wrapped(as_plain(printable(table.note), table.math))}")
    show_lines(map(printable, digest.remarks))
    for error in digest.errors:
        click.echo(printable(error), err=True)
    if digest.errors:
        click.echo("The tracebacks are in runs.csv and the report. The next run tries these again.", err=True)
    if digest.page:
        click.echo(f"\nReport: {digest.page}")
