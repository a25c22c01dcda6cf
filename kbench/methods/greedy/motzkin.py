"""Motzkin's relaxation method, for equations and inequalities."""

import numpy as np

from kbench.driver.contract import Run
from kbench.methods.bounded import Bounded
from kbench.methods.greedy.skm import MostViolated
from kbench.problem.feasibility import LinearFeasibility
from kbench.problem.linear import LinearSystem
from kbench.support.fields import RelaxationOrReflection


class Motzkin(Bounded, name="motzkin", unit="greedy step", homogeneous=True):
    """The most violated row (Agmon; Motzkin and Schoenberg, 1954).

    It is `skm` with beta = m.
    """

    omega: RelaxationOrReflection = 1.0
    """The relaxation; 2 reflects."""

    solves = (LinearSystem, LinearFeasibility)

    def start(self, problem: LinearSystem | LinearFeasibility, run: Run) -> MostViolated:
        return MostViolated(
            self.system_to_step_on(problem, run), np.arange(problem.m), problem.m, self.omega, run.stream()
        )
