"""Kaczmarz sweeps with a further step on an approximate kernel."""

from typing import Any, NamedTuple

from kbench.kernels.compiler import generic, kernel
from kbench.kernels.projections import System, project, project_in_turn
from kbench.kernels.rows import Array, Rows, add_row


class AugmentedSystem(NamedTuple):
    system: System
    forward: Array
    backward: Array
    near_kernel: System
    """Orthonormal rows, so projecting on each in turn projects on all."""
    combinations: Rows
    omega: float


class PlainSweeps(NamedTuple):
    """With no kernel, and so quicker to set up and to compile."""

    system: System
    orders: Array
    """Forward and backward."""
    omega: float

    def symmetric_sweep(self, x: Array, y: Array | None) -> float:
        flops = 0.0
        for half in range(2):
            flops += project_in_turn(self.system, self.orders[half], self.omega, x, y)
        return flops


@kernel
def kernel_step(sweeps: AugmentedSystem, omega: float, x: Array, y: Array | None) -> float:
    dimension = sweeps.near_kernel.weights.size
    flops = 4.0 * dimension * x.size
    for j in range(dimension):
        c = project(sweeps.near_kernel, j, omega, x)
        if y is not None:
            add_row(sweeps.combinations, j, -c, y)
            flops += 2.0 * y.size
    return flops


@kernel
def augmented_sweep(sweeps: AugmentedSystem, x: Array, y: Array | None) -> float:
    flops = project_in_turn(sweeps.system, sweeps.forward, sweeps.omega, x, y)
    return flops + kernel_step(sweeps, sweeps.omega, x, y)


@generic
def symmetric_sweep(sweeps: Any, x: Array, y: Array | None) -> float:
    """Forward, two kernel steps, and backward. Two steps with omega are one with omega (2 - omega)."""
    omega, flops = sweeps.omega, 0.0
    for half in range(2):
        flops += project_in_turn(sweeps.system, sweeps.backward if half else sweeps.forward, omega, x, y)
        if half == 0:
            flops += kernel_step(sweeps, omega * (2.0 - omega), x, y)
    return flops
