"""Greedy randomized Kaczmarz."""

from typing import Any

from kbench.methods.bounded import Bounded
from kbench.methods.parts.named import FromParts
from kbench.methods.parts.selections.greedy import Share
from kbench.support.fields import Relaxation


class GreedyRandomizedKaczmarz(FromParts, Bounded, name="grk", unit="greedy step", homogeneous=True):
    """Greedy randomized Kaczmarz (Bai and Wu, 2018).

    Draw among the rows whose residual is large, in proportion to its square.

    Row i is eligible if |r_i|^2 / |a_i|^2 >= theta max_j |r_j|^2 / |a_j|^2 + (1 - theta) |r|^2 / |A|_F^2.
    A step looks at every residual, so it is an epoch.
    """

    theta: Share = 0.5
    """1 takes the farthest row; 0 admits every row above the mean."""
    omega: Relaxation = 1.0
    """The relaxation."""

    def parts(self) -> dict[str, Any]:
        return {"select": "greedy_random", "theta": self.theta, "omega": self.omega}
