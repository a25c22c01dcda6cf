"""Cells as a paper names them: 1000×50 and well1033, not `gaussian (m=1000, n=50)` and `path = well1033.tar.gz`."""

import re
from collections.abc import Iterable

from kbench.plan.selection import StoredCell, grouped, short_name
from kbench.report.results import Results
from kbench.report.wording import SYMBOLS, shortened
from kbench.support.text import bare_name

Heading = list[tuple[str, str]]
"""Pairs of a parameter's name (or "") and its value."""

SIZES = ("problem.m", "problem.n")
FILES = ("problem.path", "problem.id")
FILE_GENERATORS = ("file", "suitesparse", "lp")


def heading_text(heading: Heading) -> str:
    return ", ".join(f"{name}={value}" if name else value for name, value in heading)


def spelt_out(heading: Heading) -> str:
    return ", ".join(f"{SYMBOLS.get(name, name)} = {value}" if name else value for name, value in heading)


def _stem(file: str) -> str:
    return bare_name(file) or file


class Names:
    def __init__(self, results: Results) -> None:
        self._results = results
        self._has_one_family = len(set(results.generators.values()) - set(FILE_GENERATORS)) <= 1
        files = {cell.text(key) for key in FILES if key in results.keys for cell in results.cells if key in cell.values}
        self._stems_differ = len(set(map(_stem, files))) == len(files)
        self._swept = {
            (group[0].values["solver"], key)
            for group in grouped(results.cells, ["solver"])
            for key in results.solver_keys
            if len(grouped(group, [key])) > 1
        }

    def is_idle(self, cell: StoredCell, key: str) -> bool:
        """Whether it is a parameter that other solvers sweep, and this one does not."""
        is_swept = key.startswith("solver.") and any(key == swept for _, swept in self._swept)
        return is_swept and (cell.values["solver"], key) not in self._swept

    def heading(self, cell: StoredCell, keys: Iterable[str]) -> Heading:
        pairs: Heading = []
        generator, of_problem = self._results.generators.get(cell.values.get("problem", "")), dict[str, str]()
        for key in (key for key in keys if key in cell.values and not self.is_idle(cell, key)):
            text, own = cell.text(key), [(short_name(key) if "." in key else "", shortened(cell.text(key)))]
            if key == "problem" and (told := re.fullmatch(rf"{generator} \((\w+=[^\[{{]*)\)", text)):
                own = [("", str(generator)), *re.findall(r"(\w+)=(.*?)(?:, (?=\w+=)|$)", told[1])]
            elif key in FILES:
                own = [("", _stem(text) if self._stems_differ else text)]
            of_problem |= dict(own) if key.startswith("problem") else {}
            pairs += [pair for pair in own if pair not in pairs]
        if "m" in of_problem and "n" in of_problem:
            m, n = ("m", of_problem["m"]), ("n", of_problem["n"])
            pairs = [("", f"{m[1]}×{n[1]}") if pair == m else pair for pair in pairs if pair != n]
        is_needless = generator in FILE_GENERATORS or self._has_one_family
        if is_needless and of_problem.get("") and len(of_problem) + (of_problem[""] != generator) > 1:
            pairs = [pair for pair in pairs if pair != ("", generator)]
        return pairs

    def text(self, cell: StoredCell, keys: Iterable[str]) -> str:
        return spelt_out(self.heading(cell, keys))
