"""`kbench list`."""

from typing import Any

import click

from kbench.cli.console import show_pairs, wrapped
from kbench.config import reference
from kbench.driver.contract import SOLVERS, Solver
from kbench.driver.implementations import version_of
from kbench.generators.base import GENERATORS
from kbench.generators.linear import LinearGenerator
from kbench.methods.parts.base import Step
from kbench.support.errors import InputError, brief, nearest

KINDS = ("solvers", "parts", "generators", "configs")


def show_source(name: str | None) -> None:
    from kbench.methods.in_numpy.source import source_of

    if name is None or name in KINDS:
        raise InputError("--source takes the name of a method, as in `kbench list rk --source`")
    click.echo(source_of(SOLVERS.find(name)), nl=False)


def show_listing(what: str | None) -> None:
    if what is None or what in KINDS:
        _show_kind(what)
    else:
        _show_named(what)


def _show_named(written: str) -> None:
    """A method, a part and a generator may share a name, and then all are shown."""
    groups: dict[str, dict[str, Any]] = {**reference.methods_by_family(), **reference.parts_by_role()}
    groups["Generators"] = GENERATORS.all()
    found = [(heading, name) for heading, group in groups.items() for name in group if name.lower() == written.lower()]
    if not found:
        close = nearest(written, [*KINDS, "methods", *(name for group in groups.values() for name in group)])
        hint = f"did you mean '{close}'?" if close else f"`kbench list` takes such a name, or one of {', '.join(KINDS)}"
        raise InputError(f"unknown method, part or generator {brief(written)}; {hint}")
    for heading, name in found:
        _show_in_full(heading, {name: groups[heading][name]})
        _show_shared(groups[heading][name])


def _show_shared(component: type) -> None:
    if issubclass(component, Solver) and version_of(component):
        hint = f"`kbench list {component.name} --source` prints the code that `implementation: numpy` runs."
        click.echo(wrapped(hint, "  ") + "\n")
    if issubclass(component, Step):
        click.secho("Every step also takes", bold=True)
        _show_parameters(reference.parameters(Step))
    if issubclass(component, LinearGenerator):
        click.secho("Every generator of linear systems also takes", bold=True)
        _show_parameters(reference.shared_parameters())


def _show_kind(what: str | None) -> None:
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
    if what in ("parts", "generators"):
        _show_shared(Step if what == "parts" else LinearGenerator)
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
