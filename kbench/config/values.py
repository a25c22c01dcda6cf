"""One value of a config: how its text is read, and how a table shows it."""

from pathlib import Path
from typing import Any

from kbench.config.arithmetic import Expression
from kbench.config.document import Place, to_python
from kbench.support.errors import InputError, brief, nearest
from kbench.support.fields import Accepts
from kbench.support.folders import data_folders
from kbench.support.text import require_file


def shown(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.12g}"
    if isinstance(value, bool) or value is None:
        return {True: "true", False: "false", None: "default"}[value]
    return brief(to_python(value)) if isinstance(value, list | dict) else str(value)


def interpret(written: Any, place: Place, wanted: Accepts) -> Any:
    """Text becomes a word, a path, a number, or an Expression that waits for its names."""
    if isinstance(written, list) and wanted.item and wanted.item.kinds & {str, Path}:
        return [interpret(item, place, wanted.item) for item in written]
    if isinstance(written, list) and wanted.list_depth:
        return [interpret(item, place, wanted) if isinstance(item, list) else _number(item) for item in written]
    if not isinstance(written, str):
        return to_python(written)
    if word := next((word for word in wanted.words if word.lower() == written.lower()), None):
        return word
    misspelt = nearest(written, wanted.words)
    if Path in wanted.kinds:
        try:
            return find_file(written, place.folder)
        except InputError:
            if misspelt:
                raise InputError(
                    f"{brief(written)} is not a file or a known name; did you mean '{misspelt}'?"
                ) from None
            raise
    return _number(written) if wanted.numbers and not misspelt else written


def _number(written: Any) -> Any:
    if not isinstance(written, str):
        return written
    expression = Expression(written)
    return expression if expression.names else expression.value({})


def find_file(written: str, folder: Path) -> Path:
    try:
        path = Path(written).expanduser()
        found = next((base / path for base in (folder, *data_folders()) if (base / path).is_file()), None)
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(f"{brief(written)} is not a usable path ({error})") from None
    if found is None:
        try:
            require_file(folder / path)
        except InputError as error:
            hint = "" if path.is_absolute() or "?" in error.cause else " (looked beside the config and in KBENCH_DATA)"
            raise InputError(error.cause + hint) from None
    return (found or folder / path).absolute()
