"""`kbench.run` and `kbench.load`."""

import logging
import os
from pathlib import Path

import pandas as pd

from kbench.config.reader import ConfigSource, read_config
from kbench.formats.readings import pass_on
from kbench.generators.given import with_handles
from kbench.report import notebook
from kbench.report.build import build_report
from kbench.report.results import open_results
from kbench.runner.experiments import executed, make_executor, prepare
from kbench.support.errors import InputError


def run(
    config: ConfigSource,
    out: str | os.PathLike[str] = "results",
    *,
    jobs: int | None = None,
    fresh: bool = False,
    report: bool = True,
    scheduler: str | None = None,
    show: bool | None = None,
) -> pd.DataFrame:
    """Run what is missing of an experiment, and return a row for each of its runs.

    `config` is a path, a bundled name or a dict, whose `problem` may hold matrices and problem objects.
    `show` displays progress and then the tables; by default it does in a notebook.
    `jobs` is the count of worker processes: by default all
    cores, and 0 for this process. `scheduler` is the address of a Dask cluster to use instead. Bad input raises
    ValueError; a run that raises has the status `error`.
    """
    show = notebook.is_running() if show is None else show
    with with_handles(config) as plain:
        experiment = prepare(read_config(plain), Path(out), fresh)
        pass_on(experiment.readings)
        for reason in experiment.reruns:
            logging.getLogger("kbench").warning(reason)
        progress = notebook.progress_bar(experiment.plan.config.name, show)
        with make_executor(jobs, scheduler) as executor, executed(experiment, executor, progress):
            digest = build_report(experiment.folder, full=report)
            if show:
                notebook.display(digest)
            return load(experiment.folder)


def load(folder: str | os.PathLike[str], solutions: bool = False) -> pd.DataFrame:
    """The runs of the experiment stored in a folder, as `run` returned them.

    With `solutions`, a further column `x` has each run's x, which needs `record: {solution: true}` in the config.
    """
    with open_results(Path(folder)) as results:
        frame = results.runs_frame()
        if solutions:
            found = [results.arrays(run).get("x") for run in results.runs["id"]]
            if found and all(x is None for x in found):
                raise InputError("these runs kept no x; add `record: {solution: true}`, and run the config again")
            frame["x"] = pd.Series(found, dtype=object)
        return frame
