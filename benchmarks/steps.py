"""The cost of one step, through `kbench.solve`, with its sampling, checks and set-up spread over many."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from pyamg.relaxation.relaxation import gauss_seidel_ne

import kbench
from benchmarks.timing import Row, as_long, medians


def run_for(count: int, A: Any, b: Any, method: str, **parameters: Any) -> None:
    result = kbench.solve(A, b, method, tol=0, max_iter=count, seed=0, **parameters)
    assert result.iterations == count


def dense_step(m: int, n: int, steps: int, at_most: float) -> Row:
    problem = kbench.generate("gaussian", seed=0, m=m, n=n)
    A, b, x, products = problem.A, problem.b, np.ones(n), steps // m
    ours, gemv = medians(lambda: run_for(steps, A, b, "rk"), lambda: [A @ x for _ in range(products)])
    return as_long(f"dense `rk` step, {m}×{n}", "BLAS gemv, a row", ours / steps, gemv / steps, at_most)


def sparse_sweep(m: int, sweeps: int) -> Row:
    problem = kbench.generate("gaussian", seed=0, m=m, n=m, row_nonzeros=10)
    A, b = problem.A, problem.b
    ours, theirs = medians(
        lambda: run_for(sweeps, A, b, "kaczmarz"), lambda: gauss_seidel_ne(A, np.zeros(m), b, iterations=sweeps)
    )
    work = f"sparse sweep, {m:,} rows of 10 nonzeros"
    return as_long(work, "PyAMG `gauss_seidel_ne`", ours / sweeps, theirs / sweeps, 1)


def measure() -> Iterator[Row]:
    yield dense_step(2000, 500, 1_000_000, 1.3)
    yield dense_step(20000, 1000, 600_000, 2)
    yield sparse_sweep(2000, 5000)
    yield sparse_sweep(200_000, 50)
