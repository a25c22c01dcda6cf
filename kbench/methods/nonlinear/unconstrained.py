"""Three rules for choosing the equation, with no constraints."""

from typing import Any, Literal

from kbench.driver.contract import Run
from kbench.methods.nonlinear.steps import Nonlinear, NonlinearStep
from kbench.methods.parts.selections.samples import require_sample, sample_size
from kbench.problem.nonlinear import NonlinearSystem
from kbench.support.fields import Count


class NonlinearSKM(Nonlinear, name="nskm", unit="sample"):
    """Nonlinear `skm` (Zhang, Bao, Li and Wang, Algorithm 1).

    Step on the equation with the largest |f_i| of beta random ones.
    """

    beta: Count | None = None
    """The size of the sample; by default 50, or m if that is less."""

    def check(self, problem: NonlinearSystem) -> None:
        super().check(problem)
        require_sample(self.beta, problem)

    def start(self, problem: NonlinearSystem, run: Run) -> NonlinearStep:
        return self.state(problem, run, sample_size(self.beta, problem, run))


class NonlinearRandomized(Nonlinear, name="nrk", unit="greedy step"):
    """Nonlinear randomized Kaczmarz (Wang, Li, Bao and Gao, 2022).

    Step on equation i with probability f_i^2 / |f|^2, which takes all of f. Where the problem has a `sparsity`,
    only the f_i that a step has changed are evaluated again; the step is still an epoch.
    """

    residuals: Literal["updated", "fresh"] = "updated"
    """`fresh` evaluates every equation at every step, as the published method does."""

    def pattern(self, problem: NonlinearSystem) -> Any:
        return problem.sparsity if self.residuals == "updated" else None

    def start(self, problem: NonlinearSystem, run: Run) -> NonlinearStep:
        return self.state(problem, run, None)


class NonlinearUniform(Nonlinear, name="nurk", unit="row"):
    """Step on a uniformly random equation: `nskm` with beta = 1."""

    def start(self, problem: NonlinearSystem, run: Run) -> NonlinearStep:
        return self.state(problem, run, 1)
