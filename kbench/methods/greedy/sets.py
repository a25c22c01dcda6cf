"""Methods that step on all rows that are far enough. Row i is at the squared distance d_i = |r_i|^2 / |a_i|^2."""

from typing import Any

from kbench.methods.parts.named import FromParts
from kbench.methods.parts.selections.greedy import Share
from kbench.support.fields import Fraction


class OnGreedySet(FromParts, unit="greedy step"):
    theta: Share = 0.5
    """The set I has the rows with d_i >= theta max d + (1 - theta) |r|^2 / |A|_F^2, for d_i = |r_i|^2 / |a_i|^2."""


class GreedyBlock(OnGreedySet, name="gbk", homogeneous=True):
    """Greedy block Kaczmarz (Niu and Zheng, 2020).

    x <- x + A_I^+ r_I
    """

    inner_tol: Fraction = 1e-10
    """CGLS applies the pseudoinverse, and stops when the block's residual has fallen by this factor."""

    def parts(self) -> dict[str, Any]:
        return {"select": "greedy_set", "theta": self.theta, "step": "pseudoinverse", "inner_tol": self.inner_tol}


class FastDeterministicBlock(OnGreedySet, name="fdbk", homogeneous=True):
    """Fast deterministic block Kaczmarz (Chen and Huang, 2022).

    x <- x + |r_I|^2 / |d|^2 d, for d = A_I^H r_I
    """

    def parts(self) -> dict[str, Any]:
        return {"select": "greedy_set", "theta": self.theta, "step": "adaptive"}


class FastGreedyBlock(FromParts, name="fgbk", unit="greedy step", homogeneous=True):
    """Fast greedy block Kaczmarz (Xiao, Yin and Zheng, 2023).

    The step of `fdbk`, on the rows near the farthest.
    """

    share: Share = 0.05
    """The set has the rows whose squared distance is at least this share of the greatest."""

    def parts(self) -> dict[str, Any]:
        return {"select": "near_greatest", "share": self.share, "step": "adaptive"}


class GreedyAverageBlock(FromParts, name="gabk", unit="greedy step", homogeneous=True):
    """Greedy average block Kaczmarz (Wen, Yin, Liao and Huang, 2022).

    x <- x + (sum_i |r_i|^2 / |a_i|^2) / |d|^2 d, for d = sum_i r_i / |a_i|^2 a_i^H over the rows near the farthest
    """

    share: Share = 0.2
    """The set has the rows whose squared distance is at least this share of the greatest."""

    def parts(self) -> dict[str, Any]:
        return {"select": "near_greatest", "share": self.share, "step": "adaptive_averaged"}


class ResidualSurrogate(FromParts, name="rshk", unit="greedy step", homogeneous=True):
    """Residual-based surrogate hyperplanes (Wang and Yin, 2023).

    The step of `fdbk`, on all rows.
    """

    def parts(self) -> dict[str, Any]:
        return {"select": "near_greatest", "share": 0.0, "step": "adaptive"}
