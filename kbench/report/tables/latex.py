"""A table for LaTeX, which needs the booktabs package, and graphicx only if it is scaled.

It fits a column of a two-column page, or else spans the text of `article`. One that is wider is cut into parts, each
with the names of the rows, and one that is too long for a page goes on in further floats.
"""

import itertools
import re
from collections.abc import Iterator, Sequence
from math import ceil
from typing import NamedTuple

from kbench.report import tex
from kbench.report.naming import Heading
from kbench.report.tables.formats import without_repeats
from kbench.report.tables.table import Field, Table
from kbench.report.wording import SHORT_LABELS, SYMBOLS

COLUMN, TEXT = 215.0, 328.0
"""Points: those of `article` less a twentieth, for its larger type sizes."""
GAP = 8.0
WIDEST_STUBS = (0.55 * TEXT, 0.45 * TEXT, 0.35 * TEXT)
"""The later ones are taken only if they spare a cut."""
SMALLER = 0.94
"""The width in \\footnotesize, over that in \\small."""
SMALLEST, SMALLEST_GAP = 0.86, 5.0
"""The same for \\scriptsize, and the gap between its columns. It is used only if it spares a cut."""
NARROWEST = 45
PAGE_LINES = 39
CAPTION_CHARACTERS = 45
FLOATS_AT_ONCE = 8
NARROW_BOLD = r"\renewcommand{\bfdefault}{b}"
"""Its digits are as wide as the others."""
MARKS = re.compile(r"( ± \S+?| \[[^][]*\])?( \(\d+/\d+\))?‡?†?\*?$")


class Column(NamedTuple):
    top: str
    """A heading that it shares with its neighbours."""
    heading: str
    fields: list[str]
    lines: list[int]
    """Of the heading, and then of each field."""
    width: float
    is_text: bool


def _word(name: str) -> str:
    return SYMBOLS.get(name) or SHORT_LABELS.get(name) or name


def _pair(name: str, value: str, math: bool) -> str:
    if not name:
        if tex.NUMBER.fullmatch(value):
            return tex.number(value, math)
        return re.sub(r"^(\d+)\$\\times\$(\d+)$", r"$\1{\\times}\2$", tex.escaped(_word(value), math))
    symbol = f"${name}$" if len(name) == 1 and name.isascii() and name.isalpha() else tex.escaped(_word(name))
    return f"{symbol}~=~{tex.number(value, math)}"


def _heading(heading: Heading, math: bool) -> tuple[str, str]:
    """As LaTeX and as plain text."""
    plain = ", ".join(f"{_word(name)}\u00a0=\u00a0{value}" if name else _word(value) for name, value in heading)
    return ", ".join(_pair(name, value, math) for name, value in heading), plain


def _lines(text: str, room: float, math: bool) -> int:
    lines, used = 0, room
    for size in (tex.width(word + " ", math) for word in text.split(" ")):
        lines, used = (lines + ceil(size / room), min(size, room)) if used + size > room else (lines, used + size)
    return lines


def _wrapped(markup: str, text: str, room: float, math: bool, align: str) -> tuple[str, int]:
    """In a box of its own if it is wider than its room. A word that is wider still may break anywhere."""
    if tex.width(text, math) <= room:
        return markup, 1
    if any(tex.width(word, math) > room for word in text.split(" ")) and not (math and "$" in text):
        markup = r"\allowbreak{}".join(map(tex.escaped, text))
    ragged = r"\raggedright" if align == "t" else r"\raggedleft"
    box = rf"\parbox[{align}]{{{room / tex.POINTS_IN_EM:.1f}em}}{{{ragged}\strut {markup}\strut}}"
    return box, _lines(text, room, math)


def _stub_column(table: Table, k: int, fields: list[Field], room: float) -> Column:
    stub = table.printed_stubs[k]
    heading = "$m{\\times}n$" if stub == "m×n" else _pair("", stub, table.math)
    texts = [_word(field.text) if not field.is_number and k == len(table.stubs) - 1 else field.text for field in fields]
    boxes = [_wrapped(heading, _word(stub), room, table.math, "t")] + [
        _wrapped(
            tex.number(text, table.math) if field.is_number else _stub_text(text, table.math),
            text,
            room,
            table.math,
            "t",
        )
        for field, text in zip(fields, texts, strict=True)
    ]
    widest = max(tex.width(text, table.math) for text in {_word(stub), *texts})
    return Column(
        "",
        boxes[0][0],
        [box for box, _ in boxes[1:]],
        [lines for _, lines in boxes],
        min(widest, room),
        not all(f.is_number or not f.text for f in fields) or not fields,
    )


def _stub_text(text: str, math: bool) -> str:
    pairs = [re.fullmatch(r"(?:(\w+)=)?(.*)", part, re.S) for part in text.split(", ")]
    if math and "$" in text:
        return tex.escaped(text, math)
    return ", ".join(_pair(pair[1] or "", pair[2], math) for pair in pairs if pair)


def _value_column(table: Table, top: Heading, heading: Heading, fields: list[Field], room: float) -> Column:
    """Marks hang to the right, and exponents are padded, so that the digits of a quantity stand in line."""
    marks = [found[0] if (found := MARKS.search(field.marked)) else "" for field in fields]
    bodies = [field.marked.removesuffix(mark) for field, mark in zip(fields, marks, strict=True)]
    exponents = [found[1] for body in bodies if (found := re.search(r"\de(-?\d+)$", body))]
    like = "-" * any(e[0] == "-" for e in exponents) + "0" * max((len(e.lstrip("-")) for e in exponents), default=0)
    widest_mark, cells = max(marks, key=tex.width, default=""), []
    for field, body, mark in zip(fields, bodies, marks, strict=True):
        text = tex.number(body, table.math, like) if field.is_number else tex.escaped(body, table.math)
        if field.best:
            text = _bold(text)
        hanging = rf"\rlap{{{tex.escaped(mark)}}}" * bool(mark) + rf"\phantom{{{tex.escaped(widest_mark)}}}"
        cells.append(text + hanging * bool(widest_mark and body))
    size = max(tex.width(body, table.math) for body in bodies) + tex.width(widest_mark + "0" * bool(exponents))
    markup, plain = _heading(heading, table.math)
    words = [tex.width(word, table.math) + 1 for word in plain.split(" ")]
    if tex.width(plain, table.math) > max(size, 55):
        size = max(size, min(max(*words, tex.width(plain, table.math) / 2.5), room))
    else:
        size = max(size, tex.width(plain, table.math))
    box, lines = _wrapped(markup, plain, size, table.math, "b")
    return Column(_heading(top, table.math)[0], box, cells, [lines] + [1] * len(cells), size, False)


def _bold(markup: str) -> str:
    if plain := re.fullmatch(r"\$([\d.]+)\$", markup):
        return rf"\textbf{{{plain[1]}}}"
    return re.sub(r"\d[\d.]*", lambda found: rf"\textbf{{{found[0]}}}", markup, count=1)


def _columns(table: Table, widest_stubs: float) -> tuple[list[Column], list[Column]]:
    count, by_column = len(table.stubs), [list(fields) for fields in zip(*without_repeats(table), strict=True)]
    full = [list(fields) for fields in zip(*table.rows, strict=True)]
    wanted = [_stub_column(table, k, full[k], TEXT).width for k in range(count)]
    rigid = [all(field.is_number or not field.text for field in full[k]) for k in range(count)]
    budget = (widest_stubs if table.headings else TEXT + GAP) - GAP * count
    loose = [size for size, is_rigid in zip(wanted, rigid, strict=True) if not is_rigid]
    room = max(
        (
            r
            for r in range(NARROWEST, int(TEXT))
            if sum(min(size, r) for size in loose) + sum(wanted) - sum(loose) <= budget
        ),
        default=NARROWEST,
    )
    stubs = [_stub_column(table, k, by_column[k], TEXT if rigid[k] else room) for k in range(count)]
    left = TEXT - sum(stub.width + GAP for stub in stubs)
    values, names = [], {heading[0][0] if len(heading) == 1 else "" for heading in table.headings}
    if (
        len(names) == 1 and len(table.headings) > 2 and len(_word(name := names.pop())) > 1
    ):  # it is said once, above all
        return stubs, [
            _value_column(table, [("", name)], [("", heading[0][1])], by_column[k], left)
            for k, heading in enumerate(table.headings, count)
        ]
    for first, run in itertools.groupby(enumerate(table.headings, count), key=lambda item: item[1][:1]):
        members = list(run)
        columns = [_value_column(table, first, heading[1:], by_column[k], left) for k, heading in members]
        fits = tex.width(_heading(first, table.math)[1], table.math) <= min(c.width for c in columns) * 2
        shares = len(members) > 1 and fits and all(len(heading) > 1 for _, heading in members)
        values += (
            columns if shares else [_value_column(table, [], heading, by_column[k], left) for k, heading in members]
        )
    return stubs, values


def _span(columns: Sequence[Column]) -> float:
    return sum(column.width + GAP for column in columns) - GAP


def _fits_in_smallest(columns: Sequence[Column]) -> bool:
    return sum(column.width * SMALLEST + SMALLEST_GAP for column in columns) - SMALLEST_GAP <= TEXT


def _parts(stubs: list[Column], values: list[Column]) -> list[list[Column]]:
    """As few as fit the text, and of about equal length."""
    if _span(stubs + values) <= TEXT / SMALLER:
        return [stubs + values]
    for count in range(2, len(values)):
        size = ceil(len(values) / count)
        parts = [stubs + values[start : start + size] for start in range(0, len(values), size)]
        if all(_span(part) <= TEXT for part in parts):
            return parts
    return [[*stubs, column] for column in values] or [stubs]


def _tabular(table: Table, columns: list[Column], rows: Sequence[int], names: list[list[str]]) -> list[str]:
    lines = [rf"\begin{{tabular}}{{@{{}}{''.join('l' if c.is_text else 'r' for c in columns)}@{{}}}}", r"\toprule"]
    tops, rules, first = [], [], 1
    for top, run in itertools.groupby(columns, key=lambda column: column.top):
        count = len(list(run))
        tops += [rf"\multicolumn{{{count}}}{{c}}{{\makebox[0pt]{{{top}}}}}"] if top else [""] * count
        rules += [rf"\cmidrule(l){{{first}-{first + count - 1}}}"] * bool(top)
        first += count
    lines += [" & ".join(tops) + r" \\", " ".join(rules)] * bool(rules)
    lines.append("{}" + " & ".join(column.heading for column in columns) + r" \\")
    for k in rows:
        fields = [column.fields[k] for column in columns]
        if k == rows[0]:
            fields[: len(table.stubs)] = names[k]
        is_group = table.grouped and len(table.stubs) > 1 and fields[0] and k > table.fact_rows
        lines += [r"\midrule"] * bool(k in (rows[0], table.fact_rows) or is_group) + [
            "{}" + " & ".join(fields) + r" \\"
        ]
    return [*lines, r"\bottomrule", r"\end{tabular}"]


def _blocks(table: Table, parts: list[list[Column]], room: int) -> Iterator[tuple[list[Column], list[int], float]]:
    """The columns, the rows and the height in lines of each tabular."""
    for columns in parts:
        head = 2.5 + max(column.lines[0] for column in columns) + any(column.top for column in columns)
        rows, height = list[int](), head
        for unit in table.units():
            has_rule = len(table.stubs) > 1 and bool(columns[0].fields[unit[0]])
            needs = 0.45 * has_rule + sum(max(column.lines[k + 1] for column in columns) for k in unit)
            if rows and height + needs > room:
                yield columns, rows, height
                rows, height = [], head
            rows, height = [*rows, *unit], height + needs
        yield columns, rows, height


def as_latex(table: Table, experiment: str = "", stem: str = "") -> str:
    for widest in (*WIDEST_STUBS, WIDEST_STUBS[0]):
        stubs, values = _columns(table, widest)
        if len(parts := _parts(stubs, values)) == 1:
            break
    size, gap = "footnotesize" if _span(parts[0]) > TEXT else "small", GAP
    is_scaled = len(parts) > 1 and not table.may_split and not _fits_in_smallest(stubs + values)
    if len(parts) > 1 and (is_scaled or _fits_in_smallest(stubs + values)):
        parts, size, gap = [stubs + values], "scriptsize", SMALLEST_GAP
    title = tex.escaped(table.title.rstrip("."), table.math)
    full = [_stub_column(table, k, [row[k] for row in table.rows], stub.width + 0.01) for k, stub in enumerate(stubs)]
    names = [[column.fields[k] for column in full] for k in range(len(table.rows))]
    room = max(
        PAGE_LINES
        - len(table.caption + table.legend if table.caption else table.title + table.note) // CAPTION_CHARACTERS,
        12,
    )
    floats, used = [list[str]()], 0.0
    for columns, rows, height in _blocks(table, parts, room):
        if floats[-1] and used + height > room:
            floats, used = [*floats, []], 0.0
        tabular = _tabular(table, columns, rows, names)
        tabular = [r"\resizebox{\linewidth}{!}{%", *tabular, "}"] if is_scaled else tabular
        floats[-1] += [r"\par\medskip"] * bool(floats[-1]) + tabular
        used += height
    kind, lines = "table" if max(map(_span, parts)) <= COLUMN else "table*", []
    words = (
        tex.escaped(table.caption, table.math) if table.caption else f"{title}. {tex.escaped(table.note, table.math)}"
    )
    continued = "Continued." if table.caption else f"{title}, continued."
    for body in floats if table.caption and table.legend else ():
        body.append(rf"\par\smallskip{{\footnotesize {tex.escaped(table.legend, table.math)}\par}}")
    for k, body in enumerate(floats):
        caption = rf"\caption{{{words}}}" + tex.label("tab", experiment, stem or table.name)
        lines += [r"\clearpage"] * (k > 0 and k % FLOATS_AT_ONCE == 0) + [
            rf"\begin{{{kind}}}[tp]",
            r"\centering\sloppy",
        ]
        lines += [caption if k == 0 else rf"\addtocounter{{table}}{{-1}}\caption[]{{{continued}}}"]
        lines += [
            rf"\par\medskip\{size}\setlength{{\tabcolsep}}{{{gap / 2:g}pt}}" + NARROW_BOLD,
            *body,
            rf"\end{{{kind}}}",
        ]
    return "\n".join([*lines, ""])
