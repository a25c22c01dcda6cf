"""A residual's norm, checked after every row step at far less than a pass over A each time.

For r at a reference point, |r(x)| >= |r^H r(x)| / |r|, which is linear in x and so costs O(n). While that bound is
over the tolerance there is no more to check. The same holds for A^H r.
"""

import math
from typing import NamedTuple

import numpy as np

from kbench.kernels.compiler import kernel
from kbench.kernels.projections import System, residual
from kbench.kernels.rows import Array, abs2, add_row, dot, squared_length
from kbench.problem.base import system_of
from kbench.problem.gauges import Gauge, Metric, Norm, NormalResidual, measure
from kbench.problem.linear import LinearSystem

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


def witnessed(problem: LinearSystem, metric: Metric, x: Array) -> Gauge:
    """For a metric that is the norm of the residual or of the normal residual."""
    gauge = metric.gauge
    assert isinstance(gauge, Norm | NormalResidual)
    is_normal, frobenius = isinstance(gauge, NormalResidual), math.sqrt(problem.squared_row_norms.sum())
    work = (np.zeros_like(x), np.zeros_like(x), np.zeros_like(x), np.zeros(4))
    return Witnessed(
        gauge, system_of(problem), gauge.scale, is_normal, frobenius, (1 + is_normal) * metric.flops, *work
    )
