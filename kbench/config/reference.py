"""Descriptions of methods, generators and config keys, taken from their declarations."""

import inspect
from typing import NamedTuple

from kbench.config.document import read_yaml
from kbench.config.reader import bundled_files
from kbench.config.values import shown
from kbench.generators.linear import LinearGenerator
from kbench.support.fields import accepts
from kbench.support.parameters import Parameters


class Parameter(NamedTuple):
    name: str
    takes: str
    default: str
    meaning: str


def summary(component: type) -> str:
    return " ".join(inspect.cleandoc(component.__doc__ or "").split("\n\n")[0].split())


def parameters(model: type[Parameters]) -> list[Parameter]:
    return [
        Parameter(
            name,
            accepts(model, name).wording,
            "required" if field.is_required() else "" if field.default in (None, [], {}) else shown(field.default),
            " ".join((field.description or "").split()),
        )
        for name, field in model.model_fields.items()
    ]


def shared_parameters() -> list[Parameter]:
    return parameters(LinearGenerator)


def own_parameters(component: type[Parameters]) -> list[Parameter]:
    shared = shared_parameters() if issubclass(component, LinearGenerator) else []
    return [parameter for parameter in parameters(component) if parameter not in shared]


def bundled_descriptions() -> dict[str, str]:
    return {name: read_yaml(path, name)[0].get("description", "") for name, path in bundled_files("configs").items()}
