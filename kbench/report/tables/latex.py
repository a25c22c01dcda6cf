"""A table for LaTeX. It needs the booktabs package and no other."""

import re
import unicodedata

from kbench.report.tables.formats import without_repeats
from kbench.report.tables.layout import Field, Heading, Table
from kbench.report.wording import SYMBOLS, printable

SPECIAL = {
    **{character: f"\\{character}" for character in "#$%&_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},  # after \\ these would be read as its options
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "ε": r"$\varepsilon$",
    "λ": r"$\lambda$",
    "†": r"$^\dagger$",
    "−": "$-$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
}
GREEK = "αβγδζηθικμνξπρστυφχψωΓΔΘΞΠΣΦΨΩ"
TYPESET_BY_PDFLATEX = re.compile(r"[ -~×–—ßçÇñÑøØåÅæÆłŁčČšŠžŽřŘ]|[äëïöüáéíóúàèìòùâêîôûãõ]", re.I)
ARITHMETIC = re.compile(r"(>?)([-+*/^. \d]*\d)(?:e([-+]?\d+))?( \(\d+/\d+\))?")


def escaped(text: str) -> str:
    return "".join(map(_character, printable(text))).replace("--", "-{}-")


def _character(character: str) -> str:
    if character in SPECIAL:
        return SPECIAL[character]
    if character in GREEK:
        name = unicodedata.name(character).split()[-1].lower()
        return f"$\\{name.title() if character.isupper() else name}$"
    if TYPESET_BY_PDFLATEX.fullmatch(character):
        return character
    return rf"\ifdefined\Umathchar {character}\else{{[}}U+{ord(character):04X}{{]}}\fi{{}}"


def _number(text: str) -> str:
    match = ARITHMETIC.fullmatch(text)
    if not match or match[2].count("^") != len(re.findall(r"\^-?[\d.]+(?![\d.]|\s*\^)", match[2])):
        return escaped(text)
    above, body, exponent, converged = match.groups()
    body = re.sub(r"\^(-?[\d.]+)", r"^{\1}", body).replace("*", r"\cdot ")
    if exponent:
        body = ("" if body == "1" else body + r"{\times}") + f"10^{{{int(exponent)}}}"
    return f"${'{>}' * bool(above)}{body}${converged or ''}"


def _field(field: Field) -> str:
    text = _number(field.text) if field.is_number else escaped(field.text)
    text += escaped(field.mark)
    return rf"{{\bfseries\boldmath {text}}}" if field.best else text


def _name(name: str) -> str:
    return escaped(SYMBOLS.get(name, name))


def _heading(heading: Heading) -> str:
    return ", ".join(f"{_name(name)} = {_number(value)}" if name else escaped(value) for name, value in heading)


def as_latex(table: Table) -> str:
    stub = "l" if table.headings else r"p{0.28\linewidth}"  # a table without numbers holds sentences
    lines = [
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{escaped(table.title.rstrip('.'))}. {escaped(table.note)}}}",
        r"\smallskip\small",
        rf"\begin{{tabular}}{{{stub * len(table.stubs)}{'r' * len(table.headings)}}}",
        r"\toprule",
        "{}" + " & ".join([*map(_name, table.stubs), *map(_heading, table.headings)]) + r" \\",
    ]
    for k, row in enumerate(without_repeats(table)):
        starts_group = table.grouped and len(table.stubs) > 1 and row[0].text
        lines += [r"\midrule"] * bool(k == 0 or starts_group) + ["{}" + " & ".join(map(_field, row)) + r" \\"]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", r"\end{table}", ""])
