"""`kbench check`."""

import json
import re
from xml.etree import ElementTree

import pytest

import kbench
from kbench.config.reader import bundled_files, read_config
from kbench.driver.contract import SOLVERS
from kbench.generators.base import GENERATORS
from kbench.methods.row.kaczmarz import Kaczmarz
from kbench.plan.planner import make_plan
from kbench.support.registry import is_built_in

CONFIG = {
    "problem": {"generator": "two_lines", "eps": ["1/5", "1/25", "1/125"]},
    "solvers": ["kaczmarz", {"method": "kak", "omega": "2 / (1 + delta_max)"}],
    "stop": {"tol": 1e-7, "check_every": 1, "max_iter": 1e5},
}


def without_metrics(baseline):
    """As releases up to 0.3.0 wrote it."""
    return re.sub(r"\t\w+: .*", "", baseline.read_text())


@pytest.fixture
def baseline(cli, write, here):
    write("c.yaml", json.dumps(CONFIG))
    assert "is not in the baseline" in cli("check", "c.yaml", "-j0", code=1).output
    cli("check", "c.yaml", "-j0", "--update")
    return here / "results/baselines/c.txt"


def test_a_baseline_is_sorted_text_that_holds(cli, baseline):
    lines = [line.partition("\tresidual: ")[0] for line in baseline.read_text().splitlines()[1:]]
    assert lines == sorted(lines)
    assert "problem.eps=1/5 solver=kaczmarz\t411" in lines
    assert "problem.eps=1/125 solver=kaczmarz\tmax_iter:100000" in lines
    assert "6 passed, 0 failed" in cli("check", "c.yaml", "-j0").output


def test_a_method_whose_relaxation_changed_by_a_tenth_fails_by_name(cli, baseline, monkeypatch):
    start = Kaczmarz.start
    monkeypatch.setattr(Kaczmarz, "start", lambda self, *given: start(self, *given)._replace(omega=1.1))
    output = cli("check", "c.yaml", "-j0", "--junit", "out/j.xml", code=1).output
    assert "problem.eps=1/5 solver=kaczmarz: the iterations fell by" in output
    assert "solver=kak" not in output
    assert "results/failed-checks/c/report.html" in output
    assert len(kbench.load("results/failed-checks/c")) == 6
    root = ElementTree.parse("out/j.xml").getroot()
    assert (root.get("tests"), root.get("failures"), len(root.findall(".//failure"))) == ("6", "3", 3)


@pytest.mark.parametrize(
    ("old", "new", "code", "message"),
    [
        ("10082", "10083", 0, "6 passed"),
        ("10082", "10100", 1, "fell by 0.178%, from 10100 to 10082 (better)"),
        ("\t16", "\t15", 1, "rose by 6.67%, from 15 to 16 (worse)"),
        ("\t411", "\tdiverged:411", 1, "from diverged to converged (better)"),
        ("\t411", "\t411 411", 1, "runs changed from 2 to 1"),
        ("\t411", "\t411\nsolver=gone\t5", 1, "solver=gone: it is in the baseline, but was not run"),
        ("\t411", "\tmany", 2, "c.txt:"),
    ],
)
def test_what_counts_as_moved(cli, baseline, old, new, code, message):
    baseline.write_text(without_metrics(baseline).replace(old, new))
    assert message in cli("check", "c.yaml", "-j0", code=code).output


@pytest.mark.parametrize(("method", "more", "code"), [("lsqr", 1, 0), ("lsqr", 10, 1), ("auto", 1000, 0)])
def test_a_krylov_count_may_move_by_a_step_and_that_of_auto_freely(cli, write, here, method, more, code):
    problem = {"generator": "gaussian", "m": 60, "n": 50}
    write("c.yaml", json.dumps({"problem": problem, "solvers": [method], "stop": {"check_every": 1}}))
    cli("check", "c.yaml", "-j0", "--update")
    path = here / "results/baselines/c.txt"
    head, _, count = without_metrics(path).rpartition("\t")
    path.write_text(f"{head}\t{int(count) + more}\n")
    assert f"{code} failed" in cli("check", "c.yaml", "-j0", code=code).output
    path.write_text(f"{head}\tmax_iter:{count.strip()}\n")
    assert "1 failed" in cli("check", "c.yaml", "-j0", code=1).output


def test_the_suite_covers_every_method_and_generator():
    cells = [
        cell
        for name in bundled_files("configs")
        if name.startswith("regression/")
        for cell in make_plan(read_config(name), True).cells
    ]
    for registry, used in (
        (SOLVERS, {c.task.method for c in cells}),
        (GENERATORS, {c.task.recipe.generator for c in cells}),
    ):
        assert used == {name for name, component in registry.all().items() if is_built_in(component)} - {
            "given"
        }  # it is in no file


def test_an_old_baseline_holds_with_a_hint(cli, baseline):
    assert "no metrics" not in cli("check", "c.yaml", "-j0").output
    baseline.write_text(without_metrics(baseline))
    assert "--update adds them" in cli("check", "c.yaml", "-j0").output


@pytest.mark.parametrize("metrics", ["residual: 1 2", "residual: small", "residual"])
def test_a_damaged_metric_is_refused_with_its_line(cli, baseline, metrics):
    baseline.write_text(without_metrics(baseline).replace("\t411", f"\t411\t{metrics}"))
    assert re.search(r"c.txt:\d: expected", cli("check", "c.yaml", "-j0", code=2).output)


SWEEPS = """
import numpy as np
import scipy.linalg

import kbench


class Sweeps(kbench.Solver, name="sweeps_of_mine", unit=UNIT):
    def iterate(self, problem, x, rng):
        null = scipy.linalg.null_space(problem.A)[:, 0]
        while True:
            for a, b in zip(problem.A, problem.b):
                x += OMEGA * (b - a @ x) / (a @ a) * a
            x += DRIFT * null
            yield problem.m, 1
"""


@pytest.mark.parametrize("unit", ["sweep", "Krylov step"])
@pytest.mark.parametrize(
    ("stop", "omega", "drift", "message"),
    [
        ({"tol": 0, "max_iter": 3}, 0, 0, r"final residual rose .* to 1 \(worse\)"),
        ({"tol": 1e-8}, 1, 1e-5, r"final error rose .*-fold.* \(worse\)"),
        ({"tol": 0, "max_iter": 3}, 1 + 1e-9, 0, "0 failed"),
        ({"tol": 0, "max_iter": 500}, 0.999, 0, "0 failed"),
    ],
    ids=["does nothing", "drifts", "rounding", "at rounding level"],
)
def test_answers_are_compared(cli, write, unit, stop, omega, drift, message):
    def save(omega, drift):
        write("mine.py", SWEEPS.replace("OMEGA", repr(omega)).replace("DRIFT", repr(drift)).replace("UNIT", repr(unit)))

    problem = {"generator": "gaussian", "m": 10, "n": 30}
    config = {"plugins": "mine.py", "problem": problem, "solvers": "sweeps_of_mine", "record": {"track": ["error"]}}
    write("c.yaml", json.dumps(config | {"stop": stop, "repetitions": 2, "report": {"figures": []}}))
    save(1, 0)
    cli("check", "c.yaml", "-j0", "--update")
    save(omega, drift)
    assert re.search(message, cli("check", "c.yaml", "-j0", code=int(message != "0 failed")).output)


def test_a_metric_that_is_recorded_only_at_the_end_passes_its_own_baseline(cli, write):
    config = write("e.yaml", "problem: {generator: gaussian, m: 90, n: 30, noise: 0.1}\nsolvers: auto")
    cli("check", config, "--update")
    assert "1 passed" in cli("check", config).output
