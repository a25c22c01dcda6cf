import inspect
import re
import shlex
import subprocess
import sys
import zipfile

import pytest
import scipy.io
import scipy.sparse
import typeset
from pages import ROOT, blocks

import kbench
from kbench.config.reader import read_config
from kbench.plan.planner import make_plan

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def run_python(write, code):
    done = subprocess.run([sys.executable, write("example.py", code)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    "page",
    [
        "docs/your-matrix.md",
        "docs/your-method.md",
        "docs/numpy.md",
        "docs/your-problem.md",
        "docs/parts.md",
        "docs/tensors.md",
        "docs/nonlinear.md",
    ],
)
@pytest.mark.slow
def test_a_tutorial_runs_from_top_to_bottom(page, cli, write, here):
    for name, language, text in blocks(page):
        if name:
            write(name, text)
        elif language == "python":
            run_python(write, text)
        else:
            for line in text.splitlines():
                cli(*shlex.split(line)[1:])
    (folder,) = (here / "results").iterdir()
    assert (kbench.load(folder)["status"] == "converged").mean() > 0.5


@pytest.mark.parametrize("page", ["README.md", "docs/library.md", "docs/solving.md"])
@pytest.mark.slow
def test_the_python_examples_run(page, write):
    code = [text for _, language, text in blocks(page) if language == "python"]
    assert code
    run_python(write, "\n".join(code))


def test_the_config_of_the_measured_scan_is_sound(data, write, here, cli):
    (here / "tooth.h5").symlink_to(data / "ct/tooth.h5")
    name, _, text = blocks("docs/scans.md")[0]
    cli("run", write(name, text), "--set", "problem.binning=8", "--set", "solvers=[cgls]", "--jobs", 0)
    assert kbench.load(here / "results/tooth", solutions=True)["x"][0].shape == (80 * 80,)


def test_the_example_configs_are_valid(write):
    pages = ("docs/configs.md", "docs/reports.md")
    first, paper, report = (text for page in pages for _, language, text in blocks(page) if language == "yaml")
    assert len(make_plan(read_config(write("c.yaml", first + paper + report))).document["paper"]["points"]) == 3


def test_the_reference_is_that_of_the_code(tmp_path):
    subprocess.run([sys.executable, ROOT / "docs/generate.py", tmp_path], check=True)  # with no plug-in of a test
    written = {path.relative_to(tmp_path): path.read_text() for path in tmp_path.glob("**/*.md")}
    assert len(written) == 5 and written == {name: (ROOT / "docs" / name).read_text() for name in written}, (
        "run `make docs`"
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.M)
            plain = [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
            assert anchor in plain or plain.count(anchor.removesuffix("-1")) > 1


def test_the_public_names_are_deliberate():
    assert sorted(dir(kbench)) == sorted(["__version__", *kbench._HOMES])
    assert all(getattr(kbench, name) for name in kbench.__all__)
    assert len(kbench.__all__) == 25


def test_help_is_enough_for_a_public_function():
    for module in (kbench, kbench.theory, kbench.testing, kbench.compiled):
        for name in module.__all__:
            if inspect.isfunction(function := getattr(module, name)):
                text = function.__doc__ or ""
                is_full = "Parameters\n" in text and ("Returns\n" in text or "Raises\n" in text)
                assert text if module is kbench.compiled else is_full, name


def test_the_table_of_papers_lists_every_config_of_the_literature_and_each_is_sound(cli):
    listed = re.findall(r"^\| `([\w-]+)` \|", (ROOT / "docs/literature.md").read_text(), re.M)
    assert sorted(listed) == sorted(path.stem for path in ROOT.glob("configs/literature/*.yaml"))
    cli("run", "literature", "--dry-run")


@pytest.mark.slow
def test_the_tutorial_from_a_method_to_a_paper(cli, write, here, monkeypatch):
    for name, shape in (("ash219", (219, 85)), ("west0067", (67, 30))):  # stand-ins, so that nothing is downloaded
        scipy.io.mmwrite(here / f"{name}.mtx", scipy.sparse.random_array(shape, density=0.2, rng=0))
    monkeypatch.setenv("KBENCH_DATA", str(here))
    for name, _, text in blocks("docs/your-paper.md"):
        options = ["--set", "repetitions=3", "--jobs", 0] if text.startswith("kbench run") else []
        write(name, text) if name else cli(*shlex.split(text)[1:], *options)
    assert {"paper/ours.py", "paper/data/HB/ash219.mtx"} <= set(zipfile.ZipFile("paper.zip").namelist())
    table = (here / "results/paper/tables/results.csv").read_text().splitlines()
    assert table[0] == "solver,,1000×50,2000×100,3000×150,ash219,west0067"
    assert [row.split(",")[1] or row.split(",")[0] for row in table[1:6]] == [
        "density",
        "condition",
        "IT",
        "CPU",
        "speed-up",
    ]
    body = (
        (here / "paper.tex")
        .read_text()
        .split("\n", 2)[2]
        .replace(r"\begin{document}", "")
        .replace(r"\end{document}", "")
    )
    for document_class in typeset.CLASSES + typeset.JOURNALS:
        typeset.compiled(here, body, document_class)


@pytest.mark.slow
def test_every_config_of_the_literature_runs_without_an_error(cli):
    cli("run", "literature", "--set", "repetitions=1", "--jobs", 0, "--no-report")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["sylvester", "absolute-value"])
def test_a_worked_plug_in_is_short_and_every_method_reaches_its_solution(name, here):
    assert len((ROOT / "problems" / f"{name.replace('-', '_')}.py").read_text().splitlines()) < 50
    assert (kbench.run(name, jobs=0, report=False)["status"] == "converged").all()
