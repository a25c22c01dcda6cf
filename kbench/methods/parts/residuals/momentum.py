"""Residuals under heavy-ball momentum. They have a velocity of their own, which is -A times that of x."""

from typing import NamedTuple

import numpy as np

from kbench.kernels.products import multiply, scaled_copy
from kbench.kernels.projections import System
from kbench.kernels.rows import Array
from kbench.methods.parts.extrapolations import Velocity, coast
from kbench.methods.parts.move import Move
from kbench.methods.parts.residuals.base import refresh, takes_updates, update
from kbench.methods.parts.residuals.columns import FromColumns
from kbench.methods.parts.residuals.gram import FromGram
from kbench.methods.parts.residuals.tournament import Tournament


class UnderMomentum(NamedTuple):
    """The rounding in `velocity` decays with the momentum, so it is computed from that of x only once."""

    kept: FromGram | FromColumns
    tournament: Tournament
    of_x: Velocity
    velocity: Array
    has_velocity: Array
    product_flops: float

    def refresh(self, system: System, x: Array) -> float:
        return refresh(self.kept, system, x)

    def update(self, move: Move, r: Array) -> tuple[float, int]:
        if not takes_updates(self.kept):
            return 0.0, r.size
        velocity = self.velocity
        flops = 2.0 * r.size
        if not self.has_velocity[0]:
            multiply(self.kept.operator, self.of_x.velocity[: move.dimension], velocity)
            scaled_copy(-1.0, velocity, velocity)
            self.has_velocity[0] = True
            flops += self.product_flops
        flops += update(self.kept, move, velocity)[0]
        coast(self.of_x.momentum, velocity, r)
        return flops, r.size

    def may_have_drifted(self) -> bool:
        return True


def under_momentum(kept: FromGram | FromColumns, of_x: Velocity, product_flops: float) -> UnderMomentum:
    return UnderMomentum(
        kept, kept.tournament, of_x, np.zeros_like(kept.tournament.r), np.zeros(1, bool), product_flops
    )
