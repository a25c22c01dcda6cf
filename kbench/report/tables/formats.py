"""A table as plain text, CSV and Markdown."""

import csv
import functools
import io
import re
import unicodedata

from kbench.report.files import inert
from kbench.report.mathematics import as_plain, pieces
from kbench.report.naming import heading_text
from kbench.report.tables.table import Field, Table
from kbench.report.wording import printable

TERMINAL_ROWS = 60


def header_of(table: Table) -> list[str]:
    return [*table.printed_stubs, *map(heading_text, table.headings)]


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
    widths = [max(map(_columns, column)) for column in zip(*lines, strict=True)]
    padded = (((text, " " * (widths[k] - _columns(text))) for k, text in enumerate(line)) for line in lines)
    return [[text + gap if k < stubs else gap + text for k, (text, gap) in enumerate(line)] for line in padded]


def _columns(text: str) -> int:
    """Those that it takes in a terminal."""
    if text.isascii():
        return len(text)
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)


def as_text(table: Table) -> str:
    rows = [[field.marked for field in row] for row in without_repeats(table)[:TERMINAL_ROWS]]
    plain = [[as_plain(printable(text), table.math) for text in line] for line in [header_of(table), *rows]]
    head, *body = _aligned(plain, len(table.stubs))
    lines = ["  ".join(line).rstrip() for line in [head, ["-" * len(text) for text in head], *body]]
    if len(table.rows) > TERMINAL_ROWS:
        lines.append(f"... and {len(table.rows) - TERMINAL_ROWS:,} more rows")
    return "\n".join([as_plain(printable(table.title), table.math), "", *lines])


def as_csv(table: Table) -> str:
    buffer = io.StringIO()
    header = [*table.stubs, *map(heading_text, table.headings)]
    lines = [header, *([field.text for field in row] for row in table.rows)]
    csv.writer(buffer, lineterminator="\n").writerows(map(inert, line) for line in lines)
    return buffer.getvalue()


def markdown_escaped(text: str) -> str:
    text = printable(text).replace("&", "&amp;").replace("<", "&lt;")
    return re.sub(r"([\\`*\[\]|$~#]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", text)


def _markdown(text: str, math: bool) -> str:
    found = pieces(printable(text), math)
    return "".join(
        markdown_escaped(piece) if isinstance(piece, str) else f"${_without_bars(piece.tex).strip()}$"
        for piece in found
    )


def _without_bars(tex: str) -> str:
    """They would end the table's field."""
    return tex.replace("\\|", "\\Vert ").replace("|", "\\vert ").replace("<", "\\lt ")


def as_markdown(table: Table) -> str:
    escaped = functools.partial(_markdown, math=table.math)
    rows = [
        [f"**{escaped(f.marked)}**" if f.best else escaped(f.marked) for f in row] for row in without_repeats(table)
    ]
    head, *body = _aligned([[escaped(text).ljust(3) for text in header_of(table)], *rows], len(table.stubs))
    rule = ["-" * len(text) if k < len(table.stubs) else "-" * (len(text) - 1) + ":" for k, text in enumerate(head)]
    lines = [f"| {' | '.join(line)} |" for line in [head, rule, *body]]
    above, below = (
        (escaped(table.caption), table.legend) if table.caption else (f"**{escaped(table.title)}**", table.note)
    )
    return "\n".join([above, "", *lines, "", escaped(below)]).rstrip() + "\n"
