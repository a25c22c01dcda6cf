"""Sparse Kaczmarz, a Bregman projection method."""

from typing import Any, Literal

from kbench.methods.parts.maps import Threshold
from kbench.methods.parts.named import FromParts


class SparseKaczmarz(FromParts, name="sparse_kaczmarz", unit="row", homogeneous=True):
    """Randomized sparse Kaczmarz (Schöpfer and Lorenz, 2019).

    From zero it solves min threshold |x|_1 + |x|^2 / 2 subject to Ax = b.
    Blocks and momentum are `composed`, with `map: soft`.

    z <- z + t a_i^H,  x = sign(z) max(|z| - threshold, 0), for a row drawn as in `rk`
    """

    threshold: Threshold = 1.0
    """The greater, the sparser is the limit, and the longer x stays zero."""
    step: Literal["plain", "exact"] = "plain"
    """t = r_i / |a_i|^2, or the t that puts x on the row, which is for real systems."""

    def parts(self) -> dict[str, Any]:
        return {"step": "exact" if self.step == "exact" else "projection", "map": "soft", "threshold": self.threshold}
