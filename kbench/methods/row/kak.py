"""Ke and Luo, Robust Kaczmarz methods for nearly singular linear systems.

After each sweep comes a step on the approximate kernel ker(A0) ∩ row(A), with R the projector onto it:

    x <- x + omega R (x* - x)

R x* is known from b, because R = A^H R^ A for R^ = S (S^H A A^H S)^+ S^H, with S a basis of ker(A0 A^H).
"""

import math
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import Field

from kbench.analysis.contraction import augment, contraction_gain, printed_gain
from kbench.analysis.near_kernel import NearKernel, check_split, near_kernel
from kbench.analysis.spectrum import delta_max
from kbench.driver.contract import Run, Solver, Work
from kbench.kernels.augmented import AugmentedSystem, augmented_sweep, symmetric_sweep
from kbench.kernels.compiler import kernel
from kbench.kernels.rows import Array
from kbench.methods.row.kaczmarz import DualMethod, Sweep, points_in_sweep, start_dual
from kbench.problem.linear import LinearSystem
from kbench.support.fields import Count, Index, Relaxation

Split = Literal["auto"] | Count | list[Index]
LISTED_ROWS = 1000


class AugmentedSweep(NamedTuple):
    sweeps: AugmentedSystem
    y: Any

    def step(self, x: Array) -> Work:
        return self.sweeps.system.weights.size, augmented_sweep(self.sweeps, x, self.y)


class SymmetricSweep(NamedTuple):
    sweeps: AugmentedSystem
    y: Array

    def step(self, x: Array) -> Work:
        return 2 * self.sweeps.system.weights.size, symmetric_sweep(self.sweeps, x, self.y)


class WithSplit(Solver):
    split: Split | None = None
    """The rows that form A0: a count of leading rows, row indices from 0, or `auto` to find them. By default
    the problem's own, and `auto` if it has none."""

    def check(self, problem: LinearSystem) -> None:
        split = self._split(problem)
        if not (isinstance(split, str) and split == "auto"):
            check_split(problem.A, split)

    def _split(self, problem: LinearSystem) -> Any:
        return next(split for split in (self.split, problem.split, "auto") if split is not None)

    def _kernel(self, problem: LinearSystem, run: Run) -> NearKernel:
        found = near_kernel(problem.A, self._split(problem))
        run.info["kernel_dimension"] = found.dimension
        if found.gap:
            run.info["gap"] = found.gap
        if found.dimension == 0:
            run.info["note"] = f"no near kernel found, as {found.why_none}; ran without a kernel step"
        elif len(found.split) <= LISTED_ROWS:
            run.info["split"] = found.split.tolist()
        return found


class KernelAugmented(WithSplit, unit="sweep"):
    omega: Relaxation | None = None
    """The relaxation; by default 0.9 * 2 / (1 + delta_max)."""

    def _prepare(self, problem: LinearSystem, run: Run) -> tuple[AugmentedSystem, NearKernel]:
        run.info["omega"] = omega = self.omega or 0.9 * 2 / (1 + delta_max(problem.A))
        found = self._kernel(problem, run)
        return augment(problem, found, omega), found

    def _one_way(self, problem: LinearSystem, run: Run, y: Array | None) -> AugmentedSweep:
        sweeps, _ = self._prepare(problem, run)
        run._waypoints = lambda x: points_in_sweep(Sweep(sweeps.system, sweeps.forward, sweeps.omega, None), x)
        run._theory = lambda: {"rate": 1 - contraction_gain(problem, sweeps)}
        return AugmentedSweep(sweeps, y)


class KaK(KernelAugmented, name="kak"):
    """Kaczmarz's sweep, then a step on the approximate kernel (Ke and Luo).

    x <- x + omega R (x* - x)
    """

    def start(self, problem: LinearSystem, run: Run) -> AugmentedSweep:
        return self._one_way(problem, run, None)


class KaCD(KernelAugmented, DualMethod, name="kacd"):
    """Coordinate descent on the dual, then a step on the approximate dual kernel (Ke and Luo).

    y <- y - omega R^ (A A^H y + b)
    """

    def start(self, problem: LinearSystem, run: Run) -> AugmentedSweep:
        return self._one_way(problem, run, start_dual(problem, run))


class SymKaCD(KernelAugmented, DualMethod, name="symkacd"):
    """KaCD forward and then backward; an iteration is two epochs (Ke and Luo, Algorithm 1)."""

    def start(self, problem: LinearSystem, run: Run) -> SymmetricSweep:
        sweeps, _ = self._prepare(problem, run)
        run.per_epoch = 0.5
        run._theory = lambda: {"rate": (1 - contraction_gain(problem, sweeps)) ** 2}
        return SymmetricSweep(sweeps, start_dual(problem, run))


class Momentum(NamedTuple):
    v: Array
    z: Array
    swept: Array


@kernel
def _predict(momentum: Momentum, y: Array, alpha: float) -> None:
    for j in range(y.size):
        momentum.z[j] = momentum.swept[j] = (y[j] + alpha * momentum.v[j]) * (1 / (1 + alpha))


@kernel
def _correct(momentum: Momentum, y: Array, alpha: float, gamma: float, rho: float) -> None:
    v, z, swept = momentum
    for j in range(y.size):
        v[j] = (gamma * v[j] + rho * alpha * z[j] + alpha * (swept[j] - z[j])) * (1 / (gamma + rho * alpha))
        y[j] = (y[j] + alpha * v[j]) * (1 / (1 + alpha))


class AcceleratedSweep(NamedTuple):
    sweeps: AugmentedSystem
    y: Array
    primal: Momentum
    dual: Momentum
    gamma: Array
    rho: float

    def step(self, x: Array) -> Work:
        gamma = self.gamma[0]
        alpha = (gamma + math.sqrt(gamma * gamma + 4 * gamma)) / 2
        self.gamma[0] = (gamma + self.rho * alpha) / (1 + alpha)
        _predict(self.primal, x, alpha)
        _predict(self.dual, self.y, alpha)
        flops = symmetric_sweep(self.sweeps, self.primal.swept, self.dual.swept)
        _correct(self.primal, x, alpha, gamma, self.rho)
        _correct(self.dual, self.y, alpha, gamma, self.rho)
        return 2 * self.y.size, flops + 13.0 * (x.size + self.y.size)


class KaACD(KernelAugmented, DualMethod, name="kaacd"):
    """SymKaCD as the preconditioner of an accelerated gradient method (Ke and Luo, Algorithm 2).

    z = (y + alpha v) / (1 + alpha);  v <- (gamma v + rho alpha z + alpha (SymKaCD(z) - z)) / (gamma + rho alpha);
    y <- (y + alpha v) / (1 + alpha)
    """

    rho: Literal["auto", "bound"] | Annotated[float, Field(ge=0, le=1)] = "auto"
    """The convexity parameter. `auto` is 0.9 (1 - |I - B_kak|^2); `bound` is the paper's formula (52), cut
    off at zero."""

    def start(self, problem: LinearSystem, run: Run) -> AcceleratedSweep:
        sweeps, found = self._prepare(problem, run)
        if self.rho == "auto":
            rho = 0.9 * contraction_gain(problem, sweeps)
        else:
            rho = printed_gain(problem, found, sweeps.omega) if self.rho == "bound" else self.rho
        run.info["rho"], run.per_epoch = rho, 0.5
        y = start_dual(problem, run)
        primal, dual = (Momentum(start.copy(), start.copy(), start.copy()) for start in (run.x, y))
        return AcceleratedSweep(sweeps, y, primal, dual, np.ones(1), rho)
