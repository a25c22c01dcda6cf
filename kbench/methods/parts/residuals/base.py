"""What every way of keeping the residuals does."""

from typing import NamedTuple, Protocol

from kbench.kernels.compiler import generic, kernel
from kbench.kernels.precision import epsilon_of
from kbench.kernels.products import Operator, multiply
from kbench.kernels.projections import RightHandSide, System, residual
from kbench.kernels.rows import Array
from kbench.methods.parts.move import Move
from kbench.methods.parts.residuals.tournament import Tournament, greatest, rank_all

AGE, GREATEST_THEN = range(2)
"""Steps since the residuals were computed afresh, and the greatest size since."""
FALL = 0.75
"""Once the greatest size has fallen by this power of epsilon, old rounding would begin to show."""


class Residuals(Protocol):
    @property
    def tournament(self) -> Tournament: ...


@generic
def refresh(residuals: Residuals, system: System, x: Array) -> float:
    """Bring the tournament tree up to date. Returns the flops."""
    raise NotImplementedError


@generic
def update(residuals: Residuals, move: Move, r: Array) -> tuple[float, int]:
    """r <- r - A move, for a move that is given by its scales. Returns the flops, and how many entries it changes."""
    return 0.0, r.size


@generic
def takes_updates(residuals: Residuals) -> bool:
    """Whether `update` does its work yet. Until then `refresh` computes a product."""
    return True


@generic
def may_have_drifted(residuals: Residuals) -> bool:
    """Whether they may differ, by rounding, from those of x."""
    return False


class Recomputed(NamedTuple):
    tournament: Tournament
    product_flops: float

    def refresh(self, system: System, x: Array) -> float:
        r = self.tournament.r
        for i in range(r.size):
            r[i] = residual(system, i, x)
        return self.product_flops + rank_all(self.tournament, system.rhs)


@kernel
def rank_updated(
    tournament: Tournament, A: Operator, rhs: RightHandSide, x: Array, numbers: Array, product_flops: float
) -> float:
    """Rank residuals that steps have updated, or compute them afresh before their rounding matters."""
    r, flops = tournament.r, 0.0
    is_due = not 0 < numbers[AGE] < r.size
    for _ in range(2):
        if is_due:
            multiply(A, x, r)
            for i in range(r.size):
                r[i] = rhs.b[i] - r[i]
            numbers[AGE], numbers[GREATEST_THEN], flops = 0, 0, flops + product_flops
        flops += rank_all(tournament, rhs)
        numbers[GREATEST_THEN] = max(numbers[GREATEST_THEN], greatest(tournament))
        is_due = greatest(tournament) < epsilon_of(x) ** FALL * numbers[GREATEST_THEN]
        if not is_due:
            break
    numbers[AGE] += 1
    return flops
