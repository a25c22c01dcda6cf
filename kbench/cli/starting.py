"""The commands that help to start on one's own matrix or config."""

import contextlib
import csv
import json
import os
import re
import shlex
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from kbench.cli import console, streams
from kbench.cli.options import PATH, complete_configs
from kbench.support.errors import InputError
from kbench.support.folders import path_from

if TYPE_CHECKING:
    from kbench.advice.suggestions import Advice


def _name_or_position(text: str) -> int | str:
    return int(text) if re.fullmatch(r"-?\d{1,9}", str(text)) else text


def _names(text: str) -> list[str]:
    return [name.strip() for name in next(csv.reader([text]), [])]


FILE_OPTIONS: dict[str, dict[str, Any]] = {
    "--variable": {"metavar": "NAME", "help": "Which array or sheet to take from a file that holds several."},
    "--header/--no-header": {"default": None, "help": "Whether a table's first row is a header."},
    "--row-labels/--no-row-labels": {"default": None, "help": "Whether its first column labels the rows."},
    "--format": {"type": click.Choice(["table", "triplets"]), "help": "Whether a table is dense, or lists entries."},
    "--rhs": {"type": PATH, "metavar": "FILE", "help": "A file with b."},
    "--rhs-variable": {"metavar": "NAME", "help": "Which array or sheet is b."},
    "--rhs-header/--no-rhs-header": {"default": None, "help": "As --header, for b."},
    "--rhs-row-labels/--no-rhs-row-labels": {"default": None, "help": "As --row-labels, for b."},
    "--rhs-column": {
        "type": _name_or_position,
        "metavar": "NAME",
        "help": "The column that is b, or its position.",
    },
    "--columns": {"type": _names, "metavar": "NAME,...", "help": "The columns of a table to take as A."},
    "--drop-columns": {"type": _names, "metavar": "NAME,...", "help": "Those to leave out."},
    "--separator": {"metavar": "CHARACTER", "help": "What separates a table's columns; or `tab` or `space`."},
    "--decimal": {"type": click.Choice([".", ","]), "help": "A table's decimal mark."},
}


def options_of_files(*left_out: str) -> Callable[[Any], Any]:
    def add(command: Any) -> Any:
        for flag in (flag for flag in reversed(FILE_OPTIONS) if flag not in left_out):
            command = click.option(flag, **FILE_OPTIONS[flag])(command)
        return command

    return add


class Told(NamedTuple):
    how: dict[str, str]
    warnings: list[str]


@contextlib.contextmanager
def told_how_read(keys: dict[str, Any]) -> Iterator[Told]:
    """Fills in how the body read each file. Warnings are shown, and keys in messages are spelt as flags."""
    from kbench.formats.readings import how_read, listening, warnings_among

    told = Told({}, [])
    try:
        with listening() as readings:
            yield told
    except InputError as error:
        raise InputError(_with_flags(error.cause, keys)) from None
    told.warnings.extend(_with_flags(line, keys) for line in warnings_among(readings))
    told.how.update(how_read(readings))
    for line in told.warnings:
        click.echo(console.wrapped(line), err=True)


def _advice(matrix: Path, keys: dict[str, Any]) -> tuple["Advice", dict[str, str]]:
    from kbench.advice.suggestions import advise
    from kbench.formats.systems import SystemFiles

    with told_how_read(keys) as told, streams.as_files(matrix, keys["rhs"]) as (path, rhs):
        advice = advise(SystemFiles(path, **keys | {"rhs": rhs}))
    return advice, told.how


def _as_flag(key: str, value: object) -> str:
    flag = f"--{'no-' * (value is False)}{key.replace('_', '-')}"
    text = ",".join(f'"{name}"' if "," in name else name for name in value) if isinstance(value, list) else str(value)
    return flag if value is None or isinstance(value, bool) else f"{flag} {shlex.quote(text)}"


def _with_flags(text: str, keys: dict[str, Any]) -> str:
    words = {"true": True, "false": False}
    return re.sub(rf"`({'|'.join(keys)})(?:: (\w+|[.,]))?`", lambda m: _as_flag(m[1], words.get(m[2], m[2])), text)


@click.command()
@click.argument("matrix", type=PATH)
@options_of_files()
def inspect(matrix: Path, **keys: Any) -> None:
    """Describe a matrix, and suggest methods for it.

    MATRIX is a Matrix Market, Harwell-Boeing, MATLAB, Octave, NumPy, HDF5, LIBSVM, Excel or CSV file, or an archive of
    the SuiteSparse collection. With a right-hand side, it also says whether the system is consistent.

    \b
    Examples:
      kbench inspect A.mtx
      kbench inspect A.csv --rhs b.csv
    """
    advice, files = _advice(matrix, keys)
    console.show_pairs("Read as", files)
    console.show_pairs(str(matrix), advice.facts())
    if caveat := advice.caveat():
        click.echo(console.wrapped(caveat) + "\n")
    console.show_pairs(*advice.predictions())
    console.show_pairs("Suggested methods", {suggestion.name: suggestion.reason for suggestion in advice.suggestions()})
    flags = " ".join(_as_flag(key, value) for key, value in {"matrix": matrix, **keys}.items() if value is not None)
    click.echo(f"To time them: kbench new {flags} --out compare.yaml && kbench run compare.yaml")
    others = (_as_flag(key, value) for key, value in keys.items() if value is not None and key != "rhs")
    side = [shlex.quote(str(keys["rhs"]))] if keys["rhs"] else [] if advice.sides else ["B"]
    click.echo(f"For x: {' '.join(['kbench solve', shlex.quote(str(matrix)), *side, *others])} -o x.npy")


@click.command()
@click.option("--matrix", type=PATH, metavar="FILE", help="Compare the methods that suit this matrix.")
@click.option(
    "--from",
    "original",
    metavar="CONFIG",
    shell_complete=complete_configs,
    help="Copy this bundled config, from `kbench list configs`.",
)
@click.option("--out", "-o", type=PATH, metavar="FILE", help="Write to this new file.  [default: standard output]")
@options_of_files()
def new(matrix: Path | None, original: str | None, out: Path | None, **keys: Any) -> None:
    """Write a commented config that runs as it stands.

    \b
    Examples:
      kbench new > sweep.yaml
      kbench new --from block/figure2 > mine.yaml
      kbench new --matrix A.mtx --rhs b.mtx --out compare.yaml
    """
    from kbench.advice.starter import EXAMPLE, config_for_matrix
    from kbench.config.copying import copy_of_bundled
    from kbench.report.files import write_whole

    if out and os.path.lexists(out):
        raise InputError(f"{out}: this file exists, and is left as it is; choose another name")
    if original is not None and (matrix or any(value is not None for value in keys.values())):
        raise InputError("--from copies a config as it is, so it takes no other option than --out")
    if keys["rhs"] and not matrix:
        raise InputError("--rhs needs --matrix")
    if any(path and streams.is_stream(path) for path in (matrix, keys["rhs"])):
        raise InputError("a config names its files, so they cannot be pipes; save them first")
    text = EXAMPLE if original is None else copy_of_bundled(original)
    if matrix:
        advice, _ = _advice(matrix, keys)
        given = {key: value for key, value in {"path": matrix, **keys}.items() if value is not None}
        for key in given.keys() & {"path", "rhs"}:
            # Printed text may be saved anywhere, so only a written file gets a relative path.
            given[key] = path_from(out.parent, given[key]) if out else str(given[key].resolve())
        text = config_for_matrix(given, advice)
        if consistent := advice.facts().get("consistent"):
            click.echo(f"Consistent: {consistent}.", err=True)
    if out:
        write_whole(out, text)
        click.echo(f"Wrote {out}. Next: kbench run {out}")
    else:
        streams.require_delivered(text.rstrip() + "\n")


@click.command()
def schema() -> None:
    """Print the JSON Schema of configs, for completion in editors.

    \b
    Example:
      kbench schema > kbench.schema.json
    Then start a config with the line
      # yaml-language-server: $schema=kbench.schema.json
    """
    from kbench.config.schema import config_schema

    streams.require_delivered(json.dumps(config_schema(), indent=1) + "\n")
