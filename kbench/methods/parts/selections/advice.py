"""The note for a user's selection that would be faster with updated residuals."""

from typing import Any

from kbench.driver.contract import Diagnostics, Run
from kbench.kernels.rows import Array
from kbench.methods.parts.base import Selection

FEW_ROWS = 16
"""Reading so many afresh costs no more than keeping them."""


class Advising:
    """A run's diagnostics, with a note for a selection that has read most residuals afresh."""

    def __init__(self, run: Run, select: Selection, m: int, done: Array) -> None:
        self._diagnostics: Diagnostics = run.diagnostics
        self._info = run.info
        self._name = select.name
        self._most = max(m / 2, FEW_ROWS)
        self._done = done

    def __getattr__(self, name: str) -> Any:
        return getattr(self._diagnostics, name)

    def closing_info(self, x: Array) -> dict[str, Any]:
        info = self._diagnostics.closing_info(x)
        iterations, rows = self._done
        if rows <= self._most * iterations:
            return info
        advice = (
            f"`{self._name}` computes most residuals afresh at each step, where kbench's greedy rules update them; "
            'for a fair comparison, write residuals="updated" after its name'
        )
        earlier = (self._info | info).get("note")
        return info | {"fresh_residuals": True, "note": f"{earlier}; {advice}" if earlier else advice}
