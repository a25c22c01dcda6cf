import importlib.metadata
import json
import sys

import jsonschema
import numpy as np
import pytest
import scipy.sparse
import yaml

import kbench
from kbench.config.plugins import load_plugins
from kbench.config.reader import bundled_files
from kbench.generators.base import GENERATORS
from kbench.support import registry
from kbench.support.folders import bundled
from kbench.testing import check_generator, check_solver

FAULTY = """
import kbench

class Faulty(kbench.Solver, name="faulty"):
    def iterate(self, problem, x, rng):
        print("chatter")
        yield 1 / 0

class Broken(kbench.Generator, name="broken"):
    def build(self, rng):
        raise KeyError("no such matrix")
"""


@pytest.mark.slow
def test_the_example_plugin_keeps_the_contracts():
    load_plugins([bundled("problems") / "my_method.py"])
    check_solver("best_of_two")
    check_solver("best_of_two_compiled")
    check_generator("graded")


def test_the_contracts_catch_a_global_generator_and_a_zero_row():
    class Careless(kbench.Solver, name="careless", unit="row"):
        def iterate(self, problem, x, rng):
            A = scipy.sparse.csr_array(problem.A).toarray()
            while True:
                i = np.random.randint(problem.m)
                x += (problem.b[i] - A[i] @ x) / problem.squared_row_norms[i] * A[i].conj()
                yield

    with pytest.raises(AssertionError, match="(?s)bears_zero_rows.*depends_on_its_seed_alone"):
        check_solver("careless")


def test_an_error_in_a_plugin_fails_its_run_alone_and_keeps_the_traceback(cli, write):
    write("faulty.py", FAULTY)
    write("c.yaml", "plugins: faulty.py\nproblem: [{generator: gaussian}, {generator: broken}]\nsolvers: [faulty, rk]")
    assert "ZeroDivisionError" in cli("run", "c.yaml", "--jobs", 1, code=1).output
    runs = kbench.load("results/c")
    assert runs["status"].tolist() == ["error", "converged", "error", "error"]
    assert 'faulty.py", line 6' in runs["error"][0]
    assert "no such matrix" in runs["error"][3]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("x = (\n", "p.py:1: the plug-in is not valid Python"),
        ("x = 1\nimport no_such_module\n", "p.py:2: the plug-in raised ModuleNotFoundError"),
        ("import kbench\nclass S(kbench.Solver, name='rk'): pass\n", "name of a built-in method"),
    ],
)
def test_a_plugin_that_does_not_load_is_bad_input(cli, write, source, message):
    write("p.py", source)
    write("c.yaml", "plugins: [p.py]\nproblem: {generator: gaussian}\nsolvers: rk")
    assert message in cli("run", "c.yaml", code=2).output


def test_a_class_defined_in_a_script_runs_in_this_process(here):
    class Direct(kbench.Solver, name="in_a_script"):
        def iterate(self, problem, x, rng):
            x[:] = np.linalg.lstsq(problem.A, problem.b)[0]
            yield

    runs = kbench.run({"problem": {"generator": "gaussian"}, "solvers": "in_a_script"}, report=False)
    assert (runs["status"].item(), runs["iterations"].item()) == ("converged", 1)


@pytest.fixture
def uninstalling(monkeypatch):
    """Or the runs of later tests would record the package's files, and their archives would hold them."""
    monkeypatch.setattr(registry.INSTALLED, "others", {})
    yield
    registry._load_entry_points.cache_clear()
    GENERATORS.forget({"extra"})
    sys.modules.pop("extra", None)


def test_an_entry_point_adds_a_generator_for_the_workers_too(write, here, monkeypatch, uninstalling):
    write(
        "site/extra.py",
        "import kbench\nclass E(kbench.LinearGenerator, name='extra'):\n def matrix(self, rng): return [[1]]",
    )
    write("site/extra-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: extra\nVersion: 1\n")
    write("site/extra-1.dist-info/entry_points.txt", "[kbench.plugins]\nextra = extra\n")
    monkeypatch.syspath_prepend(here / "site")
    assert importlib.metadata.entry_points(group="kbench.plugins")
    registry._load_entry_points.cache_clear()
    config = {"problem": {"generator": "extra"}, "solvers": "kaczmarz"}
    assert kbench.run(config, jobs=1, report=False)["iterations"].item() == 1


def test_the_schema_accepts_the_bundled_configs_and_catches_a_misspelling(cli):
    validator = jsonschema.Draft7Validator(json.loads(cli("schema").output))
    validator.check_schema(validator.schema)
    for text in [cli("new").output, *(path.read_text() for path in bundled_files("configs").values())]:
        validator.validate(yaml.safe_load(text))
    for solver in ({"method": "rk", "omeg": 1}, {"method": "rk", "sampling": "unifrom"}):
        assert not validator.is_valid({"problem": "x", "solvers": [solver]})


@pytest.mark.parametrize("method", ["best_of_two", "best_of_two_compiled"])
def test_a_limit_in_epochs_follows_the_rows_that_a_plugin_reports(method):
    load_plugins([bundled("problems") / "my_method.py"])
    result = kbench.solve(kbench.generate("gaussian", seed=0, m=40, n=30), method=method, max_epochs=3, seed=0)
    assert (result.iterations, result.epochs) == (60, 3)


def test_a_method_that_changes_the_problem_fails_and_spoils_no_other_run(here):
    class Vandal(kbench.Solver, name="vandal"):
        def iterate(self, problem, x, rng):
            problem.b[:] = 0
            yield

    config = {"problem": {"generator": "gaussian"}, "solvers": ["vandal", "rk"]}
    runs, alone = (kbench.run(c, jobs=0, report=False, fresh=True) for c in (config, config | {"solvers": "rk"}))
    assert "changed the problem" in runs["error"][0]
    assert runs["final"][1] == alone["final"][0]


def test_a_method_that_never_changes_x_is_told_so(cli, write):
    write("p.py", FAULTY.replace("yield 1 / 0", "while True:\n            x = x + 1\n            yield"))
    write("c.yaml", "plugins: p.py\nproblem: {generator: gaussian}\nsolvers: [faulty, rk]\nstop: {max_iter: 3}")
    assert "Note (faulty): x never changed" in cli("run", "c.yaml", "-j0", "--no-report").output


@pytest.mark.parametrize("jobs", [0, 1])
def test_a_plugin_keeps_a_name_that_kbench_has_since_taken_but_only_in_its_own_config(cli, write, jobs):
    write("p.py", "import kbench\nclass S(kbench.Solver, name='cgls'):\n def iterate(self, problem, x, rng): yield")
    write("theirs.yaml", "problem: {generator: gaussian}\nsolvers: cgls")
    write("mine.yaml", "plugins: p.py\nproblem: {generator: gaussian}\nsolvers: cgls")
    cli("run", "mine.yaml", "theirs.yaml", "--jobs", jobs, "--no-report")
    assert [kbench.load(f"results/{name}")["status"].item() for name in ("mine", "theirs")] == ["max_iter", "converged"]
