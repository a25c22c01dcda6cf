"""The lines in which `kbench solve` says how far x can be trusted."""

import math
from typing import NamedTuple

import numpy as np

from kbench.analysis.accuracy import condition_of, error_bound
from kbench.driver.result import Result
from kbench.kernels.rows import Array, squared_row_norms
from kbench.problem.arrays import Matrix, as_rows, is_operator, times, with_identity
from kbench.problem.linear.columns import residual_on_unit_rows
from kbench.support.errors import counted
from kbench.support.thresholds import UNEVEN_ROWS

FEW_DIGITS = 3


class Trust(NamedTuple):
    lines: dict[str, str] = {}  # noqa: RUF012
    condition: float | None = None
    error_bound: float | None = None


def trust_in(result: Result, A: Matrix, b: Array, ridge: float) -> Trust:
    if result.metric in ("ncp", "discrepancy"):  # x is regularised by stopping early, which no condition describes
        return Trust()
    A = A if is_operator(A) else as_rows(A, single=result.x.real.dtype == np.float32)
    B = b.reshape(len(b), -1)
    if ridge:
        A, B = with_identity(A, math.sqrt(ridge), axis=0), np.pad(B, ((0, A.shape[1]), (0, 0)))
    condition = condition_of(A, result.epochs if result.converged else 0, result.info.get("inverse_norm"))
    scaling = "columns" if A.shape[0] >= A.shape[1] else "rows"
    estimate = f"{'about' if condition.is_settled else 'at least'} {condition.value:.2g}"
    lines = {"condition": f"{estimate}, with unit {scaling}" + (" and the ridge" if ridge else "")}
    if condition.rank is not None and condition.rank < min(A.shape):
        lines["rank"] = (
            f"{condition.rank} of {min(A.shape)}, so x is not unique; `condition` omits zero singular values"
        )
    is_of_residual = result.metric in ("residual", "normal_residual", "absolute_residual")
    if not (is_of_residual and (result.converged or result.reason == "stalled")):
        return Trust(lines, condition.value)
    columns = result.columns or (result,)
    are_direct = [one.method == "direct" and (bool(ridge) or one.metric == "normal_residual") for one in columns]
    error = max(error_bound(A, B[:, k], one.x, condition, are_direct[k]) for k, one in enumerate(columns))
    if not error < 10.0**-FEW_DIGITS:
        digits = int(-math.log10(error)) if error < 0.1 else 0
        kept = f"only {counted(digits, 'correct digit')}" if digits else "no correct digits"
        is_exact = all(one.method == "direct" for one in columns)
        remedy = f"rounding allows no more, so x needs {'a larger' if ridge else 'a'} --ridge or better data"
        way_out = remedy if is_exact else "lower --tol" if result.converged else "try --method auto"
        lines["warning"] = f"at this condition and residual x may have {kept}; {way_out}"
    elif result.converged and result.metric == "residual" and not (ridge or is_operator(A)):
        norms = squared_row_norms(A)
        missed = max(residual_on_unit_rows(B[:, k] - times(A, c.x), B[:, k], norms) for k, c in enumerate(columns))
        if missed > max(10.0**-FEW_DIGITS, UNEVEN_ROWS * result.final) and result.method != "direct":
            lines["warning"] = f"x misses the short equations: with unit rows the residual is {missed:.1g}; lower --tol"
    return Trust(lines, condition.value, error)
