"""How the runs of a cell ended. Every table, figure and chart takes its marks from here."""

from collections.abc import Iterable
from typing import NamedTuple

from kbench.support.errors import counted, listed

MEANING = "(k/n) means that k of n runs converged."


class Endings(NamedTuple):
    converged: int = 0
    on_budget: int = 0
    """Runs with a tolerance of 0 that made all their iterations, as they were meant to."""
    cut_off: int = 0
    diverged: int = 0
    crashed: int = 0

    @classmethod
    def of(cls, statuses: list[str], has_budget: bool) -> "Endings":
        at_limit = statuses.count("max_iter")
        on_budget = at_limit * has_budget
        cut_off = at_limit - on_budget + statuses.count("timeout")
        return cls(statuses.count("converged"), on_budget, cut_off, statuses.count("diverged"), statuses.count("error"))

    @classmethod
    def total(cls, several: Iterable["Endings"]) -> "Endings":
        return cls(*map(sum, zip(*several, strict=True)))

    @property
    def runs(self) -> int:
        return sum(self)

    @property
    def failed(self) -> int:
        return self.cut_off + self.diverged + self.crashed

    @property
    def mark(self) -> str:
        """Empty if no run failed."""
        return f"({self.runs - self.failed}/{self.runs})" if self.failed else ""

    @property
    def share(self) -> str:
        verb = "finished" if self.on_budget else "converged"
        return f"{self.runs - self.failed} of {counted(self.runs, 'run')} {verb}"

    def __str__(self) -> str:
        """As in: 1 of 5 runs converged, 1 was cut off and 3 raised an error."""
        was = "was" if self.cut_off == 1 else "were"
        counts = {f"{was} cut off": self.cut_off, "diverged": self.diverged, "raised an error": self.crashed}
        for words in (words for words, count in counts.items() if count == self.runs):
            return f"the run {words}" if self.runs == 1 else f"all {self.runs} runs {words}"
        return listed([self.share, *(f"{count} {words}" for words, count in counts.items() if count)], "and")
