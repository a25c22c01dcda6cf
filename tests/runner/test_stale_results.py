"""The code that is recorded is the code that ran."""

import contextlib
import itertools
import json
import os
import py_compile
import sqlite3
import sys
import types
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse.linalg import aslinearoperator

import kbench
from kbench.config.reader import read_config
from kbench.runner.experiments import executed, make_executor, prepare

METHOD = """
import kbench

class Mine(kbench.Solver, name="mine"):
    def iterate(self, problem, x, rng):
        x[:] = OWN + value()
        yield
"""
HERE = "import importlib.util, pathlib, runpy\nHERE = pathlib.Path(__file__).parent\n"
BY_PATH = """
def by_path():
    spec = importlib.util.spec_from_file_location("anything", HERE / "helper.py")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module.VALUE
"""
WAYS = {
    "import": "import helper\ndef value(): return helper.VALUE",
    "import in a function": "def value():\n    import helper\n    return helper.VALUE",
    "a computed name": "found = importlib.import_module('hel' + 'per')\ndef value(): return found.VALUE",
    "by path": BY_PATH + "FOUND = by_path()\ndef value(): return FOUND",
    "by path in a function": BY_PATH + "value = by_path",
    "runpy": "FOUND = runpy.run_path(str(HERE / 'helper.py'))['VALUE']\ndef value(): return FOUND",
    "as data": "def value(): return int((HERE / 'helper.py').read_text()[-1])",
}


@pytest.fixture
def experiment(write):
    def experiment(value, way="import", own=0, name="e"):
        """Its x is own + value. All versions of a file have one size and one time, as a stale .pyc needs."""
        helper = write(f"{name}/helper.py", f"VALUE = {value}")
        os.utime(helper, (1e9, 1e9))
        write(f"{name}/mine.py", f"{HERE}OWN = {own}\n{WAYS[way]}\n{METHOD}")
        config = {"plugins": "mine.py", "problem": {"generator": "two_lines"}, "solvers": ["mine", "kaczmarz"]}
        return write(
            f"{name}/{name}.yaml", json.dumps(config | {"record": {"solution": True}, "stop": {"max_iter": 1}})
        )

    return experiment


def query(statement, name="e"):
    with contextlib.closing(sqlite3.connect(f"results/{name}/runs.sqlite")) as store:
        return store.execute(statement).fetchone()[0]


def shown(name="e"):
    return kbench.load(f"results/{name}", solutions=True)["x"][0][0]


def run(config, jobs=0):
    kbench.run(config, jobs=jobs, report=False)
    return shown(Path(config).stem)


@pytest.mark.parametrize("way", WAYS)
def test_an_edit_of_a_helper_reruns_its_method_and_nothing_else_does(experiment, way):
    py_compile.compile(experiment(1, way).with_name("helper.py"))
    assert [run(experiment(value, way)) for value in (1, 1, 2, 2)] == [1, 1, 2, 2]
    assert query("SELECT count(*) FROM runs") == 3


@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.slow), pytest.param(2, marks=pytest.mark.slow)])
def test_after_any_edits_the_stored_result_is_that_of_the_present_code(experiment, seed):
    rng, state = np.random.default_rng(seed), {"value": 1, "way": "import", "own": 0}
    choices = {"value": [1, 2, 3], "way": list(WAYS), "own": [0, 10]}
    for jobs in itertools.islice(itertools.cycle([0, 0, 0, 0, 0, 1]), 24):
        key = rng.choice(["value", "value", "way", "own"])
        state[key] = rng.choice(choices[key])
        assert run(experiment(**state), jobs) == state["own"] + state["value"], state


@pytest.mark.parametrize("jobs", [0, 1])
def test_two_experiments_each_get_their_own_helper(cli, experiment, monkeypatch, here, jobs):
    first, second = experiment(1, name="a"), experiment(2, "import in a function", name="b")
    monkeypatch.syspath_prepend(here / "a")
    cli("run", first, second, "--jobs", jobs, "--no-report")
    assert (shown("a"), shown("b")) == (1, 2)


def test_two_helpers_of_one_name_in_one_config_are_refused(experiment):
    experiment(1, name="a"), experiment(2, name="b")
    with pytest.raises(ValueError, match="imports a `helper` that differs"):
        read_config({"plugins": ["a/mine.py", "b/mine.py"], "problem": {"generator": "two_lines"}, "solvers": "rk"})


@pytest.mark.parametrize(("way", "jobs"), [*((way, 0) for way in list(WAYS)[:3]), ("import in a function", 1)])
def test_an_edit_after_planning_waits_for_the_next_run(experiment, way, jobs):
    planned = prepare(read_config(experiment(1, way)), Path("results"))
    edited = experiment(2, way, own=10)
    with make_executor(jobs) as executor, executed(planned, executor):
        assert shown() == 1
    assert json.loads(query("SELECT document FROM experiments"))["code"]["helper.py"] == "VALUE = 1"
    assert run(edited) == 12


def test_an_edit_of_a_module_loaded_by_its_path_after_planning_is_reported(experiment, caplog):
    planned = prepare(read_config(experiment(1, "by path")), Path("results"))
    experiment(2, "by path")
    with make_executor(0) as executor, executed(planned, executor):
        pass
    assert "helper.py changed during the sweep" in caplog.text
    assert run(experiment(1, "by path")) == 1


def test_the_programs_own_copy_of_a_helper_is_neither_used_nor_lost(experiment, monkeypatch, here):
    config, old = experiment(2), types.ModuleType("helper")
    old.VALUE, old.__file__ = 1, str(here / "e/helper.py")
    monkeypatch.setitem(sys.modules, "helper", old)
    assert run(config) == 2 and sys.modules["helper"] is old


def test_a_package_that_a_finder_provides_is_followed_as_pips_editable_ones_are(write, experiment, monkeypatch, here):
    class Finder:
        def find_spec(self, name, path=None, target=None):
            import importlib.util

            return importlib.util.spec_from_file_location(name, here / "far/__init__.py") if name == "far" else None

    monkeypatch.setattr(sys, "meta_path", [*sys.meta_path, Finder()])
    monkeypatch.setitem(WAYS, "far", "def value():\n    from far.deep import VALUE\n    return VALUE")
    write("far/__init__.py", "")
    for value in (1, 2):
        write("far/deep.py", f"VALUE = {value}")
        assert run(experiment(0, "far")) == value


def test_a_method_that_an_edit_has_removed_is_gone(experiment, write):
    run(config := experiment(1))
    write("e/mine.py", "")
    with pytest.raises(ValueError, match="unknown method 'mine'"):
        run(config)


def test_a_run_that_is_stale_is_not_shown_while_it_waits_to_be_made_again(cli, experiment):
    run(experiment(1, "as data"))
    planned = prepare(read_config(experiment(2, "as data")), Path("results"))
    assert planned.reruns == ["Rerunning 1 run of mine: the file helper.py changed."]
    with make_executor(0) as executor, executed(planned, executor, lambda outcomes, count: []):
        assert kbench.load("results/e")["solver"].tolist() == ["kaczmarz"]


def test_a_file_that_changes_during_a_sweep_is_named(experiment, caplog):
    def edit_after(outcomes, count):
        yield from outcomes
        experiment(2, "as data")

    planned = prepare(read_config(experiment(1, "as data")), Path("results"))
    with make_executor(0) as executor, executed(planned, executor, edit_after):
        assert "the file helper.py changed during the sweep" in caplog.text


def test_only_a_new_fact_causes_a_rerun(here):
    def runs_after(**facts):
        config = {"name": "e", "problem": {"generator": "gaussian", "m": 20, "n": 5}, "solvers": "rk"}
        config["record"] = {"facts": facts}
        kbench.run(config, jobs=0, report=False)
        return query("SELECT count(*) FROM runs"), query("SELECT json_extract(info, '$.twice') FROM current_runs") / 20

    assert runs_after(twice="2 * m", more="n") == runs_after(twice="2 * m") == (1, 2)
    assert runs_after(twice="3 * m") == (2, 3)


def test_two_operators_of_one_shape_share_no_runs(here):
    for top in (2, 1000):
        system = kbench.LinearSystem(aslinearoperator(np.diag(np.linspace(1, top, 30))), np.ones(30))
        runs = kbench.run({"problem": system, "solvers": ["lsqr"]}, report=False)
        assert runs["iterations"].item() == kbench.solve(system, method="lsqr").iterations


def test_a_nonlinear_system_is_solved_with_the_present_value_of_a_global():
    settings = types.ModuleType("settings")

    def f(i, x):
        return x[i] - sum([settings.c for _ in range(1)])

    def system():
        return kbench.NonlinearSystem(f, lambda i, x: (np.array([i]), np.array([1.0])), m=2, x0=np.zeros(2))

    settings.c = 1.0
    first = system()
    settings.c = 5.0
    assert first.compiled
    for one in (system(), first):
        assert kbench.solve(one, method="nurk", seed=0).x.tolist() == [5, 5]


FROM_A_FOLDER = """
import pathlib
import kbench

class Scaled(kbench.Solver, name="scaled"):
    table: str

    def iterate(self, problem, x, rng):
        x[:] = float((pathlib.Path(__file__).parent / "inputs" / self.table).read_text())
        yield
"""


def test_a_file_that_only_shares_its_name_with_a_parameter_is_followed(write, here):
    write("scaled.py", FROM_A_FOLDER)
    write("value.txt", "7")
    config = write(
        "c.yaml", "{plugins: [scaled.py], problem: {generator: sphere}, solvers: {method: scaled, table: value.txt}}"
    )
    finals = []
    for value in "12":
        write("inputs/value.txt", value)
        finals.append(kbench.run(config, jobs=0, report=False)["final"].iloc[0])
    assert finals[0] != finals[1]
