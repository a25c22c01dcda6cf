"""`kbench run --debug`: in this process, as plain Python, with a store that is thrown away."""

import dataclasses
import re
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from unittest import mock

import click

from kbench.cli import console
from kbench.kernels.compiler import UNCOMPILED, kernels_in_mode
from kbench.report.build import build_report
from kbench.runner.executors import Finished, InProcess
from kbench.runner.experiments import executed, prepare_all
from kbench.support.folders import PACKAGE

OUR_FRAME = re.compile(rf'  File "{re.escape(str(PACKAGE))}\W.*\n(    .*\n)*')


def debug_configs(configs: tuple[str, ...], settings: tuple[str, ...]) -> bool:
    """Returns whether a run raised an error."""
    errors: list[str] = []
    without_njit = mock.patch("numba.config.DISABLE_JIT", 1)
    with tempfile.TemporaryDirectory() as out, kernels_in_mode(UNCOMPILED), without_njit:
        experiments, skipped = prepare_all(configs, Path(out), settings)
        console.show_lines(skipped)
        for experiment in experiments:
            click.echo(console.workload(experiment))
            with executed(experiment, InProcess(), _with_tracebacks):
                digest = build_report(experiment.folder, full=False)
            console.show_digest(dataclasses.replace(digest, errors=[]))
            errors += digest.errors
    for error in errors:
        click.echo(error, err=True)
    click.echo("\nNothing was compiled, so the times mean nothing. Nothing was stored.")
    return bool(errors)


def _with_tracebacks(outcomes: Iterable[Finished], count: int) -> Iterator[Finished]:
    shown: set[str | None] = {None, ""}
    for outcome, environment in outcomes:
        if str(outcome.error).endswith("BdbQuit\n"):  # the user has left the debugger
            raise click.Abort
        if outcome.error not in shown:
            shown.add(outcome.error)
            click.echo(OUR_FRAME.sub("", str(outcome.error)), err=True)
        yield outcome, environment
