"""Which way of keeping the residuals suits a matrix."""

import numpy as np
import scipy.sparse

from kbench.analysis.work import gram_flops
from kbench.driver.contract import Run
from kbench.kernels.rows import Array
from kbench.methods.parts.extrapolations import Velocity
from kbench.methods.parts.residuals.base import Recomputed, Residuals
from kbench.methods.parts.residuals.columns import FromColumns, from_columns
from kbench.methods.parts.residuals.gram import FromGram, from_gram, from_whole_gram
from kbench.methods.parts.residuals.momentum import under_momentum
from kbench.methods.parts.residuals.tournament import new_tournament
from kbench.problem.linear import LinearSystem
from kbench.problem.rows import RowProblem

WHOLE_GRAM_ROWS = 4000
FEW_ENTRIES = 2e4
SCATTERED, RANKED = 4, 16
"""What an entry of a column, and the ranking of one row, cost in entries of a product."""


def neighbours_of_a_row(problem: RowProblem) -> float:
    """On average, and counted once for each column shared."""
    return gram_flops(problem.A) / 2 / problem.m if scipy.sparse.issparse(problem.A) else problem.m


def recomputed(problem: RowProblem, run: Run, scales: Array) -> Recomputed:
    run.fix_epoch(1)
    return Recomputed(new_tournament(scales, run.x.dtype), 2.0 * problem.entries)


def updated(problem: RowProblem, run: Run, scales: Array, velocity: Velocity | None) -> Residuals:
    fresh, A, m = recomputed(problem, run, scales), problem.A, problem.m
    if "entries" not in problem.offers:
        return fresh
    if isinstance(A, np.ndarray):
        kept: FromGram | FromColumns = from_gram(fresh.tournament, A)
    else:
        neighbours = neighbours_of_a_row(problem)
        if problem.entries > FEW_ENTRIES and SCATTERED * neighbours > problem.entries:
            return fresh
        has_few = velocity is None and neighbours * (problem.entries / m + RANKED) <= 2 * m
        kept = from_columns(fresh.tournament, A, has_few)
    return kept if velocity is None else under_momentum(kept, velocity, fresh.product_flops)


def updated_for_draws(problem: RowProblem, run: Run, scales: Array) -> Residuals:
    kept = updated(problem, run, scales, None)
    if not run.nears_rounding or "entries" not in problem.offers:
        return kept
    if problem.m <= WHOLE_GRAM_ROWS and isinstance(problem, LinearSystem):
        return from_whole_gram(recomputed(problem, run, scales), problem.A)
    return kept if isinstance(kept, FromColumns) and kept.has_few else recomputed(problem, run, scales)
