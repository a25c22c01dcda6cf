import csv
import html.parser
import json
import re

import numpy as np
import pandas as pd
import pytest
import typeset
from processes import query

import kbench
from kbench.plan.selection import StoredCell
from kbench.report.figures.profile import performance_ratios
from kbench.report.figures.style import COLOURS, HUES, line_styles, solver_looks

AWKWARD = ["=1+1", "<script>alert(1)</script>", r"50% $x_1^2$ & \input{f} #~", "_a|b*", "../../up [β] 中", "-cmd"]
CONFIG = {
    "name": "r",
    "repetitions": 3,
    "problem": {"generator": "gaussian", "m": [20, 40, 80], "n": 10},
    "solvers": [{"method": "kaczmarz", "label": "slow", "omega": 0.1}, "kaczmarz"],
    "stop": {"check_every": 1},
    "report": {"rows": "solver", "columns": "m", "values": "iterations"},
}


class Page(html.parser.HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    out = tmp_path_factory.mktemp("awkward")
    solvers = [{"method": "kaczmarz", "label": label, "omega": 1 + k / 10} for k, label in enumerate(AWKWARD)]
    view = {"name": AWKWARD[4], "title": AWKWARD[2]}
    report = {"title": AWKWARD[1], "tables": [view, view], "figures": [view]}
    problem = {"generator": "tridiagonal", "eps": ["1/2^2", 1e-9], "label": AWKWARD[0]}
    kbench.run(
        {"name": "r", "problem": problem, "solvers": solvers, "stop": {"max_iter": 1e5}, "report": report}, out, jobs=0
    )
    return out / "r"


def test_users_text_stays_text_in_the_page_which_needs_no_network(awkward):
    page = Page((awkward / "report.html").read_text())
    assert all(label in page.text for label in AWKWARD)
    assert not page.tags & {"link", "iframe"}
    assert "<script>alert" not in (awkward / "report.html").read_text()
    assert page.links
    assert all(link.startswith("data:") for link in page.links)


def test_users_text_stays_text_in_csv_and_file_names(awkward):
    for path in awkward.rglob("*.csv"):
        fields = {field for row in csv.reader(path.read_text().splitlines()) for field in row}
        assert "'=1+1" in fields
        assert not fields & {"=1+1", "-cmd"}
    assert sorted(path.name for path in awkward.glob("tables/*.tex")) == ["up-β-中-2.tex", "up-β-中.tex"]
    assert [path.name for path in awkward.parent.iterdir()] == ["r"]
    assert set(kbench.load(awkward)["solver"]) == set(AWKWARD)


@pytest.mark.parametrize("engine", ["pdflatex", "xelatex"])
def test_the_latex_compiles(awkward, here, engine):
    typeset.compiled(here, (awkward / "tables/up-β-中.tex").read_text(), engine=engine)


def test_tables_mark_the_best_and_count_the_converged(here):
    runs = kbench.run(CONFIG, jobs=0, report=False)
    slow = np.sort(runs.query("solver == 'slow' and `problem.m` == 80")["iterations"])
    best = runs.query("solver == 'kaczmarz' and `problem.m` == 80")["iterations"].median()
    assert slow[1] < slow[2]
    kbench.run(CONFIG | {"stop": {"check_every": 1, "max_iter": slow[1]}}, jobs=0)
    folder = here / "results/r"
    rows = list(csv.reader((folder / "tables/summary.csv").read_text().splitlines()))
    assert rows[:2] == [["solver", "m=20", "m=40", "m=80"], ["slow", f">{slow[1]}", f">{slow[1]}", f"{slow[1]} (2/3)"]]
    assert f"**{best:.0f}**" in (folder / "tables/summary.md").read_text()
    assert rf"\textbf{{{best:.0f}}}" in (folder / "tables/summary.tex").read_text()
    plotted = pd.read_csv(folder / "figures/iterations-problem-m.csv").query("line == 'kaczmarz' and m == 80")
    assert plotted["iterations_median"].item() == best


def test_a_new_report_removes_its_own_old_files_and_no_others(here, write):
    kbench.run(CONFIG | {"report": {"tables": [{"name": "old"}], "figures": []}}, jobs=0)
    write("results/r/tables/mine.tex", "kept")
    kbench.run(CONFIG | {"report": {"tables": [{"name": "new"}], "figures": []}}, jobs=0)
    assert {path.stem for path in here.glob("results/r/tables/*")} == {"new", "mine"}


def test_performance_ratios():
    costs = np.array([[2, 4, np.inf], [np.inf, np.inf, np.nan], [0, 0, 1]])
    np.testing.assert_array_equal(performance_ratios(costs), [[1, 2, np.inf], [np.inf] * 3, [1, 1, np.inf]])


def test_a_solver_looks_the_same_in_any_company_and_unlike_the_others():
    def styles(*methods):
        return solver_looks([StoredCell("", "", {"solver": f"{m}{k}", "method": m}, {}) for k, m in enumerate(methods)])

    alone, among = styles("rk")["rk0"], styles("mine", "mine", "rk", "rk", "lsqr")
    assert among["rk2"] == alone
    assert len({HUES[colour] for colour, _ in among.values()}) == len({marker for _, marker in among.values()}) == 5


@pytest.mark.parametrize("count", [3, 6, 8, 13])
def test_lines_of_one_hue_differ_in_their_dashes(count):
    methods = "cd kaacd kacd rk kaczmarz grk rka heavy_ball ark block cgmn lsqr mine".split()[:count]  # noqa: SIM905
    looks = solver_looks([StoredCell("", "", {"solver": m, "method": m}, {}) for m in methods])
    styles = line_styles({m: m for m in methods}, looks).values()
    assert len({(HUES[COLOURS.index(style["color"])], style["linestyle"]) for style in styles}) == count
    assert len({HUES[COLOURS.index(style["color"])] for style in styles}) == min(count, 6)


def test_every_kind_of_figure_is_drawn_with_its_data(here):
    problems = [{"generator": "tomography", "size": 8, "angles": 8}, {"generator": "two_lines", "eps": 0.5}]
    figures = [{"kind": "images"}, {"kind": "path"}, {"kind": "profile"}, {"theory": True, "y": "error", "x": "flops"}]
    config = {"problem": problems, "solvers": ["rk", "lsqr"], "stop": {"max_iter": 50}, "report": {"figures": figures}}
    runs = kbench.run(config | {"record": {"history": "path", "theory": True, "track": ["error"]}}, jobs=0)
    folder = here / "results/experiment/figures"
    assert len(list(folder.iterdir())) == 4 * 5
    bound = pd.read_csv(folder / "convergence.csv").query("panel == 'two_lines' and line == 'rk: proven bound'")
    rate = json.loads(runs["info"][2])["theory"]["rate"]
    np.testing.assert_allclose(bound["error_median"], 2**0.5 * rate ** (bound["flops"] / 8 / 2))


IN_PYTHON = """
import kbench

class SetsUp(kbench.Solver, name="sets_up"):
    def iterate(self, problem, x, rng):
        x[:] = 1
        yield
"""


def with_times(here, seconds, report):
    """The report after the stored times of kaczmarz and of the plug-in have been replaced by these."""
    config = {"name": "t", "plugins": "p.py", "problem": {"generator": "two_lines", "eps": 0.5}, "report": report}
    config |= {"solvers": ["kaczmarz", "sets_up"], "repetitions": 3}
    kbench.run(config, jobs=0, report=False)
    for run, (steps, set_up) in enumerate(seconds, 1):
        times = f"seconds = {steps}, setup_seconds = {set_up}, info = json_remove(info, '$.cpu_seconds')"
        query(here / "results/t", f"UPDATE runs SET {times} WHERE task = (SELECT task FROM runs WHERE id = {run})")
    kbench.run(config, jobs=0)
    return here / "results/t"


def test_set_up_counts_toward_the_time_and_plain_python_is_marked(here, write):
    write("p.py", IN_PYTHON)
    default = (with_times(here, [(5, 1), (2, 7)], {"figures": []}) / "tables/summary.md").read_text()
    assert re.search(r"\| +5 \| +1 \| +6 \|", default)
    assert re.search(r"\| +2† \| +7 \| +9† \|", default)
    assert "Counts are inexact" in default and "† Its steps ran as plain Python" in default
    folder = with_times(here, [(5, 1), (2, 7)], {"values": "seconds", "figures": [{"x": "total_seconds"}]})
    alone = (folder / "tables/summary.md").read_text()
    assert "**2" not in alone and "Times exclude set-up" in alone
    assert r"$2$\rlap{$^\dagger$}" in (folder / "tables/summary.tex").read_text()
    assert "†" not in (folder / "tables/summary.csv").read_text()
    assert pd.read_csv(folder / "figures/convergence.csv").query("line == 'sets_up'")["total_seconds"].max() >= 7
    assert pd.read_csv(folder / "summary.csv")["total_seconds_median"].tolist() == [6, 9]


def test_no_one_is_best_if_a_rival_was_cut_off_sooner(here):
    solvers = ["kaczmarz", {"method": "cd", "stop": {"max_iter": 3}}]
    config = CONFIG | {"solvers": solvers, "stop": {"exact": True}, "report": {"values": "iterations", "figures": []}}
    kbench.run(config | {"problem": {"generator": "two_lines", "eps": 0.5}}, jobs=0)
    table = (here / "results/r/tables/summary.md").read_text()
    assert ">3" in table and not re.search(r"\*\*\d", table) and "inexact" not in table
