"""The commands that compare runs with papers and with baselines."""

import shutil
import sys
import tempfile
from pathlib import Path

import click

from kbench.cli import console
from kbench.cli.options import FAILED, PATH, complete_configs, fresh_option, jobs_option, out_option
from kbench.support.errors import InputError, counted

SUITE = "regression"
FAILED_CHECKS = Path("results/failed-checks")


@click.command()
@click.argument("papers", nargs=-1, metavar="[PAPER]...", shell_complete=complete_configs)
@click.option("--all", "everything", is_flag=True, help="Run every bundled paper, not only the first five.")
@click.option("--strict", is_flag=True, help="Exit with 1 if a value differs or a claim fails without `expected`.")
@click.option("--ignore-times", is_flag=True, help="With --strict, accept any verdict on a time.")
@out_option
@jobs_option
@fresh_option
def reproduce(
    papers: tuple[str, ...],
    everything: bool,
    strict: bool,
    ignore_times: bool,
    out: Path,
    jobs: int | None,
    fresh: bool,
) -> None:
    """Run the papers' experiments, and score them against what was published.

    PAPER is a bundled folder of configs, or your own config or folder with `paper:` sections; by default
    five bundled papers. Nothing is downloaded. The scorecard covers every paper in the output folder.
    Without --strict, a value that differs is a finding, not a failure.

    \b
    Examples:
      kbench reproduce
      kbench reproduce --all
      kbench reproduce block dual-ascent --strict --ignore-times
    """
    from kbench.report.build import build_report
    from kbench.report.tables.formats import as_text
    from kbench.report.verdicts.published import SCORECARD
    from kbench.report.verdicts.scorecard import findings, write_scorecard
    from kbench.runner.experiments import executed, make_executor, prepare_papers

    if ignore_times and not strict:
        raise InputError("--ignore-times changes what --strict accepts; give both, or neither")
    experiments, skipped = prepare_papers(papers, out, fresh, everything)
    console.show_lines(skipped)
    errors: list[str] = []
    with make_executor(jobs) as executor:
        for experiment in experiments:
            click.echo(console.workload(experiment))
            with executed(experiment, executor, console.progress_bar(experiment.plan.config.name)):
                errors += build_report(experiment.folder, in_scorecard=True).errors
    folders = [experiment.folder for experiment in experiments]
    summaries, scores = write_scorecard(folders, out, skipped + errors)
    for summary in summaries:
        click.echo(f"\n{as_text(summary)}\n\n{console.wrapped(summary.note)}\n")
    found = [finding for score in scores if score.folder in folders for finding in findings(score)]
    console.show_lines([finding.text for finding in found if finding.is_listed] + errors)
    if explained := sum(not finding.is_listed for finding in found):
        click.echo(f"The configs expect {counted(explained, 'further difference')}; the scorecard gives the reasons.")
    failures = [each for each in found if strict and each.is_unexpected and not (ignore_times and each.is_of_time)]
    if failures:
        click.echo(
            f"\n--strict: {len(failures)} of those above failed or were not run, with no reason under `expected`."
        )
    click.echo(f"\nScorecard: {out / SCORECARD}")
    sys.exit(FAILED if errors or failures else 0)


@click.command()
@click.argument("configs", nargs=-1, metavar="[CONFIG]...", shell_complete=complete_configs)
@click.option("--update", is_flag=True, help="Rewrite the baselines from these runs.")
@click.option("--baselines", type=PATH, metavar="DIR", help="Where the baselines are.  [default: results/baselines]")
@click.option("--junit", type=PATH, metavar="FILE", help="Also write the result as JUnit XML.")
@click.option(
    "--tolerance",
    type=click.FloatRange(min=0),
    metavar="SHARE",
    help="How far a count may move.  [default: 0.001; 0.03 and one step for Krylov methods]",
)
@jobs_option
def check(
    configs: tuple[str, ...],
    update: bool,
    baselines: Path | None,
    junit: Path | None,
    tolerance: float | None,
    jobs: int | None,
) -> None:
    """Run afresh, and compare counts, statuses and metrics with baselines.

    With no CONFIG, it checks kbench's own suite against the baselines that come with it.

    \b
    Examples:
      kbench check
      kbench check sweep.yaml --update
      kbench check sweep.yaml --junit report.xml
    """
    from kbench.report.files import write_whole
    from kbench.report.verdicts.baselines import check_experiment, junit_xml
    from kbench.runner.experiments import executed, make_executor, prepare_all
    from kbench.support.folders import bundled

    folder = baselines or (Path("results") if configs else bundled("results")) / "baselines"
    checked = []
    with tempfile.TemporaryDirectory() as scratch, make_executor(jobs) as executor:
        experiments, skipped = prepare_all(configs or [str(bundled("configs") / SUITE)], Path(scratch))
        console.show_lines(skipped)
        for experiment in experiments:
            name = experiment.plan.config.name
            with executed(experiment, executor, console.progress_bar(name)):
                cells = check_experiment(experiment.folder, folder / f"{name}.txt", tolerance, update)
            faults = [cell for cell in cells if cell.fault]
            click.echo(
                f"{name}: {counted(len(cells), 'cell')}, {len(faults) or 'none'} failed"
                + (update and not faults) * ", baseline written"
            )
            for cell in faults:
                click.echo(f"  {cell.cell}: {cell.fault}")
            if faults:
                click.echo(f"  {_keep(experiment.folder)}")
            if any(cell.lacks_metrics for cell in cells):
                click.echo("  Its baseline has no metrics, so answers were not compared. --update adds them.")
            checked += cells
    if junit:
        write_whole(junit, junit_xml(checked))
    failed = sum(cell.fault is not None for cell in checked)
    if failed and not update:
        click.echo(f"If that is meant, --update rewrites the baselines in {folder}.")
    click.echo(f"{len(checked) - failed} passed, {failed} failed")
    sys.exit(FAILED if failed else 0)


def _keep(folder: Path) -> str:
    """Copy a failed check's runs to where they outlive it, and say so."""
    from kbench.report.build import build_report

    target = FAILED_CHECKS / folder.name
    try:
        shutil.rmtree(target, ignore_errors=True)
        shutil.copytree(folder, target)
        return f"Its runs are kept: {build_report(target).page}"
    except (OSError, InputError) as error:
        return f"Its runs could not be kept: {error}"
