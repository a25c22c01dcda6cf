"""Excel workbooks. Each sheet is a table, and is chosen as a variable is."""

import contextlib
import functools
import io
import warnings
import zipfile
from typing import Any

from kbench.formats.readings import listening, tell
from kbench.formats.stored import Choices, Side, Stored, damage_reported, from_extra, require_room
from kbench.formats.text.delimited import Row, without_empty_end
from kbench.formats.text.headings import counts
from kbench.formats.text.tables import table_of
from kbench.formats.variables import Variable, choose_arrays
from kbench.support.text import CHUNK, GREATEST_EXPANSION, FileError

BYTES_PER_BYTE = 20.0
"""What a sheet takes as Python objects, for each byte of its XML."""


def read_workbook(data: bytes, name: object, choices: Choices) -> Stored:
    openpyxl = from_extra("openpyxl", name, "an Excel workbook")
    with damage_reported(name, "Excel"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and extensions that it leaves out
        size = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if size > max(4 * CHUNK, GREATEST_EXPANSION * len(data)):
            raise FileError(name, f"the workbook expands to {size:,} bytes, which is no table of numbers")
        require_room(name, BYTES_PER_BYTE * size, "the workbook")
        values, formulas = (openpyxl.load_workbook(io.BytesIO(data), True, data_only=only) for only in (True, False))
        sheets = {sheet.title: _rows(sheet, formulas[sheet.title], name) for sheet in values.worksheets}
    tell(name, "Excel workbook")
    tables: dict[str, Stored] = {}

    def load(title: str) -> Any:
        own = choices  # they are for the first sheet read, which is A
        if tables:
            m, top = next(iter(tables.values())).A.shape[0], sheets[title][0].fields
            own = Choices(header=True if len(sheets[title]) == m + 1 and counts(top, 0) else None, side=Side(m, None))
        tables[title] = table_of(sheets[title], ",", f"{name}[{title}]", own)
        return tables[title].A

    arrays = {title: Variable(_shape(rows), functools.partial(load, title)) for title, rows in sheets.items() if rows}
    return choose_arrays(arrays, name, choices, "sheet")


def _shape(rows: list[Row]) -> tuple[int, ...]:
    with listening(), contextlib.suppress(FileError):
        return table_of(rows, ",", "", Choices()).A.shape
    return len(rows), len(rows[-1].fields)


def _rows(sheet: Any, formulas: Any, name: object) -> list[Row]:
    rows = []
    for one in (sheet, formulas):
        one.reset_dimensions()  # some programs state them wrongly
    for line, (cells, written) in enumerate(zip(sheet.values, formulas.values, strict=True), 1):
        if any(value is None and formula is not None for value, formula in zip(cells, written, strict=True)):
            raise FileError(f"{name}[{sheet.title}]", "a formula has no stored value; open and save the workbook", line)
        fields = without_empty_end(["" if value is None else str(value).strip() for value in cells])
        rows += [Row(line, fields)] * bool(fields)
    margin = min((next(k for k, field in enumerate(fields) if field) for _, fields in rows), default=0)
    return [Row(line, fields[margin:]) for line, fields in rows]
