"""Fortran formats such as (1X,3(1P,E24.16)): where on its lines each number stands."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from kbench.support.errors import brief

REAL = re.compile(r"([+-]?(?:\d++\.?\d*+|\.\d++))(?:[EDQ]([+-]?\d{1,4})|([+-]\d{1,4}))?", re.A)
EDIT = re.compile(
    r"(?P<scale>[+-]?\d{1,2})P|(?P<skip>\d{0,4})X|TR(?P<right>\d{1,4})|(?P<slash>/)|[,:]|BN|S[PS]?"
    r"|(?P<repeat>\d{0,9}|\*)(?:(?P<group>\()|(?P<kind>I|E[SN]?|[DFG])(?P<width>\d{1,3})"
    r"(?:\.(?P<decimals>\d{1,3}))?(?:E\d)?)",
    re.A,
)
MOST_DEPTH = 8
MOST_CHARACTERS = 400


class Field(NamedTuple):
    start: int
    end: int
    decimals: int
    scale: int
    ends_line: bool

    def number(self, text: str, fixed: bool) -> float:
        """As Fortran reads it: blanks are ignored, and the format supplies a missing point or exponent."""
        if not (match := REAL.fullmatch(text.replace(" ", "").upper())):
            raise ValueError(f"{brief(text.strip())} is not a number" if text.strip() else "the line ends too soon")
        written = match[2] or match[3]
        exponent = (int(written) if written else -self.scale) - (self.decimals if fixed and "." not in match[1] else 0)
        return float(f"{match[1]}e{exponent}")


class Edit(NamedTuple):
    kind: str
    """`I`, `E` for any real, `X`, `P`, `/`, or `(` for a group."""
    size: int = 0
    decimals: int = 0
    repeat: int = 1
    inner: tuple["Edit", ...] = ()


Format = tuple[Edit, ...]


def parse_formats(line: str) -> list[Format]:
    """Those on a line. Raises ValueError if one is not understood."""
    text, at, found = line.upper().replace(" ", ""), 0, []
    while at := text.find("(", at) + 1:
        edits, at = _group(text[:MOST_CHARACTERS], at, 1)
        found.append(edits)
    return found


def _group(text: str, at: int, depth: int) -> tuple[Format, int]:
    edits = []
    while text[at : at + 1] != ")":
        if depth > MOST_DEPTH or not (match := EDIT.match(text, at)):
            raise ValueError("not a format")
        at, repeat = match.end(), 2**62 if match["repeat"] == "*" else int(match["repeat"] or 1)
        if repeat == 0 or int(match["width"] or 1) == 0:
            raise ValueError("a repeat count or a width is 0")
        if match["group"]:
            inner, at = _group(text, at, depth + 1)
            edits.append(Edit("(", repeat=repeat, inner=inner))
        elif match["kind"] == "I":
            edits.append(Edit("I", int(match["width"]), 0, repeat))
        elif match["kind"]:
            edits.append(Edit("E", int(match["width"]), int(match["decimals"] or 0), repeat))
        elif match["scale"]:
            edits.append(Edit("P", int(match["scale"])))
        elif match["skip"] is not None or match["right"]:
            edits.append(Edit("X", int(match["skip"] or match["right"] or 1)))
        elif match["slash"]:
            edits.append(Edit("/"))
    if not any(edit.kind in "IE(" for edit in edits):  # it could be repeated for ever
        raise ValueError("a group holds no number")
    return tuple(edits), at + 1


def _unrolled(edits: Format) -> Iterator[Edit]:
    for edit in edits:
        for _ in range(edit.repeat):
            if edit.inner:
                yield from _unrolled(edit.inner)
            else:
                yield edit


def fields_of(edits: Format) -> Iterator[Field]:
    """Without end, and one at a time, so that a repeat count costs no memory."""
    scale = 0
    while True:
        column, held = 0, None
        for edit in _unrolled(edits):
            if edit.kind == "P":
                scale = edit.size
            elif edit.kind == "X":
                column += edit.size
            else:
                if held:
                    yield Field(*held, edit.kind == "/")
                if edit.kind == "/":
                    column, held = 0, None
                else:
                    held = (column, column + edit.size, edit.decimals, scale if edit.kind == "E" else 0)
                    column += edit.size
        if held:
            yield Field(*held, True)
        # A format that is used up starts a new line from its last group, and keeps its scale.
        edits = edits[max((k for k, edit in enumerate(edits) if edit.inner), default=0) :]
