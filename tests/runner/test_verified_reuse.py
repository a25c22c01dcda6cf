"""A plain rerun gives what `fresh` gives, whatever a plug-in reads."""

import contextlib
import sqlite3

import numpy as np
import pytest
import scipy.io

import kbench

PLUGIN = """
import os, pathlib, sqlite3
import numpy as np, scipy.io
import kbench, helper

HERE = pathlib.Path(__file__).parent

def read(owner):
    database = sqlite3.connect(HERE / f"{owner}.db")
    return (
        float(os.environ[f"SCALE_{owner}"])
        + scipy.io.mmread(str(HERE / f"{owner}.mtx"))[0, 0]
        + float((HERE / f"{owner}.txt").read_text())
        + database.execute("PRAGMA user_version").fetchone()[0]
        + len(list(HERE.glob(f"{owner}.*.part")))
        + helper.VALUE
    )

class Made(kbench.Generator, name="made"):
    def build(self, rng):
        A = rng.standard_normal((30, 5))
        A[0] *= read("PROBLEM")
        return kbench.LinearSystem(A, A @ np.ones(5))

class Mine(kbench.Solver, name="mine"):
    def iterate(self, problem, x, rng):
        omega = 1 / read("METHOD")
        while True:
            i = RANDOM.integers(30)
            row = problem.A[i]
            x += omega * (problem.b[i] - row @ x) / (row @ row) * row
            yield
"""
CONFIG = """
plugins: mine.py
repetitions: 2
problem: {generator: made}
solvers: [mine, rk]
stop: {tol: 0, max_iter: 40}
"""
SOURCES = ("variable", "matrix", "text", "database", "listing", "helper")


@pytest.fixture
def change(write, here, monkeypatch):
    def change(source, owner, value):
        if source == "variable":
            monkeypatch.setenv(f"SCALE_{owner}", str(value))
        elif source == "matrix":
            scipy.io.mmwrite(here / f"{owner}.mtx", np.array([[float(value)]]))
        elif source == "text":
            write(f"{owner}.txt", str(value))
        elif source == "database":
            with contextlib.closing(sqlite3.connect(here / f"{owner}.db")) as database:
                database.execute(f"PRAGMA user_version = {value}")
        elif source == "listing":
            write(f"{owner}.{value}.part", "")
        else:
            write("helper.py", f"VALUE = {value}")

    for source in SOURCES:
        change(source, "PROBLEM", 1)
        change(source, "METHOD", 1)
    write("e.yaml", CONFIG)
    return change


def finals(**options):
    kbench.run("e.yaml", jobs=0, report=False, **options)
    return list(kbench.load("results/e")["final"])


def stored():
    with contextlib.closing(sqlite3.connect("results/e/runs.sqlite")) as store:
        return store.execute("SELECT count(*) FROM runs").fetchone()[0]


def test_after_any_change_a_rerun_equals_a_fresh_one_and_no_change_reruns_nothing(write, change):
    write("mine.py", PLUGIN.replace("RANDOM", "rng"))
    changes = [(source, owner) for source in SOURCES for owner in ("PROBLEM", "METHOD")]
    before = finals()
    for value, index in enumerate(np.random.default_rng(0).permutation(len(changes)), start=2):
        change(*changes[index], value)
        after = finals()
        assert after != before, changes[index]
        assert after == finals(fresh=True), changes[index]
        count = stored()
        before = finals()
        assert stored() == count, changes[index]


def test_a_method_that_is_not_reproducible_is_told_so_and_keeps_its_runs(write, change, caplog):
    write("mine.py", PLUGIN.replace("RANDOM", "np.random.default_rng()"))
    assert finals() == finals()
    assert "is not reproducible" in caplog.text


def test_a_change_of_the_reported_work_alone_is_noticed(write, change, monkeypatch):
    write("mine.py", PLUGIN.replace("RANDOM", "rng").replace("yield", "yield 1, float(os.environ['FLOPS'])"))
    for flops in (10, 70):
        monkeypatch.setenv("FLOPS", str(flops))
        finals()
        assert kbench.load("results/e")["flops"][0] == 40 * flops
