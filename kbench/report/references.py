"""The sources of what an experiment used, and the paragraph that cites them."""

import contextlib
import functools
import re
from pathlib import Path
from typing import NamedTuple

from kbench.plan.selection import StoredCell, grouped, short_name
from kbench.report import tex
from kbench.report.files import write_whole
from kbench.report.naming import Names
from kbench.report.results import Results
from kbench.report.setup import MOST_NAMED, how_runs_were_made
from kbench.report.wording import SYMBOLS, shortened
from kbench.store.database import FILE_NAME
from kbench.support.errors import InputError, counted, listed

ENTRY = re.compile(r"^% for: ([^\n]*)\n(%[^\n]*\n@\w+\{([^,]+),.*?^\})", re.M | re.S)
HEADER = "% The sources of the built-in methods and problems of this experiment, with unchecked details left out.\n"
MERGED = "all-references.bib"
MERGED_HEADER = HEADER.replace("this experiment", "the experiments here")
IN_PROSE = {
    "gaussian": "Gaussian random matrices",
    "suitesparse": "matrices from the SuiteSparse Matrix Collection",
    "file": "matrices read from files",
    "lp": "linear programs",
}
MOST_VALUES = 12


class Reference(NamedTuple):
    key: str
    subjects: list[str]
    """Such as method:rk and problem:sphere."""
    text: str


@functools.cache
def known_references() -> list[Reference]:
    text = Path(__file__).with_name("references.bib").read_text(encoding="utf-8")
    return [Reference(key, subjects.split(), entry) for subjects, entry, key in ENTRY.findall(text)]


def _keys_for(subjects: list[str]) -> list[str]:
    return [reference.key for reference in known_references() if set(subjects) & set(reference.subjects)]


def _solvers(results: Results) -> dict[str, str]:
    return {str(cell.values["solver"]): f"method:{cell.values.get('method')}" for cell in results.cells}


def _problems(results: Results) -> list[str]:
    return [f"problem:{name}" for name in dict.fromkeys(results.generators.values())]


def bibliography(results: Results, figure_kinds: set[str]) -> str:
    others = [f"other:{name}" for kind, name in (("profile", "profile"), ("images", "ssim")) if kind in figure_kinds]
    keys = _keys_for([*_solvers(results).values(), *_problems(results), *others])
    return "\n".join([HEADER, *(f"{reference.text}\n" for reference in known_references() if reference.key in keys)])


def merge_bibliographies(out: Path) -> None:
    """One file for the experiments of a folder, since BibTeX refuses an entry that two of its files hold."""
    with contextlib.suppress(OSError, InputError):  # the folder need not be the user's to write in
        files = [path.with_name("references.bib") for path in out.glob(f"*/{FILE_NAME}")]
        texts = [file.read_text("utf-8", errors="replace") for file in files if file.exists()]
        cited = [entry.text for entry in known_references() if any(f"{{{entry.key}," in text for text in texts)]
        if len(texts) > 1:
            write_whole(out / MERGED, "\n".join([MERGED_HEADER, *(f"{entry}\n" for entry in cited)]))


def setup_as_latex(results: Results) -> str:
    def cited(text: str, subjects: list[str]) -> str:
        keys = _keys_for(subjects)
        return tex.escaped(text, results.math) + (rf"~\cite{{{','.join(keys)}}}" if keys else "")

    compared = f"We ran {listed((cited(label, [method]) for label, method in _solvers(results).items()), 'and')}."
    names = Names(results)
    kinds = grouped(results.cells, ["problem"])
    problems = [
        cited(_problem_text(results, names, cells), [f"problem:{_generator(results, cells[0])}"]) for cells in kinds
    ]
    sentences = [tex.escaped(text, results.math) for text in _grids(results) + how_runs_were_made(results)]
    on_problems = [f"The test problems were {listed(problems, 'and')}."] * (len(problems) <= MOST_NAMED)
    # Sizes and versions cannot be hyphenated, and would stick out of a narrow column.
    return "\n".join([r"\begin{sloppypar}", compared, *on_problems, *sentences, r"\end{sloppypar}", ""])


def _grids(results: Results) -> list[str]:
    """A sentence for each tuned parameter of each solver."""
    views = [*(results.document["report"]["tables"] or []), *(results.document["report"]["figures"] or [])]
    sentences = []
    for key in dict.fromkeys(key for view in views for key in view.get("best_of") or ()):
        for cells in grouped(results.cells, ["solver"]):
            values = list(dict.fromkeys(shortened(cell.text(key)) for cell in cells if key in cell.values))
            if len(values) > 1:
                many = f"{len(values)} values from {values[0]} to {values[-1]}"
                grid = many if len(values) > MOST_VALUES else f"the values {listed(values, 'and')}"
                symbol = SYMBOLS.get(short_name(key), short_name(key))
                sentences.append(f"For {cells[0].text('solver')}, {symbol} was tuned on each problem over {grid}.")
    return sentences


def _generator(results: Results, cell: StoredCell) -> str:
    return results.generators.get(cell.values.get("problem", ""), "")


def _problem_text(results: Results, names: Names, cells: list[StoredCell]) -> str:
    """Such as: Gaussian random matrices (1000×50; 2000×100). A user's label is kept."""
    keys = [key for key in results.problem_keys if key.startswith("problem.")]
    cases = list(dict.fromkeys(filter(None, (names.text(cell, keys) for cell in cells))))
    generator = _generator(results, cells[0])
    name = cells[0].text("problem") or generator
    if generator and name.partition(" (")[0] == generator:
        name = IN_PROSE.get(generator, f"instances from the generator “{generator}”") + name.removeprefix(generator)
    return (
        f"{name} ({'; '.join(cases) if len(cases) <= MOST_NAMED else counted(len(cases), 'case')})" if cases else name
    )
