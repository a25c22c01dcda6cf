"""`kbench.solve`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from kbench.driver.contract import SOLVERS
from kbench.driver.drive import drive
from kbench.driver.result import Result
from kbench.driver.session import Callback
from kbench.driver.stopping.settings import Record, Stop
from kbench.problem.base import Problem
from kbench.problem.linear import LinearSystem
from kbench.support.errors import InputError, brief


def solve(
    A: Any,
    b: Any = None,
    method: str = "rk",
    tol: float = 1e-8,
    max_iter: float | None = None,
    x0: Any = None,
    seed: Any = None,
    metric: str = "residual",
    check_every: int | None = None,
    callback: Callback | None = None,
    *,
    max_epochs: float | None = None,
    time_limit: float | None = None,
    history: str = "sparse",
    track: Sequence[str] = (),
    theory: bool = False,
    exact: bool | None = None,
    ridge: float | None = None,
    **method_parameters: Any,
) -> Result:
    """Solve Ax = b, or a problem object given in place of A and b.

    A is any 2-D array-like or SciPy sparse matrix, real or complex, and is never changed. The run ends when a
    check finds `metric` at most `tol`, or at `max_iter`, `max_epochs` or `time_limit` seconds. Checks come
    every `check_every` iterations; by default they are spaced to cost at most a tenth of the work. `exact` gives
    the counts of `check_every=1`, and the time of the same steps replayed with no checks. `ridge` makes the
    problem min |Ax - b|^2 + ridge |x|^2.

    `callback(x)` gets a copy of the iterate after every iteration, or every `check_every`-th, and stops the
    run by returning True. `history` is "sparse", "dense" or "path"; `track` names further metrics to keep in
    it; `theory` puts the method's proven bound in `result.info`.

    `kbench list solvers` shows the methods and their parameters. Bad arguments raise ValueError.
    """
    kind = SOLVERS.find(method)
    options = {name: value for name, value in {"exact": exact, "ridge": ridge}.items() if value is not None}
    for name in options.keys() & kind.model_fields:  # a plug-in's own parameter comes first
        method_parameters[name] = options.pop(name)
    solver = kind.checked(method_parameters)
    limits = {"max_iter": max_iter, "max_epochs": max_epochs, "time_limit": time_limit}
    stop = Stop.checked(
        {"metric": metric, "tol": tol, "check_every": check_every, "exact": options.get("exact") or False, **limits}
    )
    record = Record.checked({"history": history, "track": track, "theory": theory})
    if callback is not None and not callable(callback):
        raise InputError(f"expected a function, not {brief(callback)}", "callback")
    try:
        rng = np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"expected a whole number at least 0, not {brief(seed)}", "seed") from None
    if isinstance(A, Problem):
        if b is not None:
            raise InputError("a problem object holds its own right-hand side; name the method as method=...", "b")
        if "ridge" in options:
            raise InputError("a problem object holds its own; give it to LinearSystem or to the generator", "ridge")
        return drive(A, solver, stop, record, x0, rng, callback)
    if b is None:
        raise InputError("b is missing: call solve(A, b), or pass a problem object")
    return drive(LinearSystem(A, b, ridge=options.get("ridge", 0.0)), solver, stop, record, x0, rng, callback)
