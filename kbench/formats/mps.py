"""Linear programs in MPS files, read by HiGHS."""

import re
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from kbench.formats.text.numbers import real_number
from kbench.kernels.rows import Array
from kbench.support.errors import InputError
from kbench.support.text import FileError, decode, read_bytes

VALUED_SECTIONS = ("COLUMNS", "RHS", "RANGES", "BOUNDS")
SECTIONS = ("NAME", "OBJSENSE", "ROWS", *VALUED_SECTIONS, "ENDATA")
BOUNDS_WITHOUT_VALUE = ("FR", "MI", "PL", "BV")


@dataclass(frozen=True)
class LinearProgram:
    """Optimise cost x + offset over row_lower <= Ax <= row_upper and lower <= x <= upper."""

    A: Any
    row_lower: Array
    row_upper: Array
    lower: Array
    upper: Array
    cost: Array
    offset: float
    maximise: bool


def read_mps(path: Path) -> LinearProgram:
    try:
        import highspy
    except ImportError:
        raise InputError("reading an MPS file needs highspy: install kbench with its `lp` extra") from None
    text, highs = _checked_text(path), highspy.Highs()
    with tempfile.TemporaryDirectory() as folder:
        copy, log = Path(folder) / "model.mps", Path(folder) / "log"
        copy.write_text(text, encoding="utf-8")
        for option, value in (("log_to_console", False), ("log_file", str(log)), ("small_matrix_value", 1e-12)):
            highs.setOptionValue(option, value)
        status = highs.readModel(str(copy))
        highs.setOptionValue("log_file", "")
        complaints = re.findall(r"^(?:ERROR|WARNING):\s*(.*)", log.read_text(errors="replace"), re.M)
    # HiGHS only warns when it leaves out an entry that it cannot place.
    dropped = [
        line
        for line in complaints
        if re.search("not defined|duplicate|same name|ignored", line, re.I) and "|value|" not in line
    ]
    lp = highs.getLp()
    if status == highspy.HighsStatus.kError or dropped or lp.num_col_ == 0:
        cause = next(iter(dropped + complaints), "it has no columns").replace(str(copy), path.name)
        raise FileError(path, f"not a valid MPS file: {cause}")
    columns = (
        np.array(lp.a_matrix_.value_),
        np.array(lp.a_matrix_.index_, dtype=np.int32),
        np.array(lp.a_matrix_.start_, dtype=np.int32),
    )
    A = scipy.sparse.csc_array(columns, shape=(lp.num_row_, lp.num_col_)).tocsr()
    row_lower, row_upper, lower, upper, cost = (
        np.array(part, dtype=float)
        for part in (lp.row_lower_, lp.row_upper_, lp.col_lower_, lp.col_upper_, lp.col_cost_)
    )
    return LinearProgram(
        A, row_lower, row_upper, lower, upper, cost, lp.offset_, lp.sense_ == highspy.ObjSense.kMaximize
    )


def _checked_text(path: Path) -> str:
    """HiGHS reads what is not a number as 0, and a cut-off file as far as it goes."""
    lines, section = [], ""
    for number, line in enumerate(decode(read_bytes(path), path).split("\n"), 1):
        fields = line.split()
        if not fields or line.startswith("*"):
            continue
        word = fields[0].upper()
        if word in SECTIONS and (len(fields) == 1 or word in SECTIONS[:2]):
            section, line = word, " ".join([word, *fields[1:]])
        elif section == "ROWS" or (section == "BOUNDS" and word in BOUNDS_WITHOUT_VALUE):
            line = line.replace(fields[0], word, 1)
        elif section in VALUED_SECTIONS and "'MARKER'" not in line.upper():
            has_two_values = len(fields) in {"COLUMNS": (5,), "BOUNDS": ()}.get(section, (4, 5))
            for field in fields[-3::2] if has_two_values else fields[-1:]:
                try:
                    real_number(field)
                except ValueError as error:
                    raise FileError(path, str(error), number) from None
            line = line.replace(fields[0], word, 1) if section == "BOUNDS" else line
        lines.append(line)
        if section == "ENDATA":
            return "\n".join(lines) + "\n"
    raise FileError(path, "there is no ENDATA line: the file is cut short, or is not in MPS format")
