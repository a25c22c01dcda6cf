"""What a solve returns."""

from dataclasses import dataclass, field
from typing import Any

from kbench.kernels.rows import Array


@dataclass(frozen=True, kw_only=True)
class Result:
    x: Array = field(repr=False)
    y: Array | None = field(repr=False)
    """The dual iterate, from the methods that keep one."""
    method: str
    status: str
    """`converged`, `max_iter`, `timeout`, `diverged` or `stopped`."""
    metric: str
    final: float
    """The stopping metric at x."""
    iterations: int
    epochs: float
    flops: float
    setup_flops: float = 0.0
    """Those of the set-up, by the textbook count of each operation. They are not in `flops`."""
    setup_seconds: float
    seconds: float
    """Time in steps and, unless `exact`, stopping tests; never set-up, compilation, the history or the callback."""
    history: dict[str, Array] = field(repr=False)
    """Columns of equal length: `iterations`, `epochs`, `flops`, `seconds`, and each metric by its name."""
    path: Array | None = field(repr=False)
    """With history="path", the iterates, a row each, with those inside a sweep."""
    info: dict[str, Any]
    """What the method chose or found; `note` is a sentence worth reading."""

    @property
    def converged(self) -> bool:
        return self.status == "converged"
