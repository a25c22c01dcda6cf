"""A residual's norm, checked after every row step at far less than a pass over A each time.

For r at a reference point, |r(x)| >= |r^H r(x)| / |r|, which is linear in x and so costs O(n). While that bound is
over the tolerance there is no more to check. The same holds for A^H r. Of inequalities few are violated near the
end, so those that were last are looked at first.
"""

import math
from typing import NamedTuple

import numpy as np

from kbench.kernels.compiler import kernel
from kbench.kernels.projections import System, residual
from kbench.kernels.rows import Array, abs2, add_row, dot, row_length, squared_length
from kbench.problem.base import Problem, RowProblem, system_of
from kbench.problem.feasibility import LinearFeasibility
from kbench.problem.measures.gauges import Gauge, Norm, NormalResidual, Residuals, measure

LEVEL, DOUBT, OWED, LAST_COST = range(4)
"""The metric at the reference, or 0 for none; its rounding; the flops of the checks since, and of the last."""
SAFETY = 64 * float(np.finfo(float).eps)
OVERFLOWING = 1e100


class Witnessed(NamedTuple):
    gauge: Gauge
    system: System
    scale: float
    is_normal: bool
    frobenius: float
    pass_flops: float
    reference: Array
    gradient: Array
    slope: Array
    numbers: Array

    def measure(self, x: Array, tol: float, allowance: float) -> tuple[float, float]:
        numbers = self.numbers
        if numbers[LEVEL] > 0 and numbers[LAST_COST] > 4.0 * x.size:
            bound = numbers[LEVEL]
            for j in range(x.size):
                bound -= (self.slope[j].conjugate() * (x[j] - self.reference[j])).real
            if tol + 1e-6 * numbers[LEVEL] + numbers[DOUBT] < bound < OVERFLOWING:
                return bound, 4.0 * x.size
            numbers[LEVEL] = 0
        value, flops = measure(self.gauge, x, tol, allowance)
        numbers[LAST_COST] = flops
        numbers[OWED] += flops if flops > 4.0 * x.size else 0.0
        # A new reference is worth its passes once the checks have cost as much.
        if numbers[OWED] > self.pass_flops and tol < value < OVERFLOWING:
            numbers[OWED] = 0
            _refer_to(self, x)
        return value, flops


@kernel
def _refer_to(witness: Witnessed, x: Array) -> None:
    system, gradient, slope, squares = witness.system, witness.gradient, witness.slope, 0.0
    for j in range(x.size):
        witness.reference[j], gradient[j], slope[j] = x[j], 0, 0
    for i in range(system.weights.size):
        r = witness.scale * residual(system, i, x)
        squares += abs2(r)
        add_row(system.A, i, r, gradient)
    if witness.is_normal:
        for i in range(system.weights.size):
            add_row(system.A, i, dot(system.A, i, gradient), slope)
    level = math.sqrt(squared_length(gradient) if witness.is_normal else squares)
    for j in range(x.size):
        slope[j] = (slope[j] if witness.is_normal else gradient[j]) * (witness.scale / level)
    doubt = SAFETY * (witness.scale * witness.frobenius * math.sqrt(squared_length(x)) + math.sqrt(squares))
    witness.numbers[LEVEL], witness.numbers[DOUBT] = level, doubt * (witness.frobenius if witness.is_normal else 1.0)


class Suspects(NamedTuple):
    """The rows that were violated at the last full pass, less those that have been seen to hold since."""

    gauge: Gauge
    system: System
    scale: float
    rows: Array
    listed: Array

    def measure(self, x: Array, tol: float, allowance: float) -> tuple[float, float]:
        limit, total, k, flops = (1 + 1e-6) * tol * tol, 0.0, 0, 0.0
        while k < self.listed[0] and total <= limit:
            square = abs2(self.scale * residual(self.system, self.rows[k], x))
            total, flops = total + square, flops + 4.0 * row_length(self.system.A, self.rows[k])
            if square > 0:
                k += 1
            else:
                self.listed[0] -= 1
                self.rows[k] = self.rows[self.listed[0]]
        if not limit < total < OVERFLOWING:
            self.listed[0], total = 0, 0.0
            for i in range(self.rows.size):
                square = abs2(self.scale * residual(self.system, i, x))
                total, flops = total + square, flops + 4.0 * row_length(self.system.A, i)
                if square > 0:
                    self.rows[self.listed[0]] = i
                    self.listed[0] += 1
        if limit < total < OVERFLOWING:
            return math.sqrt(total), flops
        value, more = measure(self.gauge, x, tol, allowance)
        return value, flops + more


def witnessed(problem: Problem, gauge: Gauge, flops: float, x: Array) -> Gauge:
    """A gauge with the same verdicts, which is cheaper where there is a way to make it so."""
    if not (isinstance(gauge, Norm | NormalResidual) and isinstance(problem, RowProblem)):
        return gauge
    if isinstance(gauge, Norm) and not isinstance(gauge.terms, Residuals):
        return gauge
    if isinstance(problem, LinearFeasibility):
        return Suspects(gauge, system_of(problem), gauge.scale, np.zeros(problem.m, np.int64), np.zeros(1, np.int64))
    is_normal, frobenius = isinstance(gauge, NormalResidual), math.sqrt(problem.squared_row_norms.sum())
    work = (np.zeros_like(x), np.zeros_like(x), np.zeros_like(x), np.zeros(4))
    return Witnessed(gauge, system_of(problem), gauge.scale, is_normal, frobenius, (1 + is_normal) * flops, *work)
