"""`$...$` in a user's text, from a set of commands that is safe and means the same in LaTeX, plots and HTML."""

import functools
import html
import re
import unicodedata
from typing import NamedTuple

GREEK = """alpha beta gamma delta zeta eta theta iota kappa mu nu xi pi rho sigma tau upsilon chi psi omega
Gamma Delta Theta Xi Pi Sigma Upsilon Phi Psi Omega""".split()  # noqa: SIM905
SIGNS = {name: unicodedata.lookup(f"GREEK {'SMALL' if name.islower() else 'CAPITAL'} LETTER {name}") for name in GREEK}
SIGNS |= {"lambda": "λ", "Lambda": "Λ", "epsilon": "ϵ", "varepsilon": "ε", "phi": "ϕ", "varphi": "φ", "vartheta": "ϑ"}
SIGNS |= {"ell": "ℓ", "infty": "∞", "times": "×", "cdot": "·", "pm": "±", "leq": "≤", "geq": "≥", "neq": "≠", "in": "∈"}
SIGNS |= {"approx": "≈", "sim": "∼", "propto": "∝", "rightarrow": "→", "star": "⋆", "ast": "∗", "dagger": "†", "|": "‖"}
SIGNS |= {"top": "⊤", "perp": "⊥", "nabla": "∇", "partial": "∂", "sum": "∑", "langle": "⟨", "rangle": "⟩", "ldots": "…"}
SIGNS |= {"prime": "′", "{": "{", "}": "}", "%": "%", ",": " ", ";": " ", " ": " "}
SIGNS |= {name: name for name in ("min", "max", "log", "exp")}
ALIASES = {"le": "leq", "ge": "geq", "ne": "neq", "to": "rightarrow", "dots": "ldots", "Vert": "|"}
ALIASES |= {"text": "mathrm", "textrm": "mathrm", "operatorname": "mathrm", "widehat": "hat", "widetilde": "tilde"}
COMMAND_OF = {sign: name for name, sign in SIGNS.items() if not sign.isascii()}
FONTS = {"mathrm": "span class=upright", "mathbf": "b class=upright", "mathit": "i", "mathcal": "i"}
ACCENTS = {"hat": "\u0302", "bar": "\u0304", "tilde": "\u0303"}
TOKEN = re.compile(r"\\[A-Za-z]+|\\.|.", re.S)
SPAN = re.compile(r"(?<!\\)\$((?:\\.|[^$\\])+)\$")
DEEPEST = 8


class Formula(NamedTuple):
    tex: str
    html: str
    plain: str

    def then(self, other: "Formula") -> "Formula":
        return Formula(*(mine + theirs for mine, theirs in zip(self, other, strict=True)))


NOTHING = Formula("", "", "")


class Unsupported(ValueError):
    pass


def _sequence(tokens: list[str], depth: int, keeps_spaces: bool = False) -> Formula:
    """Takes from the end of `tokens`, up to a closing brace."""
    formula, scripts = NOTHING, ""
    while tokens and tokens[-1] != "}":
        if tokens[-1].isspace():
            tokens.pop()
            formula = formula.then(Formula("\\ " * keeps_spaces, " ", " "))
        elif tokens[-1] in "^_":
            mark = tokens.pop()
            if mark in scripts:
                raise Unsupported(f"two {mark} in a row")
            scripts, script, tag = scripts + mark, _atom(tokens, depth + 1), "sup" if mark == "^" else "sub"
            plain = script.plain if re.fullmatch(r".|\([^()]*\)", script.plain) else f"({script.plain})"
            formula = formula.then(Formula(f"{mark}{{{script.tex}}}", f"<{tag}>{script.html}</{tag}>", mark + plain))
        else:
            formula, scripts = formula.then(_atom(tokens, depth + 1)), ""
    return formula


def _atom(tokens: list[str], depth: int, keeps_spaces: bool = False) -> Formula:
    while tokens and tokens[-1].isspace():
        tokens.pop()
    if not tokens or depth > DEEPEST:
        raise Unsupported("braces that nest too deep" if tokens else "a missing argument")
    token = tokens.pop()
    if token == "{":
        inner = _sequence(tokens, depth, keeps_spaces)
        if not tokens or not inner.tex:
            raise Unsupported("empty braces" if tokens else "an unclosed brace")
        tokens.pop()
        return inner._replace(tex=f"{{{inner.tex}}}")
    if re.fullmatch(r"[A-Za-z0-9+\-=()\[\],.;:/|<>*!]", token):
        shown = token.replace("-", "−")
        return Formula(token, f"<i>{token}</i>" if token.isalpha() else html.escape(shown), shown)
    if token == "'":
        return Formula("{'}", "′", "′")
    return _command(token, tokens, depth)


def _command(token: str, tokens: list[str], depth: int) -> Formula:
    written = token[1:] if token.startswith("\\") else COMMAND_OF.get(token, "")
    name = ALIASES.get(written, written)
    if name in SIGNS:
        return Formula(f"\\{name} ", SIGNS[name], SIGNS[name])
    if name not in (*FONTS, *ACCENTS, "sqrt", "frac"):
        raise Unsupported(f"'{token}'")
    tex, markup, plain = _atom(tokens, depth + 1, keeps_spaces=written.startswith("text"))
    if name == "frac":
        under = _atom(tokens, depth + 1)
        return Formula(f"\\frac{{{tex}}}{{{under.tex}}}", _ratio(markup, under.html), _ratio(plain, under.plain))
    if name in FONTS:
        markup = f"<{FONTS[name]}>{markup}</{FONTS[name].split()[0]}>"
    else:
        markup, plain = (f"√{_enclosed(text)}" if name == "sqrt" else text + ACCENTS[name] for text in (markup, plain))
    return Formula(f"{{\\{name}{{{tex}}}}}", markup, plain)


def _enclosed(text: str) -> str:
    return text if re.sub(r"<[^>]*>", "", text).isalnum() else f"({text})"


def _ratio(over: str, under: str) -> str:
    return f"{_enclosed(over)}/{_enclosed(under)}"


def formula_of(source: str) -> Formula:
    tokens = TOKEN.findall(source)[::-1]
    formula = _sequence(tokens, 0)
    if tokens or not formula.tex:
        raise Unsupported("a brace that closes nothing" if tokens else "nothing in it")
    return formula


@functools.lru_cache(maxsize=4096)
def pieces(text: str, math: bool) -> list[str | Formula]:
    """Text and formulas in turn. What is not safe stays text."""
    found: list[str | Formula] = []
    for k, piece in enumerate(SPAN.split(text) if math else [text]):
        try:
            found.append(formula_of(piece) if k % 2 else piece.replace("\\$", "$") if math else piece)
        except Unsupported:
            found.append(f"${piece}$")
    return found


def faults_in(text: str) -> list[str]:
    faults = []
    for source in SPAN.findall(text):
        try:
            formula_of(source)
        except Unsupported as fault:
            faults.append(f"${source}$ stays text, as it has {fault}, which `math` does not take")
    return faults


def as_plain(text: str, math: bool) -> str:
    return "".join(piece if isinstance(piece, str) else piece.plain for piece in pieces(text, math))


def as_html(text: str, math: bool) -> str:
    return "".join(html.escape(piece) if isinstance(piece, str) else piece.html for piece in pieces(text, math))
