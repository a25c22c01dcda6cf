"""Writes reference.md from the declarations in the code."""

from pathlib import Path

from kbench.config.reference import (
    Parameter,
    methods_by_family,
    own_parameters,
    paragraphs,
    parameters,
    parts_by_role,
    shared_parameters,
)
from kbench.config.sections import (
    Claim,
    FigureSpec,
    Header,
    PaperSpec,
    ProblemExtras,
    Published,
    RecordSection,
    ReportSpec,
    SolverExtras,
    TableSpec,
)
from kbench.driver.contract import Execution
from kbench.driver.stopping.settings import Stop
from kbench.generators.base import GENERATORS
from kbench.generators.linear import LinearGenerator
from kbench.generators.nonlinear import Constraints
from kbench.methods.parts.base import Step
from kbench.support.errors import listed
from kbench.support.registry import is_built_in

SECTIONS = {
    "Top level": Header,
    "`problem`, beside the generator's parameters": ProblemExtras,
    "`problem.constraints`, for the nonlinear generators": Constraints,
    "`solvers`, beside the method's parameters": SolverExtras,
    "`solvers`, for every method": Execution,
    "`stop`": Stop,
    "`record`": RecordSection,
    "`report`": ReportSpec,
    "`report.tables`": TableSpec,
    "`report.figures`": FigureSpec,
    "`paper`": PaperSpec,
    "`paper.published`": Published,
    "`paper.claims`": Claim,
}


def escaped(text: str) -> str:
    """Outside code spans, Markdown would read norms as table cells and x* as emphasis."""
    spans = text.replace("|", "\\|").split("`")
    spans[::2] = [span.replace("*", "\\*").replace("<", "&lt;") for span in spans[::2]]
    return "`".join(spans)


def table(rows: list[Parameter]) -> str:
    lines = [f"| `{row.name}` | {' | '.join(map(escaped, row[1:]))} |" for row in rows]
    return "\n".join(["| key | takes | default | meaning |", "|---|---|---|---|", *lines]) if rows else ""


def reference_page() -> str:
    parts = ["# Reference", "`make docs` writes this page from the code.", "## Methods"]
    for family, methods in methods_by_family().items():
        built_in = {name: method for name, method in methods.items() if is_built_in(method)}
        parts += [f"### {family}"] * bool(built_in)
        for name, method in built_in.items():
            kinds = listed(f"a {kind.kind}" for kind in method.solves)
            facts = f"Solves {kinds}. One iteration: {method.unit}."
            parts += [f"#### `{name}`", *map(escaped, paragraphs(method)), facts, table(own_parameters(method))]
    parts += ["## Parts", "### Keys of every step", table(parameters(Step))]
    for heading, kinds in parts_by_role().items():
        parts.append(f"### {heading}")
        for name, kind in kinds.items():
            if is_built_in(kind):
                parts += [f"#### `{name}`", *map(escaped, paragraphs(kind)), table(own_parameters(kind))]
    parts += ["## Generators", "### Keys of every linear generator", table(shared_parameters())]
    for name, generator in GENERATORS.all().items():
        if is_built_in(generator):
            mark = " (linear)" if issubclass(generator, LinearGenerator) else ""
            parts += [f"### `{name}`{mark}", *map(escaped, paragraphs(generator)), table(own_parameters(generator))]
    parts.append("## Config keys")
    for heading, model in SECTIONS.items():
        parts += [f"### {heading}", table(parameters(model))]
    return "\n\n".join(filter(None, parts)) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("reference.md").write_text(reference_page(), encoding="utf-8")
