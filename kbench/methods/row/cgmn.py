"""Conjugate gradients on symmetric Kaczmarz sweeps."""

from typing import NamedTuple

import numpy as np

from kbench.analysis.contraction import augment, homogeneous
from kbench.driver.contract import Run, Work
from kbench.driver.kinds import BRIEFLY, BriefPlan
from kbench.kernels.augmented import AugmentedSystem, PlainSweeps, symmetric_sweep
from kbench.kernels.compiler import counts_references, kernel
from kbench.kernels.projections import Equal, System, residual, system_on
from kbench.kernels.rows import Array, DenseRows, abs2, aligned_copy, squared_length
from kbench.methods.splitting import WithSplit
from kbench.problem.arrays import norm
from kbench.problem.base import nonzero_rows, system_of
from kbench.problem.linear import LinearSystem
from kbench.support.errors import InputError
from kbench.support.fields import Relaxation

Sweeps = AugmentedSystem | PlainSweeps

EPSILON = float(np.finfo(float).eps)
ROUNDING = (4 * EPSILON) ** 2
"""What one projection may add to |r|^2 by rounding, relative to |x|^2."""
WORTH_A_TRIAL = 1e6
"""The squared distance to the equations, as a multiple of that rounding, from which there is more to gain."""
NULL_DIRECTION = 4 * EPSILON

SQUARED, STAGE, LEAST, LEAST_AT_START = range(4)
STARTING, CONJUGATE, ON_TRIAL, PLAIN = range(4)


@kernel
def _squared_distances(system: System, x: Array) -> float:
    total = 0.0
    for i in range(system.weights.size):
        total += abs2(residual(system, i, x)) * system.weights[i]
    return total


class ConjugateSweeps(NamedTuple):
    """Once r is no larger than a sweep's rounding, part of it may lie in the null space, which CG would amplify.

    If x then solves the equations, plain sweeps take over. If it does not, r is small only because the error lies
    along a tiny singular value: CG goes on in a trial vector, which x follows whenever it is clearly better.
    """

    sweeps: Sweeps
    on_error: Sweeps
    r: Array
    p: Array
    q: Array
    trial: Array
    start_squared: float
    product_flops: float
    numbers: Array

    def step(self, x: Array) -> Work:
        r, p, q, numbers, system = self.r, self.p, self.q, self.numbers, self.sweeps.system
        rows, sweeps, flops = system.weights.size, 1, 12.0 * x.size
        if numbers[STAGE] == STARTING:
            for j in range(x.size):
                r[j] = x[j]
            sweeps, flops = 2, flops + symmetric_sweep(self.sweeps, r, None)
            for j in range(x.size):
                r[j] = p[j] = r[j] - x[j]
            numbers[SQUARED], numbers[STAGE] = squared_length(r), CONJUGATE
        rounding = ROUNDING * (rows + 16) * max(squared_length(x), self.start_squared)
        if numbers[STAGE] == CONJUGATE and numbers[SQUARED] <= rounding:
            numbers[LEAST] = numbers[LEAST_AT_START] = _squared_distances(system, x)
            numbers[STAGE] = ON_TRIAL if numbers[LEAST] > WORTH_A_TRIAL * rounding else PLAIN
            for j in range(x.size):
                self.trial[j] = x[j]
        if numbers[STAGE] == PLAIN:
            return 2 * sweeps * rows, flops + symmetric_sweep(self.sweeps, x, None)
        for j in range(x.size):
            q[j] = p[j]
        flops += symmetric_sweep(self.on_error, q, None)
        curvature, before, on_trial = 0.0, numbers[SQUARED], numbers[STAGE] == ON_TRIAL
        for j in range(x.size):
            q[j] = p[j] - q[j]
            curvature += (p[j].conjugate() * q[j]).real
        if curvature <= (NULL_DIRECTION * squared_length(p) if on_trial else 0.0) or before < EPSILON**2 * rounding:
            numbers[STAGE] = STARTING if on_trial and numbers[LEAST] < numbers[LEAST_AT_START] else PLAIN
            return 2 * sweeps * rows, flops
        moved = self.trial if on_trial else x
        for j in range(x.size):
            moved[j] += before / curvature * p[j]
            r[j] -= before / curvature * q[j]
        numbers[SQUARED] = after = squared_length(r)
        for j in range(x.size):
            p[j] = r[j] + after / before * p[j]
        if on_trial:
            distances, flops = _squared_distances(system, moved), flops + self.product_flops
            if distances < 0.8 * numbers[LEAST]:
                numbers[LEAST] = distances
                for j in range(x.size):
                    x[j] = moved[j]
        return 2 * sweeps * rows, flops


class ConjugateSweepsRecipe(NamedTuple):
    omega: float
    product_flops: float

    @counts_references
    def build(self, system: System, norms: Array, x: Array, stream: Array) -> ConjugateSweeps:
        orders, count = np.zeros((2, np.count_nonzero(norms)), np.int64), 0
        for i in range(norms.size):
            if norms[i] > 0:
                orders[0, count] = orders[1, -1 - count] = i
                count += 1
        on_error = system_on(system.A, Equal(np.zeros(norms.size)), system.weights)
        both = PlainSweeps(system, orders, self.omega), PlainSweeps(on_error, orders, self.omega)
        return ConjugateSweeps(*both, x.copy(), x.copy(), x.copy(), x.copy(), 0.0, self.product_flops, np.zeros(4))


def on_plain_sweeps(problem: LinearSystem, run: Run, omega: float = 1.0) -> ConjugateSweeps:
    order, system = nonzero_rows(problem), system_of(problem)
    orders, cleared = np.array((order, order[::-1])), Equal(np.zeros(problem.m, problem.b.dtype))
    on_error = system_on(system.A, cleared, system.weights)
    return _on(PlainSweeps(system, orders, omega), PlainSweeps(on_error, orders, omega), problem, run)


def _on(sweeps: Sweeps, on_error: Sweeps, problem: LinearSystem, run: Run) -> ConjugateSweeps:
    run.fix_epoch(0.5)
    copy = aligned_copy if isinstance(sweeps.system.A, DenseRows) else np.ndarray.copy
    r, p, q, trial, size = copy(run.x), copy(run.x), copy(run.x), copy(run.x), norm(run.x)
    return ConjugateSweeps(sweeps, on_error, r, p, q, trial, size * size, 2.0 * problem.entries, np.zeros(4))


class CGMN(WithSplit, name="cgmn", unit="Krylov step", homogeneous=True):
    """Conjugate gradients on sweeps (Björck and Elfving, 1979).

    CG on x = S(x), for S a forward and a backward sweep.

    An iteration is two epochs. With `augmented`, S is the sweep of `symkacd`, and no rho is needed.
    """

    omega: Relaxation = 1.0
    """The relaxation of the sweeps."""
    augmented: bool = False
    """Add the step on the approximate kernel."""

    def check(self, problem: LinearSystem) -> None:
        if self.augmented:
            super().check(problem)
        elif self.split is not None:
            raise InputError("has no effect without `augmented: true`", "split")

    def start(self, problem: LinearSystem, run: Run) -> ConjugateSweeps:
        if self.augmented:
            sweeps = augment(problem, self.kernel_of(problem, run), self.omega)
            return _on(sweeps, homogeneous(sweeps), problem, run)
        return on_plain_sweeps(problem, run, self.omega)


def _briefly(method: CGMN, m: int, n: int, entries: int) -> BriefPlan | None:
    is_plain = not method.augmented and method.split is None
    return (
        BriefPlan(ConjugateSweepsRecipe(method.omega, 2.0 * entries), method.name, 8.0 * entries) if is_plain else None
    )


BRIEFLY[CGMN] = _briefly
