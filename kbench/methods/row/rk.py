"""Randomized Kaczmarz."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from kbench.analysis.rates import sampling_bound
from kbench.driver.contract import Diagnostics, Run, Solver, Work
from kbench.kernels.projections import System, project_in_turn
from kbench.kernels.rows import Array
from kbench.kernels.sampling import Batched, Sampler, batched, take, weighted
from kbench.methods.bounded import Bounded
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


@dataclass
class Rate(Diagnostics):
    row_weights: Array
    omega: float

    def theory(self, problem: LinearSystem | LinearFeasibility, x0: Array) -> dict[str, Any]:
        metric = "distance" if isinstance(problem, LinearFeasibility) else "error"
        return sampling_bound(problem, self.row_weights, x0, self.omega)._asdict() | {"metric": metric}


class RowSampling(Solver, unit="row"):
    sampling: Literal["norm", "uniform"] = "norm"
    """Draw rows in proportion to their squared norms, or all alike."""

    def _row_weights(self, problem: LinearSystem | LinearFeasibility) -> Array:
        norms = problem.squared_row_norms
        return norms if self.sampling == "norm" else (norms > 0).astype(float)

    def sampler(self, problem: LinearSystem | LinearFeasibility, run: Run) -> Sampler:
        return weighted(self._row_weights(problem), run.stream())


class RandomizedKaczmarz(Bounded, RowSampling, name="rk", needs="rows", homogeneous=True):
    """Randomized Kaczmarz (Strohmer and Vershynin, 2009).

    Project onto one random row a step.

    x <- x + omega (b_i - a_i x) / |a_i|^2 a_i^H, unless row i is an inequality that holds
    """

    omega: RelaxationOrReflection = 1.0
    """The relaxation."""

    solves = (LinearSystem, LinearFeasibility)

    def start(self, problem: LinearSystem | LinearFeasibility, run: Run) -> RandomRows:
        if not self.is_bounded:
            run.diagnostics = Rate(self._row_weights(problem), self.omega)
        run.fix_epoch(problem.m)
        return RandomRows(self.system_to_step_on(problem, run), batched(self.sampler(problem, run)), self.omega)
