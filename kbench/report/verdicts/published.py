"""Published values beside ours. Every verdict is computed here."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from kbench.plan.selection import caption
from kbench.report.results import Results
from kbench.report.statistics import ABOUT, Kind, number_text
from kbench.report.tables.table import Field, Table
from kbench.report.verdicts.claims import Tested, judge_claim, median_of


class Compared(NamedTuple):
    cell: str
    quantity: str
    published: str
    ours: str
    ratio: str
    tolerance: str
    verdict: str


@dataclass(frozen=True)
class Score:
    experiment: str
    source: str
    figures: list[Compared]
    claims: list[Tested]
    math: bool

    def tables(self) -> list[Table]:
        rows = [
            [Field(figure.cell), Field(figure.quantity), *(Field(text, is_number=True) for text in figure[2:])]
            for figure in self.figures
        ]
        headings = [[("", name)] for name in Compared._fields[2:]]
        note = "The ratio is our median, or our mean where stated, divided by the published value."
        if any(ABOUT in figure.ours for figure in self.figures):
            note += f" {ABOUT} marks a cost that is estimated from the unit of an iteration."
        figures = Table(
            "published",
            f"{self.experiment}: published values",
            ["cell", "quantity"],
            headings,
            rows,
            note,
            grouped=False,
            math=self.math,
        )
        tested = [[Field(text) for text in claim] for claim in self.claims]
        claims = Table(
            "claims",
            f"{self.experiment}: claims",
            ["claim", "verdict", "evidence"],
            [],
            tested,
            grouped=False,
            math=self.math,
        )
        return [table for table in (figures, claims) if table.rows]


def score(results: Results) -> Score | None:
    paper = results.document["paper"]
    if paper is None:
        return None
    figures = [_compare(results, point, paper["setup_given"]) for point in paper["points"]]
    return Score(
        results.name, paper["source"], figures, [judge_claim(results, claim) for claim in paper["claims"]], results.math
    )


def _compare(results: Results, point: dict[str, Any], setup_given: bool) -> Compared:
    quantity, value, statistic, at = (
        point["quantity"],
        point["value"],
        point.get("statistic", "median"),
        point.get("at"),
    )
    named = "mean " * (statistic == "mean") + quantity + ("" if at is None else f" at step {at}")
    quantity += "" if at is None else f"@{at}"
    published = ">" * point["above"] + number_text(value, quantity)
    allowed = _tolerance_text(point) if setup_given else ""
    cells = [cell for cell in results.cells if cell.matches(point["where"])]
    if len(cells) != 1:
        return Compared(", ".join(map(str, point["where"].values())), named, published, "", "", allowed, "not run")
    k, sample = results.position(cells[0]), results.sample(quantity, statistic)
    ratio = sample.centre[k] / value
    is_unknown = sample.kinds[k] == Kind.UNKNOWN
    if (math.isnan(ratio) and at is None and not is_unknown) or {"", "error"} & set(results.statuses[k]):
        verdict = "not run"
    elif is_unknown or (at is not None and sample.has_gaps[k]):  # a gap is a run cut off before that step
        verdict = "undecided"
    elif not setup_given:
        verdict = "set-up not given"
    else:
        verdict = _verdict(median_of(results, cells[0], quantity, statistic).least / value, ratio, point)
    shown = f"{ratio:.3f}" if math.isfinite(ratio) and not point["above"] else ""
    return Compared(
        caption(cells[0], results.keys), named, published, sample.text(k, quantity), shown, allowed, verdict
    )


def _tolerance_text(point: dict[str, Any]) -> str:
    return f"factor {point['factor']:g}" if point["factor"] else f"{100 * point['tolerance']:g}%"


def _verdict(least: float, most: float, point: dict[str, Any]) -> str:
    """For our median over the published value, which lies in a range if runs were cut off."""
    if point["above"]:
        low, high = 1.0, math.inf
    else:
        low, high = (
            (1 / point["factor"], point["factor"])
            if point["factor"]
            else (1 - point["tolerance"], 1 + point["tolerance"])
        )
    return "matches" if low <= least and most <= high else "differs" if most < low or least > high else "undecided"
