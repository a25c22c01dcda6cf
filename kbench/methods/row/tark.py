"""Randomized Kaczmarz with tail averaging."""

from typing import Any

from kbench.methods.parts.named import FromParts
from kbench.support.fields import Index


class TailAveragedKaczmarz(FromParts, name="tark", unit="row", homogeneous=True):
    """Tail-averaged `rk` (Epperly, Goldshlager and Webber, 2024).

    x is the mean of `rk`'s iterates after a burn-in. On an inconsistent system it tends to the least-squares solution,
    with an error that falls as 1 / sqrt(k). A step costs O(n), on a sparse matrix too.
    """

    burn_in: Index | None = None
    """The steps left out. By default they double as the run goes on, and stay between a quarter and a half of it."""

    def parts(self) -> dict[str, Any]:
        return {"extrapolate": "tail_average", "burn_in": self.burn_in}
