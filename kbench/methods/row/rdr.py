"""Randomized Douglas-Rachford."""

from typing import Any

from kbench.methods.parts.extrapolations import Momentum
from kbench.methods.parts.named import FromParts
from kbench.support.fields import Count, Fraction


class DouglasRachford(FromParts, name="rdr", unit="sample", homogeneous=True):
    """Randomized Douglas-Rachford (Han, Su and Xie, 2024).

    Reflect x in a few rows in turn, drawn as in `rk`, to get y. On a matrix of rank 1 two reflections cancel.

    x <- (1 - alpha) x + alpha y + momentum (x - x_previous)
    """

    reflections: Count = 2
    """The rows of an iteration."""
    alpha: Fraction = 0.5
    """The share of y."""
    momentum: Momentum = 0.0
    """Polyak's momentum."""

    def parts(self) -> dict[str, Any]:
        momentum = {"extrapolate": "heavy_ball", "momentum": self.momentum} if self.momentum else {}
        return {"size": self.reflections, "step": "reflection", "omega": self.alpha, **momentum}
