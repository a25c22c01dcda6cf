"""Laying out medians as a table."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from kbench.config.sections import LAST_VALUES
from kbench.plan.selection import StoredCell, grouped, short_name
from kbench.report.results import COUNTS, TIMES, TOTALS, Results

WIDEST = 12
PLAIN_PYTHON = "†"


class Field(NamedTuple):
    text: str
    best: bool = False
    is_number: bool = False
    mark: str = ""
    """A sign that the table's note explains. CSV has no note, and leaves it out."""

    @property
    def marked(self) -> str:
        return self.text + self.mark


Heading = list[tuple[str, str]]
"""Pairs of a parameter's name (or "") and its value."""


@dataclass
class Table:
    name: str
    title: str
    stubs: list[str]
    """The headings of the columns that name the rows."""
    headings: list[Heading]
    rows: list[list[Field]] = field(default_factory=list)
    note: str = ""
    grouped: bool = True
    """Whether rows that start with the same names form groups."""


def heading_text(heading: Heading) -> str:
    return ", ".join(f"{name}={value}" if name else value for name, value in heading)


def build_table(results: Results, spec: dict[str, Any]) -> Table | None:
    cells = [cell for cell in results.cells if cell.matches(spec.get("where", {}))]
    if not cells:
        return None
    rows, columns = _place_keys(results, cells, spec)
    values = _named_values(spec.get("values"), cells, across=not columns)
    column_groups = grouped(cells, columns)
    column_of = {cell: k for k, group in enumerate(column_groups) for cell in group}
    fields = {name: _fields(results, cells, quantity, values.values()) for name, quantity in values.items()}
    stacked = bool(columns) and len(values) > 1
    headings = [_heading(group[0], columns) for group in column_groups] if columns else [[("", v)] for v in values]
    stubs = [short_name(key) for key in rows] + [""] * stacked
    title = spec.get("title") or results.document["report"]["title"] or results.name
    table = Table(spec.get("name") or "summary", title, stubs, headings, note=_note(results, cells, values))

    for fact in spec.get("facts", []) if columns and stubs else []:
        medians = [results.sample(fact).text(results.position(group[0]), fact) for group in column_groups]
        table.rows.append([Field(fact), *[Field("")] * (len(stubs) - 1), *(Field(t, is_number=True) for t in medians)])
    for group in _in_nested_order(cells, rows):
        names = [Field(group[0].text(key), is_number="." in key) for key in rows]
        if not columns:
            table.rows.append(names + [fields[name][group[0]] for name in values])
        for name in values if columns else []:
            line = [Field("")] * len(column_groups)
            for cell in group:
                line[column_of[cell]] = fields[name][cell]
            table.rows.append(names + [Field(name)] * stacked + line)
    return table


def _in_nested_order(cells: list[StoredCell], keys: list[str]) -> list[list[StoredCell]]:
    if not keys:
        return [cells]
    return [inner for outer in grouped(cells, keys[:1]) for inner in _in_nested_order(outer, keys[1:])]


def _place_keys(results: Results, cells: list[StoredCell], spec: dict[str, Any]) -> tuple[list[str], list[str]]:
    rows, columns = list(spec.get("rows") or []), list(spec.get("columns") or [])
    for key in results.keys:
        placed = rows + columns
        if key in placed or (len(grouped(cells, [key])) == 1 and (key != "solver" or rows)):
            continue
        if len(grouped(cells, [*placed, key])) > len(grouped(cells, placed)) or not (rows or "method" in placed):
            across = spec.get("columns") is None and key in results.problem_keys
            if across and len(grouped(cells, [*columns, key])) <= WIDEST:
                columns.append(key)
            else:
                rows.append(key)
    return rows, columns


def _named_values(values: Any, cells: list[StoredCell], across: bool) -> dict[str, str]:
    if values is None:
        values = (
            ["iterations", "epochs", "seconds", "setup_seconds", "total_seconds", "final"]
            if across
            else ["iterations", "total_seconds"]
        )
        if not across and len({cell.unit for cell in cells}) > 1:
            values.insert(1, "epochs")
    return values if isinstance(values, dict) else {v: v for v in ([values] if isinstance(values, str) else values)}


def _heading(cell: StoredCell, keys: list[str]) -> Heading:
    return [(short_name(key) if "." in key else "", cell.text(key)) for key in keys if key in cell.values]


def _fields(
    results: Results, cells: list[StoredCell], quantity: str, shown: Collection[str]
) -> dict[StoredCell, Field]:
    converged, ran = (results.statuses == "converged").sum(axis=1), (results.statuses != "").sum(axis=1)
    if quantity == "converged":
        return {cell: Field(f"{converged[k]} of {ran[k]}") for cell in cells for k in [results.position(cell)]}
    sample, fields = results.sample(quantity), {}
    in_python = results.cells_where("plain_python") if quantity in TIMES else set()
    for rivals in grouped(cells, results.problem_keys):
        best = _best(results, rivals, quantity, shown)
        for cell in rivals:
            k = results.position(cell)
            text = sample.text(k, quantity) + (f" ({converged[k]}/{ran[k]})" if 0 < converged[k] < ran[k] else "")
            fields[cell] = Field(text, cell in best, True, PLAIN_PYTHON * (cell in in_python))
    return fields


def _best(results: Results, rivals: list[StoredCell], quantity: str, shown: Collection[str]) -> set[StoredCell]:
    """A row step and a sweep are both iterations, and every converged run ends just under its tolerance."""
    if len(rivals) < 2 or quantity not in (*COUNTS, *TIMES) or _goals_differ(results, rivals):
        return set()
    if quantity == "iterations" and len({cell.unit for cell in rivals}) > 1:
        return set()
    best = _surely_least(results, rivals, quantity)
    for total, (part, set_up) in TOTALS.items():
        if quantity == part and results.runs[set_up].notna().any():  # never a winner by hidden set-up
            best &= set() if total in shown else _surely_least(results, rivals, total)
    return best


def _goals_differ(results: Results, rivals: Collection[StoredCell]) -> bool:
    return len({results.goals[cell] for cell in rivals if cell in results.goals}) > 1


def _surely_least(results: Results, rivals: list[StoredCell], quantity: str) -> set[StoredCell]:
    """None, if a rival was cut off before it had spent as much."""
    sample, at = results.sample(quantity), [results.position(cell) for cell in rivals]
    least = min((value for value in sample.least_centre[at] if math.isfinite(value)), default=None)
    return {cell for cell, k in zip(rivals, at, strict=True) if sample.centre[k] == least}


def _note(results: Results, cells: list[StoredCell], values: dict[str, str]) -> str:
    named = ", ".join(value if name == value else f"{value} ({name})" for name, value in values.items())
    parts = [
        f"Medians of {results.repetitions} runs: {named}." if results.repetitions > 1 else f"One run each: {named}."
    ]
    units = dict.fromkeys(cell.unit for cell in cells)
    if "iterations" in values.values() and len(units) > 1:
        who = {unit: dict.fromkeys(cell.values["method"] for cell in cells if cell.unit == unit) for unit in units}
        parts.append("An iteration is " + "; ".join(f"a {u} for {', '.join(names)}" for u, names in who.items()) + ".")
    statuses = results.statuses[[results.position(cell) for cell in cells]]
    if ((statuses != "converged") & (statuses != "")).any() and set(values.values()) - {
        "final",
        "converged",
        *LAST_VALUES,
    }:
        parts.append("A run that did not converge counts as infinite; >N is its limit, and (k/n) says that k of n did.")
    return " ".join(parts + _caveats(results, set(cells), set(values.values())))


def _caveats(results: Results, cells: set[StoredCell], shown: set[str]) -> list[str]:
    caveats = []
    if any(_goals_differ(results, rivals) for rivals in grouped(cells, results.problem_keys)):
        caveats.append("The solvers stop at different tolerances or metrics.")
    if shown.intersection(COUNTS) and cells & results.cells_where("checks", "spaced"):
        caveats.append("Counts are inexact: checks were spaced, so runs overshoot the tolerance.")
    if shown.intersection(TIMES):
        if cells & results.cells_where("checks", "every"):
            caveats.append("Times include a check after every iteration.")
        if "seconds" in shown and not shown & {"setup_seconds", "total_seconds"}:
            caveats.append("Seconds leave out set-up.")
        if cells & results.cells_where("plain_python"):
            caveats.append(f"{PLAIN_PYTHON} Its steps ran as plain Python, not compiled.")
    return caveats
