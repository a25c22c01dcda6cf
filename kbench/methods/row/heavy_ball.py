"""Randomized Kaczmarz with momentum."""

from typing import Any

from kbench.methods.parts.extrapolations import Momentum
from kbench.methods.parts.named import FromParts
from kbench.methods.row.rk import RowSampling
from kbench.support.fields import Relaxation


class HeavyBall(FromParts, RowSampling, name="heavy_ball", unit="row", homogeneous=True):
    """`rk` with Polyak's momentum (Loizou and Richtárik, 2020).

    A step costs O(n), on a sparse matrix too.

    x <- x + omega (b_i - a_i x) / |a_i|^2 a_i^H + momentum (x - x_previous)
    """

    momentum: Momentum = 0.3
    """Above about 0.5 it diverges, unless omega is lowered."""
    omega: Relaxation = 1.0
    """The relaxation."""

    def parts(self) -> dict[str, Any]:
        return {"select": self.sampling, "omega": self.omega, "extrapolate": "heavy_ball", "momentum": self.momentum}
