"""What kbench offers, as a set of one-line facts. A later release may add facts, and may lose none.

Run as a script with a release installed, it prints that release's record.
"""

import contextlib
import dataclasses
import inspect
import json
import re
import tempfile
from pathlib import Path

import numpy as np
import pydantic
from click.testing import CliRunner

import kbench
from kbench.cli import main


def output_of(*arguments):
    return CliRunner().invoke(main, arguments, catch_exceptions=False).output


def signature_facts(name, function):
    parameters = inspect.signature(function).parameters.values()
    named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    yield f"{name} requires ({', '.join(p.name for p in named if p.default is p.empty)})"
    for position, parameter in enumerate(parameters):
        if parameter.kind is parameter.VAR_KEYWORD:
            yield f"{name} takes further keywords"
        elif parameter in named:
            default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
            place = "by keyword" if parameter.kind is parameter.KEYWORD_ONLY else f"at {position}"
            yield f"{name} takes {parameter.name}{default} {place}"


def class_facts(name, kind):
    foreign = {*dir(pydantic.BaseModel), *dir(tuple)}
    for attribute in (a for a in dir(kind) if not a.startswith("_") and a not in foreign):
        yield f"{name} has {attribute}"
        if inspect.isfunction(member := getattr(kind, attribute)):
            yield from signature_facts(f"{name}.{attribute}", member)
    if kind is kbench.Result:  # users read it, and never make one
        yield from (f"{name} has {field.name}" for field in dataclasses.fields(kind))
    elif not issubclass(kind, pydantic.BaseModel):
        yield from signature_facts(name, kind)


def library_facts():
    for module in (kbench, kbench.compiled, kbench.testing, kbench.theory):
        for member in module.__all__:
            name, value = f"{module.__name__}.{member}", getattr(module, member)
            yield f"{name} exists"
            if inspect.isclass(value):
                yield from class_facts(name, value)
            elif inspect.isfunction(value):
                yield from signature_facts(name, value)


def object_facts():
    """The attributes of what users are handed."""
    handed = {name: kbench.generate(name, seed=0) for name in ("gaussian", "feasibility", "broyden", "gossip")}

    class Witness(kbench.Solver, name="witness"):
        def start(self, problem, run):
            handed["run"] = run
            return super().start(problem, run)

        def iterate(self, problem, x, rng):
            yield

    kbench.solve(np.eye(2), np.ones(2), "witness", max_iter=1)
    handed["system_of"] = kbench.compiled.system_of(handed["gaussian"])
    for name, value in handed.items():
        yield from (f"the object of {name} has {a}" for a in dir(value) if not a.startswith("_"))


def descendants(kind):
    for child in kind.__subclasses__():
        yield from (child, *descendants(child))


def component_facts():
    for base in (kbench.Solver, kbench.Generator):
        for kind in descendants(base):
            if "name" in vars(kind) and kind.__module__.startswith("kbench."):
                name = f"{base.__name__.lower()} {kind.name}"
                yield f"{name} requires ({', '.join(k for k, f in kind.model_fields.items() if f.is_required())})"
                yield from (f"{name} has {key} = {field.default!r}" for key, field in kind.model_fields.items())
                if base is kbench.Solver:
                    yield f"{name} counts in the unit {kind.unit}"
                    yield from (f"{name} solves a {problem.kind}" for problem in kind.solves)


def command_facts():
    for name, command in {"": main, **main.commands}.items():
        yield f"command kbench {name} requires ({', '.join(p.name for p in command.params if p.required)})"
        for parameter in command.params:
            default = f" = {parameter.default!r}" if isinstance(parameter.default, str | int) else ""
            for flag in (*parameter.opts, *parameter.secondary_opts):
                yield f"command kbench {name} takes {flag}{default}"
            yield from (f"command kbench {name} takes {word}" for word in getattr(parameter.type, "choices", ()))


def key_facts(schema, path):
    """Each key of a JSON Schema, with the words that it takes."""
    if isinstance(schema, list):
        for part in schema:
            yield from key_facts(part, path)
        return
    if "if" in schema:
        (selector,) = schema["if"]["properties"].values()
        if selector["const"] in kbench_components():
            yield from key_facts(schema["then"], f"{path}[{selector['const']}]")
    for key, inner in (schema.get("properties", {}) | schema.get("definitions", {})).items():
        yield f"key {path}.{key}"
        if key not in ("method", "generator"):
            yield from key_facts(inner, f"{path}.{key}")
    yield from (f"key {path} takes {word}" for word in schema.get("enum", ()))
    for inner in (schema[word] for word in ("anyOf", "allOf", "items") if word in schema):
        yield from key_facts(inner, path)


def kbench_components():
    kinds = (*descendants(kbench.Solver), *descendants(kbench.Generator))
    return {kind.name for kind in kinds if "name" in vars(kind) and kind.__module__.startswith("kbench.")}


def result_facts():
    config = {"name": "r", "problem": {"generator": "gaussian", "m": [20, 30], "n": 5}, "solvers": "rk"}
    with tempfile.TemporaryDirectory() as out:
        yield from (f"kbench.run gives the column {column}" for column in kbench.run(config, out, jobs=0))
        folder = Path(out, "r")
        for name in ("runs.csv", "summary.csv"):
            columns = (folder / name).read_text().splitlines()[0].split(",")
            yield from (f"{name} has {column} at {position}" for position, column in enumerate(columns))
        yield from (f"a run writes {path.relative_to(folder).as_posix()}" for path in folder.rglob("[!.]*.*"))


def bundled_facts():
    for name in re.findall(r"^ +([a-z][\w/-]+)  ", output_of("list", "configs"), re.M):
        yield f"bundled config {name}"


def facts():
    schema = json.loads(output_of("schema"))
    groups = (library_facts, component_facts, command_facts, object_facts, result_facts, bundled_facts)
    with tempfile.TemporaryDirectory() as empty, contextlib.chdir(empty):
        return {*key_facts(schema, "config"), *(fact for group in groups for fact in group())}


if __name__ == "__main__":
    print("\n".join(sorted(facts())))
