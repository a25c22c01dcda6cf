"""Whether a cell's runs have changed by more than another processor's rounding would change them, and how."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from kbench.methods.automatic.auto import Automatic

ROUNDING_SHARE = 1e-3
"""Another processor's rounding moves a count by far less, so counts under 1000 must be equal."""
KRYLOV_SHARE = 0.03
"""Krylov recurrences amplify rounding, and may differ by this share and one step."""
METRIC_SHARE = 0.01
OTHER_STEP_FACTOR = 10
"""For a metric of runs that may have ended at different steps."""
ROUNDING_LEVEL = {False: 1e-10, True: 1e-4}
"""A metric's changes below this share of its first value are ignored; in double and in single precision."""
LEVEL_OF_AUTO = 1e-4
"""Its route may change, and with it how far beyond the tolerance it goes."""
WITHOUT_DIRECTION = ("primal_objective", "dual_objective")


class Ending(NamedTuple):
    """How a run ended."""

    status: str
    iterations: int | None
    metrics: dict[str, float]
    """The stopping metric, and then the tracked ones."""
    scales: Mapping[str, float] = {}
    """Of a new run: each metric's first value, or its greatest if that is 0."""
    is_single: bool = False

    def __str__(self) -> str:
        if self.iterations is None:
            return self.status
        return str(self.iterations) if self.status == "converged" else f"{self.status}:{self.iterations}"


def counts_text(runs: list[Ending]) -> str:
    return " ".join(map(str, runs))


def changes(baseline: list[Ending], runs: list[Ending], unit: str, share: float | None) -> Iterator[str]:
    """A phrase for each kind of change, from the first run that has it."""
    if len(runs) != len(baseline):
        yield f"the number of runs changed from {len(baseline)} to {len(runs)}"
        return
    found: dict[str, list[tuple[int, str]]] = {}
    for k, (was, now) in enumerate(zip(baseline, runs, strict=True)):
        for subject, text in _changes_of_run(was, now, unit, share):
            found.setdefault(subject, []).append((k, text))
    for (k, text), *others in found.values():
        place = f" in repetition {k}" * (len(runs) > 1) + f" (and in {len(others)} more of the runs)" * bool(others)
        yield text + place


def _changes_of_run(was: Ending, now: Ending, unit: str, share: float | None) -> Iterator[tuple[str, str]]:
    if was.status != now.status:
        direction = {now.status: " (better)", was.status: " (worse)"}.get("converged", "")
        yield "status", f"the status changed from {was.status} to {now.status}{direction}"
        return
    if was.iterations is None or now.iterations is None:
        return
    is_auto = unit == Automatic.unit  # it promises its answer, and not its route
    is_krylov = unit.endswith("Krylov step")
    spare_steps = int(is_krylov and share is None)
    if share is None:
        share = KRYLOV_SHARE if is_krylov else ROUNDING_SHARE
    if not is_auto and abs(now.iterations - was.iterations) > spare_steps + share * was.iterations:
        yield "iterations", _moved("the iterations", was.iterations, now.iterations)
    may_end_elsewhere = is_auto or now.iterations != was.iterations or (is_krylov and now.status == "converged")
    level = max(ROUNDING_LEVEL[now.is_single], LEVEL_OF_AUTO * is_auto)
    for name in list(now.metrics)[now.status == "converged" :]:  # the status vouches for the stopping metric
        old = was.metrics.get(name, math.nan)
        new = now.metrics[name]
        if name in was.metrics and not _agree(old, new, now.scales[name], level, share, may_end_elsewhere):
            yield name, _moved(f"the final {name}", old, new, name not in WITHOUT_DIRECTION)


def _agree(old: float, new: float, scale: float, level: float, share: float, may_end_elsewhere: bool) -> bool:
    """A metric may move by what that share of the run has gained, as a count may move by that share."""
    if not (math.isfinite(old) and math.isfinite(new)):
        return math.isfinite(old) == math.isfinite(new)
    gained = abs(math.log(abs(old) / scale)) if old and 0 < scale < math.inf else 0.0
    factor = math.exp(min(METRIC_SHARE + share * gained, 700)) * (OTHER_STEP_FACTOR if may_end_elsewhere else 1)
    return abs(new - old) <= (factor - 1) * min(abs(old), abs(new)) + level * min(scale, 1e300)


def _moved(subject: str, old: float, new: float, less_is_better: bool = True) -> str:
    has_risen = not new < old
    amount = ""
    if old and math.isfinite(old) and math.isfinite(new):
        amount = f" by {100 * abs(new / old - 1):.3g}%" if new / old < 10 else f" {new / old:.3g}-fold"
    direction = f" ({'worse' if has_risen else 'better'})" if less_is_better else ""
    texts = [str(value) if isinstance(value, int) else f"{value:.4g}" for value in (old, new)]
    return f"{subject} {'rose' if has_risen else 'fell'}{amount}, from {texts[0]} to {texts[1]}{direction}"
