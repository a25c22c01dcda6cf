import importlib.util
import shlex
import shutil
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from pages import ROOT

import kbench

PLUGIN = """
import pathlib
import kbench
from {helper} import OMEGA

class Mine(kbench.Solver, name="mine", unit="row"):
    def iterate(self, problem, x, rng):
        scale = float(pathlib.Path(__file__).with_name("scale.txt").read_text())
        while True:
            i = rng.integers(problem.m)
            a = problem.A[i]
            x += scale * OMEGA * (problem.b[i] - a @ x) / (a @ a) * a
            yield
"""
CONFIG = """
# A comment of the author's.
plugins: [{plugin}]
repetitions: 2
problem: {{generator: file, path: {matrix}}}
solvers: [mine, {{method: rk, label: 007, omega: 1.10}}]
stop: {{tol: 1e-4, check_every: 1}}
report: {{figures: []}}
"""


@pytest.fixture
def project(write, here):
    write("project/code/mine.py", PLUGIN.format(helper="helper"))
    write("project/code/helper.py", "OMEGA = 1.1")
    write("project/code/scale.txt", "0.9")
    write("project/code/unused.py", "")
    for seed, name in enumerate(("project/A.mtx", "elsewhere/A.mtx")):
        scipy.io.mmwrite(write(name, ""), np.random.default_rng(seed).standard_normal((30, 5)))
    return lambda plugin="code/mine.py", matrix="A.mtx", name="project/c.yaml": write(
        name, CONFIG.format(plugin=plugin, matrix=matrix)
    )


def unpacked(cli, here, *options):
    """The archive's files. The originals are gone afterwards."""
    cli("export", "results/c", *options)
    with zipfile.ZipFile("c.zip") as archive:
        archive.extractall("referee")
        files = {name.removeprefix("c/"): archive.read(name) for name in archive.namelist()}
    for name in ("project", "elsewhere", "results"):
        shutil.rmtree(name)
    assert [name for name, content in files.items() if here.name.encode() in content] == []
    return files


def follow_the_readme(cli, monkeypatch):
    monkeypatch.chdir("referee/c")
    commands = Path("README.md").read_text().split("```")[1].splitlines()[2:]
    for word, *rest in map(shlex.split, commands):
        if word == "cd":
            monkeypatch.chdir(rest[0])
        elif word == "export":
            monkeypatch.setenv(*rest[0].split("="))
        elif rest[0] == "check":
            assert "0 failed" in cli(*rest, "--jobs", 0).output
    assert "0 runs to do" in cli("run", "c.yaml", "--dry-run").output


def test_an_archive_holds_what_was_used_and_nothing_else(cli, here, project, write, monkeypatch):
    cli("run", project(), "--jobs", 0, "--set", "solvers=[lsqr]")
    cli("run", project(), "--jobs", 0)
    write("project/code/helper.py", "OMEGA = 0.2  # edited after the runs")
    files = unpacked(cli, here)
    assert {name for name in files if not name.startswith("results/")} == {
        *("README.md", "requirements.txt", "c.yaml", "A.mtx", "code/mine.py", "code/helper.py", "code/scale.txt")
    }
    assert b"1.1" in files["code/helper.py"] and b"author's" in files["c.yaml"] and "results/c/report.html" in files
    assert (
        f"numpy=={np.__version__}".encode() in files["requirements.txt"]
        and b"lsqr" not in files["results/c/runs.sqlite"]
    )
    follow_the_readme(cli, monkeypatch)
    cli("export", "results/c", "-o", "again.zip")


@pytest.mark.parametrize("way", ["absolute", "above", "overridden", "problem file", "far module"])
def test_every_way_of_naming_a_file_runs_elsewhere(cli, here, project, write, monkeypatch, way):
    options = []
    if way == "absolute":
        config = project(here / "project/code/mine.py", f"[{here}/project/A.mtx, {here}/elsewhere/A.mtx]")
    elif way == "above":
        config = project("../code/mine.py", "../../elsewhere/A.mtx", "project/configs/c.yaml")
    elif way == "overridden":
        config, options = project(), ["--set", "problem.path=elsewhere/A.mtx"]
    elif way == "problem file":
        config, options = project(), ["--set", f"problem={write('elsewhere/p.yaml', '{generator: file, path: A.mtx}')}"]
    else:
        write("elsewhere/far_package/__init__.py", ""), write("elsewhere/far_package/values.py", "OMEGA = 1.1")
        write("project/code/mine.py", PLUGIN.format(helper="far_package.values"))
        monkeypatch.syspath_prepend(here / "elsewhere")
        config = project()
    cli("run", config, "--jobs", 0, *options)
    counts = kbench.load("results/c")["iterations"].tolist()
    unpacked(cli, here)
    follow_the_readme(cli, monkeypatch)
    assert kbench.load("results/c")["iterations"].tolist() == counts


def test_a_matrix_of_the_collection_travels_too(cli, here, project, write, monkeypatch):
    monkeypatch.setenv("KBENCH_DATA", str(here / "elsewhere"))
    shutil.copy("project/A.mtx", write("elsewhere/suitesparse/Group/tiny.mtx", ""))
    cli("run", write("project/c.yaml", "{problem: {generator: suitesparse, id: Group/tiny}, solvers: rk}"), "--jobs", 0)
    assert "data/Group/tiny.mtx" in unpacked(cli, here)
    follow_the_readme(cli, monkeypatch)


def test_a_large_input_is_described_and_a_traceback_loses_its_folders(cli, here, project, write):
    write("project/code/helper.py", "OMEGA = None")
    cli("run", project(), "--jobs", 0, code=1)
    files = unpacked(cli, here, "--max-size", 0.001)
    assert "A.mtx" not in files and b"`A.mtx` is **not included**" in files["README.md"]
    assert b"mine.py" in files["results/c/runs.csv"]


def test_what_cannot_be_exported_is_refused(cli, here, project, write):
    def refusal(*arguments):
        return " ".join(cli("export", *arguments, code=2).output.split())

    cli("run", project(), "--jobs", 0)
    assert "must end in .zip" in refusal("results/c", "-o", "c.tar")
    write("project/A.mtx", "changed")
    assert "changed since the runs" in refusal("results/c")
    kbench.run({"problem": np.eye(3), "solvers": "rk"}, report=False)
    assert "a script or a notebook" in refusal("results/experiment")
    assert "an earlier kbench" in refusal(shutil.copytree(ROOT / "tests/release/0.2.0/store", "old"))
    assert not list(here.glob("*.zip"))


def test_a_matrix_of_the_collection_beside_a_sweep_of_files_is_named_by_its_id(cli, here, project, write, monkeypatch):
    monkeypatch.setenv("KBENCH_DATA", str(here / "elsewhere"))
    shutil.copy("project/A.mtx", tiny := write("elsewhere/suitesparse/Group/tiny.mtx", ""))
    shutil.copy("project/A.mtx", "project/B.mtx")
    problems = "[{generator: file, path: [A.mtx, B.mtx]}, {generator: suitesparse, id: [Group/tiny]}]"
    config = write("project/c.yaml", f"{{problem: {problems}, solvers: rk, report: {{figures: []}}}}")
    cli("check", config, "--update", "--jobs", 0)
    (baseline,) = Path().rglob("baselines/c.txt")
    assert "id=Group/tiny" in baseline.read_text()
    baseline.write_text(baseline.read_text().replace("id=Group/tiny", f"id=Group/tiny problem.path={here / tiny}"))
    cli("check", config, "--jobs", 0)  # as 0.2.0 wrote it
    cli("run", config, "--jobs", 0)
    unpacked(cli, here)
    follow_the_readme(cli, monkeypatch)


def test_a_moved_project_exports_the_files_that_its_plugin_opened(cli, here, project):
    cli("run", project(), "--jobs", 0, "--out", "project/results")
    Path("project").rename("moved")
    cli("export", "moved/results/c")
    assert "c/code/scale.txt" in zipfile.ZipFile("c.zip").namelist()


def test_a_plugins_data_folder_travels_and_its_packages_draft_does_not(cli, here, project, write, monkeypatch):
    monkeypatch.setenv("KBENCH_DATA", str(here / "elsewhere"))
    write("elsewhere/more/omega.txt", "1.1")
    write("project/code/mine.py", PLUGIN.format(helper="tools.values"))
    write("project/code/tools/__init__.py", ""), write("project/code/tools/draft.py", "")
    write(
        "project/code/tools/values.py",
        "import os, pathlib\ndef later():\n    from tools import lazy\n"
        "OMEGA = float(pathlib.Path(os.environ['KBENCH_DATA'], 'more/omega.txt').read_text())",
    )
    write("project/code/tools/lazy.py", "")
    cli("run", project(), "--jobs", 0)
    files = unpacked(cli, here)
    assert {"data/more/omega.txt", "code/tools/lazy.py"} <= files.keys() and "code/tools/draft.py" not in files
    assert b"kaczmarz" not in files["requirements.txt"]
    monkeypatch.chdir("referee/c"), monkeypatch.setenv("KBENCH_DATA", "data")
    assert b"KBENCH_DATA=data" in files["README.md"] and "0 failed" in cli("check", "c.yaml", "--jobs", 0).output


@pytest.mark.parametrize("indent", ["", "        "])
def test_an_editable_package_travels_wherever_it_is_imported(cli, write, here, project, monkeypatch, indent):
    class Finder:
        def find_spec(self, name, path=None, target=None):
            return importlib.util.spec_from_file_location(name, package) if name == "far" else None

    package = write("elsewhere/src/far/__init__.py", "OMEGA = 1.1")
    monkeypatch.setattr(sys, "meta_path", [*sys.meta_path, Finder()])
    code = PLUGIN.replace("from {helper} import OMEGA", "")
    following = "        while True" if indent else "class Mine"
    write("project/code/mine.py", code.replace(following, f"{indent}from far import OMEGA\n{following}"))
    kbench.run(project(), jobs=0, report=False)
    assert "Warning" not in cli("export", "results/c").output
    assert "c/code/far/__init__.py" in zipfile.ZipFile("c.zip").namelist()


def test_an_archive_that_does_not_run_says_what_it_lacks(cli, write, project):
    far = write("elsewhere/scale.txt", "0.9")
    code = PLUGIN.format(helper="helper").replace('__file__).with_name("scale.txt")', f"{str(far)!r})")
    write("project/code/mine.py", code)
    cli("run", project(), "--jobs", 1, "--no-report")
    assert "scale.txt is not in the archive" in " ".join(cli("export", "results/c").output.split())
