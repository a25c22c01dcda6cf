"""Options and exit codes that several commands share."""

from pathlib import Path

import click

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130

PATH = click.Path(path_type=Path)
out_option = click.option(
    "--out", type=PATH, default="results", metavar="DIR", show_default=True, help="The folder for results."
)
jobs_option = click.option(
    "--jobs",
    "-j",
    type=click.IntRange(min=0),
    metavar="N",
    help="Worker processes; 0 runs in this one, for a debugger.  [default: all cores]",
)
fresh_option = click.option("--fresh", is_flag=True, help="Run again what is already stored.")
