"""Trying an archive as its reader would, in a process that cannot open the user's own files."""

import dataclasses
import os
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path
from typing import Any

from kbench.config.reader import read_config
from kbench.runner.executors import InProcess
from kbench.runner.experiments import prepare
from kbench.runner.job import job_for
from kbench.runner.packing import COLLECTION
from kbench.support.errors import InputError
from kbench.support.folders import PACKAGE, data_folders
from kbench.support.user_files import is_users, normalised

MOST_STARTED = 50
FAULT = "fault: "


def faults_of(archive: Path, home: str, name: str) -> list[str]:
    """A warning for each thing that stops it. `home` is the config's folder in it."""
    with tempfile.TemporaryDirectory() as scratch, zipfile.ZipFile(archive) as opened:
        opened.extractall(scratch)
        libraries = [entry for entry in sys.path if entry and not is_users(normalised(entry))]
        environment = {"KBENCH_DATA": COLLECTION, "PYTHONPATH": os.pathsep.join([str(PACKAGE.parent), *libraries])}
        command = [sys.executable, "-P", "-m", __name__, name, scratch, *map(str, _originals())]
        done = subprocess.run(
            command, cwd=Path(scratch, home), env=os.environ | environment, capture_output=True, text=True
        )
        faults = [line.removeprefix(FAULT) for line in done.stdout.splitlines() if line.startswith(FAULT)]
        faults += done.stderr.strip().splitlines()[-1:] or ["its process died"] if done.returncode else []
        shown = dict.fromkeys(fault.replace(f"{Path(scratch, home)}{os.sep}", "") for fault in faults)
    return [f"Warning: the archive does not run by itself: {fault}" for fault in shown]


def _originals() -> list[Path]:
    folders = [Path.cwd(), *map(Path, sys.path), *data_folders()]
    return [normalised(folder) for folder in folders if normalised(folder) != PACKAGE.parent]


def _try(name: str, scratch: Path, originals: list[Path]) -> list[str]:
    def keep_out(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and not isinstance(arguments[0], int):
            path = normalised(arguments[0])
            is_original = path.suffix == ".py" or any(map(path.is_relative_to, originals))
            if is_original and is_users(path) and not path.resolve().is_relative_to(scratch.resolve()):
                raise FileNotFoundError(f"{path} is not in the archive")

    sys.addaudithook(keep_out)
    experiment = prepare(read_config(Path(f"./{name}.yaml").absolute()), Path("results"), offline=True)
    plan = experiment.plan
    by_method = {cell.task.method: cell for cell in plan.cells}
    by_problem = {cell.task.recipe.digest: cell for cell in plan.cells}
    jobs = []
    for cell in [*by_method.values(), *by_problem.values()][:MOST_STARTED]:
        job = job_for(cell, plan.config.header.seed, 0)
        stop = cell.task.stop | {"max_iter": 1, "max_epochs": None, "exact": False}
        jobs.append(dataclasses.replace(job, task=dataclasses.replace(cell.task, stop=stop)))
    errors = [outcome.error.strip().splitlines()[-1] for outcome, _ in InProcess().run(jobs, 0) if outcome.error]
    return errors or ["its runs differ from the stored ones, so a file has changed"] * bool(experiment.differing)


if __name__ == "__main__":
    try:
        found = _try(sys.argv[1], Path(sys.argv[2]), list(map(Path, sys.argv[3:])))
    except InputError as error:
        found = [" ".join(str(error).split())]
    print(*(f"\n{FAULT}{fault}" for fault in found))
