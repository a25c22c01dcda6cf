"""Randomized Kaczmarz with averaging."""

from typing import Any

from kbench.methods.parts.named import FromParts
from kbench.methods.row.rk import RowSampling
from kbench.problem.linear import LinearSystem
from kbench.support.fields import Count, Positive
from kbench.support.memory import require_memory


class AveragedKaczmarz(FromParts, RowSampling, name="rka", unit="sample", homogeneous=True):
    """Randomized Kaczmarz with averaging.

    Average the steps of q random rows, all from the same x (Moorman, Tu, Molitor and Needell, 2021).

    x <- x + omega / q sum_i (b_i - a_i x) / |a_i|^2 a_i^H
    """

    samples: Count = 10
    """q, the rows drawn with replacement for each step."""
    omega: Positive = 1.0
    """The relaxation. Averaging bears values well above 2, up to about q on incoherent rows."""

    def check(self, problem: LinearSystem) -> None:
        require_memory(40.0 * self.samples, f"a sample of {self.samples} rows", "samples")

    def parts(self) -> dict[str, Any]:
        return {"select": self.sampling, "size": self.samples, "step": "averaged", "omega": self.omega}
