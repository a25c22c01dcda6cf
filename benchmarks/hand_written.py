"""NumPy versions against loops written by hand, as plug-ins. Both go through `kbench.solve`, for the same steps."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

import kbench
from benchmarks.timing import Row, as_long, medians
from kbench.compiled import Array

Loop = Iterator[None]


def drawn(weights: Array, rng: np.random.Generator) -> Iterator[int]:
    while True:
        yield from rng.choice(weights.size, 1000, p=weights / weights.sum()).tolist()


def rk(problem: Any, x: Array, rng: np.random.Generator) -> Loop:
    A, b, norms = problem.A, problem.b, problem.squared_row_norms
    for i in drawn(norms, rng):
        a = A[i]
        x += (b[i] - a @ x) / norms[i] * a
        yield


def sparse_rk(problem: Any, x: Array, rng: np.random.Generator) -> Loop:
    A, b, norms = problem.A, problem.b, problem.squared_row_norms
    starts, columns = A.indptr.tolist(), A.indices.astype(np.intp)
    for i in drawn(norms, rng):
        row = slice(starts[i], starts[i + 1])
        a, j = A.data[row], columns[row]
        x[j] += (b[i] - a @ x[j]) / norms[i] * a
        yield


def grk(problem: Any, x: Array, rng: np.random.Generator) -> Loop:
    A, b, norms = problem.A, problem.b, problem.squared_row_norms
    total = norms.sum()
    while True:
        r = b - A @ x
        squares = r * r
        distances = squares / norms
        eligible = np.flatnonzero(distances >= (distances.max() + squares.sum() / total) / 2)
        sums = squares[eligible].cumsum()
        i = eligible[sums.searchsorted(rng.random() * sums[-1])]
        x += r[i] / norms[i] * A[i]
        yield


def heavy_ball(problem: Any, x: Array, rng: np.random.Generator) -> Loop:
    A, b, norms = problem.A, problem.b, problem.squared_row_norms
    change = np.zeros_like(x)
    for i in drawn(norms, rng):
        a = A[i]
        change = (b[i] - a @ x) / norms[i] * a + 0.3 * change
        x += change
        yield


def rek(problem: Any, x: Array, rng: np.random.Generator) -> Loop:
    A, b, norms = problem.A, problem.b, problem.squared_row_norms
    columns = A.T.copy()
    column_norms = (columns * columns).sum(axis=1)
    z = b.copy()
    for j, i in zip(drawn(column_norms, rng), drawn(norms, rng), strict=True):
        c, a = columns[j], A[i]
        z -= (c @ z) / column_norms[j] * c
        x += (b[i] - z[i] - a @ x) / norms[i] * a
        yield


def rabk(problem: Any, x: Array, rng: np.random.Generator) -> Loop:
    order = rng.permutation(problem.m)
    blocks = [(problem.A[rows], problem.b[rows]) for rows in np.split(order, range(30, problem.m, 30))]
    for k in drawn(np.array([np.vdot(A, A) for A, _ in blocks]), rng):
        A, b = blocks[k]
        r = b - A @ x
        d = r @ A
        x += (r @ r) / (d @ d) * d
        yield


def skm(problem: Any, x: Array, rng: np.random.Generator) -> Loop:
    A, b, norms = problem.A, problem.b, problem.squared_row_norms
    while True:
        sample = rng.choice(problem.m, 50, replace=False)
        excess = A[sample] @ x - b[sample]
        k = excess.argmax()
        if excess[k] > 0:
            x -= excess[k] / norms[sample[k]] * A[sample[k]]
        yield


def cgls(problem: Any, x: Array, rng: np.random.Generator) -> Loop:
    A = problem.A
    r = problem.b - A @ x
    p = A.T @ r
    gamma = p @ p
    while True:
        q = A @ p
        alpha = gamma / (q @ q)
        x += alpha * p
        r -= alpha * q
        s = A.T @ r
        previous, gamma = gamma, s @ s
        p = s + gamma / previous * p
        yield


def nurk(problem: Any, x: Array, rng: np.random.Generator) -> Loop:
    for i in drawn(np.ones(problem.m), rng):
        j, a = problem.gradient(i, x, sparse=True)
        if norm := a @ a:
            x[j] -= problem.value(i, x) / norm * a
        yield


class ByHand(kbench.Solver, name="by_hand"):
    solves = (kbench.LinearSystem, kbench.LinearFeasibility, kbench.NonlinearSystem)
    loop: str

    def iterate(self, problem: Any, x: Array, rng: np.random.Generator) -> Loop:
        return globals()[self.loop](problem, x, rng)


def measure() -> Iterator[Row]:
    dense = "dense 1000×200", kbench.generate("uniform", seed=0, m=1000, n=200)
    sparse = "5000 sparse rows of 10", kbench.generate("gaussian", seed=0, m=5000, n=1000, row_nonzeros=10)
    inequalities = "2000×50 inequalities", kbench.generate("feasibility", seed=0, slack=0)
    graded = "dense 1000×200", kbench.generate("spectrum", seed=0, m=1000, n=200, condition=1e4, decay="log")
    equations = "Powell's 1000 equations", kbench.generate("powell")
    for method, keys, loop, (name, problem), steps in (
        ("rk", {}, rk, dense, 20_000),
        ("rk", {}, sparse_rk, sparse, 20_000),
        ("heavy_ball", {}, heavy_ball, dense, 20_000),
        ("grk", {}, grk, dense, 2000),
        ("rek", {}, rek, dense, 10_000),
        ("rabk", {}, rabk, graded, 5000),
        ("skm", {"beta": 50}, skm, inequalities, 2000),
        ("cgls", {}, cgls, graded, 500),
        ("nurk", {}, nurk, equations, 10_000),
    ):
        solve = functools.partial(kbench.solve, problem, seed=0, tol=0, max_iter=steps, check_every=steps)
        in_numpy = functools.partial(solve, method=method, implementation="numpy", **keys)
        by_hand = functools.partial(solve, method="by_hand", loop=loop.__name__)
        times = medians(in_numpy, by_hand)
        yield as_long(f"`{method}` in NumPy, {steps:,} steps, {name}", "a loop by hand", *times, at_most=1.25)
