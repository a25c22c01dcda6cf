"""A dense matrix as a table of text: CSV, or columns parted by white space."""

import re

import numpy as np

from kbench.formats.stored import Choices, Stored
from kbench.formats.text.delimited import Row, read_rows
from kbench.formats.text.numbers import NUMBER, real_number
from kbench.support.errors import brief
from kbench.support.text import FileError

MISSING = re.compile(r"|na|n/a|#.*|null|none|missing|-+|\?|true|false", re.I)
COMPLEX = re.compile(rf"\(?(?:({NUMBER.pattern})(?=[+-]))?({NUMBER.pattern})[ij]\)?", re.I | re.A)
DECIMAL_COMMA = re.compile(r"[+\-−]?\d*,\d+(?:[ed][+-]?\d+)?", re.I)
GROUPED = {mark: re.compile(rf"[+\-−]?[1-9]\d{{0,2}}{re.escape(mark)}\d{{3}}") for mark in ",."}
NUMBERED_NAME = re.compile(r"\d+(st|nd|rd|th)\b.*")


def _is_name(field: str) -> bool:
    looks_numeric = re.match(r"[(+\-−$€£]*[.,]?\d", field) and not NUMBERED_NAME.fullmatch(field)
    return not (looks_numeric or NUMBER.fullmatch(field) or MISSING.fullmatch(field))


def read_table(data: bytes, name: object, choices: Choices) -> Stored:
    rows, delimiter = read_rows(data, name)
    rows, has_row_names = _without_headings(rows, name, choices, delimited=delimiter is not None)
    if has_row_names or all(len(fields) > 1 and (not fields[0] or _is_name(fields[0])) for _, fields in rows):
        rows = [Row(line, fields[1:]) for line, fields in rows]
    width = len(rows[0].fields)
    for line, fields in rows:
        if len(fields) != width or width == 0:
            raise FileError(name, f"this row has {len(fields)} numbers, but line {rows[0].line} has {width}", line)
    commas = _has_decimal_commas(rows, delimiter, name)
    values = []
    for line, fields in rows:
        try:
            values.append([_number(field.replace(",", ".") if commas else field) for field in fields])
        except ValueError as error:
            raise FileError(name, str(error), line) from None
    return Stored(np.array(values))


def _number(field: str) -> float | complex:
    if NUMBER.fullmatch(field):
        return real_number(field)
    if match := COMPLEX.fullmatch(re.sub(r"\s*([+-])\s*", r"\1", field)):
        return complex(real_number(match[1] or "0"), real_number(match[2]))
    if MISSING.fullmatch(field):
        raise ValueError(
            f"{brief(field)} stands where a number must" if field else "a field is empty; write 0 for a zero"
        )
    return real_number(field)


def _without_headings(rows: list[Row], name: object, choices: Choices, delimited: bool) -> tuple[list[Row], bool]:
    """Titles and a header are the leading rows of words. A header with an empty corner announces row names."""
    skipped, corner = 0, False
    while skipped < len(rows) and choices.header is not False:
        fields, following = rows[skipped].fields, rows[min(skipped + 1, len(rows) - 1)].fields
        names = sum(map(_is_name, fields))
        counts_columns = len(fields) > 1 and fields == ["", *map(str, range(len(fields) - 1))]
        is_short_or_long = len(fields) != len(rows[-1].fields) and not _is_name(following[0] or "x")
        is_title = _is_name(fields[0]) and (is_short_or_long or all(map(_is_name, following)))
        if not (
            counts_columns or is_title or (names and names == sum(map(bool, fields))) or 2 * names > len(fields) > 2
        ):
            break
        skipped, corner = skipped + 1, fields[0] == "" and len(fields) == len(rows[-1].fields)
    if choices.header and not skipped:
        skipped, corner = 1, rows[0].fields[0] == ""
    if skipped >= len(rows):
        raise FileError(name, "no row of numbers was found", rows[-1].line)
    if skipped and len(rows[skipped - 1].fields) > max(2, *(len(row.fields) for row in rows[skipped:])) and delimited:
        cause = f"this header names {len(rows[skipped - 1].fields)} columns, but the last has no numbers"
        raise FileError(name, cause, rows[skipped - 1].line)
    first, below = rows[skipped], rows[skipped + 1 :]
    counts_columns = len(first.fields) > 1 and first.fields == list(map(str, range(len(first.fields))))
    if choices.header is None and not skipped and counts_columns and below and all("." in f for f in below[0].fields):
        cause = "this row may be column numbers or data; say which with `header: true` or `header: false`"
        raise FileError(name, cause, first.line)
    return rows[skipped:], corner


def _has_decimal_commas(rows: list[Row], delimiter: str | None, name: object) -> bool:
    marked = {mark: [(line, f) for line, fields in rows for f in fields if mark in f] for mark in ",."}
    commas = [(line, field) for line, field in marked[","] if DECIMAL_COMMA.fullmatch(field)]
    if commas and marked["."]:
        (line, point), comma = marked["."][0], commas[0][1]
        raise FileError(
            name, f"{brief(point)} has a point and {brief(comma)} a comma; use one decimal mark, and no grouping", line
        )
    # 1,234 is a thousand and more where commas part the columns; 1.234 is where semicolons do.
    doubtful = marked["."] if delimiter == ";" else commas
    if doubtful and all(GROUPED["." if delimiter == ";" else ","].fullmatch(field) for _, field in doubtful):
        line, field = doubtful[0]
        way_out = "save the file with commas between columns, decimal points and no grouping"
        raise FileError(name, f"{brief(field)} may be a fraction or have its thousands grouped; {way_out}", line)
    return bool(commas)
