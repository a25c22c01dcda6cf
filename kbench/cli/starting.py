"""The commands that help to start on one's own matrix or config."""

import json
import os
from pathlib import Path

import click

from kbench.cli import console
from kbench.cli.options import PATH
from kbench.support.errors import InputError

variable_option = click.option("--variable", metavar="NAME", help="Which array to take from a file that holds several.")
header_option = click.option("--header/--no-header", default=None, help="Whether a table's first row is a header.")


@click.command()
@click.argument("matrix", type=PATH)
@variable_option
@header_option
def inspect(matrix: Path, variable: str | None, header: bool | None) -> None:
    """Describe a matrix, and suggest methods for it.

    MATRIX is a Matrix Market, Harwell-Boeing, MATLAB, NumPy or CSV file, or an archive of the SuiteSparse
    collection.

    \b
    Example:
      kbench inspect A.mtx
    """
    from kbench.advice.suggestions import advise
    from kbench.formats.stored import Choices

    advice = advise(matrix, Choices(variable, header))
    console.show_pairs(str(matrix), advice.facts())
    if caveat := advice.caveat():
        click.echo(console.wrapped(caveat) + "\n")
    console.show_pairs(*advice.predictions())
    console.show_pairs("Suggested methods", {suggestion.name: suggestion.reason for suggestion in advice.suggestions()})
    click.echo(f"To time them: kbench new --matrix {matrix} --out compare.yaml && kbench run compare.yaml")


@click.command()
@click.option("--matrix", type=PATH, metavar="FILE", help="Compare the methods that suit this matrix.")
@click.option("--out", "-o", type=PATH, metavar="FILE", help="Write to this new file.  [default: standard output]")
@variable_option
@header_option
def new(matrix: Path | None, out: Path | None, variable: str | None, header: bool | None) -> None:
    """Write a commented config that runs as it stands.

    \b
    Examples:
      kbench new > sweep.yaml
      kbench new --matrix A.mtx --out compare.yaml
    """
    from kbench.advice.starter import EXAMPLE, config_for_matrix
    from kbench.advice.suggestions import advise
    from kbench.formats.stored import Choices
    from kbench.report.files import write_whole

    if out and os.path.lexists(out):
        raise InputError(f"{out}: this file exists, and is left as it is; choose another name")
    text = EXAMPLE
    if matrix:
        # Printed text may be saved anywhere, so only a written file gets a relative path.
        path = os.path.relpath(matrix.resolve(), out.resolve().parent) if out else str(matrix.resolve())
        text = config_for_matrix(path, Choices(variable, header), advise(matrix, Choices(variable, header)))
    if out:
        write_whole(out, text)
    click.echo(f"Wrote {out}. Next: kbench run {out}" if out else text.rstrip())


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

    click.echo(json.dumps(config_schema(), indent=1))
