"""Randomized Kaczmarz."""

from typing import ClassVar, Literal, NamedTuple

from kbench.analysis.rates import Bound, misfit_at, row_bound
from kbench.driver.contract import Run, Solver, Work
from kbench.kernels.projections import System, project_in_turn
from kbench.kernels.rows import Array
from kbench.kernels.sampling import Batched, Weighted, batched, take, weighted
from kbench.methods.bounded import Bounded
from kbench.problem.base import Problem, RowProblem
from kbench.problem.feasibility import LinearFeasibility
from kbench.problem.linear import LinearSystem
from kbench.support.fields import RelaxationOrReflection


class RandomRows(NamedTuple):
    system: System
    rows: Batched
    omega: float

    def steps(self, x: Array, count: int) -> Work:
        flops, left = 0.0, count
        while left > 0:
            start, stop = take(self.rows, left)
            flops += project_in_turn(self.system, self.rows.drawn[start:stop], self.omega, x, None)
            left -= stop - start
        return count, flops


class RowSampling(Solver, unit="row"):
    sampling: Literal["norm", "uniform"] = "norm"
    """Draw rows in proportion to their squared norms, or all alike."""

    def _row_weights(self, problem: RowProblem) -> Array:
        norms = problem.squared_row_norms
        return norms if self.sampling == "norm" else (norms > 0).astype(float)

    def _sampler(self, problem: RowProblem, run: Run) -> Weighted:
        return weighted(self._row_weights(problem), run.stream())


class RandomizedKaczmarz(Bounded, RowSampling, name="rk"):
    """Project onto one random row a step (Strohmer and Vershynin, 2009).

    x <- x + omega (b_i - a_i x) / |a_i|^2 a_i^H, unless row i is an inequality that holds
    """

    omega: RelaxationOrReflection = 1.0
    """The relaxation."""

    solves: ClassVar[tuple[type[Problem], ...]] = (LinearSystem, LinearFeasibility)

    def start(self, problem: RowProblem, run: Run) -> RandomRows:
        if isinstance(problem, LinearSystem) and not self._is_bounded:
            run._theory = lambda: self._bound(problem, run.x)._asdict()
        return RandomRows(self._rows(problem, run), batched(self._sampler(problem, run)), self.omega)

    def _bound(self, problem: LinearSystem, x0: Array) -> Bound:
        return row_bound(problem.A, self._row_weights(problem), misfit_at(problem, problem._limit_from(x0)), self.omega)
