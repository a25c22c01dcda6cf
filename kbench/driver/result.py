"""What a solve returns."""

import importlib
import math
from dataclasses import dataclass, field
from typing import Any

from kbench.kernels.rows import Array
from kbench.support.errors import counted

STATUSES = {"tolerance": "converged", "time_limit": "timeout", "callback": "stopped", "diverged": "diverged"}
STATUSES |= dict.fromkeys(("limit", "stalled", "breakdown", "least_squares"), "max_iter")


@dataclass(frozen=True, kw_only=True)
class Result:
    """What `solve` returns: x, why the run ended, and what it cost. Print it for a summary."""

    x: Array = field(repr=False)
    y: Array | None = field(repr=False)
    """The dual iterate, from the methods that keep one."""
    method: str
    status: str
    """`converged`, `max_iter`, `timeout`, `diverged` or `stopped`."""
    reason: str
    """`tolerance`, `least_squares`, `limit`, `time_limit`, `callback`, `stalled`, `breakdown` or `diverged`."""
    metric: str
    final: float
    """The stopping metric at x."""
    iterations: int
    epochs: float
    """NaN if kbench cannot know it, and likewise `flops`. `info["estimated_costs"]` lists those that are estimates."""
    flops: float
    setup_flops: float = 0.0
    """Those of the set-up, by the textbook count of each operation. They are not in `flops`."""
    setup_seconds: float
    seconds: float
    """Time in steps and, unless `exact`, stopping tests; never set-up, compilation, the history or the callback."""
    cpu_seconds: float = math.nan
    """The processor time of set-up and steps, summed over threads. The other two times are elapsed ones."""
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
        converged = sum(column.converged for column in self.columns)
        details = {
            "b": f"{converged} of {len(self.columns)} columns converged" if self.columns else None,
            "work": self._work(),
            "time": f"{self.seconds:.3g} s, and {self.setup_seconds:.3g} s of set-up",
            "info": ", ".join(f"{name} = {_short(v)}" for name, v in told.items()),
            "why": self.info.get("why"),
            "note": self.info.get("note"),
        }
        ending = f"{self.status} ({self.reason})" if self.status == "max_iter" else self.status
        lines = [f"{self.method}: {ending}, with {self.metric} {self.final:.3g}"]
        lines += [f"  {name:5} {text}" for name, text in details.items() if text]
        return "\n".join(lines)

    def _work(self) -> str:
        estimated = self.info.get("estimated_costs", ())
        parts = [counted(self.iterations, "iteration")]
        for name, value, digits in (("epochs", self.epochs, 4), ("flops", self.flops, 3)):
            about = "about " if name in estimated else ""
            parts.append(f"{name} unknown" if math.isnan(value) else f"{about}{value:.{digits}g} {name}")
        advice = "; to count them, write `yield rows, flops`" if estimated or math.isnan(self.epochs) else ""
        return ", ".join(parts) + advice

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """What IPython shows."""
        printer.text(str(self))

    def plot(self, x: str = "epochs", y: str | None = None, ax: Any = None) -> Any:
        """Draw the history, as `kbench.plot` does, and return the axes."""
        # Drawing is a higher layer's job, and Matplotlib is slow to import.
        return importlib.import_module("kbench").plot(self, x=x, y=y, ax=ax)


def noted(result: Result, note: object) -> Result:
    """The same result, with a sentence added to its note."""
    if note:
        result.info["note"] = f"{result.info['note']}; {note}" if result.info.get("note") else note
    return result


def _short(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)
