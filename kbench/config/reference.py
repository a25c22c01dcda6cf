"""Descriptions of methods, generators and config keys, taken from their declarations."""

import inspect
import re
from typing import Any, NamedTuple

from kbench.config.parsing import read_yaml
from kbench.config.reader import bundled_files
from kbench.config.values import shown
from kbench.driver.contract import SOLVERS, Solver
from kbench.generators.linear import LinearGenerator
from kbench.methods.composed import Composed
from kbench.methods.parts.base import PARTS, Step
from kbench.methods.parts.combination import DEFAULTS, TILES
from kbench.support.fields import accepts
from kbench.support.parameters import Parameters, description_of
from kbench.support.registry import is_built_in

FAMILIES = {
    "automatic": "Chosen for you",
    "row": "Row methods",
    "greedy": "Greedy and selective methods",
    "block": "Block methods",
    "dual": "Dual methods",
    "column": "Methods that step on columns",
    "simultaneous": "Simultaneous methods",
    "composed": "Any combination of parts",
    "nonlinear": "Methods for nonlinear systems",
    "structured": "Methods for tensor systems and matrix equations",
    "reference": "Reference solvers",
}


class Parameter(NamedTuple):
    name: str
    takes: str
    default: str
    meaning: str


def paragraphs(component: type) -> list[str]:
    return inspect.cleandoc(component.__doc__ or "").split("\n\n")


def summary(component: type) -> str:
    return " ".join(paragraphs(component)[0].split())


def methods_by_family() -> dict[str, dict[str, type[Solver]]]:
    """A built-in method's family is its folder."""
    headings = FAMILIES | {"": "Your methods"}
    groups: dict[str, dict[str, type[Solver]]] = {heading: {} for heading in headings.values()}
    for name, method in SOLVERS.all().items():
        groups[headings[method.__module__.split(".")[2] if is_built_in(method) else ""]][name] = method
    return {heading: methods for heading, methods in groups.items() if methods}


def parts_by_role() -> dict[str, dict[str, type[Parameters]]]:
    return {f"Parts for `{role}`": registry.all() for role, registry in PARTS.items()}


def parameters(model: type[Parameters]) -> list[Parameter]:
    return [
        Parameter(
            name,
            accepts(model, name).wording,
            "required" if field.is_required() else "" if field.default in (None, [], {}) else shown(field.default),
            description_of(model, name),
        )
        for name, field in model.model_fields.items()
    ]


def shared_parameters() -> list[Parameter]:
    return parameters(LinearGenerator)


def own_parameters(component: type[Parameters]) -> list[Parameter]:
    shared = shared_parameters() if issubclass(component, LinearGenerator) else []
    if issubclass(component, Composed):  # each part lists its own
        return [parameter for parameter in parameters(component) if parameter.name in (*DEFAULTS, *TILES)]
    if issubclass(component, Step):
        shared = parameters(Step)
    return [parameter for parameter in parameters(component) if parameter not in shared]


def configs_by_folder() -> dict[str, dict[str, str]]:
    """The first sentence of each bundled config's description, under a heading that names its folder's paper."""
    folders: dict[str, dict[str, Any]] = {"": {}}
    for name, path in bundled_files("configs").items():
        folders.setdefault(name.rpartition("/")[0], {})[name] = read_yaml(path, name)[0]
    groups = {}
    for folder, configs in folders.items():
        sources = [config["paper"]["source"] for config in configs.values() if "paper" in config]
        heading = f"Configs in {folder}/" + "".join(f": {source}" for source in sources[:1]) if folder else "Configs"
        groups[heading] = {name: re.split(r"(?<=\.) ", config["description"])[0] for name, config in configs.items()}
    return groups
