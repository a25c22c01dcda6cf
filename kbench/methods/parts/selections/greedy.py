"""Selections that look at every residual. Row i is at the squared distance d_i = |r_i|^2 / |a_i|^2."""

import math
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from kbench.driver.contract import Run, Work
from kbench.kernels.compiler import kernel
from kbench.kernels.precision import epsilon_of, is_single
from kbench.kernels.projections import System, present_norms, residual, unmet
from kbench.kernels.rows import Array, abs2, dot, row_length, squared_length
from kbench.kernels.sampling import uniform
from kbench.methods.parts.base import Chooser, Following, Selection
from kbench.methods.parts.extrapolations import Velocity
from kbench.methods.parts.move import Move, pick
from kbench.methods.parts.residuals.base import Recomputed, Residuals, may_have_drifted, refresh, update
from kbench.methods.parts.residuals.choice import (
    WHOLE_GRAM_ROWS,
    neighbours_of_a_row,
    recomputed,
    updated,
    updated_for_draws,
)
from kbench.methods.parts.residuals.tournament import BLOCK, Tournament, greatest, next_block, total
from kbench.methods.parts.selections.samples import ByWorst, worst_of_all
from kbench.problem.rows import RowProblem, system_of

Share = Annotated[float, Field(ge=0, le=1)]

NEAR_TIE = 1 - 1e-3
ROUNDING = 16
"""Of an updated residual at most, in epsilons of |a_i| |x|."""
SPARED, STEPS = range(2)


class Pace(NamedTuple):
    """The flops by which checks are spaced: a product every so many steps, and some for each residual that changes.

    They are not those spent. The counts of a seed depend on them, and must not on how the residuals are kept.
    """

    product: float
    every: int
    per_change: float
    numbers: Array


def _pace(problem: RowProblem) -> Pace:
    return Pace(2.0 * problem.entries, 1, 0.0, np.zeros(2))


@kernel
def _spare(pace: Pace, besides: float, spent: float) -> None:
    pace.numbers[SPARED] += pace.product * (pace.numbers[STEPS] % pace.every == 0) + besides - spent
    pace.numbers[STEPS] += 1


@kernel
def _follow(residuals: Residuals, pace: Pace, move: Move) -> float:
    flops, changed = update(residuals, move, residuals.tournament.r)
    pace.numbers[SPARED] += pace.per_change * changed - flops
    return flops


class Greatest(NamedTuple):
    """Rows near the top are computed afresh, so that the rounding of updates decides no tie."""

    residuals: Residuals
    pace: Pace
    rounding: float
    """Times |x|, what rounding may do to the root of a size; 0 for a run that keeps clear of that."""

    def choose(self, system: System, x: Array, move: Move) -> Work:
        flops, tournament = refresh(self.residuals, system, x), self.residuals.tournament
        has_drifted, chosen, worst, largest = may_have_drifted(self.residuals), 0, x.dtype.type(0), 0.0
        level = greatest(tournament) * (NEAR_TIE if has_drifted else 1.0)
        if has_drifted and self.rounding:
            root = math.sqrt(level) - self.rounding * math.sqrt(squared_length(x))
            level = root**2 if root > 0 else 0.0  # in a run that diverges, the root may be NaN
        block = next_block(tournament, 0, level) if level > 0 or (has_drifted and self.rounding) else -1
        while block >= 0:
            for i in range(block * BLOCK, min((block + 1) * BLOCK, tournament.r.size)):
                if tournament.sizes[i] >= level:
                    if has_drifted:
                        tournament.r[i] = system.rhs.b[i] - dot(system.A, i, x)
                        flops += 2.0 * row_length(system.A, i)
                    r = unmet(system.rhs, i, tournament.r[i])
                    if abs2(r) * tournament.scales[i] > largest:
                        chosen, worst, largest = i, r, abs2(r) * tournament.scales[i]
            block = next_block(tournament, block + 1, level) if has_drifted else -1
        if largest > 0:
            pick(move, chosen, worst)
        _spare(self.pace, 0.0, flops)
        return tournament.r.size, flops

    def follow(self, move: Move) -> float:
        return _follow(self.residuals, self.pace, move)

    def spared_flops(self) -> float:
        return self.pace.numbers[SPARED]


def greatest_of_updated(problem: RowProblem, run: Run, scales: Array, velocity: Velocity | None) -> Greatest | None:
    """None where updates would cost as much as a product."""
    if isinstance(residuals := updated(problem, run, scales, velocity), Recomputed):
        return None
    rounding = ROUNDING * epsilon_of(run.x) * math.sqrt((scales * problem.squared_row_norms).max())
    return Greatest(residuals, _pace(problem), rounding * run.nears_rounding)


class Greedy(ByWorst, Following, name="greedy"):
    """The farthest row."""

    def start(self, problem: RowProblem, run: Run) -> Chooser:
        return worst_of_all(problem, run, self.greatest == "distance")

    def start_following(self, problem: RowProblem, run: Run, velocity: Velocity | None) -> Chooser:
        weights = system_of(problem).weights
        scales = weights if self.greatest == "distance" else np.sign(weights)
        chooser = greatest_of_updated(problem, run, scales, velocity)
        if chooser is None:
            return self.start(problem, run)
        if velocity is not None:
            run.stream()  # as `start` does, so that a random step makes the same draws for a seed
        return chooser


class Bar(NamedTuple):
    """d_i >= of_greatest max d + of_mean |r|^2 / |A|_F^2"""

    of_greatest: float
    of_mean: float
    frobenius_squared: float


class ByBar(Selection):
    compare: Literal["distance", "residual"] = "distance"
    """With `residual`, every row counts as of length 1, so that d_i = |r_i|^2."""

    def compares_distances(self) -> bool:
        return self.compare == "distance"

    def _norms(self, problem: RowProblem) -> Array:
        return problem.squared_row_norms if self.compares_distances() else np.sign(problem.squared_row_norms)

    def _scales(self, problem: RowProblem) -> Array:
        return system_of(problem).weights if self.compares_distances() else self._norms(problem)

    def _bar(self, problem: RowProblem, of_greatest: float, of_mean: float) -> Bar:
        return Bar(of_greatest, of_mean, float(self._norms(problem).sum()) or 1.0)


@kernel
def _level(bar: Bar, tournament: Tournament, system: System, norms: Array) -> float:
    """Never above the farthest row, whatever the rounding."""
    mean = total(tournament, system.rhs) / (present_norms(system.rhs, norms) or bar.frobenius_squared)
    return min(bar.of_greatest * greatest(tournament) + bar.of_mean * mean, greatest(tournament))


class OneOverBar(NamedTuple):
    residuals: Residuals
    bar: Bar
    factors: Array
    """A row is drawn in proportion to d_i times its factor."""
    by_norms: bool
    """Whether the factors are the squared norms."""
    sums: Array
    """Of each block."""
    pace: Pace
    stream: Array

    def choose(self, system: System, x: Array, move: Move) -> Work:
        flops, tournament = refresh(self.residuals, system, x), self.residuals.tournament
        level, eligible = _level(self.bar, tournament, system, self.factors[: self.factors.size * self.by_norms]), 0.0
        wanted, tops = np.float64(level).view(np.int64), tournament.tops[tournament.tops.size // 2 :]
        for block in range(self.sums.size):
            share = 0.0
            if tops[block] >= wanted:
                sizes, factors = tournament.sizes[block * BLOCK :], self.factors[block * BLOCK :]
                for k in range(BLOCK):
                    share += (sizes[k] if sizes[k] >= level else 0.0) * factors[k]
                flops += 2.0 * BLOCK
            self.sums[block], eligible = share, eligible + share
        chosen = _drawn(self, tournament.sizes, level, uniform(self.stream) * eligible)
        pick(move, chosen, residual(system, chosen, x))
        _spare(self.pace, 6.0 * tournament.r.size, flops)
        return tournament.r.size, flops + 2.0 * row_length(system.A, chosen)

    def follow(self, move: Move) -> float:
        return _follow(self.residuals, self.pace, move)

    def spared_flops(self) -> float:
        return self.pace.numbers[SPARED]


@kernel
def _drawn(rule: OneOverBar, sizes: Array, level: float, left: float) -> int:
    """The row at which the running sum passes `left`; the last eligible one, if rounding keeps it from that."""
    found, chosen = 0, 0
    for block in range(rule.sums.size):
        if rule.sums[block] > 0:
            found = block
            if left < rule.sums[block]:
                break
            left -= rule.sums[block]
    for i in range(found * BLOCK, (found + 1) * BLOCK):
        if sizes[i] >= level and sizes[i] > 0:
            chosen, left = i, left - sizes[i] * rule.factors[i]
            if left < 0:
                break
    return chosen


class OneOfAll(ByBar, Following):
    def start(self, problem: RowProblem, run: Run) -> OneOverBar:
        return self._on(recomputed(problem, run, self._scales(problem)), _pace(problem), problem, run)

    def start_following(self, problem: RowProblem, run: Run, velocity: Velocity | None) -> OneOverBar:
        if velocity is not None:
            return self._under_momentum(problem, run, velocity)
        m, residuals = problem.m, updated_for_draws(problem, run, self._scales(problem))
        if m > WHOLE_GRAM_ROWS or "entries" not in problem.offers:
            return self._on(residuals, _pace(problem), problem, run)
        run.shortcut = m / (2 + min(neighbours_of_a_row(problem), m) / max(problem.entries / m, 1.0))
        return self._on(residuals, Pace(2.0 * problem.entries, m, 2.0, np.zeros(2)), problem, run)

    def _under_momentum(self, problem: RowProblem, run: Run, velocity: Velocity) -> OneOverBar:
        """A seed must give the draws of fresh residuals, so those are used where rounding could decide one."""
        breaks_ties = self._bar_and_factors(problem)[0].of_greatest == 1
        if breaks_ties or run.nears_rounding or is_single(run.x):
            return self.start(problem, run)
        return self._on(updated(problem, run, self._scales(problem), velocity), _pace(problem), problem, run)

    def _on(self, residuals: Residuals, pace: Pace, problem: RowProblem, run: Run) -> OneOverBar:
        bar, factors = self._bar_and_factors(problem)
        padded = np.zeros_like(residuals.tournament.sizes)
        padded[: problem.m] = factors
        return OneOverBar(
            residuals, bar, padded, np.ndim(factors) > 0, np.zeros(padded.size // BLOCK), pace, run.stream()
        )

    def _bar_and_factors(self, problem: RowProblem) -> tuple[Bar, Array | float]:
        raise NotImplementedError


class GreedyRandom(OneOfAll, name="greedy_random"):
    """One of the rows with d_i >= theta max d + (1 - theta) |r|^2 / |A|_F^2, in proportion to |r_i|^2."""

    theta: Share = 0.5
    """1 admits only the farthest row; 0 every row above the mean."""

    def _bar_and_factors(self, problem: RowProblem) -> tuple[Bar, Array]:
        return self._bar(problem, self.theta, 1 - self.theta), self._norms(problem)


class Proportional(OneOfAll, name="proportional"):
    """At random, in proportion to d_i."""

    def _bar_and_factors(self, problem: RowProblem) -> tuple[Bar, float]:
        return self._bar(problem, 0.0, 0.0), 1.0


class AllOverBar(NamedTuple):
    residuals: Residuals
    bar: Bar

    def choose(self, system: System, x: Array, move: Move) -> Work:
        flops, tournament = refresh(self.residuals, system, x), self.residuals.tournament
        level = _level(self.bar, tournament, system, tournament.sizes[:0])
        for i in range(tournament.r.size):
            if tournament.sizes[i] > 0 and tournament.sizes[i] >= level:
                pick(move, i, tournament.r[i])
        return tournament.r.size, flops + tournament.r.size


class SetOfAll(ByBar):
    def most(self) -> None:
        return None

    def _over(self, of_greatest: float, of_mean: float, problem: RowProblem, run: Run) -> AllOverBar:
        return AllOverBar(recomputed(problem, run, self._scales(problem)), self._bar(problem, of_greatest, of_mean))


class GreedySet(SetOfAll, name="greedy_set"):
    """All rows with d_i >= theta max d + (1 - theta) |r|^2 / |A|_F^2."""

    theta: Share = 0.5
    """1 admits only the farthest row; 0 every row above the mean."""

    def start(self, problem: RowProblem, run: Run) -> AllOverBar:
        return self._over(self.theta, 1 - self.theta, problem, run)


class NearGreatest(SetOfAll, name="near_greatest"):
    """All rows with d_i >= share max d."""

    share: Share = 0.2
    """1 admits only the farthest row; 0 every row."""

    def start(self, problem: RowProblem, run: Run) -> AllOverBar:
        return self._over(self.share, 0.0, problem, run)
