"""Motzkin's relaxation method, for equations and inequalities."""

from typing import Any

from kbench.methods.bounded import Bounded
from kbench.methods.parts.named import FromParts
from kbench.problem.feasibility import LinearFeasibility
from kbench.problem.linear import LinearSystem
from kbench.support.fields import RelaxationOrReflection


class Motzkin(FromParts, Bounded, name="motzkin", unit="greedy step", homogeneous=True):
    """The most violated row (Agmon; Motzkin and Schoenberg, 1954).

    It is `skm` with beta = m.
    """

    omega: RelaxationOrReflection = 1.0
    """The relaxation; 2 reflects."""

    solves = (LinearSystem, LinearFeasibility)

    def parts(self) -> dict[str, Any]:
        return {"select": "greedy", "greatest": "residual", "omega": self.omega}
