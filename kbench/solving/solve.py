"""`kbench.solve`."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from kbench.driver.contract import SOLVERS, Execution, Solver
from kbench.driver.drive import Request, Watchers, drive
from kbench.driver.result import Result
from kbench.driver.settings import Record, Stop
from kbench.kernels.precision import is_single
from kbench.kernels.rows import Array
from kbench.problem.base import Problem
from kbench.problem.linear.system import LinearSystem, SingleSystem
from kbench.solving.columns import as_columns_of_b, problems_for, solve_each
from kbench.solving.small import solve_small
from kbench.support.errors import InputError, brief
from kbench.support.registry import is_built_in

PLAIN = frozenset((str, int, float, bool, type(None)))
STOP_KEYS = ("metric", "tol", "check_every", "max_iter", "max_epochs")
OPTION_KEYS = ("exact", "ridge", "precision", "threads", "time_limit", "implementation")
SCIPYS = {
    **dict.fromkeys(("maxiter", "iter_lim", "maxit", "niter"), "write max_iter"),
    **dict.fromkeys(("rtol", "btol"), "write tol, which is relative to |b|"),
    "atol": "write tol, which is relative to |b|; for least squares, add metric='normal_residual'",
    "damp": "write ridge=damp**2",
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
    callback: Callable[[Array], object] | None = None,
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
    implementation: str | None = None,
    **method_parameters: Any,
) -> Result:
    """Solve Ax = b, or a problem object given in place of A and b.

    Parameters
    ----------
    A : array_like, sparse matrix, RowOperator, LinearOperator or Problem
        Real or complex. It is never changed.
    b : array_like, optional
        For a b of m x k, x is n x k.
    method : str
        One from `kbench list solvers`, which cites each one's source. Further keywords are its parameters.
        "auto" chooses a method, and finds the least-squares solution if need be.
    metric, tol : str, float
        The run has converged when a check finds the metric at most `tol`.
    max_iter, max_epochs, time_limit : float, optional
        Limits; the last is in seconds.
    x0 : array_like, optional
        The starting point; by default zero, or the problem's own.
    seed : int or numpy.random.Generator, optional
    check_every : int, optional
        Iterations between checks. By default they are spaced to cost at most a tenth of the work.
    exact : bool, optional
        Gives the counts of `check_every=1`, and the time of the same steps replayed with no checks.
    callback : callable, optional
        Gets a copy of x after every iteration, or every `check_every`-th. Returning True stops the run.
    history, track : {"sparse", "dense", "path"}, list of str
        How many points the history keeps, and which further metrics.
    theory : bool
        Puts the method's proven bound in `result.info`.
    ridge : float, optional
        Makes the problem min |Ax - b|^2 + ridge |x|^2.
    precision : {"double", "single"}, optional
    M : array_like, sparse matrix or LinearOperator, optional
        For a Krylov method, a preconditioner as in SciPy. Its parameter `precondition` names a built-in one.
    threads : int, optional
        They share out the columns of b, or large products with A.
    implementation : {"compiled", "numpy"}, optional
        With "numpy" a built-in method runs as a plain NumPy loop, to be timed against a method that is written so.

    Returns
    -------
    Result
        A run that does not converge raises nothing: see its `status` and `reason`.

    Raises
    ------
    ValueError
        For bad arguments, or a method that does not fit the problem.
    """
    if callback is not None and not callable(callback):
        raise InputError(f"expected a function, not {brief(callback)}", "callback")
    if callable(metric):
        raise InputError("expected a name, such as the one that @kbench.metric gave this function", "metric")
    stop = (metric, tol, check_every, max_iter, max_epochs)
    options = (exact, ridge, precision, threads, time_limit, implementation)
    kind, given = SOLVERS.find(method), (*stop, history, theory, *options)
    is_plain = PLAIN.issuperset(map(type, (*given, *method_parameters.values()))) and type(track) is tuple and not track
    build = _remembered if is_plain and is_built_in(kind) else _request
    request, ridge, is_bare = build(kind, track, *given, **method_parameters)
    if is_bare and x0 is callback is None and (result := solve_small(A, b, request.solver, request.stop, seed)):
        return result
    return carry_out(request._replace(watchers=Watchers(callback)), A, b, x0, seed, ridge)


def _request(kind: type[Solver], track: Sequence[str], /, *values: Any, **parameters: Any) -> tuple[Request, Any, bool]:
    """With the ridge, and whether it has nothing but a method, a tolerance that takes steps, and `max_iter`."""
    given = dict(zip((*STOP_KEYS, "history", "theory", *OPTION_KEYS), values, strict=True))
    record = {"history": given["history"], "track": track, "theory": given["theory"]}
    stop, options = ({key: given[key] for key in keys} for keys in (STOP_KEYS, OPTION_KEYS))
    request, ridge = request_of(kind, parameters, stop, record, options)
    is_usual = (given["metric"], given["history"]) == ("residual", "sparse")
    has_more = any(given[key] is not None for key in ("check_every", "max_epochs", *OPTION_KEYS))
    takes_steps = 0 < request.stop.tol < 0.5 and request.stop.max_iter != 0
    return request, ridge, is_usual and takes_steps and not (has_more or request.record.track or request.record.theory)


_remembered = functools.lru_cache(maxsize=256, typed=True)(_request)
"""Validation would take a third of a small solve."""


def request_of(
    kind: type[Solver],
    parameters: dict[str, Any],
    stop: dict[str, Any],
    record: dict[str, Any],
    options: dict[str, Any],
) -> tuple[Request, Any]:
    """With the ridge."""
    given = {name: value for name, value in options.items() if value is not None}
    for name in given.keys() & kind.model_fields.keys() - {"time_limit"}:  # a plug-in's own parameter comes first
        parameters[name] = given.pop(name)
    for name in parameters.keys() & SCIPYS.keys() - kind.model_fields.keys():
        raise InputError(f"that is SciPy's name; here, {SCIPYS[name]}", name)
    for name in parameters.keys() & {"M", "precondition"} - kind.model_fields.keys():
        raise InputError("only cg, gmres, lsqr, lsmr and cgls take a preconditioner", name)
    ridge = given.pop("ridge", None)
    execution = {name: given.pop(name) for name in Execution.model_fields if name in given}
    solver, limits = kind.checked(parameters), Stop.checked(stop | given)
    return Request(solver, limits, Record.checked(record), Execution.checked(execution)), ridge


def generator_of(seed: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"expected a whole number at least 0, not {brief(seed)}", "seed") from None


def carry_out(request: Request, A: Any, b: Any, x0: Any, seed: Any, ridge: Any) -> Result:
    rng = generator_of(seed)
    if isinstance(A, Problem):
        if b is not None:
            raise InputError("a problem object holds its own right-hand side; name the method as method=...", "b")
        if ridge is not None:
            raise InputError("a problem object holds its own; give it to LinearSystem or to the generator", "ridge")
        return drive(A, request, x0, rng)
    if b is None:
        raise InputError("b is missing: call solve(A, b), or pass a problem object")
    kind = SingleSystem if request.execution.precision == "single" and is_single(A) else LinearSystem
    B = as_columns_of_b(b, A)
    system = kind(A, b if B is None else np.zeros(len(B)), ridge=0.0 if ridge is None else ridge)
    if B is None:
        return drive(system, request, x0, rng)
    return solve_each(problems_for(system, B, x0), request, rng)
