"""The maximal weighted residual method, plain and oblique."""

from typing import Any

from kbench.methods.parts.named import FromParts
from kbench.support.fields import Relaxation


class MaximalWeightedResidual(FromParts, name="mwrk", unit="greedy step", homogeneous=True):
    """Project onto the farthest row (McCormick, 1977).

    It takes the greatest |r_i| / |a_i|, where `motzkin` takes the greatest |r_i|.
    """

    omega: Relaxation = 1.0
    """The relaxation."""

    def parts(self) -> dict[str, Any]:
        return {"select": "greedy", "omega": self.omega}


class ObliqueMaximalWeightedResidual(FromParts, name="mwrko", unit="greedy step", homogeneous=True):
    """`mwrk` with oblique projections (Wang, Li, Bao and Liu, 2021).

    Move onto the farthest row i without leaving the row p before it. It suits rows that are nearly parallel.

    x <- x + r_i / |u|^2 u, for u = a_i^H less its part along a_p^H
    """

    def parts(self) -> dict[str, Any]:
        return {"select": "greedy", "step": "oblique"}
