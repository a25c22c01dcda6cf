"""Multiple right-hand sides with one set-up."""

import copy
import dataclasses
import math
import threading
from collections import Counter
from typing import Any

import numpy as np
import scipy.sparse

from kbench.driver.drive import Drive, Request, Watchers
from kbench.driver.result import Result
from kbench.kernels.compiler import cpu_clock
from kbench.kernels.lanes import LANES
from kbench.problem.linear import LinearSystem
from kbench.problem.linear.system import with_side
from kbench.solving.shared_pass import finish_together, suits_a_shared_pass
from kbench.support.errors import InputError, counted
from kbench.support.sharing import sharing
from kbench.support.threads import in_threads

WORST_FIRST = ("diverged", "stopped", "timeout", "max_iter", "converged")
SUMMED = ("iterations", "epochs", "flops", "setup_flops", "setup_seconds", "seconds", "cpu_seconds")


def as_columns_of_b(b: Any, A: Any) -> Any:
    """As an array of m x k, if it holds several right-hand sides; otherwise None."""
    if type(b) is np.ndarray and b.ndim == 1:
        return None
    try:
        shape, m = b.shape if hasattr(b, "shape") else np.shape(b), (A.shape if hasattr(A, "shape") else np.shape(A))[0]
    except (ValueError, IndexError):  # the checks of A and b will say what is wrong
        return None
    if len(shape) != 2 or shape[1] < 2 or (shape[0] == 1 and m != 1):
        return None
    if shape[0] != m:
        raise InputError(f"b has the shape {tuple(shape)}, but each of its columns must have A's {m} rows")
    return b.toarray() if scipy.sparse.issparse(b) else np.asanyarray(b)


def problems_for(first: LinearSystem, B: Any, x0: Any) -> list[LinearSystem]:
    """All are checked before any is solved. x0 is one vector, or has a column for each."""
    count, is_one = B.shape[1], np.ndim(x0) < 2 or (1 in np.shape(x0) and np.shape(x0) != (first.n, B.shape[1]))
    if not is_one and np.shape(x0) != (first.n, count):
        raise InputError(f"x0 has the shape {np.shape(x0)}, where {first.n} entries or {(first.n, count)} are expected")
    problems = []
    for k in range(count):
        try:
            problems.append(with_side(first, B[:, k], x0 if is_one else np.asarray(x0)[:, k]))
        except InputError as error:
            raise InputError(f"column {k}: {error.cause}") from None
    return problems


def solve_each(problems: list[LinearSystem], request: Request, rng: np.random.Generator) -> Result:
    """Each meets the same random draws, and so gets the result that it would have had alone, but for rounding."""
    solver, stop, record, execution, (callback, observer, on_start) = request
    first, threads = problems[0], 1 if callback else min(execution.threads, len(problems))
    shares = suits_a_shared_pass(first, solver, len(problems)) and not (stop.exact or callback)
    shares = shares and execution.implementation == "compiled"
    count = min(threads * math.ceil(len(problems) / LANES / threads), len(problems)) if shares else len(problems)
    groups = [problems[k * len(problems) // count : (k + 1) * len(problems) // count] for k in range(count)]
    alone, spent, given_up = execution.model_copy(update={"threads": 1}), [0.0], threading.Event()
    watchers = Watchers(callback, lambda *seen: bool(observer and observer(*seen)) or given_up.is_set(), on_start)

    def solve(group: list[LinearSystem]) -> list[Result]:
        left = stop.time_limit and max(stop.time_limit - sum(spent) / threads, 1e-9)
        each = Request(solver, stop.model_copy(update={"time_limit": left}), record, alone, watchers)
        with np.errstate(all="ignore"):
            drives = [Drive(problem, each, None, copy.deepcopy(rng)) for problem in group]
            if not (shares and finish_together(drives)):
                _finish_in_turn(drives, bool(callback))
            results = [one.result() for one in drives]
        spent.append(sum(result.seconds + result.setup_seconds for result in results))
        return results

    cpu_began = cpu_clock()
    with sharing(first.A):
        result = together([result for results in in_threads(solve, groups, threads, given_up) for result in results])
    if threads == 1:
        return result
    times = {"seconds": result.seconds / threads, "setup_seconds": result.setup_seconds / threads}
    times["cpu_seconds"] = cpu_clock() - cpu_began  # each column's own includes the other threads'
    return dataclasses.replace(result, info=result.info | {"threads": threads}, **times)  # type: ignore[arg-type]


def _finish_in_turn(drives: list[Drive], has_callback: bool) -> None:
    spent = 0.0
    for one in drives:
        one.session.seconds_allowed -= spent
        one.session.finish(has_callback=has_callback)
        spent += one.session.seconds + one.started.seconds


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
    info |= {"why": next(r.info["why"] for r in results if r.method == method)} if "why" in info else {}
    columns = tuple(dataclasses.replace(result, x=x[:, k]) for k, result in enumerate(results))
    return dataclasses.replace(worst, x=x, y=y, method=method, info=info, columns=columns, **totals)
