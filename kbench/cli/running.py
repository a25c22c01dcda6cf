"""What `kbench run` does."""

import contextlib
import sys
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import click

from kbench.cli import console
from kbench.support.imports import long_lived

if TYPE_CHECKING:
    from kbench.report.build import Digest


class RunOptions(NamedTuple):
    configs: tuple[str, ...]
    out: Path
    jobs: int | None
    settings: tuple[str, ...]
    dry_run: bool
    fresh: bool
    no_report: bool
    scheduler: str | None

    @property
    def needs_workers(self) -> bool:
        return not self.dry_run and self.jobs != 0 and self.scheduler is None


def run_configs(options: RunOptions) -> dict[Path, "Digest"]:
    """Returns what was shown of each experiment, by its folder."""
    with long_lived():
        from kbench.runner.experiments import executed, make_executor, prepare_all

    experiments, skipped = prepare_all(options.configs, options.out, options.settings, options.fresh)
    console.show_lines(skipped)
    if options.dry_run:
        for experiment in experiments:
            console.show_plan(experiment)
        return {}
    digests = {}
    with make_executor(options.jobs, options.scheduler) as executor, _log_above_the_bar():
        for experiment in experiments:
            click.echo(console.workload(experiment))
            with executed(experiment, executor, console.progress_bar(experiment.plan.config.name)):
                from kbench.report.build import build_report

                digest = build_report(experiment.folder, full=not options.no_report)
            console.show_digest(digest)
            if options.no_report:
                click.echo(f"\nResults: {experiment.folder}")
            digests[experiment.folder] = digest
    return digests


def _log_above_the_bar() -> contextlib.AbstractContextManager[None]:
    if not sys.stderr.isatty():
        return contextlib.nullcontext()
    import logging

    from tqdm.contrib.logging import logging_redirect_tqdm

    return logging_redirect_tqdm([logging.getLogger("kbench")])
