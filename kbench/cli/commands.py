"""The commands. Each imports what it needs when it runs, so that help is quick."""

import atexit
import contextlib
import functools
import gc
import sys
from pathlib import Path
from typing import Any

import click

from kbench._version import __version__
from kbench.cli import console, shortage, solving, starting, streams, verifying, watchdog
from kbench.cli.options import (
    BAD_INPUT,
    FAILED,
    INTERRUPTED,
    PATH,
    complete_configs,
    fresh_option,
    jobs_option,
    out_option,
)
from kbench.runner.launching import one_worker_early
from kbench.support import notices
from kbench.support.errors import InputError
from kbench.support.imports import long_lived

YOUNG_OBJECTS = 100_000
"""Between two garbage collections. At Python's 700, collecting takes a tenth of the imports' time."""


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def main(self, *arguments: Any, **named: Any) -> Any:
        streams.forgive_failures()
        return super().main(*arguments, **named)

    def invoke(self, ctx: click.Context) -> Any:
        ctx.with_resource(watchdog.guarding())
        ctx.with_resource(notices.sent_to(notices.to_standard_error))
        ctx.call_on_close(functools.partial(gc.set_threshold, *gc.get_threshold()))
        gc.set_threshold(YOUNG_OBJECTS)
        atexit.register(gc.freeze)  # collecting the libraries' objects at exit takes a tenth of a short run
        try:
            return super().invoke(ctx)
        except Exception as error:
            if (message := shortage.explanation(error)) is None:
                raise
            click.echo(message, err=True)
            ctx.exit(BAD_INPUT)
        except KeyboardInterrupt:
            resumes = ctx.invoked_subcommand in ("run", "reproduce")
            click.echo("\nInterrupted." + resumes * " Finished runs are stored, and a rerun does the rest.", err=True)
            ctx.exit(INTERRUPTED)


def _log_above_the_bar() -> contextlib.AbstractContextManager[None]:
    if not sys.stderr.isatty():
        return contextlib.nullcontext()
    import logging

    from tqdm.contrib.logging import logging_redirect_tqdm

    return logging_redirect_tqdm([logging.getLogger("kbench")])


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="kbench", message="%(prog)s %(version)s")
def main() -> None:
    """A bench for Kaczmarz-type methods: one YAML file in, tables and plots out.

    \b
    Examples:
      kbench solve A.mtx b.mtx -o x.mtx
      kbench run quickstart
      kbench run nearly-singular/table2
      kbench reproduce block
      kbench inspect A.mtx
      kbench list solvers

    Exit codes: 0 done, 1 a run raised an error, a check failed or a solve fell short, 2 bad input, 130 interrupted.
    """
    if click.get_current_context().invoked_subcommand not in ("list", "schema"):
        shortage.settle_blas()


@main.command()
@click.argument("configs", nargs=-1, required=True, metavar="CONFIG...", shell_complete=complete_configs)
@out_option
@jobs_option
@click.option("--set", "settings", multiple=True, metavar="KEY=VALUE", help="Change a key of the config; repeatable.")
@click.option("--dry-run", is_flag=True, help="Check the config and list its cells; run nothing.")
@fresh_option
@click.option("--no-report", is_flag=True, help="Write runs.csv and summary.csv, but no tables, figures or page.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address.")
def run(
    configs: tuple[str, ...],
    out: Path,
    jobs: int | None,
    settings: tuple[str, ...],
    dry_run: bool,
    fresh: bool,
    no_report: bool,
    scheduler: str | None,
) -> None:
    """Run experiments, and report on them.

    CONFIG is a YAML file, a bundled name from `kbench list configs`, or a folder of either. Runs that are
    already stored are not repeated.

    \b
    Examples:
      kbench run quickstart
      kbench run sweep.yaml --jobs 4 --set repetitions=20
      kbench run nearly-singular/table2 --set 'problem.eps=[1/5, 1/25]' --set solvers.kacd.omega=0.5
    """
    if not dry_run and jobs != 0 and scheduler is None:
        click.get_current_context().with_resource(one_worker_early())
    with long_lived():
        from kbench.runner.experiments import executed, make_executor, prepare_all

    experiments, skipped = prepare_all(configs, out, settings, fresh)
    console.show_lines(skipped)
    if dry_run:
        for experiment in experiments:
            console.show_plan(experiment)
        return
    failed = False
    with make_executor(jobs, scheduler) as executor, _log_above_the_bar():
        for experiment in experiments:
            click.echo(console.workload(experiment))
            with executed(experiment, executor, console.progress_bar(experiment.plan.config.name)):
                from kbench.report.build import build_report

                digest = build_report(experiment.folder, full=not no_report)
            console.show_digest(digest)
            if no_report:
                click.echo(f"\nResults: {experiment.folder}")
            failed |= bool(digest.errors)
    sys.exit(FAILED if failed else 0)


@main.command()
@click.argument("folders", nargs=-1, type=PATH, metavar="[FOLDER]...")
def report(folders: tuple[Path, ...]) -> None:
    """Rebuild reports from stored runs.

    FOLDER is an experiment's folder, or one that holds several; by default results/. Nothing is solved.

    \b
    Example:
      kbench report results/quickstart
    """
    from kbench.report.build import build_report
    from kbench.report.results import find_experiments

    unreadable = False
    for folder in [found for given in folders or [Path("results")] for found in find_experiments(given)]:
        try:
            console.show_digest(build_report(folder))
        except InputError as error:
            click.echo(shortage.explanation(error), err=True)
            unreadable = True
    sys.exit(BAD_INPUT if unreadable else 0)


@main.command()
@click.argument("folder", type=PATH)
@click.option("--out", "-o", type=PATH, metavar="FILE.zip", help="The archive.  [default: NAME.zip]")
@click.option(
    "--max-size",
    type=click.FloatRange(min=0),
    default=100,
    show_default=True,
    metavar="MB",
    help="Of an input file. A larger one is described by its digest and origin.",
)
def export(folder: Path, out: Path | None, max_size: float) -> None:
    """Pack an experiment for a co-author or a referee.

    FOLDER holds the experiment's results. The archive has its config, plug-ins, input files, versions, runs, tables
    and figures, and a README with the commands that run it again.

    \b
    Example:
      kbench export results/paper -o paper.zip
    """
    from kbench.report.export import archive

    target = out or Path(f"{folder.resolve().name}.zip")
    console.show_lines(archive.export(folder, target, max_size * 1e6))
    click.echo(f"Archive: {target}")


main.add_command(verifying.reproduce)
main.add_command(verifying.check)


class KindOrName(click.Choice):
    """The shell completes the choices, and any other word is accepted too."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return value


@main.command("list")
@click.argument(
    "what",
    required=False,
    type=KindOrName(["solvers", "methods", "parts", "generators", "configs"]),
    metavar="[solvers|parts|generators|configs|NAME]",
)
def list_(what: str | None) -> None:
    """List the methods, generators or bundled configs.

    Name one kind to see its keys too, or name one method, part or generator to see only its keys.

    \b
    Examples:
      kbench list solvers
      kbench list sart
    """
    from kbench.cli.listing import show_listing

    show_listing("solvers" if what == "methods" else what)


main.add_command(solving.solve)
main.add_command(starting.inspect)
main.add_command(starting.new)
main.add_command(starting.schema)
