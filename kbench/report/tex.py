"""Text and numbers as LaTeX that needs no package, and about how wide they print."""

import re
import unicodedata

from kbench.report.mathematics import COMMAND_OF, as_plain, pieces
from kbench.report.wording import printable

SPECIAL = {
    **{character: f"\\{character}" for character in "#%&_{}"},
    "$": r"{\char36}",  # \$ takes a font that may be there only as a bitmap
    **{character: f"{{{character}}}" for character in "[]*"},  # after \\ these would be read as its options
    **{sign: f"$\\{name}$" for sign, name in COMMAND_OF.items()},
    **{sign: f"$^{{{plain}}}$" for sign, plain in zip("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789", strict=True)},
    **{sign: f"$_{k}$" for k, sign in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{sign: f"{{\\{name}}}" for sign, name in zip("ßøØæÆœŒłŁı", "ss o O ae AE oe OE l L i".split(), strict=True)},  # noqa: SIM905
    **{"–": "{--}", "—": "{---}", "‘": "{`}", "’": "{'}", "“": "{``}", "”": "{''}", "\u00a0": "~", "°": r"$^\circ$"},
    "\\": r"\textbackslash{}",
    "~": r"$\sim$",
    "^": r"\^{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    '"': r"\texttt{\char34}",
    "`": r"\`{}",
    "†": r"$^\dagger$",
    "‡": r"$^\ddagger$",
    "−": "$-$",
    "µ": r"$\mu$",
    "ο": "$o$",
    "ς": r"$\varsigma$",
}
ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c", "`'^~=u.\"rHv", strict=True))
BELOW = {"\u0327": "c", "\u0323": "d", "\u0331": "b", "\u0326": "textcommabelow", "\u0328": "k"}
ONLY_IN_T1 = {"đ": "dj", "Đ": "DJ", "ð": "dh", "Ð": "DH", "þ": "th", "Þ": "TH", "ŋ": "ng", "Ŋ": "NG"}
NUMBER = re.compile(r"([<>]?≈?)([-+*/^. \d]*\d)(?:e([-+]?\d+))?( \(\d+/\d+\))?")

POINTS_IN_EM = 9.25
"""Of Computer Modern at the \\small size of a 10 pt class."""
EMS = {"ijl.,:;!'|[] ": 0.31, "frst()-I": 0.4, "acezgov/*_0123456789": 0.5, "bdhknpquxy†‡": 0.56, "w": 0.73, "m": 0.84}
EM_OF = {character: em for characters, em in EMS.items() for character in characters} | {
    "M": 0.92,
    "W": 1.03,
    "\u00a0": 0.34,
    "^": 0.0,
}
EM_OF |= dict.fromkeys("αβδεθκξρω", 0.6)


def _latin(character: str) -> str | None:
    base, *marks = list(unicodedata.normalize("NFD", character))
    above, below = [mark for mark in marks if mark in ACCENTS], [mark for mark in marks if mark in BELOW]
    if character in ONLY_IN_T1:
        text = f"\\{ONLY_IN_T1[character]}"
    elif base.isascii() and base.isalpha() and len(above) <= 1 and len(above) + len(below) == len(marks):
        text = f"\\{base}" if base == "i" and above else base
        for command in [*map(ACCENTS.get, above), *map(BELOW.get, below)]:
            text = f"\\{command}{{{text}}}"
    else:
        return None
    if character in ONLY_IN_T1 or "\u0328" in marks:
        return rf"\ifdefined\Umathchar {character}\else{{\fontencoding{{T1}}\selectfont{text}}}\fi{{}}"
    return f"{{{text}}}"


def _character(character: str) -> str | None:
    """None if pdflatex lacks it."""
    return SPECIAL.get(character) or (character if character.isascii() else _latin(character))


def beyond_pdflatex(text: str) -> set[str]:
    return {c for c in unicodedata.normalize("NFC", printable(text)) if not c.isascii() and _character(c) is None}


def _for_other_engines(character: str) -> str:
    code = f"U+{ord(character):04X}"
    warning = rf"\PackageWarning{{kbench}}{{{code} needs XeLaTeX or LuaLaTeX}}"
    return rf"\ifdefined\Umathchar {character}\else\protect{warning}{{[}}{code}{{]}}\allowbreak\fi{{}}"


def escaped(text: str, math: bool = False) -> str:
    return "".join(
        _plain(piece) if isinstance(piece, str) else f"${piece.tex}$"
        for piece in pieces(unicodedata.normalize("NFC", printable(text)), math)
    )


def _plain(text: str) -> str:
    parts = re.split(r"(?<![\w.])(\d+(?:\.\d+)?[e^]-?\d+)(?!\w|\.\d)", text)
    apart = [re.sub(r"-(?=-)", "-\0", part) for part in parts]  # LaTeX would join hyphens into dashes
    return "".join(
        number(part) if k % 2 else "".join("{}" if c == "\0" else _character(c) or _for_other_engines(c) for c in part)
        for k, part in enumerate(apart)
    )


def number(text: str, math: bool = False, exponent_like: str = "") -> str:
    """`exponent_like` is the widest exponent of its column, to which its own is padded."""
    match = NUMBER.fullmatch(text)
    if not match or match[2].count("^") != len(re.findall(r"\^-?[\d.]+(?![\d.]|\s*\^)", match[2])):
        return escaped(text, math)
    bound, body, exponent, converged = match.groups()
    bound = bound.replace("≈", r"\approx")
    body = re.sub(r"\^(-?[\d.]+)", r"^{\1}", body).replace("*", r"\cdot ")
    if exponent:
        power, widest = str(int(exponent)), exponent_like.lstrip("-")
        padding = "-" * (exponent_like[:1] == "-" and power[0] != "-") + "0" * (len(widest) - len(power.lstrip("-")))
        power += rf"\phantom{{{padding}}}" * bool(padding)
        body = ("" if body == "1" else body + r"{\times}") + f"10^{{{power}}}"
    return f"${f'{{{bound}}}' * bool(bound)}{body}${converged or ''}"


def width(text: str, math: bool = False) -> float:
    """In points, erring toward too wide."""
    plain = as_plain(text, math)
    as_codes = 0 if plain.isascii() else sum(map(plain.count, beyond_pdflatex(plain)))
    ems = sum(EM_OF.get(c, 0.78) for c in plain) + 3.8 * as_codes
    return POINTS_IN_EM * (
        ems
        + 1.3 * len(re.findall(r"\de[-+]?\d", plain))
        + 0.6 * (math and plain != text) * len(re.findall("[=+−<>≤≥]", plain))
    )


def label(kind: str, *names: str) -> str:
    words = (re.sub(r"[^a-z0-9]+", "-", name.lower().encode("punycode").decode()).strip("-") for name in names)
    return rf"\label{{{kind}:{'-'.join(words)}}}"
