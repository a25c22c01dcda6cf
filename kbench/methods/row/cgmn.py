"""Conjugate gradients on symmetric Kaczmarz sweeps."""

from typing import NamedTuple

import numpy as np

from kbench.analysis.contraction import augment, homogeneous
from kbench.analysis.near_kernel import no_kernel
from kbench.driver.contract import Run, Work
from kbench.kernels.augmented import AugmentedSystem, symmetric_sweep
from kbench.kernels.rows import Array, aligned_copy, squared_length
from kbench.methods.splitting import WithSplit
from kbench.problem.arrays import norm
from kbench.problem.linear import LinearSystem
from kbench.support.errors import InputError
from kbench.support.fields import Relaxation

ROUNDING = (4 * float(np.finfo(float).eps)) ** 2
"""What one projection may add to |r|^2 by rounding, relative to |x|^2. Once r is no larger than a sweep's
rounding, part of it lies in the null space, which CG would amplify; plain sweeps take over."""


class ConjugateSweeps(NamedTuple):
    sweeps: AugmentedSystem
    on_error: AugmentedSystem
    r: Array
    p: Array
    q: Array
    start_squared: float
    squared: Array
    """|r|^2, and negative before the first step."""

    def step(self, x: Array) -> Work:
        r, p, q, sweeps, flops = self.r, self.p, self.q, 1, 12.0 * x.size
        if self.squared[0] < 0:
            sweeps, flops = 2, flops + symmetric_sweep(self.sweeps, r, None)
            for j in range(x.size):
                r[j] = p[j] = r[j] - x[j]
            self.squared[0] = squared_length(r)
        rows = self.sweeps.system.weights.size
        if self.squared[0] <= ROUNDING * (rows + 16) * max(squared_length(x), self.start_squared):
            return 2 * sweeps * rows, flops + symmetric_sweep(self.sweeps, x, None)
        for j in range(x.size):
            q[j] = p[j]
        flops += symmetric_sweep(self.on_error, q, None)
        curvature, before = 0.0, self.squared[0]
        for j in range(x.size):
            q[j] = p[j] - q[j]
            curvature += (p[j].conjugate() * q[j]).real
        if curvature <= 0:
            self.squared[0] = 0
        else:
            for j in range(x.size):
                x[j] += before / curvature * p[j]
                r[j] -= before / curvature * q[j]
            self.squared[0] = after = squared_length(r)
            for j in range(x.size):
                p[j] = r[j] + after / before * p[j]
        return 2 * sweeps * rows, flops


class CGMN(WithSplit, name="cgmn", unit="Krylov step"):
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
        sweeps = augment(problem, self.kernel_of(problem, run) if self.augmented else no_kernel(problem.A), self.omega)
        run.fix_epoch(0.5)
        r, p, q = (aligned_copy(run.x) for _ in range(3))
        return ConjugateSweeps(sweeps, homogeneous(sweeps), r, p, q, norm(run.x) * norm(run.x), np.full(1, -1.0))
