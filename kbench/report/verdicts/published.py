"""Published values beside ours. Every verdict is computed here."""

import math
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from kbench.plan.selection import StoredCell, caption
from kbench.report.results import TIMES, Results
from kbench.report.statistics import ABOUT, Kind, number_text
from kbench.report.tables.table import Field, Table
from kbench.report.verdicts.claims import Median, Tested, judge_claim, median_of
from kbench.support.errors import counted, listed

SCORECARD = "scorecard.html"
TAIL = 0.025
"""With enough runs, the spread leaves out this share of them at each end."""
LEAST_FOR_SPREAD = 9
"""With fewer runs, a right value would fall outside their range more than one time in five."""


class Compared(NamedTuple):
    cell: str
    quantity: str
    published: str
    ours: str
    ratio: str
    tolerance: str
    verdict: str
    setup: str
    percentile: str = ""
    """Of the published value among our runs."""
    chance: float = math.nan
    """That a value from our own distribution falls outside the spread."""
    reason: str = ""
    """The config's, for a difference."""

    @property
    def is_of_time(self) -> bool:
        return any(time in self.quantity.split() for time in TIMES)


@dataclass(frozen=True)
class Score:
    experiment: str
    folder: Path
    source: str
    instead_of: str | None
    figures: list[Compared]
    claims: list[Tested]
    observations: list[Tested]
    math: bool

    def tally(self) -> str:
        parts = []
        for noun, rows in (("published value", self.figures), ("claim", self.claims)):
            verdicts = Counter(row.verdict for row in rows)
            said = listed([f"“{verdict}” for {count}" for verdict, count in verdicts.items()], "and") if rows else ""
            parts += [f"Of {counted(len(rows), noun)}, the verdict is {said}."] * bool(rows)
        if fitted := sum(figure.setup == "fitted" for figure in self.figures):
            parts.append(f"The set-up was fitted to {fitted} of the values.")
        return " ".join(parts)

    def tables(self) -> list[Table]:
        notes = ["The ratio is our median, or our mean where stated, divided by the published value."]
        if any(ABOUT in figure.ours for figure in self.figures):
            notes.append(f"{ABOUT} marks a cost that is estimated from the unit of an iteration.")
        columns = [name for name in Compared._fields if name != "chance"]
        figures = self._table("published", "published values", self.figures, columns, 2)
        figures.note = " ".join(notes + chance_notes(self.figures))
        columns = ["says", "place", "implementation", "verdict", "evidence", "reason"]
        claims = self._table("claims", "claims", self.claims, columns, len(columns))
        observations = self._table("observations", "our own observations", self.observations, columns, len(columns))
        observations.note = "The paper does not make these statements, so they are not counted."
        return [table for table in (figures, claims, observations) if table.rows]

    def _table(self, name: str, title: str, rows: list[Any], columns: list[str], stubs: int) -> Table:
        used = [column for column in columns if any(getattr(row, column) for row in rows) or column in columns[:2]]
        used = [column for column in used if column != "place" or any(row.place for row in rows)]
        names = [{"says": "claim", "setup": "set-up"}.get(column, column) for column in used]
        fields = [[_field(getattr(row, column), k >= stubs) for k, column in enumerate(used)] for row in rows]
        headings = [[("", heading)] for heading in names[stubs:]]
        title = f"{self.experiment}: {title}"
        return Table(name, title, names[:stubs], headings, fields, grouped=False, math=self.math)


def _field(text: str, may_be_number: bool) -> Field:
    try:
        return Field(text, is_number=may_be_number, rank=float(text.lstrip(f">{ABOUT}").removesuffix("%")))
    except ValueError:
        return Field(text)


def chance_notes(figures: list[Compared]) -> list[str]:
    by_spread = [figure for figure in figures if not math.isnan(figure.chance)]
    outside = sum(figure.verdict == "differs" for figure in by_spread)
    expected = sum(figure.chance for figure in by_spread)
    note = f"Of {counted(len(by_spread), 'value')} judged by the spread of our runs, {outside} fell outside it."
    return [note, f"By chance alone, about {expected:.1f} would."] * bool(by_spread)


def score(results: Results) -> Score | None:
    paper = results.document["paper"]
    if paper is None:
        return None
    older = {"setup": "stated" if paper["setup_given"] else "unknown", "statistic": "median", "at": None}
    figures = [_compare(results, older | point) for point in paper["points"]]
    claims, observations = (
        [tested for claim in paper.get(key, []) for tested in judge_claim(results, claim)]
        for key in ("claims", "observations")
    )
    source = (paper["source"], paper.get("instead_of"))
    return Score(results.name, results.folder, *source, figures, claims, observations, results.math)


def _compare(results: Results, point: dict[str, Any]) -> Compared:
    quantity = point["quantity"]
    at = point["at"]
    is_judged = point["setup"] != "unknown"
    is_relative = bool(point.get("relative_to"))
    named = "mean " * (point["statistic"] == "mean") + quantity + ("" if at is None else f" at step {at}")
    named += f" over that of {', '.join(map(str, point['relative_to'].values()))}" if is_relative else ""
    quantity += "" if at is None else f"@{at}"
    published = ">" * point["above"] + number_text(point["value"], "" if is_relative else quantity)
    place = ", ".join(map(str, point["where"].values()))
    row = Compared(
        place, named, published, "", "", _tolerance_text(point) if is_judged else "", "not run", point["setup"]
    )
    wheres = [point["where"], *[point["where"] | point.get("relative_to", {})] * is_relative]
    cells = [cell for where in wheres for cell in results.cells if cell.matches(where)]
    if len(cells) != len(wheres):
        return row
    sample = results.sample(quantity, point["statistic"])
    positions = [results.position(cell) for cell in cells]
    ours = _range(results, cells, quantity, point["statistic"])
    ratio = ours.most / point["value"]
    row = row._replace(
        cell=caption(cells[0], results.keys),
        ours=_range_text(ours) if is_relative else sample.text(positions[0], quantity),
        ratio=f"{ratio:.3f}" if math.isfinite(ratio) and not point["above"] else "",
    )
    is_unknown = Kind.UNKNOWN in sample.kinds[positions]
    if (math.isnan(ratio) and at is None and not is_unknown) or {"", "error"} & set(results.statuses[positions].flat):
        return row
    if is_unknown or (at is not None and sample.has_gaps[positions].any()):  # a gap is a run cut off before that step
        return row._replace(verdict="undecided")
    if not is_judged:
        return row._replace(verdict="set-up not given")
    if point["tolerance"] == "spread" and not point["above"]:
        least, most = sample.ranges(positions[0])
        if is_relative:
            least_below, most_below = sample.ranges(positions[1])
            least, most = least / most_below, most / least_below
        row = _by_spread(row, point["value"], point.get("digits"), least, most)
    else:
        row = row._replace(verdict=_verdict(ours.least / point["value"], ratio, point))
    return row._replace(reason=point.get("expected") or "") if row.verdict == "differs" else row


def _range(results: Results, cells: list[StoredCell], quantity: str, statistic: str) -> Median:
    """Of one cell, or of the ratio of two."""
    own, *other = (median_of(results, cell, quantity, statistic) for cell in cells)
    if not other:
        return own
    with np.errstate(all="ignore"):
        return Median(float(np.divide(own.least, other[0].most)), float(np.divide(own.most, other[0].least)))


def _range_text(ours: Median) -> str:
    return number_text(ours.most) if math.isfinite(ours.most) else f">{number_text(ours.least)}"


def _by_spread(row: Compared, value: float, digits: int | None, least: Any, most: Any) -> Compared:
    """Each run lies between its entries of `least` and `most`, which differ if it was cut off."""
    count = len(least)
    if count < LEAST_FOR_SPREAD:
        return row._replace(verdict="undecided", tolerance=f"spread, which needs {LEAST_FOR_SPREAD} runs")
    rank = max(int(TAIL * (count + 1)), 1)
    lows, highs = np.sort([least, most], axis=1)[:, [rank - 1, -rank]].T
    rounding = 10.0 ** (math.floor(math.log10(value)) + 1 - digits) / 2 if digits else 0.0
    is_outside = value + rounding < lows[0] or value - rounding > highs[1]
    is_inside = lows[1] - rounding <= value <= highs[0] + rounding
    return row._replace(
        verdict="differs" if is_outside else "matches" if is_inside else "undecided",
        tolerance=f"spread, {number_text(lows[0], row.quantity)} to {number_text(highs[1], row.quantity)}",
        percentile=f"{50 * ((most < value).mean() + (most <= value).mean()):.0f}",
        chance=2 * rank / (count + 1),
    )


def _tolerance_text(point: dict[str, Any]) -> str:
    if point["tolerance"] == "spread":
        return "spread"
    return f"factor {point['factor']:g}" if point["factor"] else f"{100 * point['tolerance']:g}%"


def _verdict(least: float, most: float, point: dict[str, Any]) -> str:
    """For our median over the published value, which lies in a range if runs were cut off."""
    if point["above"]:
        low, high = 1.0, math.inf
    elif point["factor"]:
        low, high = 1 / point["factor"], point["factor"]
    else:
        low, high = 1 - point["tolerance"], 1 + point["tolerance"]
    return "matches" if low <= least and most <= high else "differs" if most < low or least > high else "undecided"
