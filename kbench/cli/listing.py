"""`kbench list`."""

from typing import Any

import click

from kbench.cli.console import show_pairs, wrapped
from kbench.config import reference
from kbench.generators.base import GENERATORS
from kbench.methods.parts.base import Step


def show_listing(what: str | None) -> None:
    components: dict[str, dict[str, Any]] = {}
    if what in (None, "solvers"):
        components |= reference.methods_by_family()
    if what in (None, "generators"):
        components["Generators"] = GENERATORS.all()
    if what == "parts":
        components |= reference.parts_by_role()
    for heading, group in components.items():
        if what is None:
            show_pairs(heading, {name: reference.summary(component) for name, component in group.items()})
        else:
            _show_in_full(heading, group)
    if what == "parts":
        click.secho("Every step also takes", bold=True)
        _show_parameters(reference.parameters(Step))
    if what == "generators":
        click.secho("Every generator of linear systems also takes", bold=True)
        _show_parameters(reference.shared_parameters())
    for heading, summaries in reference.configs_by_folder().items() if what in (None, "configs") else ():
        show_pairs(heading, summaries)


def _show_in_full(heading: str, components: dict[str, Any]) -> None:
    click.secho(f"{heading}\n{'-' * len(heading)}\n", bold=True)
    for name, component in components.items():
        click.secho(name, bold=True)
        for paragraph in reference.paragraphs(component):
            click.echo(wrapped(paragraph, "  "))
        _show_parameters(reference.own_parameters(component))


def _show_parameters(parameters: list[reference.Parameter]) -> None:
    for parameter in parameters:
        default = {"": "", "required": " (required)"}.get(parameter.default, f" (default {parameter.default})")
        line = wrapped(f"{parameter.name}{default}: {parameter.meaning} Takes {parameter.takes}.", " " * 6)
        click.echo(line[2:])
    click.echo()
