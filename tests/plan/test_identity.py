import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import kbench
from kbench.config.reader import read_config
from kbench.plan.planner import make_plan
from kbench.support.folders import PACKAGE

METHODS = ["rk", "skm", "motzkin", "kacd", "symkacd"]
GENERATORS = ["gaussian", "low_rank"]
EVERYTHING = {f"{generator} {method}" for generator in GENERATORS for method in METHODS}
PRINT_DIGESTS = f"""
import json
from kbench.config.reader import read_config
from kbench.plan.planner import make_plan
cells = make_plan(read_config({{"problem": [{{"generator": g}} for g in {GENERATORS}], "solvers": {METHODS}}})).cells
print(json.dumps({{f"{{c.task.recipe.generator}} {{c.task.method}}": c.task.digest for c in cells}}))
"""


def digests_under(folder):
    environment = os.environ | {"PYTHONPATH": str(folder), "PYTHONDONTWRITEBYTECODE": "1"}
    return json.loads(subprocess.check_output([sys.executable, "-P", "-c", PRINT_DIGESTS], env=environment))


@pytest.fixture(scope="module")
def unedited():
    return digests_under(PACKAGE.parent)


@pytest.mark.parametrize(
    ("edits", "rerun"),
    [
        ([("report/remarks.py", "NAMED_CELLS = 3", "NAMED_CELLS = 4")], set()),
        ([("support/thresholds.py", "CHECK_SHARE = 0.1", "CHECK_SHARE = 0.2")], EVERYTHING),
        ([("runner/job.py", "[seed, repetition]", "[repetition, seed]")], EVERYTHING),
    ],
)
@pytest.mark.slow
def test_an_edit_of_kbenchs_numerical_code_reruns_all(here, unedited, edits, rerun):
    shutil.copytree(PACKAGE, "kbench", ignore=shutil.ignore_patterns("__pycache__"))
    for name, old, new in edits:
        path = Path("kbench", name)
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))
    assert {cell for cell, digest in digests_under(here).items() if digest != unedited[cell]} == rerun


TWO_METHODS = """
from math import floor as rounded
import numpy as np
import kbench

SHARE = 0.5

def of_one():
    return rounded(1.5)

def of_other():
    return 2

class One(kbench.Solver, name="one"):
    "Words."
    weights: str = "w.txt"

    def iterate(self, problem, x, rng):
        x += SHARE * of_one() * np.loadtxt(self.weights)
        yield

class Other(kbench.Solver, name="other"):
    def iterate(self, problem, x, rng):
        x += of_other()
        yield
"""
CONFIG = {"name": "r", "plugins": "p.py", "problem": {"generator": "two_lines"}, "solvers": ["one", "other", "rk"]}


def digests(config=CONFIG):
    return {cell.task.method: cell.task.digest for cell in make_plan(read_config(config)).cells}


@pytest.mark.parametrize(
    ("extra", "old", "new", "rerun"),
    [
        ("", '"Words."', '"Other words."  # and a comment', set()),
        ("", "1.5", "2.5", {"one"}),
        ("", "import floor", "import ceil", {"one"}),
        ("", "return 2", "return 3", {"other"}),
        ("", "SHARE = 0.5", "SHARE = 0.6", {"one", "other"}),
        ("chosen = globals()['of_' + 'other']", "return 2", "return 3", {"one", "other"}),
        ("if __name__ == '__main__':\n    print(7)", "print(7)", "print(8)", set()),
        ("class Third:\n    np.seterr(all='warn')", "'warn'", "'ignore'", {"one", "other"}),
        ("inner = kbench.solve", "return 2", "return 3", {"one", "other"}),
    ],
)
def test_an_edit_of_a_plugin_reruns_what_may_use_it(write, extra, old, new, rerun):
    write("p.py", TWO_METHODS + extra)
    before = digests()
    write("p.py", (TWO_METHODS + extra).replace(old, new))
    assert {method for method, digest in digests().items() if digest != before[method]} == rerun


@pytest.mark.parametrize("given", [{}, {"weights": "sub/v.txt"}])
def test_a_file_named_by_plain_text_counts_by_its_contents(write, given):
    write("p.py", TWO_METHODS)
    config, name = CONFIG | {"solvers": [{"method": "one", **given}]}, given.get("weights", "w.txt")
    finals = []
    for content in ("1", "2"):
        write(name, content)
        finals.append(kbench.run(config, jobs=0, report=False)["final"].item())
    assert finals == pytest.approx([0.5, 0])


def test_a_rerun_says_what_and_why(cli, write):
    def reasons(*settings):
        output = " ".join(cli("run", "c.yaml", "-j0", "--no-report", *settings).output.split())
        return [part.partition(". ")[0] for part in output.split("Rerunning ")[1:]]

    write("p.py", TWO_METHODS)
    write("w.txt", "1")
    np.save("A.npy", np.eye(2))
    write("c.yaml", json.dumps(CONFIG | {"problem": {"generator": "file", "path": "A.npy"}}))
    assert reasons() == reasons("--set", "repetitions=2") == []
    write("p.py", TWO_METHODS.replace("return 2", "return 3"))
    write("w.txt", "2")
    assert (
        reasons("--dry-run")
        == reasons()
        == [
            "1 run of one: the file w.txt changed",
            "1 run of other: the code of other changed",
        ]
    )
    np.save("A.npy", 2 * np.eye(2))
    assert reasons() == ["3 runs of one, other and rk: the file A.npy changed"]
    assert reasons("--set", "solvers.rk.omega=1.5") == ["1 run of rk: the settings changed"]


@pytest.mark.parametrize(
    ("statement", "file"),
    [
        ("from regular.sub import VALUE", "regular/sub.py"),
        ("from bare import sub; VALUE = sub.VALUE", "bare/sub.py"),
        ("import importlib; VALUE = importlib.import_module('named').VALUE", "named.py"),
        ("import sys, os; sys.path.insert(0, os.path.abspath('lib')); from on_path import VALUE", "lib/on_path.py"),
    ],
)
def test_an_edit_of_any_file_that_a_plugin_imports_is_seen(write, monkeypatch, statement, file):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    write("regular/__init__.py", "")
    write("p.py", TWO_METHODS.replace("return 2", "return VALUE") + statement)
    finals = []
    for value in ("0.5", "1"):
        write(file, f"VALUE = {value}")
        finals.append(kbench.run(CONFIG | {"solvers": "other"}, jobs=int("lib" in file), report=False)["final"].item())
    assert finals == pytest.approx([0.5, 0])


@pytest.mark.parametrize("kind", ["str", "Path"])
def test_a_list_of_files_counts_by_their_contents(write, kind):
    write("p.py", "from pathlib import Path" + TWO_METHODS.replace('str = "w.txt"', f"list[{kind}]"))
    write("v.txt", "1")
    config, seen = CONFIG | {"solvers": [{"method": "one", "weights": ["v.txt", "w.txt"]}]}, []
    for content in ("1", "2", "1"):
        write("w.txt", content)
        seen.append(digests(config))
    assert seen[0] == seen[2] != seen[1]
