"""Ke and Luo's kernel-augmented sweeps, and conjugate gradients on sweeps."""

import math
from typing import Any

import numpy as np

from kbench.driver.contract import Run
from kbench.driver.implementations import Iterations, Ready, numpy_version_of
from kbench.kernels.augmented import AugmentedSystem
from kbench.kernels.rows import Array
from kbench.methods.dual.kaacd import KaACD
from kbench.methods.dual.kacd import KaCD, SymKaCD
from kbench.methods.in_numpy.row import sweep
from kbench.methods.in_numpy.rows import adjoint, squared, squared_length
from kbench.methods.in_numpy.systems import MatrixSystem, beyond_stored_rows, equal_to
from kbench.methods.row.cgmn import CGMN, EPSILON, NULL_DIRECTION, ROUNDING, WORTH_A_TRIAL
from kbench.methods.row.kak import KaK
from kbench.problem.rows import nonzero_rows


class Sweeps:
    """On Ax = b. The rows of V are an orthonormal basis of the near-null space, and V = S A."""

    def __init__(self, problem: Any, b: Array, setup: Any, x: Array) -> None:
        self.system = MatrixSystem(problem.A, equal_to(b), problem.squared_row_norms, x.dtype)
        self.order = nonzero_rows(problem).tolist()
        self.omega = setup.omega
        self.flops = 4.0 * self.system.lengths[self.order].sum()
        is_augmented = isinstance(setup, AugmentedSystem)
        self.V = setup.near_kernel.A.values if is_augmented else np.zeros((0, problem.n))
        self.S = setup.combinations.values if is_augmented else np.zeros((0, problem.m))
        self.target = self.S @ b

    def kernel_step(self, omega: float, x: Array, y: Array | None) -> float:
        if not self.V.size:
            return 0.0
        c = omega * (self.target - self.V @ x)
        x += adjoint(self.V) @ c
        if y is None:
            return 4.0 * self.V.size
        y -= adjoint(self.S) @ c
        return 4.0 * self.V.size + 2.0 * self.S.size

    def one_way(self, x: Array, y: Array | None) -> float:
        sweep(self.system, self.order, self.omega, x, y)
        return self.flops + self.kernel_step(self.omega, x, y)

    def symmetric(self, x: Array, y: Array | None = None) -> float:
        """Two kernel steps with omega are one with omega (2 - omega)."""
        sweep(self.system, self.order, self.omega, x, y)
        flops = self.kernel_step(self.omega * (2 - self.omega), x, y)
        sweep(self.system, reversed(self.order), self.omega, x, y)
        return 2 * self.flops + flops


@numpy_version_of(KaK, KaCD, SymKaCD, lacks=beyond_stored_rows)
def kernel_augmented(method: KaK | KaCD | SymKaCD, problem: Any, run: Run) -> Iterations:
    sweeps = Sweeps(problem, problem.b, method.start(problem, run).sweeps, run.x)
    yield Ready()
    while True:
        if isinstance(method, SymKaCD):
            yield 2 * problem.m, sweeps.symmetric(run.x, run.y)
        else:
            yield problem.m, sweeps.one_way(run.x, run.y)


@numpy_version_of(KaACD, lacks=beyond_stored_rows)
def kernel_augmented_accelerated(method: KaACD, problem: Any, run: Run) -> Iterations:
    setup = method.start(problem, run)
    sweeps = Sweeps(problem, problem.b, setup.sweeps, run.x)
    rho = setup.rho
    n = problem.n
    u = np.concatenate([run.x, setup.y])  # x and y take the same combinations
    v = u.copy()
    gamma = 1.0
    yield Ready()
    while True:
        alpha = (gamma + math.sqrt(gamma**2 + 4 * gamma)) / 2
        z = (u + alpha * v) / (1 + alpha)
        swept = z.copy()
        flops = sweeps.symmetric(swept[:n], swept[n:])
        v = (gamma * v + rho * alpha * z + alpha * (swept - z)) / (gamma + rho * alpha)
        u = (u + alpha * v) / (1 + alpha)
        gamma = (gamma + rho * alpha) / (1 + alpha)
        run.x[:] = u[:n]
        setup.y[:] = u[n:]
        yield 2 * problem.m, flops + 13.0 * u.size


@numpy_version_of(CGMN, lacks=beyond_stored_rows)
def conjugate_sweeps(method: CGMN, problem: Any, run: Run) -> Iterations:
    """Once r is down to rounding, CG could drift along a null space; so x then follows it only to a better point."""
    setup = method.start(problem, run)
    x = run.x
    sweeps = Sweeps(problem, problem.b, setup.sweeps, x)
    on_error = Sweeps(problem, np.zeros_like(problem.b), setup.sweeps, x)

    def distance(point: Array) -> float:
        return squared(sweeps.system.residuals(point)) @ sweeps.system.weights

    yield Ready()
    rows = 2 * problem.m
    is_gaining = True
    while is_gaining:
        r = x.copy()
        first = (rows, sweeps.symmetric(r))
        r -= x
        p = r.copy()
        gamma = squared_length(r)
        iterate = x
        least = least_at_start = math.inf
        while True:
            rounding = ROUNDING * (problem.m + 16) * max(squared_length(x), setup.start_squared)
            if iterate is x and gamma <= rounding:
                least = least_at_start = distance(x)
                iterate = x.copy()
                if not least > WORTH_A_TRIAL * rounding:
                    break
            q = p.copy()
            work = (rows + first[0], on_error.symmetric(q) + 12.0 * x.size + first[1])
            first = (0, 0.0)
            q = p - q
            curvature = np.vdot(p, q).real
            if curvature <= (iterate is not x) * NULL_DIRECTION * squared_length(p) or gamma < EPSILON**2 * rounding:
                yield work
                break
            iterate += gamma / curvature * p
            r -= gamma / curvature * q
            previous = gamma
            gamma = squared_length(r)
            p = r + gamma / previous * p
            if iterate is not x and (reached := distance(iterate)) < 0.8 * least:
                least = reached
                x[:] = iterate
            yield work[0], work[1] + (iterate is not x) * setup.product_flops
        is_gaining = least < least_at_start
    while True:
        yield rows + first[0], sweeps.symmetric(x) + 12.0 * x.size + first[1]
        first = (0, 0.0)
