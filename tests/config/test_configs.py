import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kbench.config.arithmetic import Expression
from kbench.config.reader import bundled_files, read_config
from kbench.plan.planner import make_plan

SWEEP = """
seed: 3
problem: {generator: tridiagonal, eps: [1/5, 1/5^2], solution: [1, 2, 3]}
solvers:
  - {method: kacd, split: [0, 1]}
  - {method: rk, omega: [1, 2 / n]}
stop: {tol: 1e-6, max_iter: 2e7}
"""


def plan(source, *overrides):
    return make_plan(read_config(source, overrides))


def digests(source):
    return [cell.task.digest for cell in plan(source).cells]


@pytest.mark.parametrize(
    ("text", "value"),
    [("1/5^3", 0.008), ("-2^2", -4), ("2^3^2", 512), ("2^-1", 0.5), ("ceil(m/7)", 3), ("max(1, sqrt(m - 4))", 4)],
)
def test_arithmetic(text, value):
    assert Expression(text).value({"m": 20}) == pytest.approx(value)


@given(st.floats(-1e6, 1e6), st.floats(1e-3, 1e6))
def test_arithmetic_agrees_with_python(a, b):
    assert math.isclose(Expression(f"({a!r}) / {b!r} + {b!r} * 2").value({}), a / b + b * 2)


def test_lists_sweep_unless_the_parameter_takes_one(write):
    cells = plan(write("c.yaml", SWEEP)).document["cells"]
    assert [(c["values"]["problem.eps"], c["values"].get("solver.omega")) for c in cells] == [
        (eps, omega) for eps in (0.2, 0.04) for omega in (None, 1, "2 / n")
    ]
    assert cells[-1]["shown"]["problem.eps"] == "1/5^2"


@pytest.mark.parametrize(("split", "count"), [("[auto, 1]", 2), ("[[0], [0, 1], 1]", 3), ("[0, n - 2]", 1)])
def test_a_list_parameter_can_be_swept_too(write, split, count):
    assert len(plan(write("c.yaml", SWEEP), f"solvers=[{{method: kacd, split: {split}}}]").cells) == 2 * count


@pytest.mark.parametrize(
    "saved",
    [
        SWEEP.encode("utf-8-sig"),
        SWEEP.encode("utf-16"),
        SWEEP.replace("\n", "\r\n\r\n").encode(),
        ("# Müller" + SWEEP).encode("cp1252"),
        SWEEP.replace("solvers", "Solvers")
        .replace("kacd", "KaCD")
        .replace("eps", "EPS")
        .replace("1e-6", "1E-6")
        .encode(),
        SWEEP.replace(": ", ":\xa0").encode(),
        ("---" + SWEEP + "...\n").encode(),
    ],
)
def test_a_config_as_people_save_it_means_the_same(write, saved):
    assert digests(write("saved.yaml", saved)) == digests(write("clean.yaml", SWEEP))


def test_overrides_reach_problem_files_labels_and_positions(write):
    write("sub/problems/small.yaml", "generator: gaussian\nm: 10\nn: m / 2\n")
    path = write("sub/c.yaml", "problem: small\nsolvers: [rk, {method: cd, label: CD, omega: 0.3}]\n")
    first, second = plan(path, "problem.m=8", "solvers.0.omega=1/2", "solvers.CD.omega=", "stop.tol=1e-3").cells
    assert first.task.recipe.values == {"m": 8, "n": 4}
    assert (first.task.solver, second.task.solver, second.task.stop) == ({"omega": 0.5}, {}, {"tol": 1e-3})


def test_paths_are_relative_to_their_file_then_to_the_data_folder(write, here, monkeypatch):
    path = write("sub/c.yaml", "problem: {generator: file, path: A.npy}\nsolvers: rk\n")
    for folder in ("", "sub", "data"):
        (here / folder).mkdir(exist_ok=True)
        np.save(here / folder / "A.npy", np.eye(2))
    monkeypatch.setenv("KBENCH_DATA", str(here / "data"))
    assert plan(path).cells[0].task.recipe.values["path"] == here / "sub/A.npy"
    assert plan(path, "problem.path=A.npy").cells[0].task.recipe.values["path"] == here / "A.npy"
    (here / "sub/A.npy").unlink()
    assert plan(path).cells[0].task.recipe.values["path"] == here / "data/A.npy"


def test_anchors_merges_and_default_labels(write):
    text = "problem: {generator: gaussian}\nsolvers:\n  - &a {method: rk, omega: 1}\n  - {<<: *a, omega: 1.5}\n"
    labels = [cell["values"]["solver"] for cell in plan(write("c.yaml", text)).document["cells"]]
    assert labels == ["rk (omega=1)", "rk (omega=1.5)"]


@pytest.mark.parametrize("name", bundled_files("configs"))
def test_every_bundled_config_is_valid(name, request):
    config = read_config(name)
    if config.header.optional:
        request.getfixturevalue("data")
    assert config.header.description
    assert make_plan(config, offline=True).size > 0


@pytest.mark.parametrize("text", ["007", "1.10", "1E234", "true", "+5", ".inf"])
def test_text_stays_as_typed(write, text):
    write(text, "1 0\n0 1\n")
    config = f"""
        name: {text.lstrip(".")}
        description: &text {text}
        problem: {{generator: file, path: {text}, variable: *text, label: {text}}}
        solvers: [{{method: rk, label: {text}}}, {{method: rk, label: 1.1}}, {{method: rk, label: 7}}]
        report: {{title: {text}, tables: [{{name: {text}, where: {{solver: [{text}], omega: 1.0}}}}]}}
    """
    made = plan(write("c.yaml", config))
    report, problem = made.document["report"], made.cells[0].problem
    assert made.config.name == text.lstrip(".")
    assert {made.config.header.description, report["title"], report["tables"][0]["name"]} == {text}
    assert {problem.entry.label, problem.values["variable"], problem.values["path"].name} == {text}
    assert report["tables"][0]["where"] == {"solver": [text], "solver.omega": 1}
    assert (
        plan("c.yaml", f"solvers.1.label={text}x", f"solvers.2.label={text}0").cells[2].solver.entry.label == f"{text}0"
    )


def test_an_override_picks_a_label_as_typed(write):
    path = write("c.yaml", "problem: {generator: gaussian}\nsolvers: [{method: rk, label: 001}, rk]")
    assert [cell.solver.complete["omega"] for cell in plan(path, "solvers.001.omega=0.5").cells] == [0.5, 1]


def test_a_plug_in_gets_text_as_typed_and_swept_numbers_keep_their_names(write):
    plugin = """
        from typing import Literal

        from kbench.generators.gossip import GossipProblem

        class Tagged(GossipProblem, name="tagged"):
            tag: str = ""
            tags: list[str] = []
            either: int | str = 0
            level: Literal[1, 2] | str = 2
    """
    write("tagged.py", plugin)
    config = """
        plugins: tagged.py
        problem: {generator: tagged, tag: [1.1, 1.10], tags: [01, true], either: 07, level: 1, degree: [1.50, 1E1]}
        solvers: rk
        report: {tables: [{where: {tag: 1.10, degree: 1.50}}]}
    """
    made = plan(write("c.yaml", config))
    values = made.cells[-1].problem.complete
    assert [values[key] for key in ("tag", "tags", "either", "level")] == ["1.10", ["01", "true"], 7, 1]
    assert [cell["shown"]["problem.degree"] for cell in made.document["cells"][:2]] == ["1.5", "10"]
    assert made.document["report"]["tables"][0]["where"] == {"problem.tag": "1.10", "problem.degree": 1.5}
