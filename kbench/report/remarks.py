"""What a reader must know besides the numbers: missing runs, errors, and what the methods had to say."""

import re
from collections.abc import Set

from kbench.formats.readings import warnings_among
from kbench.plan.selection import StoredCell, caption
from kbench.report.mathematics import faults_in
from kbench.report.results import Results
from kbench.report.tex import beyond_pdflatex
from kbench.report.timing import UNSTABLE, runs_that_waited, unstable_cells
from kbench.support.errors import counted, listed
from kbench.support.folders import NUMERICAL_LAYERS

NAMED_CELLS = 3
MOST_REMARKS = 10
LAYERS = "|".join((*NUMERICAL_LAYERS, "runner", "plan", "config"))
LIBRARY_FILE = re.compile(rf"[/\\](site-packages|dist-packages|lib[/\\]python[\d.]+|Lib|kbench[/\\]({LAYERS}))[/\\]")


def _where(results: Results, cells: list[StoredCell]) -> str:
    more = f"; and {len(cells) - NAMED_CELLS:,} more" if len(cells) > NAMED_CELLS else ""
    return "; ".join(caption(cell, results.keys) for cell in cells[:NAMED_CELLS]) + more


def remarks(results: Results) -> list[str]:
    found = []
    if results.missing:
        short = (results.statuses == "").any(axis=1)
        cells = [cell for cell, is_short in zip(results.cells, short, strict=True) if is_short]
        planned = len(results.cells) * results.repetitions
        found.append(f"Missing: {results.missing:,} of {planned:,} runs ({_where(results, cells)}). A rerun does them.")
    found += _absent_counters(results)
    found += warnings_among(results.readings())
    found += [f"Note ({_where(results, cells)}): {note}." for note, cells in results.notes().items()]
    return found[:MOST_REMARKS]


def _absent_counters(results: Results) -> list[str]:
    if not results.named_counters or results.runs["iterations"].isna().all():
        return []
    present = dict.fromkeys(name for numbers in results.counters for name in numbers)
    advice = "A method sets such a number in run.info, or returns it from Diagnostics.closing_info."
    absent = (name for name in results.named_counters if name.lower() not in present)
    return [
        f"No run has a number {name}; the runs have {listed(present or ['none'], 'and')}. {advice}" for name in absent
    ]


def timing_remarks(results: Results, clocks: Set[str]) -> list[str]:
    """For a report that shows these kinds of time. It advises only what the config does not do already."""
    found = []
    if clocks - {"cpu_seconds"} and (waited := runs_that_waited(results)):
        remedy = "Run" if "cpu_seconds" in clocks else "Show `cpu_seconds`, or run"
        found.append(
            f"The machine was busy: {waited:,} of {counted(len(results.runs), 'run')} had to wait, so their "
            f"elapsed times are too long. {remedy} again with `--fresh` when the machine is quiet."
        )
    if clocks and (cells := unstable_cells(results, by_cpu=clocks == {"cpu_seconds"})):
        report = results.document["report"]
        has_means = any(
            view.get("statistic") == "mean" for view in (report["tables"] or []) + (report["figures"] or [])
        )
        is_exact = results.cells_where("checks", "exact").issuperset(cells)
        remedies = ["medians"] * has_means + ["`exact: true` under `stop`"] * (not is_exact)
        found.append(
            f"Times are unstable ({_where(results, cells)}): some run's iterations took over {UNSTABLE:g} times "
            "as long as the others'." + (f" Prefer {listed(remedies, 'and')}." if remedies else "")
        )
    return found


def typesetting_remarks(texts: set[str], math: bool) -> list[str]:
    found = sorted({f"{fault}." for text in texts for fault in faults_in(text)}) if math else []
    if letters := beyond_pdflatex(" ".join(text for text in texts if not text.isascii())):
        cause = "compile the tables with XeLaTeX or LuaLaTeX, in a font that has them"
        found.append(f"pdflatex cannot print {' '.join(sorted(letters)[:20])}, and shows their codes; {cause}.")
    return found[:MOST_REMARKS]


def _users_line(traceback: str) -> str:
    frames = re.findall(r'^  File "([^"<]+)", line (\d+)', traceback, re.M)
    return "".join([f"{file}:{line}: " for file, line in frames if not LIBRARY_FILE.search(file)][-1:])


def failures(results: Results) -> list[tuple[str, str]]:
    """A line and the traceback for each distinct error."""
    found = []
    for traceback, runs in results.errors.groupby("error", sort=False):
        cells = [results.cells[position] for position in runs["cell"].unique()]
        cause = _users_line(str(traceback)) + str(traceback).strip().splitlines()[-1]
        found.append((f"Error in {counted(len(runs), 'run')} ({_where(results, cells)}): {cause}", str(traceback)))
    return found[:MOST_REMARKS]
