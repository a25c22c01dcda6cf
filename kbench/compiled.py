"""The parts from which the built-in methods are made, for a compiled method of your own.

A solver's `start` returns a NamedTuple of arrays, numbers and other such tuples. Its method `step(self, x)`
makes one iteration in place and returns (rows touched, flops). Numba compiles it for
dense and sparse, real and complex matrices alike. Indices are not checked.
"""

from kbench.driver.contract import Diagnostics, Run, Work
from kbench.kernels.blocks import Blocks, Tile
from kbench.kernels.compiler import kernel
from kbench.kernels.projections import System, project, project_in_turn, residual
from kbench.kernels.rows import Array, abs2, add_row, dot, prefetch_row, row_length
from kbench.kernels.sampling import (
    Adjustable,
    Batched,
    Sampler,
    adjustable,
    batched,
    draw,
    normal,
    randint,
    set_weight,
    shuffle_front,
    take,
    uniform,
    weighted,
)
from kbench.methods.bounded import Bounded
from kbench.methods.parts.base import Extrapolation, Map, Selection, Step
from kbench.methods.parts.move import Move, add_move, pick
from kbench.methods.parts.named import FromParts
from kbench.methods.parts.selections.rules import selection
from kbench.problem.equations import gradient, value
from kbench.problem.rows import system_of
from kbench.support.errors import InputError
from kbench.support.fields import Count, RelaxationOrReflection
from kbench.support.flops import count_flops

# The names of earlier releases.
Account, below, expect_row, spend = Diagnostics, randint, prefetch_row, count_flops

__all__ = [
    "Account",
    "Adjustable",
    "Array",
    "Batched",
    "Blocks",
    "Bounded",
    "Count",
    "Diagnostics",
    "Extrapolation",
    "FromParts",
    "InputError",
    "Map",
    "Move",
    "RelaxationOrReflection",
    "Run",
    "Sampler",
    "Selection",
    "Step",
    "System",
    "Tile",
    "Work",
    "abs2",
    "add_move",
    "add_row",
    "adjustable",
    "batched",
    "below",
    "count_flops",
    "dot",
    "draw",
    "expect_row",
    "gradient",
    "kernel",
    "normal",
    "pick",
    "prefetch_row",
    "project",
    "project_in_turn",
    "randint",
    "residual",
    "row_length",
    "selection",
    "set_weight",
    "shuffle_front",
    "spend",
    "system_of",
    "take",
    "uniform",
    "value",
    "weighted",
]
