"""Splitting text into rows of fields, whether spaces, tabs, commas or semicolons part them."""

import csv
import re
from typing import NamedTuple

from kbench.support.text import FileError, decode

COMMENT = re.compile(r'\s*"?(%|#(?!N/A|[A-Z/0]+[!?]))')
"""Not a spreadsheet's #DIV/0! or #N/A, which stand for a number."""
SPACED_NUMBERS = re.compile(r"(?:^|\t) *[-+.\d][-+.\deE]* +[-+.]?\d")
SEPARATOR_HINT = re.compile(r"\s*sep=(.)\s*", re.I)


class Row(NamedTuple):
    line: int
    fields: list[str]


def read_rows(data: bytes, name: object) -> tuple[list[Row], str | None]:
    """The rows that are neither blank nor comments, and the delimiter, which is None for white space."""
    lines = [(k, text) for k, text in enumerate(decode(data, name).split("\n"), 1) if not COMMENT.match(text)]
    lines = [(k, text) for k, text in lines if text.strip(' \t\xa0,;"')]
    hint = SEPARATOR_HINT.fullmatch(lines[0][1]) if lines else None
    lines = lines[1:] if hint else lines
    if not lines:
        raise FileError(name, "the file holds no data")
    # A title or a header may hold any punctuation, so the last line decides.
    last = re.sub(r'"[^"]*"', "q", lines[-1][1])
    delimiter = hint[1] if hint else next((mark for mark in ";\t," if mark in last), None)
    if delimiter == "," and re.search(r"\d\s+[-+]?\d", last):
        delimiter = None  # 1,5 2,5: the commas are decimal
    if delimiter == "\t" and any(SPACED_NUMBERS.search(text) for _, text in lines):
        delimiter = None  # tabs and spaces, mixed
    rows = [Row(k, without_empty_end(_split(text, delimiter, name, k))) for k, text in lines]
    if not (rows := [row for row in rows if row.fields]):
        raise FileError(name, "the file holds no data")
    return rows, delimiter


def _split(text: str, delimiter: str | None, name: object, line: int) -> list[str]:
    if '"' not in text:
        return [field.strip() for field in text.split(delimiter)]
    try:
        plain = text if delimiter else " ".join(text.split())
        return [
            field.strip()
            for field in next(csv.reader([plain], delimiter=delimiter or " ", skipinitialspace=True, strict=True))
        ]
    except (csv.Error, ValueError) as error:
        raise FileError(name, f"the quotes do not pair up ({error})", line) from None


def without_empty_end(fields: list[str]) -> list[str]:
    """A spreadsheet pads rows with delimiters."""
    end = len(fields)
    while end and not fields[end - 1]:
        end -= 1
    return fields[:end]
