"""Why a run did not converge, and the way out."""

import numpy as np

from kbench.driver.frames import units_of
from kbench.driver.result import Result
from kbench.driver.stopping.audit import RESIDUALS, floor_of_single, rounding_in_residual
from kbench.kernels.precision import is_single
from kbench.kernels.rows import Array
from kbench.problem.arrays import can_factor, norm
from kbench.problem.base import Problem
from kbench.problem.feasibility import LinearFeasibility
from kbench.problem.least_squares import iterated_least_squares, least_norm_solution
from kbench.problem.linear import LinearSystem
from kbench.problem.measures.metrics import ERRORS, residual_divisor
from kbench.problem.operators import has_wrong_adjoint
from kbench.support.errors import listed

INCONSISTENT = (
    "the system looks inconsistent; for its least-squares solution, stop on `normal_residual` and use `rek` or `lsqr`"
)
AT_ROUNDING = "the tolerance is below what rounding allows for a solution of this size; raise `tol`"
EXTREME = "the scale of A or b is extreme, and the method's squares may overflow or vanish; scale the system"
STALLED = "the run stalled"
AT_THE_NOISE = "; against noise that is drawn anew, steps must shrink or be averaged"
ANOTHER = "x solves the system, but so do others, and this method's limit is not the x* that errors are measured from"
AWAY = "the run moved away from the solution, and x is far worse than it had been"
MOVED_AWAY = 1e4
BEYOND_SINGLE = "the tolerance is below what single precision can reach here; raise `tol`, or use double precision"
WRONG_ADJOINT = "the operator's rmatvec is not the adjoint of its matvec"
ROBUST = ("lsqr", "cgmn", "direct")
WAYS_OUT = {
    LinearSystem: "; if the system may be inconsistent, stop `lsqr` or `rek` on `normal_residual`",
    LinearFeasibility: "; the inequalities may have no solution",
}

LEAST_EPOCHS = 8
PROGRESS = 0.8
"""A run has stalled if its last two fifths did not bring its least value down by this factor."""
FREE_FLOPS = 2e7
ORTHOGONAL = 1e-10


def diagnose(problem: Problem, result: Result, tol: float, gave_up: bool, rescaled: bool) -> dict[str, object]:
    """Entries for `info`. It costs no more than the run did, and is off the clock."""
    if result.status in ("converged", "stopped") or tol == 0 or not result.iterations or result.metric == "ncp":
        return {}
    found = _cause(problem, result, tol, gave_up or _has_stalled(result), rescaled)
    values = result.history[result.metric]
    if result.status != "diverged" and result.final > MOVED_AWAY * values.min() > 0:
        found["note"] = f"{AWAY}; {found['note']}" if found.get("note", STALLED) != STALLED else AWAY
    return found


def _cause(problem: Problem, result: Result, tol: float, stalled: bool, rescaled: bool) -> dict[str, object]:
    if isinstance(problem, LinearSystem):
        if problem.is_matrix_free and has_wrong_adjoint(problem.A):
            return {"note": WRONG_ADJOINT}
        if is_single(result.x) and result.final <= 10 * floor_of_single(problem, result.metric, result.x):
            return {"note": BEYOND_SINGLE}
        if not rescaled and units_of(problem) != (1, 1):
            return {"note": EXTREME}
        if problem.ridge or problem.redrawn:
            return {"note": STALLED + (AT_THE_NOISE if problem.redrawn else "")} if stalled else {}
        if problem.is_matrix_free or is_single(result.x):  # a least-squares solve would need a matrix of doubles
            return {"note": STALLED + WAYS_OUT[LinearSystem]} if stalled else {}
        if stalled and result.metric in (*ERRORS, "support") and _is_another_solution(problem, result.x):
            return {"note": ANOTHER}
        if result.status != "diverged" and (found := _against_least_squares(problem, result, tol, stalled)):
            return found
    way_out = next((words for kind, words in WAYS_OUT.items() if isinstance(problem, kind)), "")
    return {"note": STALLED + way_out} if stalled and result.status != "diverged" else {}


def _is_another_solution(problem: LinearSystem, x: Array) -> bool:
    fits = norm(problem.b - problem.A @ x) <= 100 * rounding_in_residual(problem, x)
    return fits and norm(x - problem.solution_from(problem.x0)) > 1e-4 * norm(x)


def _has_stalled(result: Result) -> bool:
    values, early = result.history[result.metric], result.history["iterations"] <= 0.6 * result.iterations
    return min(result.epochs, result.iterations) >= LEAST_EPOCHS and bool(
        values[~early].min() > PROGRESS * values[early].min()
    )


def _against_least_squares(problem: LinearSystem, result: Result, tol: float, stalled: bool) -> dict[str, object]:
    best = _least_squares_solution(problem, result.x, max(result.flops, FREE_FLOPS))
    if best is None or not problem.b.any():
        return {}
    least, rounding, size = norm(problem.b - problem.A @ best), rounding_in_residual(problem, best), norm(problem.b)
    allowed = tol * residual_divisor(problem, result.metric)
    is_in_the_way = least > allowed if result.metric in ("residual", "discrepancy") else stalled
    if least > 100 * rounding:
        return {"note": INCONSISTENT, "least_residual": least / size} if is_in_the_way else {}
    if result.metric in RESIDUALS and allowed < rounding and result.final * allowed / tol < 100 * rounding:
        return {"note": AT_ROUNDING}
    others = listed(f"`{name}`" for name in ROBUST if name != result.method)
    way_out = f"though the system is consistent; where it is ill conditioned, try {others}"
    return {"note": f"{STALLED}, {way_out}"} if stalled else {}


def _least_squares_solution(problem: LinearSystem, x: Array, flops: float) -> Array | None:
    A, (m, n) = problem.A, problem.A.shape
    if can_factor(A) and m * n * min(m, n) <= flops:
        return least_norm_solution(A, problem.b)
    steps = int(flops / (4.0 * problem.entries + 20.0 * (m + n) + 1e5))
    change, settled = iterated_least_squares(A, problem.b - A @ x, steps, ORTHOGONAL) if steps else (np.zeros(0), False)
    return x + change if settled else None
