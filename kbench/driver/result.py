"""What a solve returns."""

import importlib
from dataclasses import dataclass, field
from typing import Any

from kbench.kernels.rows import Array
from kbench.support.errors import counted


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
    columns: tuple["Result", ...] = field(default=(), repr=False)
    """For several right-hand sides, the result of each."""

    @property
    def converged(self) -> bool:
        return self.status == "converged"

    def __str__(self) -> str:
        told = {
            name: v for name, v in self.info.items() if isinstance(v, str | int | float) and name not in ("note", "why")
        }
        lines = [
            f"{self.method}: {self.status}, with {self.metric} {self.final:.3g}",
            *[f"  sides {sum(c.converged for c in self.columns)} of {len(self.columns)} converged"]
            * bool(self.columns),
            f"  work  {counted(self.iterations, 'iteration')}, {self.epochs:.4g} epochs, {self.flops:.3g} flops",
            f"  time  {self.seconds:.3g} s, and {self.setup_seconds:.3g} s of set-up",
            *[f"  info  {', '.join(f'{name} = {_short(v)}' for name, v in told.items())}"] * bool(told),
            *[f"  why   {self.info.get('why')}"] * bool(self.info.get("why")),
            *[f"  note  {self.info.get('note')}"] * bool(self.info.get("note")),
        ]
        return "\n".join(lines)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """What IPython shows."""
        printer.text(str(self))

    def plot(self, x: str = "epochs", y: str | None = None, ax: Any = None) -> Any:
        """Draw the history, as `kbench.plot` does, and return the axes."""
        # Drawing is a higher floor's job, and Matplotlib is slow to import.
        return importlib.import_module("kbench").plot(self, x=x, y=y, ax=ax)


def _short(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)
