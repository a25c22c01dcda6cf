"""`kbench list`."""

import click

from kbench.cli.console import show_pairs, wrapped
from kbench.config import reference
from kbench.driver.contract import SOLVERS
from kbench.generators.base import GENERATORS


def show_listing(what: str | None) -> None:
    for kind, registry in (("solvers", SOLVERS), ("generators", GENERATORS)):
        if what is None:
            show_pairs(
                kind.capitalize(), {name: reference.summary(component) for name, component in registry.all().items()}
            )
        elif what == kind:
            for name, component in registry.all().items():
                click.echo(f"{click.style(name, bold=True)}\n{wrapped(reference.summary(component), '  ')}")
                _show_parameters(reference.own_parameters(component))
    if what == "generators":
        click.secho("Every generator of linear systems also takes", bold=True)
        _show_parameters(reference.shared_parameters())
    if what in (None, "configs"):
        show_pairs("Configs", reference.bundled_descriptions())


def _show_parameters(parameters: list[reference.Parameter]) -> None:
    for parameter in parameters:
        default = {"": "", "required": " (required)"}.get(parameter.default, f" (default {parameter.default})")
        line = wrapped(f"{parameter.name}{default}: {parameter.meaning} Takes {parameter.takes}.", " " * 6)
        click.echo(line[2:])
    click.echo()
