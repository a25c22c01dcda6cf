"""Counts, statuses and metrics as sorted text, and their comparison with new runs. Times are never compared."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from kbench.report.files import write_whole
from kbench.report.results import Results, open_results
from kbench.report.verdicts.changes import Ending, changes, counts_text
from kbench.report.wording import printable
from kbench.support.text import FileError, decode, read_bytes

HEADER = "# A line a cell: the iterations of each run, with its status unless it converged, and the final metrics.\n"
ENTRY = re.compile(r"(?:([a-z_]+):)?(\d{1,18})|(timeout|error)")
METRIC = re.compile(r"(\w+): (.+)")
Cells = dict[str, list[Ending]]


@dataclass(frozen=True)
class Checked:
    experiment: str
    cell: str
    fault: str | None
    lacks_metrics: bool = False


def _cell_names(results: Results) -> list[str]:
    keys = results.document["identifying_keys"]
    return [
        printable(" ".join(f"{key}={cell.text(key)}" for key in sorted(keys) if key in cell.values)).strip()
        for cell in results.cells
    ]


def endings_of(results: Results) -> Cells:
    names = _cell_names(results)
    cells = Cells()
    for run in results.runs.itertuples():
        ending = Ending(run.status, None if run.status in ("timeout", "error") else int(run.iterations), {})
        if run.status in ("converged", "max_iter"):
            curves = list(results.history(run.id).items())[4:]
            is_single = results.parameters(run.id)["solver"].get("precision") == "single"
            ending = ending._replace(
                metrics={name: float(values[-1]) for name, values in curves},
                scales={name: _scale(values) for name, values in curves},
                is_single=is_single,
            )
        cells.setdefault(names[run.cell], []).append(ending)
    return cells


def _scale(values: np.ndarray) -> float:
    if np.isnan(values[0]):  # `auto` adds the relative normal residual only at the end
        return 1.0
    return float(abs(values[0]) or np.nanmax(abs(values)))


def baseline_text(cells: Cells) -> str:
    return HEADER + "".join("\t".join([cell, *_fields(cells[cell])]) + "\n" for cell in sorted(cells))


def _fields(runs: list[Ending]) -> Iterator[str]:
    yield counts_text(runs)
    for name in dict.fromkeys(name for run in runs for name in run.metrics):
        yield f"{name}: " + " ".join(f"{run.metrics.get(name, math.nan):.4g}" for run in runs)


def read_baseline(path: Path) -> Cells:
    cells = Cells()
    for number, line in enumerate(decode(read_bytes(path), path).split("\n"), 1):
        if line.strip() and not line.startswith("#"):
            cell, *fields = line.rstrip().split("\t")
            try:
                if not cell or cell in cells:
                    raise ValueError
                cells[cell] = _parsed(*fields)
            except (ValueError, TypeError):
                cause = "expected a new cell, a tab and its counts, and then any metrics; `--update` rewrites the file"
                raise FileError(path, cause, number) from None
    return cells


def _parsed(counts: str, *metrics: str) -> list[Ending]:
    runs = []
    for entry in counts.split():
        status, iterations, failure = _groups(ENTRY, entry)
        runs.append(Ending(failure or status or "converged", None if failure else int(iterations), {}))
    for name, values in (_groups(METRIC, field) for field in metrics):
        for run, value in zip(runs, values.split(), strict=True):
            run.metrics[name] = float(value)
    return runs


def _groups(pattern: re.Pattern[str], text: str) -> tuple[str, ...]:
    if not (match := pattern.fullmatch(text)):
        raise ValueError
    return match.groups()


def check_experiment(folder: Path, baseline: Path, share: float | None, update: bool) -> list[Checked]:
    """A run that raised an error always fails, and keeps `update` from writing."""
    with open_results(folder) as results:
        if update and results.errors.empty:
            write_whole(baseline, baseline_text(endings_of(results)))
        return _compare(results, read_baseline(baseline) if baseline.exists() else {}, share)


def _compare(results: Results, baseline: Cells, share: float | None) -> list[Checked]:
    found, checked = endings_of(results), []
    baseline = {cell if cell in found else _without_fetched(cell, found): runs for cell, runs in baseline.items()}
    names = _cell_names(results)
    units = dict(zip(names, (cell.unit for cell in results.cells), strict=True))
    errors = {names[k]: text.strip().splitlines()[-1] for k, text in results.errors[["cell", "error"]].to_numpy()}
    for cell in sorted(found.keys() | baseline.keys()):
        fault = None
        if cell in errors:
            fault = f"it raised an error: {printable(errors[cell])}"
        elif cell not in baseline:
            fault = f"it is not in the baseline; it gave {counts_text(found[cell])}"
        elif cell not in found:
            fault = "it is in the baseline, but was not run"
        else:
            fault = "; ".join(changes(baseline[cell], found[cell], units[cell], share)) or None
        lacks_metrics = any(run.metrics for run in found.get(cell, [])) and cell in baseline
        lacks_metrics = lacks_metrics and not any(run.metrics for run in baseline[cell])
        checked.append(Checked(results.name, cell, fault, lacks_metrics))
    return checked


def _without_fetched(cell: str, found: Cells) -> str:
    """A baseline of 0.2.0 may name a matrix of the collection by its path as well as by its id."""
    shorter = re.sub(r" problem\.(path|rhs)=.*?(?= [\w.]+=|$)", "", cell) if "problem.id=" in cell else cell
    return shorter if shorter in found else cell


def junit_xml(checked: list[Checked]) -> bytes:
    def tally(cases: list[Checked]) -> dict[str, str]:
        return {"tests": str(len(cases)), "failures": str(sum(case.fault is not None for case in cases)), "errors": "0"}

    root = ElementTree.Element("testsuites", tally(checked), name="kbench check")
    for experiment in dict.fromkeys(case.experiment for case in checked):
        cases = [case for case in checked if case.experiment == experiment]
        suite = ElementTree.SubElement(root, "testsuite", tally(cases), name=experiment)
        for case in cases:
            element = ElementTree.SubElement(suite, "testcase", classname=experiment, name=printable(case.cell))
            if case.fault:
                ElementTree.SubElement(element, "failure", message=case.fault)
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)
