import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from processes import query

import kbench
from kbench.plan import identity

BASE = {
    "name": "r",
    "repetitions": 2,
    "problem": {"generator": "gaussian", "m": [20, 30], "n": 5},
    "solvers": ["rk", "kaczmarz"],
}
PLUGIN = """
import kbench
from helper import STEP

class Mine(kbench.Solver, name="mine"):
    def iterate(self, problem, x, rng):
        while True:
            x += 1 / STEP * problem.A.T @ (problem.b - problem.A @ x)
            yield
"""


def new_runs(config, **options):
    folder = Path("results/r")
    before = query(folder, "SELECT count(*) FROM runs")[0][0] if folder.exists() else 0
    kbench.run(config, jobs=0, report=False, **options)
    return query(folder, "SELECT count(*) FROM runs")[0][0] - before


@pytest.mark.parametrize(
    ("change", "count"),
    [
        ({}, 0),
        ({"solvers": [{"method": "kaczmarz", "label": "K", "omega": "2/2"}, "rk"]}, 0),
        ({"problem": {"n": 5, "m": [30, 20], "generator": "gaussian", "label": "G"}}, 0),
        ({"report": {"values": "flops"}, "description": "new"}, 0),
        ({"repetitions": 1}, 0),
        ({"repetitions": 3}, 4),
        ({"solvers": ["rk", "kaczmarz", "lsqr"]}, 4),
        ({"problem": BASE["problem"] | {"m": [20, 25, 30]}}, 4),
        ({"solvers": ["rk", {"method": "kaczmarz", "omega": 1.1}]}, 4),
        ({"seed": 1}, 8),
        ({"stop": {"tol": 1e-4}}, 8),
        ({"problem": BASE["problem"] | {"fixed": True}}, 8),
    ],
)
def test_a_rerun_does_only_what_is_missing_and_keeps_what_was(here, change, count):
    assert new_runs(BASE) == 8
    first = kbench.load("results/r")
    assert new_runs(BASE | change) == count
    assert new_runs(BASE) == 0
    pd.testing.assert_frame_equal(kbench.load("results/r"), first)


def test_the_report_shows_the_current_config_only(here):
    new_runs(BASE)
    new_runs(BASE | {"solvers": [{"method": "rk", "label": "renamed"}], "repetitions": 1})
    assert pd.read_csv("results/r/runs.csv")["solver"].tolist() == ["renamed"] * 2


def test_fresh_and_changed_solver_code_run_again(here, monkeypatch):
    new_runs(BASE)
    assert new_runs(BASE, fresh=True) == 8
    assert len(kbench.load("results/r")) == 8
    monkeypatch.setattr(identity, "shared_digest", lambda: "edited")
    assert new_runs(BASE) == 8


def test_no_problem_is_built_that_is_not_needed(here, monkeypatch):
    new_runs(BASE)
    built, build = [], kbench.LinearGenerator.build
    monkeypatch.setattr(kbench.LinearGenerator, "build", lambda self, rng: built.append(self.m) or build(self, rng))
    new_runs(BASE)
    new_runs(BASE | {"problem": BASE["problem"] | {"m": [20, 25, 30]}})
    assert set(built) == {25}


def test_a_file_counts_by_its_contents(here):
    def config(path):
        return BASE | {"problem": {"generator": "file", "path": path}}

    np.save("A.npy", np.eye(3))
    shutil.copy("A.npy", "B.npy")
    assert [new_runs(config("A.npy")), new_runs(config("B.npy"))] == [4, 0]
    np.save("A.npy", 2 * np.eye(3))
    assert new_runs(config("A.npy")) == 4


def test_errors_are_retried_and_an_edited_plugin_reruns_only_its_own(write):
    config = BASE | {"plugins": ["mine.py"], "solvers": ["rk", "mine"]}
    write("mine.py", PLUGIN)
    write("helper.py", "STEP = 0")
    assert [new_runs(config), new_runs(config)] == [8, 4]
    for name, text in (("helper.py", "STEP = 100"), ("helper.py", "STEP = 2000"), ("mine.py", PLUGIN + "x = 1")):
        write(name, text)
        assert [new_runs(config), new_runs(config)] == [4, 0]
    assert set(kbench.load("results/r")["status"]) == {"converged"}


def test_a_partial_store_is_reported_with_what_is_missing(cli, write, here):
    write("c.yaml", json.dumps(BASE))
    cli("run", "c.yaml", "-j0", "--no-report")
    for kept, message in ((5, "Missing: 3 of 8 runs (m = 30, rk; m = 30, kaczmarz)"), (0, "Missing: 8 of 8 runs")):
        query(here / "results/r", f"DELETE FROM runs WHERE id > {kept}")
        assert message in cli("report").output
        assert message in (here / "results/r/report.html").read_text()
