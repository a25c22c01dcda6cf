"""The error that bad input raises, and help in wording it."""

import contextlib
import difflib
from collections.abc import Iterable, Iterator

Key = tuple[str | int, ...]


class InputError(ValueError):
    """Input that kbench cannot use. `key` names the parameter at fault, so a config can point at its line."""

    def __init__(self, cause: str, *key: str | int) -> None:
        super().__init__(cause, *key)
        self.cause = cause
        self.key: Key = key

    def __str__(self) -> str:
        return f"{dotted(self.key)}: {self.cause}" if self.key else self.cause

    def under(self, *key: str | int) -> "InputError":
        return InputError(self.cause, *key, *self.key)


@contextlib.contextmanager
def blaming(*key: str | int) -> Iterator[None]:
    """Put an InputError from the body under this key."""
    try:
        yield
    except InputError as error:
        raise error.under(*key) from None


def dotted(key: Key) -> str:
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in key).removeprefix(".")


def nearest(word: object, choices: Iterable[str]) -> str | None:
    by_lower_case = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(str(word).lower()[:100], by_lower_case, n=1)
    return by_lower_case[close[0]] if close else None


def unknown(what: str, word: object, choices: Iterable[str]) -> str:
    choices = list(choices)
    if close := nearest(word, choices):
        return f"unknown {what} {brief(word)}; did you mean '{close}'?"
    return f"unknown {what} {brief(word)}" + (f"; choose from {', '.join(choices)}" if choices else "")


def brief(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def listed(words: Iterable[str], last: str = "or") -> str:
    *head, tail = words
    return f"{', '.join(head)} {last} {tail}" if head else tail


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")
