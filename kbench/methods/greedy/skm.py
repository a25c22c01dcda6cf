"""Sampling Kaczmarz-Motzkin, for equations and inequalities."""

from typing import Any

from kbench.methods.bounded import Bounded
from kbench.methods.parts.named import FromParts
from kbench.problem.feasibility import LinearFeasibility
from kbench.problem.linear import LinearSystem
from kbench.support.fields import Count, RelaxationOrReflection


class SamplingKaczmarzMotzkin(FromParts, Bounded, name="skm", unit="sample", homogeneous=True):
    """Sampling Kaczmarz-Motzkin, for inequalities too.

    Project onto the most violated of beta random rows (De Loera, Haddock and Needell, 2017).

    x <- x - omega (a_i x - b_i)_+ / |a_i|^2 a_i^T, without the positive part for an equation
    """

    beta: Count | None = None
    """The size of the sample; by default 50, or m if that is less."""
    omega: RelaxationOrReflection = 1.0
    """The relaxation, lambda in the paper; 2 reflects."""

    solves = (LinearSystem, LinearFeasibility)

    def parts(self) -> dict[str, Any]:
        return {"select": "sampled", "beta": self.beta, "greatest": "residual", "omega": self.omega}
