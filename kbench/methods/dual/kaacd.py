"""Kernel-augmented accelerated coordinate descent."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import Field

from kbench.analysis.contraction import accelerated_curve, contraction_gain, printed_gain
from kbench.analysis.rates import misfit_at
from kbench.driver.contract import Diagnostics, Run, Work
from kbench.kernels.augmented import AugmentedSystem, symmetric_sweep
from kbench.kernels.compiler import kernel
from kbench.kernels.rows import Array
from kbench.methods.dual.base import DualMethod, start_dual
from kbench.methods.row.kak import KernelAugmented
from kbench.problem.arrays import norm
from kbench.problem.linear import LinearSystem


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


@dataclass
class AcceleratedRate(Diagnostics):
    sweeps: AugmentedSystem
    rho: float

    def theory(self, problem: LinearSystem, x0: Array) -> dict[str, Any]:
        solution = problem.solution_from(x0)
        if misfit_at(problem, solution) is not None or self.rho > contraction_gain(problem, self.sweeps):
            return {}
        error = x0 - solution
        return {"curves": {"error": accelerated_curve(problem, self.sweeps, self.rho, error)}, "initial": norm(error)}


class KaACD(KernelAugmented, DualMethod, name="kaacd", homogeneous=True):
    """Accelerated `symkacd` (Ke and Luo, Algorithm 2).

    SymKaCD is the preconditioner of an accelerated gradient method.

    z = (y + alpha v) / (1 + alpha);  v <- (gamma v + rho alpha z + alpha (SymKaCD(z) - z)) / (gamma + rho alpha);
    y <- (y + alpha v) / (1 + alpha)
    """

    rho: Literal["auto", "bound"] | Annotated[float, Field(ge=0, le=1)] = "auto"
    """The convexity parameter. `auto` is 0.9 (1 - |I - B_kak|^2); `bound` is the paper's formula (52), cut
    off at zero."""

    def start(self, problem: LinearSystem, run: Run) -> AcceleratedSweep:
        sweeps, found = self.augmented_system(problem, run)
        if self.rho == "auto":
            rho = 0.9 * contraction_gain(problem, sweeps)
        else:
            rho = printed_gain(problem, found, sweeps.omega) if self.rho == "bound" else self.rho
        run.info["rho"] = rho
        run.diagnostics = AcceleratedRate(sweeps, rho)
        run.fix_epoch(0.5)
        y = start_dual(problem, run)
        primal, dual = (Momentum(start.copy(), start.copy(), start.copy()) for start in (run.x, y))
        return AcceleratedSweep(sweeps, y, primal, dual, np.ones(1), rho)
