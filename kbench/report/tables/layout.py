"""Laying out the cells of an experiment as a table."""

import math
from typing import Any

from kbench.plan.selection import StoredCell, common_count, grouped, short_name
from kbench.report.naming import FILES, SIZES, Heading, Names, heading_text
from kbench.report.provenance import of_kind, work_notes
from kbench.report.results import TIMES, Results
from kbench.report.statistics import Kind
from kbench.report.tables.notes import caveats, legend_for, note_for
from kbench.report.tables.precision import writer_for
from kbench.report.tables.table import Field, Table
from kbench.report.tables.values import TO_A_TOLERANCE, Value, Values, clock_of_speedup
from kbench.report.tuning import shown_cells
from kbench.report.wording import shortened, tolerance_text

WIDEST, WIDEST_WITH_SPREAD = 12, 2
"""More problems than this get a row each, and not a column."""

Entries = list[tuple[Heading, dict[StoredCell, Field]]]
"""What is shown of the cells: for each value, its name and its fields."""


def build_table(results: Results, spec: dict[str, Any]) -> Table | None:
    cells, names = shown_cells(results, spec), Names(results)
    if not cells:
        return None
    rows, columns = _place_keys(results, cells, spec)
    values = _values(spec, cells, across=not columns)
    omitted = (
        [] if spec.get("values") else [v.quantity for v in values if of_kind(results, cells, v.quantity, Kind.UNKNOWN)]
    )
    values = [value for value in values if value.quantity not in omitted]
    lacking = [cell for quantity in omitted for cell in of_kind(results, cells, quantity, Kind.UNKNOWN)]
    entries = _entries(results, names, cells, values, spec)
    facts: Entries = [([("", fact)], _fact(results, cells, fact, spec)) for fact in spec.get("facts", [])]
    varying = {key for key in results.problem_keys if key.startswith("problem") and len(grouped(cells, [key])) > 1}
    if columns and varying & set(rows) and varying & set(columns):
        entries, facts = facts + entries, []
    above, beside = (facts, []) if columns and rows and not varying & set(rows) else ([], facts)
    stubs, stacked = _stubs(rows), bool(columns) and len(entries) > 1
    titles = list(map(_stub_heading, stubs))
    named = max((k + 1 for k, keys in enumerate(stubs) if keys[0].startswith("problem")), default=len(stubs))
    column_groups = grouped(cells, columns)
    column_of = {cell: k for k, group in enumerate(column_groups) for cell in group}
    headings = (
        [names.heading(group[0], columns) for group in column_groups] if columns else [name for name, _ in entries]
    )
    signs = legend_for([field for _, fields in entries for field in fields.values()], spec)
    legend = " ".join(
        filter(None, [*caveats(results, cells, values, spec), *work_notes(results, lacking, omitted), signs])
    )
    table = Table(
        name=spec.get("name") or "summary",
        title=spec.get("title") or results.document["report"]["title"] or results.name,
        stubs=[*titles[:named], *(heading_text(name) for name, _ in beside), *titles[named:], *[""] * stacked],
        headings=headings,
        note=f"{note_for(results, cells, values, spec)} {legend}".rstrip(),
        caption=spec.get("caption"),
        legend=legend,
        clocks=frozenset(TIMES) & {clock_of_speedup(values) if v.quantity == "speedup" else v.quantity for v in values},
        may_split=spec.get("split", True),
        stacked=stacked,
        fact_rows=len(above),
        math=results.math,
    )
    for name, fields in above:
        blanks = [Field("")] * (len(table.stubs) - 1)
        table.rows.append([Field(heading_text(name)), *blanks, *(fields[group[0]] for group in column_groups)])
    for group in _in_nested_order(cells, rows):
        leading = [_stub(names, group[0], keys, spec) for keys in stubs]
        leading[named:named] = [fields[group[0]] for _, fields in beside]
        if not columns:
            table.rows.append(leading + [fields.get(group[0], Field("")) for _, fields in entries])
        for name, fields in entries if columns else []:
            line = [Field("")] * len(column_groups)
            for cell in group:
                line[column_of[cell]] = fields.get(cell, Field(""))
            if any(field.text for field in line):
                table.rows.append(leading + [Field(heading_text(name))] * stacked + line)
    return table


def _in_nested_order(cells: list[StoredCell], keys: list[str]) -> list[list[StoredCell]]:
    if not keys:
        return [cells]
    return [inner for outer in grouped(cells, keys[:1]) for inner in _in_nested_order(outer, keys[1:])]


def _place_keys(results: Results, cells: list[StoredCell], spec: dict[str, Any]) -> tuple[list[str], list[str]]:
    rows, columns = list(spec.get("rows") or []), list(spec.get("columns") or [])
    for key in (key for key in results.keys if key not in spec.get("best_of", [])):
        placed = rows + columns
        if key in placed or (len(grouped(cells, [key])) == 1 and (key != "solver" or rows or "solver" in columns)):
            continue
        partners: list[str] = next((group for group in results.document.get("together", []) if key in group), [])
        if side := next((side for side in (rows, columns) if set(partners) & set(side)), None):
            side.insert(max(side.index(other) for other in partners if other in side) + 1, key)
        elif _names_a_problem(key, cells) and "problem" in placed:
            side = rows if "problem" in rows else columns
            side.insert(max(k for k, other in enumerate(side) if other.startswith("problem")) + 1, key)
        elif len(grouped(cells, [*placed, key])) > len(grouped(cells, placed)) or not (rows or "method" in placed):
            across = spec.get("columns") is None and key in results.problem_keys
            widest = WIDEST_WITH_SPREAD if spec.get("spread") else WIDEST
            (columns if across and len(grouped(cells, [*columns, key])) <= widest else rows).append(key)
    return rows, columns


def _names_a_problem(key: str, cells: list[StoredCell]) -> bool:
    """Whether it is a size or a file that only some of the problems sweep."""
    sweeps = [len(grouped(group, [key])) > 1 for group in grouped(cells, ["problem"])]
    return key in (*SIZES, *FILES) and any(sweeps) and not all(sweeps)


def _stubs(rows: list[str]) -> list[list[str]]:
    """The keys of each stub. Those that name a matrix share one."""
    naming = [key for key in rows if key in ("problem", *SIZES, *FILES)]
    if not (set(SIZES) <= set(naming) or set(FILES) & set(naming)):
        return [[key] for key in rows]
    return [naming if key == naming[0] else [key] for key in rows if key not in naming[1:]]


def _stub_heading(keys: list[str]) -> str:
    return "m×n" if set(keys) == set(SIZES) else "problem" if len(keys) > 1 or keys[0] in FILES else short_name(keys[0])


def _stub(names: Names, cell: StoredCell, keys: list[str], spec: dict[str, Any]) -> Field:
    if len(keys) > 1 or keys[0] in ("problem", *FILES):
        return Field(heading_text(names.heading(cell, keys)))
    is_blank = names.is_idle(cell, keys[0]) and keys[0] not in (spec.get("rows") or [])
    return Field("") if is_blank else _parameter(cell, keys[0])


def _parameter(cell: StoredCell, key: str) -> Field:
    value = cell.values.get(key)
    return Field(
        shortened(cell.text(key)), is_number="." in key, rank=value if isinstance(value, int | float) else math.nan
    )


def _values(spec: dict[str, Any], cells: list[StoredCell], across: bool) -> list[Value]:
    written, tolerances = spec.get("values"), spec.get("tolerances")
    if written is None:
        written = ["iterations", "epochs", "seconds", "setup_seconds", "total_seconds", "final"]
        if tolerances or not across:
            written = ["iterations", *["epochs"] * (common_count(cells) == "epochs"), "total_seconds"]
        if "epochs" in written and len({cell.unit.endswith("Krylov step") for cell in cells}) > 1:
            written.insert(written.index("epochs") + 1, "total_flops")  # a product is an epoch at half a sweep's flops
        written += ["speedup"] * bool(spec.get("baseline"))
    named = (
        written if isinstance(written, dict) else {v: v for v in ([written] if isinstance(written, str) else written)}
    )
    return [
        Value(name, quantity, tol)
        for name, quantity in named.items()
        for tol in (tolerances if tolerances and quantity in TO_A_TOLERANCE else [None])
    ]


def _entries(
    results: Results, names: Names, cells: list[StoredCell], values: list[Value], spec: dict[str, Any]
) -> Entries:
    shown, entries = Values(results, cells, values, spec), Entries()
    for value in values:
        tol = [] if value.tol is None else [("tol", tolerance_text(value.tol))]
        entries.append(([("", value.name), *tol], shown.fields(value)))
    for key in spec.get("best_of", []):
        tuned = {cell: _parameter(cell, key) for cell in cells if key in cell.values and not names.is_idle(cell, key)}
        entries += [([("", short_name(key))], tuned)] * bool(tuned)
    return entries


def _fact(results: Results, cells: list[StoredCell], fact: str, spec: dict[str, Any]) -> dict[StoredCell, Field]:
    """It is of the instance, so any solver's runs tell it."""
    sample = results.sample(fact, spec.get("statistic") or "median")
    groups = grouped(cells, [key for key in results.problem_keys if key.startswith("problem")])
    known = [[sample.centre[results.position(cell)] for cell in group] for group in groups]
    numbers = [next(filter(math.isfinite, found), math.nan) for found in known]
    write = writer_for(fact, numbers)
    fields = [
        Field(write(number) if math.isfinite(number) else "n/a", is_number=True, rank=number) for number in numbers
    ]
    return {cell: field for group, field in zip(groups, fields, strict=True) for cell in group}
