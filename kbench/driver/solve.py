"""`kbench.solve`."""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from kbench.driver.brief import solve_briefly
from kbench.driver.contract import SOLVERS, Execution, Solver
from kbench.driver.drive import drive
from kbench.driver.result import Result
from kbench.driver.session import Callback, Watchers
from kbench.driver.sides import as_sides, problems_for, solve_each
from kbench.driver.stopping.settings import Record, Stop
from kbench.kernels.precision import is_single
from kbench.problem.base import Problem
from kbench.problem.linear import LinearSystem, SingleSystem
from kbench.support.errors import InputError, brief
from kbench.support.registry import is_built_in

PLAIN = frozenset((str, int, float, bool, type(None)))
STOP_KEYS = ("metric", "tol", "check_every", "max_iter", "max_epochs")
OPTION_KEYS = ("exact", "ridge", "precision", "threads", "time_limit")
SCIPYS = {
    **dict.fromkeys(("maxiter", "iter_lim", "maxit", "niter"), "write max_iter"),
    **dict.fromkeys(("rtol", "btol"), "write tol, which is relative to |b|"),
    "atol": "write tol, which is relative to |b|; for least squares, add metric='normal_residual'",
    "damp": "write ridge=damp**2",
    "M": "there is no preconditioner; scale the system, or try method='auto'",
    "conlim": "there is no limit on the condition; stop with tol or max_iter",
    "show": "print the result, or pass a callback",
}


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
    precision: str | None = None,
    threads: int | None = None,
    **method_parameters: Any,
) -> Result:
    """Solve Ax = b, or a problem object given in place of A and b.

    A is any 2-D array-like, SciPy sparse matrix or LinearOperator, real or complex, and is never changed. For a b
    of m x k, x is n x k. `method="auto"` chooses a method, and finds the least-squares solution if need be.
    `precision="single"` keeps A and x in 32 bits. `threads` share out the columns of b, or large products with A.

    The run ends when a check finds `metric` at most `tol`, or at `max_iter`, `max_epochs` or `time_limit` seconds.
    Checks come every `check_every` iterations; by default they are spaced to cost at most a tenth of the work.
    `exact` gives the counts of `check_every=1`, and the time of the same steps replayed with no checks. `ridge` makes
    the problem min |Ax - b|^2 + ridge |x|^2.

    `callback(x)` gets a copy of the iterate after every iteration, or every `check_every`-th, and stops the
    run by returning True. `history` is "sparse", "dense" or "path"; `track` names further metrics to keep in
    it; `theory` puts the method's proven bound in `result.info`.

    `kbench list solvers` shows the methods and their parameters. Bad arguments raise ValueError.
    """
    if callback is not None and not callable(callback):
        raise InputError(f"expected a function, not {brief(callback)}", "callback")
    given = (
        metric,
        tol,
        check_every,
        max_iter,
        max_epochs,
        history,
        theory,
        exact,
        ridge,
        precision,
        threads,
        time_limit,
    )
    kind = SOLVERS.find(method)
    is_plain = PLAIN.issuperset(map(type, (*given, *method_parameters.values()))) and type(track) is tuple and not track
    build = _remembered if is_plain and is_built_in(kind) else _request
    request = build(kind, track, *given, **method_parameters)
    if (
        request.is_bare
        and x0 is callback is None
        and (result := solve_briefly(A, b, request.solver, request.stop, seed))
    ):
        return result
    return carry_out(request, A, b, x0, seed, Watchers(callback))


class Request(NamedTuple):
    solver: Solver
    stop: Stop
    record: Record
    execution: Execution
    ridge: float | None
    is_bare: bool = False
    """Whether it has nothing but a method, a tolerance that takes steps, and perhaps `max_iter`."""


def _request(kind: type[Solver], track: Sequence[str], /, *values: Any, **parameters: Any) -> Request:
    given = dict(zip((*STOP_KEYS, "history", "theory", *OPTION_KEYS), values, strict=True))
    record = {"history": given["history"], "track": track, "theory": given["theory"]}
    stop, options = ({key: given[key] for key in keys} for keys in (STOP_KEYS, OPTION_KEYS))
    request = request_of(kind, parameters, stop, record, options)
    others = (given[key] for key in ("check_every", "max_epochs", *OPTION_KEYS))
    is_usual = (given["metric"], given["history"]) == ("residual", "sparse") and not (
        request.record.track or request.record.theory
    )
    takes_steps = 0 < request.stop.tol < 0.5 and request.stop.max_iter != 0
    return request._replace(is_bare=is_usual and takes_steps and all(value is None for value in others))


_remembered = functools.lru_cache(maxsize=256, typed=True)(_request)
"""Validation would take a third of a small solve."""


def request_of(
    kind: type[Solver],
    parameters: dict[str, Any],
    stop: dict[str, Any],
    record: dict[str, Any],
    options: dict[str, Any],
) -> Request:
    given = {name: value for name, value in options.items() if value is not None}
    for name in given.keys() & kind.model_fields.keys() - {"time_limit"}:  # a plug-in's own parameter comes first
        parameters[name] = given.pop(name)
    for name in parameters.keys() & SCIPYS.keys() - kind.model_fields.keys():
        raise InputError(f"that is SciPy's name; here, {SCIPYS[name]}", name)
    ridge = given.pop("ridge", None)
    execution = {name: given.pop(name) for name in Execution.model_fields if name in given}
    solver, limits = kind.checked(parameters), Stop.checked(stop | given)
    return Request(solver, limits, Record.checked(record), Execution.checked(execution), ridge)


def carry_out(request: Request, A: Any, b: Any, x0: Any, seed: Any, watchers: Watchers) -> Result:
    solver, stop, record, execution, ridge, _ = request
    try:
        rng = np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"expected a whole number at least 0, not {brief(seed)}", "seed") from None
    if isinstance(A, Problem):
        if b is not None:
            raise InputError("a problem object holds its own right-hand side; name the method as method=...", "b")
        if ridge is not None:
            raise InputError("a problem object holds its own; give it to LinearSystem or to the generator", "ridge")
        return drive(A, solver, stop, record, x0, rng, execution, watchers)
    if b is None:
        raise InputError("b is missing: call solve(A, b), or pass a problem object")
    kind = SingleSystem if execution.precision == "single" and is_single(A) else LinearSystem
    sides = as_sides(b, A)
    system = kind(A, b if sides is None else np.zeros(len(sides)), ridge=0.0 if ridge is None else ridge)
    if sides is None:
        return drive(system, solver, stop, record, x0, rng, execution, watchers)
    return solve_each(problems_for(system, sides, x0), solver, stop, record, rng, execution, watchers)
