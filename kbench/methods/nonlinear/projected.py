"""Nonlinear steps, each followed by a projection onto one set."""

from typing import ClassVar

from kbench.driver.contract import Run
from kbench.methods.nonlinear.steps import Nonlinear, NonlinearStep
from kbench.methods.nonlinear.unconstrained import NonlinearSKM
from kbench.problem.nonlinear import NonlinearSystem
from kbench.support.fields import Positive


class ProjectedSKM(NonlinearSKM, name="pskm"):
    """Projected `nskm` (Zhang, Bao, Li and Wang, Algorithm 2).

    A step of `nskm`, then a projection onto one random set.
    """

    projects: ClassVar[bool] = True


class ProjectedSGD(Nonlinear, name="psgd", unit="sample"):
    """Projected stochastic gradient descent (Wang and Bertsekas).

    A gradient step on a random equation, then a projection onto one random set.

    x <- P(x - step f_i(x) grad f_i(x))
    """

    step: Positive = 0.01
    """The fixed step size. It must be tuned to the problem."""

    projects: ClassVar[bool] = True

    def start(self, problem: NonlinearSystem, run: Run) -> NonlinearStep:
        run.fix_epoch(problem.m)
        return self.state(problem, run, 1, self.step)
