"""A table as plain text, CSV and Markdown."""

import csv
import io
import re

from kbench.report.files import inert
from kbench.report.tables.layout import Field, Table, heading_text
from kbench.report.wording import printable

TERMINAL_ROWS = 60


def header_of(table: Table) -> list[str]:
    return [*table.stubs, *map(heading_text, table.headings)]


def without_repeats(table: Table) -> list[list[Field]]:
    """The rows, with a name left out where it is that of the row above."""
    if not table.grouped:
        return table.rows
    rows, previous = [], list[str]()
    for row in table.rows:
        names = [field.text for field in row[: len(table.stubs) - 1]]
        same = next((k for k, name in enumerate(names) if previous[k : k + 1] != [name]), len(names))
        rows.append([Field("")] * same + row[same:])
        previous = names
    return rows


def _aligned(lines: list[list[str]], stubs: int) -> list[list[str]]:
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return [[t.ljust(widths[k]) if k < stubs else t.rjust(widths[k]) for k, t in enumerate(line)] for line in lines]


def as_text(table: Table) -> str:
    rows = [[field.marked for field in row] for row in without_repeats(table)[:TERMINAL_ROWS]]
    head, *body = _aligned([list(map(printable, line)) for line in [header_of(table), *rows]], len(table.stubs))
    lines = ["  ".join(line).rstrip() for line in [head, ["-" * len(text) for text in head], *body]]
    if len(table.rows) > TERMINAL_ROWS:
        lines.append(f"... and {len(table.rows) - TERMINAL_ROWS:,} more rows")
    return "\n".join([printable(table.title), "", *lines])


def as_csv(table: Table) -> str:
    buffer = io.StringIO()
    lines = [header_of(table), *([field.text for field in row] for row in table.rows)]
    csv.writer(buffer, lineterminator="\n").writerows(map(inert, line) for line in lines)
    return buffer.getvalue()


def markdown_escaped(text: str) -> str:
    text = printable(text).replace("&", "&amp;").replace("<", "&lt;")
    return re.sub(r"([\\`*\[\]|$~#]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", text)


def as_markdown(table: Table) -> str:
    rows = [
        [f"**{markdown_escaped(f.marked)}**" if f.best else markdown_escaped(f.marked) for f in row]
        for row in without_repeats(table)
    ]
    head, *body = _aligned([[markdown_escaped(text).ljust(3) for text in header_of(table)], *rows], len(table.stubs))
    rule = ["-" * len(text) if k < len(table.stubs) else "-" * (len(text) - 1) + ":" for k, text in enumerate(head)]
    lines = [f"| {' | '.join(line)} |" for line in [head, rule, *body]]
    return (
        "\n".join([f"**{markdown_escaped(table.title)}**", "", *lines, "", markdown_escaped(table.note)]).rstrip()
        + "\n"
    )
