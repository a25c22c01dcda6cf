"""The parts from which the built-in methods are made, for a compiled method of your own.

A solver's `start` returns a NamedTuple of arrays, numbers and other such tuples. Its method `step(self, x)`
makes one iteration in place and returns (rows touched, flops). Numba compiles it into the driver's loop, for
dense and sparse, real and complex matrices alike. Indices are not checked.
"""

from kbench.kernels.compiler import kernel
from kbench.kernels.projections import System, project, residual
from kbench.kernels.rows import add_row, dot, row_length
from kbench.kernels.sampling import below, draw, normal, shuffle_front, uniform, weighted
from kbench.problem.base import RowProblem

__all__ = [
    "add_row",
    "below",
    "dot",
    "draw",
    "kernel",
    "normal",
    "project",
    "residual",
    "row_length",
    "shuffle_front",
    "system_of",
    "uniform",
    "weighted",
]


def system_of(problem: RowProblem) -> System:
    """For `project` and `residual`. Its `A` is for `dot`, `add_row` and `row_length`; `weights` is 1 / |a_i|^2."""
    return problem._system
