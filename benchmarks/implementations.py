"""Every compiled method against its NumPy version, at a paper's size and at ten times that in each dimension.

Both make the steps that take the NumPy version to its tolerance, or that it makes in a second.
"""

import statistics
from collections.abc import Iterator
from typing import Any

import kbench
from benchmarks.timing import Row, faster, medians
from kbench.driver.contract import SOLVERS
from kbench.driver.implementations import version_of
from kbench.methods.in_numpy.krylov import as_it_stands
from kbench.support.registry import is_built_in


def problems(scale: int) -> Iterator[tuple[str, Any, list[str]]]:
    def generate(name: str, sizes: dict[str, int], **keys: Any) -> Any:
        return kbench.generate(name, seed=0, **{key: scale * size for key, size in sizes.items()}, **keys)

    names = [name for name, kind in SOLVERS.all().items() if is_built_in(kind) and version_of(kind)]
    names = [name for name in names if version_of(SOLVERS.find(name)).iterations is not as_it_stands]

    def solving(kind: type) -> list[str]:
        return [name for name in names if kind in SOLVERS.find(name).solves and name not in ("cg", "composed")]

    yield "dense", generate("gaussian", {"m": 500, "n": 100}), solving(kbench.LinearSystem)
    yield "sparse", generate("gaussian", {"m": 500, "n": 100}, row_nonzeros=10), solving(kbench.LinearSystem)
    yield "tridiagonal", generate("tridiagonal", {"n": 500}), ["cg"]
    yield "gossip", generate("gossip", {"nodes": 100}), ["gossip"]
    yield "feasibility", generate("feasibility", {"m": 2000, "n": 50}), solving(kbench.LinearFeasibility)
    yield "tensor", generate("tensor", {"m": 500, "n": 20}), solving(kbench.TensorSystem)
    pair = generate("matrix_equation", {"m": 100, "p": 40, "q": 40, "n": 100})
    yield "matrix equation", pair, solving(kbench.MatrixEquation)
    yield "H-equation", generate("h_equation", {"m": 100}), solving(kbench.NonlinearSystem)
    yield "Broyden", generate("singular_broyden", {"m": 500}), solving(kbench.NonlinearSystem)


def times(problem: Any, method: str) -> list[float]:
    def solve(**options: Any) -> Any:
        return kbench.solve(problem, method=method, seed=0, **options)

    solve(implementation="numpy", max_iter=1)
    limit = {"tol": 0, "max_iter": solve(implementation="numpy", time_limit=1).iterations}
    return medians(lambda: solve(**limit), lambda: solve(implementation="numpy", **limit), rounds=3)


def measure() -> Iterator[Row]:
    for scale, size in ((1, "a paper's size"), (10, "ten times that")):
        ratios = []
        for kind, problem, methods in problems(scale):
            for method in methods:
                compiled, in_numpy = times(problem, method)
                ratios.append(in_numpy / compiled)
                if ratios[-1] < 1.1:
                    yield faster(f"`{method}`, {kind}, {size}", "its NumPy version", compiled, in_numpy, 1)
        ahead = sum(ratio > 1 for ratio in ratios)
        measured = f"{ahead} faster; median {statistics.median(ratios):.3g} times, at most {max(ratios):.3g}"
        work = f"{len(ratios)} pairs of a method and a problem, {size}"
        yield Row(work, "their NumPy versions", measured, "all faster", ahead == len(ratios))
