"""The names that arithmetic may use for a problem instance."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, cast

from kbench.analysis import spectrum
from kbench.problem.arrays import count_nonzeros
from kbench.problem.base import Problem
from kbench.problem.rows import RowProblem
from kbench.support.errors import InputError


def _settled(estimate: spectrum.Estimate) -> float:
    if not estimate.settled:
        raise InputError(
            "the search for this matrix's least singular value did not settle; write a number in its place"
        )
    return estimate.value


OF_MATRIX: dict[str, Callable[[RowProblem], float]] = {
    "nnz": lambda problem: problem.entries,
    "density": lambda problem: count_nonzeros(problem.A) / problem.m / problem.n,
    "condition": lambda problem: OF_MATRIX["sigma_max"](problem) / (OF_MATRIX["sigma_min"](problem) or 1.0),
    "frobenius": lambda problem: math.sqrt(problem.squared_row_norms.sum()),
    "sigma_max": lambda problem: math.sqrt(spectrum.largest_eigenvalue(problem.A)),
    "sigma_min": lambda problem: math.sqrt(_settled(spectrum.least_eigenvalue(problem.A))),
    "delta_max": lambda problem: spectrum.delta_max(problem.A),
    "delta_min": lambda problem: _settled(spectrum.least_eigenvalue(problem.A, spectrum.unit_row_scales(problem.A))),
}
OF_INSTANCE = ("m", "n", *OF_MATRIX)


def numbers_among(values: Mapping[str, Any]) -> dict[str, float]:
    return {name: v for name, v in values.items() if isinstance(v, int | float) and not isinstance(v, bool)}


class Quantities(Mapping[str, float]):
    """Each is computed when it is first asked for."""

    def __init__(self, problem: Problem, given: Mapping[str, float]) -> None:
        self._problem = problem
        self._measured: dict[str, float] = {}
        self._known = {**given, **Problem.sizes(problem), **type(problem).sizes(problem)}

    def __getitem__(self, name: str) -> float:
        if name not in self._known:
            if not isinstance(self._problem, RowProblem):
                raise InputError(f"a {self._problem.kind} has no '{name}'")
            self._known[name] = self.measure(name)
        return self._known[name]

    def can_measure(self, name: str) -> bool:
        return name in OF_MATRIX and isinstance(self._problem, RowProblem)

    def measure(self, name: str) -> float:
        if name not in self._measured:
            self._measured[name] = OF_MATRIX[name](cast(RowProblem, self._problem))
        return self._measured[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._known | OF_MATRIX)

    def __len__(self) -> int:
        return len(self._known | OF_MATRIX)
