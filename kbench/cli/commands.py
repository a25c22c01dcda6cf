"""The commands. Each imports what it needs when it runs, so that help is quick."""

import atexit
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
from kbench.cli.running import RunOptions, run_configs
from kbench.runner.launching import workers_early
from kbench.support import notices
from kbench.support.errors import InputError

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
            resumes = ctx.invoked_subcommand in ("run", "reproduce") and not ctx.meta.get("stores_nothing")
            click.echo("\nInterrupted." + resumes * " Finished runs are stored, and a rerun does the rest.", err=True)
            ctx.exit(INTERRUPTED)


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
@click.option("--watch", is_flag=True, help="Stay, and rerun what each save of a config, code or data changes.")
@click.option("--debug", is_flag=True, help="Run in this process, uncompiled and with bounds checked; store nothing.")
def run(watch: bool, debug: bool, **given: Any) -> None:
    """Run experiments, and report on them.

    CONFIG is a YAML file, a bundled name from `kbench list configs`, or a folder of either. Runs that are
    already stored are not repeated.

    \b
    Examples:
      kbench run quickstart
      kbench run versus.yaml --watch
      kbench run sweep.yaml --jobs 4 --set repetitions=20
      kbench run nearly-singular/table2 --set 'problem.eps=[1/5, 1/25]' --set solvers.kacd.omega=0.5
    """
    options = RunOptions(**given)
    if debug and (watch or options.jobs or options.scheduler):
        raise InputError("--debug runs once, in this process; leave out --watch, --jobs and --scheduler")
    if watch:
        from kbench.cli.watching import Watcher

        Watcher(options).watch()
    if debug and not options.dry_run:
        from kbench.cli.debugging import debug_configs

        click.get_current_context().meta["stores_nothing"] = True
        sys.exit(FAILED if debug_configs(options.configs, options.settings) else 0)
    with workers_early(int(options.needs_workers and "numba" not in sys.modules)):
        digests = run_configs(options)
    sys.exit(FAILED if any(digest.errors for digest in digests.values()) else 0)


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
@click.option("--source", is_flag=True, help="Print the NumPy version of the method NAME.")
def list_(what: str | None, source: bool) -> None:
    """List the methods, generators or bundled configs.

    Name one kind to see its keys too, or name one method, part or generator to see only its keys.

    \b
    Examples:
      kbench list solvers
      kbench list sart
      kbench list rk --source
    """
    from kbench.cli.listing import show_listing, show_source

    show = show_source if source else show_listing
    show("solvers" if what == "methods" else what)


main.add_command(solving.solve)
main.add_command(starting.inspect)
main.add_command(starting.new)
main.add_command(starting.schema)
