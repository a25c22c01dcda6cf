"""`kbench.run` and `kbench.load`."""

import logging
import os
import threading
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

_one_at_a_time = threading.RLock()
"""Plug-ins are loaded into the whole process, so a second thread's experiment waits."""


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

    Parameters
    ----------
    config : path, bundled name or dict
        The `problem` of a dict may hold matrices and problem objects.
    out : path
        The folder in which the experiment gets a folder of its own.
    jobs : int, optional
        The count of worker processes: by default all cores, and 0 for this process.
    fresh : bool
        Run everything again, even what is stored.
    report : bool
        Also write the tables, the figures and the page.
    scheduler : str, optional
        The address of a Dask cluster to use in place of `jobs`.
    show : bool, optional
        Display progress and then the tables. By default it does so in a notebook.

    Returns
    -------
    pandas.DataFrame
        With the columns of `runs.csv`. A run that raised an exception has the status `error`.

    Raises
    ------
    ValueError
        For bad input, before any run starts.
    """
    show = notebook.is_running() if show is None else show
    with _one_at_a_time, with_handles(config) as plain:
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

    Parameters
    ----------
    folder : path
    solutions : bool
        Add a column `x` with each run's x. The config must have had `record: {solution: true}`.

    Returns
    -------
    pandas.DataFrame
    """
    with open_results(Path(folder)) as results:
        frame = results.runs_frame()
        if solutions:
            found = [results.arrays(run).get("x") for run in results.runs["id"]]
            if found and all(x is None for x in found):
                raise InputError("these runs kept no x; add `record: {solution: true}`, and run the config again")
            frame["x"] = pd.Series(found, dtype=object)
        return frame
