"""A run that failed is marked in every output. The stores are written by the tests, so each ending is known."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import kbench
from kbench.config.reader import read_config
from kbench.plan.planner import make_plan
from kbench.report.build import build_report
from kbench.report.page.explorer import explorer_data
from kbench.report.results import open_results
from kbench.store.database import Store
from kbench.store.outcome import Outcome, pack_history

OUT = Path("out")
RUNS = 5
LABELS = "abc"
FAILURES = ("max_iter", "timeout", "diverged", "error")


def outcome(task, repetition, status, size, tol, exact, cpu, pace):
    parameters = json.dumps({"solver": {}, "stop": {"metric": "residual", "tol": tol, "exact": exact}})
    if status == "error":
        return Outcome(task, repetition, 0, status, parameters=parameters, error="ValueError: `step` is undefined")
    final = {"converged": 1e-8, "diverged": 1e30}.get(status, 1e-3)
    ends = {"iterations": 10 * size, "epochs": size, "flops": 1000 * size, "seconds": size * pace}
    history = {cost: end * np.array([0, 0.5, 1]) for cost, end in ends.items()}
    columns, packed = pack_history(history | {"residual": np.array([1, final**0.5, final])})
    info = json.dumps({"setup_flops": 0, "cpu_seconds": cpu * size * pace})
    kept = {"parameters": parameters, "info": info, "history_columns": columns, "history": packed}
    return Outcome(task, repetition, 0, status, **ends, evaluations=size, setup_seconds=0, final=final, **kept)


def reported(statuses, report, sizes=(5,), tol=1e-8, exact=True, cpu=1, scatter=0, out=OUT):
    """`statuses` has the runs of a, b and c, which are alike on each problem. The cost of a is the least."""
    solvers = [{"method": "rk", "label": label, "omega": 1 + k / 10} for k, label in enumerate(LABELS)]
    config = {"name": "p", "repetitions": RUNS, "problem": {"generator": "gaussian", "m": 20, "n": list(sizes)}}
    plan = make_plan(read_config(config | {"solvers": solvers, "report": {"figures": []} | report}))
    out.mkdir(exist_ok=True, parents=True)
    with Store(out, writable=True) as store:
        store.begin(plan.document, [])
        for k, cell in enumerate(plan.cells):
            for repetition, status in enumerate(statuses[k % 3]):
                pace = 1 + scatter * (repetition == 0)
                store.add(outcome(cell.task.digest, repetition, status, 2 ** (k % 3 + 1), tol, exact, cpu, pace), "{}")
    return build_report(out)


def random_mix(rng):
    def runs():
        failed = rng.choice([0, 0, 1, 2, 3, RUNS])
        return list(rng.permutation([*["converged"] * (RUNS - failed), *rng.choice(FAILURES, failed)]))

    return [runs() for _ in LABELS]


def is_marked(text, statuses):
    converged = statuses.count("converged")
    told_in_words = not converged and re.search(r">|&gt;|diverged|error|max.{1,2}iter|timeout", text)
    return bool(f"({converged}/{RUNS})" in text or told_in_words)


def fields_by_format():
    page = re.findall(r"<span>[abc]</span></td>(.*)</tr>", (OUT / "report.html").read_text())
    markdown = re.findall(r"^\| [abc] +\|(.*)\|$", (OUT / "tables/summary.md").read_text(), re.M)
    latex = re.findall(r"^\{\}[abc] &(.*)\\\\", (OUT / "tables/summary.tex").read_text(), re.M)
    return {
        "csv": [row[1:] for row in csv.reader((OUT / "tables/summary.csv").read_text().splitlines()[1:])],
        "markdown": [row.split("|") for row in markdown],
        "latex": [re.sub(r"\\phantom\{[^{}]*\}", "", row).split(" & ") for row in latex],
        "page": [re.findall(r"<td[^>]*>(.*?)</td>", row) for row in page],
    }


@pytest.mark.parametrize("seed", range(30))
def test_every_table_marks_each_cell_with_a_failed_run_and_no_other(here, seed):
    rng = np.random.default_rng(seed)
    statuses = random_mix(rng)
    table = {"values": ["iterations", "cpu_seconds", "final", "speedup"], "baseline": "b", "caption": "Mine."}
    reported(statuses, table | {"statistic": str(rng.choice(["median", "mean"]))})
    failures = [RUNS - runs.count("converged") for runs in statuses]
    for form, rows in fields_by_format().items():
        for row, runs, failed in zip(rows, statuses, failures, strict=True):
            assert [is_marked(text, runs) for text in row] == [failed > 0] * 4, (form, row, runs)
            assert failed == min(failures) or not re.search(r"\*\*|<b>|textbf", "".join(row))
    for suffix in ("md", "tex"):
        text = (OUT / f"tables/summary.{suffix}").read_text()
        assert ("k of n runs converged" in text) == bool(re.search(r"\(\d/5\)", text))


FIGURES = [
    {"name": "curves", "kind": "convergence", "x": "cpu_seconds"},
    {"name": "costs", "kind": "sweep", "x": "n", "y": "iterations"},
    {"name": "finals", "kind": "sweep", "x": "n", "y": "final"},
    {"name": "profile", "kind": "profile"},
    {"name": "heat", "kind": "heatmap", "x": "n", "y": "solver", "value": "final"},
]


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 8))])
def test_every_figure_marks_each_solver_with_a_failed_run_and_no_other(here, seed):
    statuses = random_mix(np.random.default_rng(seed))
    reported(statuses, {"figures": [figure | {"caption": "Mine."} for figure in FIGURES]}, sizes=(5, 6))
    with open_results(OUT) as results:
        flags = explorer_data(results)["problems"][0]["flags"]["iterations"]
    for figure in FIGURES:
        drawn = " ".join(re.findall(r"<!-- (.*?) -->", (OUT / f"figures/{figure['name']}.svg").read_text()))
        caption = (OUT / f"figures/{figure['name']}.tex").read_text()
        for label, runs, flag in zip(LABELS, statuses, flags, strict=True):
            converged = runs.count("converged")
            has_failed = converged < RUNS
            in_legend = re.search(rf"\b{label} \(({2 * converged} of 10 runs converged|every run raised)", drawn)
            if figure["kind"] == "heatmap":
                assert (f"({converged}/{RUNS})" in drawn) == has_failed
            else:
                assert bool(in_legend) == has_failed, (figure, drawn)
            assert bool(re.search(rf"(For|[;,]) {label}[;:,]", caption)) == has_failed, caption
            assert bool(flag) == has_failed


ALL = ["converged"] * RUNS


def test_a_speed_up_over_a_baseline_with_failures_is_marked(here):
    reported([ALL, [*ALL[1:], "max_iter"], ALL], {"values": "speedup", "baseline": "b"})
    assert [row[0] for row in fields_by_format()["csv"]] == ["2.00‡", "1.00 (4/5)", "0.50‡"]


def test_the_solver_that_always_converged_wins(here):
    reported([[*ALL[2:], "error", "diverged"], ALL, ALL], {"values": "iterations"})
    assert ["**" in row[0] for row in fields_by_format()["markdown"]] == [False, True, False]


def test_a_run_with_no_tolerance_has_not_failed_at_its_limit(here):
    reported([["max_iter"] * RUNS] * 2 + [["max_iter"] * 4 + ["error"]], {"values": "final"}, tol=0)
    assert [row[0] for row in fields_by_format()["csv"]] == ["0.00100", "0.00100", "0.00100 (4/5)"]


@pytest.mark.parametrize(("status", "sign"), [("max_iter", "stopped at its limit"), ("diverged", "diverged")])
def test_a_curve_that_fails_ends_in_a_sign_that_the_legend_explains(here, status, sign):
    reported([ALL, ALL, [status] * RUNS], {"figures": [{"kind": "convergence"}]})
    assert f"<!-- {sign} -->" in (OUT / "figures/convergence.svg").read_text()
    with open_results(OUT) as results:
        curves = explorer_data(results)["problems"][0]["series"]["residual"]["iterations"]
    assert [curve["end"] for curve in curves] == ["", "", sign]


def test_a_figure_with_no_line_says_why(here):
    digest = reported([["error"] * RUNS] * 3, {"figures": [{"kind": "convergence"}]})
    assert "has no line. Every run raised an error." in " ".join(digest.remarks)
    page = (OUT / "report.html").read_text()
    assert "<summary>Error in 15 runs" in page and "<code>step</code> is undefined</summary>" in page


@pytest.mark.parametrize(
    ("values", "keys", "advised", "absent"),
    [
        ("total_seconds", {"cpu": 0.5}, "Show `cpu_seconds`", "--jobs"),
        (["total_seconds", "cpu_seconds"], {"cpu": 0.5}, "was busy", "Show"),
        ("cpu_seconds", {"cpu": 0.5}, "", "busy"),
        ("cpu_seconds", {"scatter": 9}, "unstable", "Prefer"),
        ("cpu_seconds", {"scatter": 9, "exact": False}, "Prefer `exact: true`", "medians"),
    ],
)
def test_advice_is_given_only_if_it_is_not_followed(here, values, keys, advised, absent):
    remarks = " ".join(reported([ALL] * 3, {"values": values}, **keys).remarks)
    assert advised in remarks and absent not in remarks


def test_a_direct_solve_has_no_values_between_its_two_points(here):
    config = {"name": "d", "repetitions": 3, "problem": {"generator": "gaussian", "m": 30, "n": 5}}
    kbench.run(config | {"solvers": ["direct", "lsqr"]}, jobs=0)
    drawn = pd.read_csv("results/d/figures/convergence.csv").query("line == 'direct'")["residual_median"]
    assert drawn.nunique() == 2
    with open_results(Path("results/d")) as results:
        direct, lsqr = explorer_data(results)["problems"][0]["series"]["residual"]["iterations"]
    assert direct["x"] == [0, 1] and lsqr["x"] == list(range(len(lsqr["x"])))


def test_a_wide_table_can_be_kept_whole(here):
    tables = [{"name": str(split), "columns": "n", "values": "final", "split": split} for split in (True, False)]
    reported([ALL] * 3, {"tables": tables}, sizes=range(2, 14))
    split, whole = ((OUT / f"tables/{name}.tex").read_text() for name in ("true", "false"))
    assert split.count(r"\begin{tabular}") > 1 == whole.count(r"\begin{tabular}") == whole.count(r"\resizebox")


def test_two_reports_share_one_bibliography_with_no_repeated_entry(here):
    for name, solvers in (("first", ["rk", "lsqr"]), ("second", ["rk", "kaczmarz"])):
        config = {"problem": {"generator": "gaussian", "m": 9, "n": 3}, "report": {"figures": []}}
        kbench.run(config | {"name": name, "solvers": solvers}, jobs=0)

    def keys(path):
        return re.findall(r"^@\w+\{(.*?),", Path("results", path).read_text(), re.M)

    assert sorted(keys("all-references.bib")) == sorted({*keys("first/references.bib"), *keys("second/references.bib")})


@pytest.mark.parametrize("statistic", ["median", "mean"])
def test_runs_that_mostly_diverged_are_not_shown_as_cut_off(here, statistic):
    reported([ALL, ALL, ["diverged"] * 4 + ["max_iter"]], {"values": "iterations", "statistic": statistic})
    assert fields_by_format()["csv"][2] == ["diverged"]
