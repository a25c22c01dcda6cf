"""Linear programs in MPS files, read by HiGHS."""

import re
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from kbench.formats.readings import tell, warn
from kbench.formats.text.numbers import NUMBER, real_number
from kbench.kernels.rows import Array
from kbench.support.errors import InputError, brief, counted
from kbench.support.text import FileError, decode, read_bytes

VALUED_SECTIONS = ("COLUMNS", "RHS", "RANGES", "BOUNDS")
HEADINGS = ("NAME", "OBJSENSE", "OBJSENS", "OBJNAME")
"""These may have their value on the same line."""
SECTIONS = (*HEADINGS, "ROWS", *VALUED_SECTIONS, "ENDATA")
SENSE = re.compile(r"(MAX|MIN)(?:IMI[SZ]E|IMI[SZ]ATION|IMUM)?", re.I)
SENSE_COMMENT = re.compile(rf"^\*[ \t]*(?:OBJ)?SENSE[ \t:]+{SENSE.pattern}[ \t]*$", re.I | re.M)
FIXED_NAMES = (slice(4, 12), slice(14, 22), slice(39, 47))
BLANK_IN_NAME = "\u2423"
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


class Card(NamedTuple):
    line: int
    section: str
    text: str


def read_mps(path: Path, maximise: bool | None = None) -> LinearProgram:
    """`maximise` overrules the sense that the file states."""
    try:
        import highspy
    except ImportError:
        raise InputError("reading an MPS file needs highspy; install it with `pip install highspy`") from None
    written = decode(read_bytes(path), path)
    cards = _cards(written, path)
    joined = _with_names_joined(cards)
    tell(path, "MPS" if joined == cards else "MPS in fixed columns, with spaces in names")
    maximise = _maximises(cards, written, path) if maximise is None else maximise
    tell(path, f"the objective is {'maximised' if maximise else 'minimised'}")
    text, highs = _checked_text(_with_one_objective(joined, path), path), highspy.Highs()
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
        raise FileError(path, f"not a valid MPS file: {cause.replace(BLANK_IN_NAME, ' ')}")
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
    kinds = highspy.HighsVarType
    semi = [k for k, kind in enumerate(lp.integrality_) if kind in (kinds.kSemiContinuous, kinds.kSemiInteger)]
    if semi:
        upper[semi] = np.where((upper[semi] == 0) & (lower[semi] > 0), np.inf, upper[semi])  # 0 stands for no bound
        lower[semi], upper[semi] = np.minimum(lower[semi], 0), np.maximum(upper[semi], 0)
        tell(path, f"{counted(len(semi), 'semi-continuous variable')} relaxed to include 0")
    if whole := sum(kind in (kinds.kInteger, kinds.kSemiInteger) for kind in lp.integrality_):
        tell(path, f"{counted(whole, 'integer variable')} relaxed")
    return LinearProgram(A, row_lower, row_upper, lower, upper, cost, lp.offset_, maximise)


def _cards(text: str, path: Path) -> list[Card]:
    """The lines of data, each with its section. HiGHS would read a cut-off file as far as it goes."""
    cards: list[Card] = []
    section = ""
    for number, line in enumerate(text.split("\n"), 1):
        fields = line.split()
        if not fields or line.startswith("*"):
            continue
        word = fields[0].upper()
        is_heading = word in HEADINGS and (section not in VALUED_SECTIONS or len(fields) < 3)
        if is_heading or (word in SECTIONS and len(fields) == 1):
            section, line = word.replace("OBJSENSE", "OBJSENS"), line.strip()[len(word) :]
        if section == "ENDATA":
            return cards
        if line.strip():
            cards.append(Card(number, section, line.rstrip()))
    raise FileError(path, "there is no ENDATA line: the file is cut short, or is not in MPS format")


def _maximises(cards: list[Card], text: str, path: Path) -> bool:
    """HiGHS knows only some spellings, and which depends on its version. PuLP states the sense in a comment."""
    stated = set()
    for line, section, words in cards:
        is_bare = section in ("", "NAME") and SENSE.fullmatch(words)  # unindented, on a line of its own
        if section == "OBJSENS" or is_bare:
            if not (match := SENSE.fullmatch(words.strip())):
                raise FileError(path, f"expected the sense MAX or MIN, not {brief(words.strip())}", line)
            stated.add(match[1].upper())
            if len(stated) > 1:
                raise FileError(path, "the sense is both MAX and MIN; say which with `sense`", line)
    comment = SENSE_COMMENT.search(text)
    if comment and stated and comment[1].upper() not in stated:
        warn(path, f"OBJSENSE {min(stated)} was followed, but a comment says {comment[1].upper()}; set `sense`")
    return "MAX" in (stated or {comment and comment[1].upper()})


def _is_fixed(card: Card) -> bool:
    line, tail = card.text, card.text[22:].split()
    if (line[0] + line[3:4] + line[12:14] + line[22:24]).strip() or "\t" in line:
        return False
    if card.section == "ROWS":
        return not line[12:]
    if len(tail) > 1:
        return not (line[36:39] + line[47:49]).strip() and len(line[24:36].split()) == len(line[49:].split()) == 1
    return bool(line[14:22].strip()) and (bool(tail) or line[1:3].upper() in (*BOUNDS_WITHOUT_VALUE, "SC"))


def _with_names_joined(cards: list[Card]) -> list[Card]:
    """If every line keeps to the fixed columns, a space within a name's columns belongs to the name."""
    data = {card for card in cards if card.section in ("ROWS", *VALUED_SECTIONS) and not _is_marker(card)}
    if not all(map(_is_fixed, data)) or not any(card.section == "COLUMNS" for card in data):
        return cards

    def joined(line: str) -> str:
        for place in FIXED_NAMES[: 3 if line[49:] and not line[36:39].strip() else 2]:
            name = line[place].strip()
            line = (
                line[: place.start] + line[place].replace(name, name.replace(" ", BLANK_IN_NAME)) + line[place.stop :]
            )
        return line

    return [card._replace(text=joined(card.text)) if card in data else card for card in cards]


def _is_marker(card: Card) -> bool:
    return card.section == "COLUMNS" and "'MARKER'" in card.text.upper()


def _with_one_objective(cards: list[Card], path: Path) -> list[Card]:
    """HiGHS takes the first N row whatever OBJNAME says, and may take the constant of another."""
    free = {
        fields[1]: card
        for card in cards
        if card.section == "ROWS" and len(fields := card.text.split()) == 2 and fields[0].upper() == "N"
    }
    chosen = next(iter(free), "")
    for line, _, words in (card for card in cards if card.section == "OBJNAME"):
        if (chosen := words.strip().replace(" ", BLANK_IN_NAME)) not in free:
            raise FileError(path, f"OBJNAME names {brief(words.strip())}, which is not a row of type N", line)
    if len(free) < 2:
        return cards
    tell(path, f"the objective is the row '{chosen.replace(BLANK_IN_NAME, ' ')}'")
    kept = [free[chosen]]
    for card in cards:
        fields = card.text.split()
        if card.section == "RHS" and len(fields) > 1:
            odd = len(fields) % 2
            pairs = [fields[k : k + 2] for k in range(odd, len(fields), 2)]
            wanted = [field for pair in pairs if pair[0] == chosen or pair[0] not in free for field in pair]
            kept += [card._replace(text="    " + "  ".join(fields[:odd] + wanted))] * bool(wanted)
        elif card != free[chosen]:
            kept.append(card)
    return kept


def _checked_text(cards: list[Card], path: Path) -> str:
    """What HiGHS is given. It would read what is not a number as 0."""
    lines, current = ["NAME"], ""
    for card in (card for card in cards if card.section in ("ROWS", *VALUED_SECTIONS)):
        (number, section, line), fields = card, card.text.split()
        word = fields[0].upper()
        if section != current:
            lines.append(current := section)
        if _is_marker(card):
            line = "    MARKER  " + line[line.upper().index("'MARKER'") :]
        elif section == "BOUNDS" and word == "SC" and len(fields) < 4 and not NUMBER.fullmatch(fields[-1]):
            line += " 1e30"
        elif section != "ROWS" and not (section == "BOUNDS" and word in BOUNDS_WITHOUT_VALUE):
            has_two_values = len(fields) in {"COLUMNS": (5,), "BOUNDS": ()}.get(section, (4, 5))
            for field in fields[-3::2] if has_two_values else fields[-1:]:
                try:
                    real_number(field)
                except ValueError as error:
                    raise FileError(path, str(error), number) from None
        lines.append(line.replace(fields[0], word, 1) if section in ("ROWS", "BOUNDS") else line)
    return "\n".join([*lines, "ENDATA", ""])
