"""Reading one number from text, strictly."""

import re

from kbench.support.errors import brief

NUMBER = re.compile(r"[+-]?(?:(?:\d++\.?\d*+|\.\d++)(?:[ed][+-]?\d++)?|inf(?:inity)?|nan)", re.I | re.A)
_SPELLINGS = str.maketrans({"d": "e", "D": "e", "−": "-"})


def real_number(token: str) -> float:
    """Also with a Fortran exponent, 1.5D+02. Raises ValueError with the cause."""
    plain = token.translate(_SPELLINGS)
    if not NUMBER.fullmatch(plain):
        hint = "; write it with a decimal point" if NUMBER.fullmatch(plain.replace(",", ".", 1)) else ""
        raise ValueError(f"{brief(token)} is not a number{hint}")
    return float(plain)


def whole_number(token: str, what: str) -> int:
    if token.isascii() and token.isdigit() and len(token) < 19:
        return int(token)
    value = real_number(token)
    if not value.is_integer() or not 0 <= value < 2**62:
        raise ValueError(f"{what} must be a whole number of at least 0, not {brief(token)}")
    return int(value)
