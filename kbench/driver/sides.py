"""Many right-hand sides with one set-up."""

import copy
import dataclasses
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse

from kbench.driver.result import Result
from kbench.problem.linear import LinearSystem, with_side
from kbench.support.errors import InputError, counted
from kbench.support.sharing import sharing

WORST_FIRST = ("diverged", "stopped", "timeout", "max_iter", "converged")
SUMMED = ("iterations", "epochs", "flops", "setup_flops", "setup_seconds", "seconds")


def as_sides(b: Any, A: Any) -> Any:
    """As an array of m x k, if it holds several right-hand sides; otherwise None."""
    try:
        shape, m = b.shape if hasattr(b, "shape") else np.shape(b), (A.shape if hasattr(A, "shape") else np.shape(A))[0]
    except (ValueError, IndexError):  # the checks of A and b will say what is wrong
        return None
    if len(shape) != 2 or shape[1] < 2 or (shape[0] == 1 and m != 1):
        return None
    if shape[0] != m:
        raise InputError(f"b has the shape {tuple(shape)}, but each of its columns must have A's {m} rows")
    return b.toarray() if scipy.sparse.issparse(b) else np.asanyarray(b)


def problems_for(first: LinearSystem, sides: Any, x0: Any) -> list[LinearSystem]:
    """All are checked before any is solved. x0 is one vector, or has a column for each."""
    count, is_one = sides.shape[1], np.ndim(x0) < 2 or (1 in np.shape(x0) and np.shape(x0) != (first.n, sides.shape[1]))
    if not is_one and np.shape(x0) != (first.n, count):
        raise InputError(f"x0 has the shape {np.shape(x0)}, where {first.n} entries or {(first.n, count)} are expected")
    problems = []
    for k in range(count):
        try:
            problems.append(with_side(first, sides[:, k], x0 if is_one else np.asarray(x0)[:, k]))
        except InputError as error:
            raise InputError(f"column {k}: {error.cause}") from None
    return problems


def solve_each(
    problems: list[LinearSystem],
    solve: Callable[[LinearSystem, np.random.Generator, float], Result],
    rng: np.random.Generator,
) -> Result:
    """Each meets the same random draws, and so gets the result that it would have had alone."""
    results, spent = [], 0.0
    with sharing(problems[0].A):
        for problem in problems:
            results.append(solve(problem, copy.deepcopy(rng), spent))
            spent += results[-1].seconds + results[-1].setup_seconds
    return together(results)


def together(results: list[Result]) -> Result:
    """It has the status, the metric and the history of the column that did worst."""
    worst = min(
        results, key=lambda result: (WORST_FIRST.index(result.status), -np.nan_to_num(result.final, nan=np.inf))
    )
    x, statuses = np.column_stack([result.x for result in results]), [result.status for result in results]
    notes = Counter(result.info["note"] for result in results if "note" in result.info)
    info = {name: v for name, v in worst.info.items() if name != "note"} | {"statuses": statuses}
    if notes:
        info["note"] = "; ".join(f"{counted(count, 'column')}: {note}" for note, count in notes.items())
    totals: dict[str, Any] = {name: sum(getattr(result, name) for result in results) for name in SUMMED}
    y = None if worst.y is None else np.column_stack([np.asarray(result.y) for result in results])
    method = Counter(result.method for result in results).most_common(1)[0][0]
    columns = tuple(dataclasses.replace(result, x=x[:, k]) for k, result in enumerate(results))
    return dataclasses.replace(worst, x=x, y=y, method=method, info=info, columns=columns, **totals)
