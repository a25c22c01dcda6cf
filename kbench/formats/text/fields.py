"""The numbers of a table's rows, with either decimal mark."""

import contextlib
import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kbench.formats.readings import tell
from kbench.formats.text.delimited import Row
from kbench.formats.text.numbers import any_number
from kbench.kernels.rows import Array
from kbench.support.errors import brief, counted
from kbench.support.text import FileError

DECIMAL_COMMA = re.compile(r"[+\-−]?\d*,\d+(?:[ed][+-]?\d+)?", re.I)
GROUPED = {mark: re.compile(rf"[+\-−]?[1-9]\d{{0,2}}{re.escape(mark)}\d{{3}}") for mark in ",."}
WITH_THOUSANDS = {
    mark: re.compile(rf"[+\-−]?[1-9]\d{{0,2}}([{other} '\xa0\u202f]\d{{3}})+(\{mark}\d*)?")
    for mark, other in (".,", ",.")
}
"""For each decimal mark."""
NOT_PLAIN = re.compile(r"[^-+.\deE]", re.A)


class Numbers(NamedTuple):
    values: Array
    has_decimal_commas: bool


def numbers_of(
    rows: list[Row], delimiter: str | None, name: object, decimal: str | None = None, names: Sequence[str] = ()
) -> Numbers:
    width = len(rows[0].fields)
    for line, fields in rows:
        if len(fields) != width or width == 0:
            hint = "; for decimal commas, give `decimal: ,`" * (delimiter == "," and {len(fields), width} == {1, 2})
            cause = f"this row has {counted(len(fields), 'number')}, but line {rows[0].line} has {width}{hint}"
            raise FileError(name, cause, line)
    joined = "".join(itertools.chain.from_iterable(row.fields for row in rows))
    if not NOT_PLAIN.search(joined) and not ("." in joined and (decimal == "," or delimiter == ";")):
        with contextlib.suppress(ValueError):
            return Numbers(np.array([row.fields for row in rows], float), False)
    commas = decimal == "," and "," in joined if decimal else _has_decimal_commas(rows, delimiter, name)
    if commas:
        tell(name, "decimal commas")
    values = []
    for line, fields in rows:
        values.append(found := list[float | complex]())
        try:
            for field in fields:
                found.append(
                    any_number(_with_mark(field, decimal) if decimal else field.replace(",", ".") if commas else field)
                )
        except ValueError as error:
            where = (
                f" (in the column {brief(names[len(found)])}, which `drop_columns` can leave out)"
                if len(names) == width
                else ""
            )
            raise FileError(name, f"{error}{where}", line) from None
    return Numbers(np.array(values), commas)


def _with_mark(field: str, decimal: str) -> str:
    """With a decimal point and no grouping."""
    if WITH_THOUSANDS[decimal].fullmatch(field):
        field = re.sub(rf"[^\d+\-−{decimal}]", "", field)
    if decimal == "," and "." in field:
        raise ValueError(f"{brief(field)} has a point, but `decimal` is a comma")
    return field.replace(decimal, ".")


def _has_decimal_commas(rows: list[Row], delimiter: str | None, name: object) -> bool:
    marked = {mark: [(line, f) for line, fields in rows for f in fields if mark in f] for mark in ",."}
    commas = [(line, field) for line, field in marked[","] if DECIMAL_COMMA.fullmatch(field)]
    if commas and marked["."]:
        (line, point), comma = marked["."][0], commas[0][1]
        cause = f"{brief(point)} has a point and {brief(comma)} a comma; name the decimal mark with `decimal`"
        raise FileError(name, cause, line)
    # 1,234 is a thousand and more where commas part the columns; 1.234 is where semicolons do.
    doubtful = marked["."] if delimiter == ";" else commas
    if doubtful and all(GROUPED["." if delimiter == ";" else ","].fullmatch(field) for _, field in doubtful):
        line, field = doubtful[0]
        cause = f"{brief(field)} may be a fraction or have its thousands grouped; name the decimal mark with `decimal`"
        raise FileError(name, cause, line)
    return bool(commas)
