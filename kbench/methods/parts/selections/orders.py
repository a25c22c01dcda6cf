"""Selections that do not look at x: an order of the rows, or a distribution over them. Zero rows are left out."""

from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from kbench.driver.contract import Run, Work
from kbench.formats.matrices import read_matrix
from kbench.kernels import sequences
from kbench.kernels.projections import System, residual
from kbench.kernels.rows import Array, row_length
from kbench.kernels.sampling import Sampler, Shuffled, counter, draw, weighted
from kbench.methods.parts.base import Selection
from kbench.methods.parts.move import Move, pick
from kbench.problem.arrays import as_nonnegative
from kbench.problem.rows import RowProblem, drawable_rows
from kbench.support.errors import InputError, blaming
from kbench.support.fields import Count, Vector
from kbench.support.memory import require_memory


class Drawn(NamedTuple):
    sampler: Sampler
    size: int

    def choose(self, system: System, x: Array, move: Move) -> Work:
        entries = 0
        for _ in range(self.size):
            i = draw(self.sampler)
            pick(move, i, residual(system, i, x))
            entries += row_length(system.A, i)
        return self.size, 2.0 * entries


class Blind(Selection):
    """It chooses without a look at x."""

    def compares_distances(self) -> bool:
        return False


class Repeated(Selection):
    size: Count = 1
    """The rows of an iteration."""

    def most(self) -> int:
        return self.size

    def check(self, problem: RowProblem) -> None:
        require_memory(40.0 * self.size, f"a sample of {self.size} rows", "size")


class Order(Repeated, Blind):
    def sampler(self, problem: RowProblem, run: Run) -> Sampler:
        raise NotImplementedError

    def start(self, problem: RowProblem, run: Run) -> Drawn:
        run.fix_epoch(problem.m / self.size)
        return Drawn(self.sampler(problem, run), self.size)


class ByNorm(Order, name="norm"):
    """At random, in proportion to |a_i|^2."""

    def sampler(self, problem: RowProblem, run: Run) -> Sampler:
        return weighted(problem.squared_row_norms, run.stream())


class Uniform(Order, name="uniform"):
    """At random, all alike."""

    def sampler(self, problem: RowProblem, run: Run) -> Sampler:
        return weighted((problem.squared_row_norms > 0).astype(float), run.stream())


class ByProbabilities(Order, name="weighted"):
    """At random, with given probabilities."""

    probabilities: Path | Vector
    """One for each row, as a list or a file. They need not sum to 1, and a row with 0 is never drawn."""

    def check(self, problem: RowProblem) -> None:
        super().check(problem)
        self._given(problem.m)

    def _given(self, m: int) -> Array:
        with blaming("probabilities"):
            values = read_matrix(self.probabilities) if isinstance(self.probabilities, Path) else self.probabilities
            return as_nonnegative(values, m, "to draw from")

    def weights(self, problem: RowProblem) -> Array:
        weights = self._given(problem.m) * (problem.squared_row_norms > 0)
        if problem.squared_row_norms.any() and not weights.any():
            raise InputError("only zero rows have a probability above 0", "probabilities")
        return weights

    def sampler(self, problem: RowProblem, run: Run) -> Sampler:
        return weighted(self.weights(problem), run.stream())


class Cyclic(Order, name="cyclic"):
    """In turn."""

    def sampler(self, problem: RowProblem, run: Run) -> Sampler:
        return sequences.InTurn(drawable_rows(problem), counter())


class Reshuffled(Order, name="shuffled"):
    """In a new random order for each pass."""

    def sampler(self, problem: RowProblem, run: Run) -> Sampler:
        return Shuffled(run.stream(), drawable_rows(problem), counter())


class ShuffledOnce(Order, name="shuffled_once"):
    """In one random order for all passes."""

    def sampler(self, problem: RowProblem, run: Run) -> Sampler:
        return sequences.InTurn(run.rng.permutation(drawable_rows(problem)), counter())


class Halton(Order, name="halton"):
    """Row floor(m u_k), for u_1, u_2, ... a coordinate of Halton's sequence."""

    base: Annotated[int, Field(ge=2, le=1000)] = 2
    """The coordinate's base."""

    def sampler(self, problem: RowProblem, run: Run) -> Sampler:
        return sequences.RadicalInverse(drawable_rows(problem), self.base, counter())


class Sobol(Order, name="sobol"):
    """Row floor(m u_k), for u_1, u_2, ... a coordinate of Sobol's sequence, in Gray-code order."""

    coordinate: Annotated[int, Field(ge=0, le=len(sequences.SOBOL))] | None = None
    """By default the seed draws one."""

    def sampler(self, problem: RowProblem, run: Run) -> Sampler:
        coordinate = int(run.rng.integers(len(sequences.SOBOL) + 1)) if self.coordinate is None else self.coordinate
        run.info["coordinate"] = coordinate
        return sequences.GrayCoded(
            drawable_rows(problem), sequences.sobol_directions(coordinate), np.zeros(2, np.int64)
        )


class Golden(Order, name="golden"):
    """Row floor(m u_k), for u_k the fractional part of a random shift plus k over the golden ratio."""

    def sampler(self, problem: RowProblem, run: Run) -> Sampler:
        return sequences.Rotation(drawable_rows(problem), run.rng.random(1))
