"""Unknown and estimated costs, and times under different implementations, in every output.

Most of these reports are made from stores that the tests write, so that every cost is known beforehand.
"""

import csv
import json
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

import kbench
from kbench.config.reader import read_config
from kbench.plan.planner import make_plan
from kbench.report.build import build_report
from kbench.report.page.explorer import explorer_data
from kbench.report.results import open_results
from kbench.report.tables.formats import as_text
from kbench.store.database import Store
from kbench.store.outcome import Outcome, pack_history

OUT = Path("out")
REPORTING = "yield rows, flops"


class Made(NamedTuple):
    """The runs of a cell. Each of their costs is proportional to `size`."""

    size: float
    work: str = "counted"
    python: bool = False
    plugin: bool = False
    asked: str | None = None
    status: str = "converged"
    info: dict | None = None


def outcome(task, repetition, made):
    work = np.nan if made.work == "unknown" else made.size
    info = {"setup_flops": None if made.work == "unknown" else 0, "cpu_seconds": made.size, **(made.info or {})}
    info |= {"plain_python": True} if made.python else {}
    info |= {"estimated_costs": ["epochs", "flops"]} if made.work == "estimated" else {}
    parameters = {
        "solver": {"implementation": made.asked} if made.asked else {},
        "stop": {"metric": "residual", "tol": 1e-8, "exact": True},
        "plugin": made.plugin,
    }
    ends = {"iterations": 10 * made.size, "epochs": work, "flops": 1000 * work, "seconds": made.size}
    history = {cost: end * np.array([0, 0.5, 1]) for cost, end in ends.items()}
    columns, packed = pack_history(history | {"residual": np.array([1, 1e-4, 1e-8])})
    return Outcome(
        task,
        repetition,
        0,
        made.status,
        **ends,
        evaluations=20 * work,
        setup_seconds=0,
        final=1e-8,
        parameters=json.dumps(parameters),
        info=json.dumps(info),
        history_columns=columns,
        history=packed,
    )


def reported(cells, report, **changes):
    """Unless the solvers are given, they are a, b, c and so on."""
    solvers = [{"method": "rk", "label": "abcdef"[k], "omega": 1 + k / 10} for k in range(len(cells))]
    config = {"name": "p", "repetitions": 3, "problem": {"generator": "gaussian", "m": 20, "n": 5}, "solvers": solvers}
    plan = make_plan(read_config(config | {"report": {"figures": []} | report} | changes))
    OUT.mkdir(exist_ok=True)
    with Store(OUT, writable=True) as store:
        store.begin(plan.document, [])
        for cell, made in zip(plan.cells, cells, strict=True):
            for repetition in range(3):
                store.add(outcome(cell.task.digest, repetition, made), "{}")
    return build_report(OUT)


def rows_of(name):
    return list(csv.reader((OUT / name).read_text().splitlines()))[1:]


def fields_by_format(table):
    """For each format, the text of each field in the rows of the solvers."""
    markdown = re.findall(r"^\| [a-f] +\|(.*)\|$", (OUT / "tables/summary.md").read_text(), re.M)
    latex = re.findall(r"^\{\}[a-f] &(.*)\\\\", (OUT / "tables/summary.tex").read_text(), re.M)
    page = re.findall(r"<span>[a-f]</span></td>(.*)</tr>", (OUT / "report.html").read_text())
    return {
        "csv": [row[1:] for row in rows_of("tables/summary.csv")],
        "text": [line.split()[1:] for line in as_text(table).splitlines()[4:]],
        "markdown": [row.split("|") for row in markdown],
        "latex": [re.sub(r"\\phantom\{(?:[^{}]|\{[^{}]*\})*\}", "", row).split("&") for row in latex],
        "html": [re.findall(r"<td[^>]*>(.*?)</td>", row) for row in page],
    }


def signs_in(field):
    patterns = {
        "bold": r"\*\*|textbf|<b>",
        "estimated": "≈|approx",
        "unknown": "unknown",
        "python": "†|dagger",
        "absent": "n/a",
        "tied": r"(?<!\*)\*(?!\*)",
    }
    return {sign for sign, pattern in patterns.items() if re.search(pattern, field)}


@pytest.mark.parametrize("seed", range(40))
def test_no_table_compares_what_is_not_comparable(here, seed):
    rng = np.random.default_rng(seed)
    sizes = rng.permutation([1, 2, 4, 8])[: rng.integers(2, 5)].tolist()
    share_in_python = rng.choice([0, 0.5, 0.5, 1])
    works = rng.choice(["counted", "estimated", "unknown"], len(sizes), p=[0.7, 0.15, 0.15])
    cells = [Made(size, work, rng.random() < share_in_python) for size, work in zip(sizes, works, strict=True)]
    work = str(rng.choice(["epochs", "evaluations", "sweeps", "flops", "total_flops"]))
    time = str(rng.choice(["seconds", "total_seconds", "cpu_seconds"]))
    report = {"rows": "solver", "values": [work, time, "speedup"], "baseline": "a"}
    report |= {"statistic": str(rng.choice(["mean", "median"])), "tolerances": [1e-4] * rng.integers(2)}
    (table,) = reported(cells, report).tables

    is_mixed = len({made.python for made in cells}) > 1
    is_counted = set(works) == {"counted"}
    expected = []
    for made in cells:
        is_least = made.size == min(sizes)
        of_work = {"bold"} if is_least and is_counted else {made.work} - {"counted"}
        of_time = {"bold"} if is_least and not is_mixed else {"python"} if is_mixed and made.python else set()
        expected.append([of_work, of_time, of_time | ({"absent"} if made.python != cells[0].python else set())])
    lacking = {"csv": {"bold", "python"}, "text": {"bold"}}
    for name, rows in fields_by_format(table).items():
        wanted = [[signs - lacking.get(name, set()) for signs in row] for row in expected]
        assert [[signs_in(field) for field in row] for row in rows] == wanted, name
    for made, row in zip(cells, rows_of("tables/summary.csv"), strict=True):
        assert row[3] == "n/a" or float(row[3]) == pytest.approx(sizes[0] / made.size, rel=0.05)
    for name in ("tables/summary.md", "tables/summary.tex", "report.html"):
        text = (OUT / name).read_text()
        assert (REPORTING in text) == (not is_counted)
        assert ("To compare times" in text) == is_mixed
        assert ("All methods ran in NumPy" in text) == all(made.python for made in cells)
    setup = (OUT / "setup.tex").read_text()
    assert ("not comparable" in setup) == is_mixed
    assert ("All methods ran in NumPy" in setup) == all(made.python for made in cells)
    summary = pd.read_csv(OUT / "summary.csv")
    assert summary.filter(regex="^(epochs|flops)_").isna().all(axis=1).tolist() == [w == "unknown" for w in works]
    if "estimated" in works:
        assert (summary["estimated_costs"] == "epochs flops").tolist() == [w == "estimated" for w in works]


def test_an_uncounted_cost_of_a_method_that_diverged_takes_no_bold_away(here):
    cells = [Made(2), Made(4), Made(1, "unknown", status="diverged")]
    (table,) = reported(cells, {"rows": "solver", "values": "epochs"}).tables
    assert [(row[1].text, row[1].best) for row in table.rows] == [("2", True), ("4", False), ("diverged", False)]
    cells[2] = Made(1, "unknown", status="max_iter")
    (table,) = reported(cells, {"rows": "solver", "values": "epochs", "statistic": "mean"}).tables
    assert [(row[1].text, row[1].best) for row in table.rows] == [("2", False), ("4", False), ("unknown (0/3)", False)]


def test_a_baseline_that_is_not_shown_gives_no_speed_up_across_implementations(here):
    cells = [Made(1), Made(2, python=True), Made(4, python=True)]
    view = {"rows": "solver", "values": "speedup", "baseline": "a", "where": {"solver": ["b", "c"]}}
    (table,) = reported(cells, {"tables": [view]}).tables
    assert [(row[1].text, row[1].best) for row in table.rows] == [("n/a", False)] * 2
    assert "not comparable" in table.note


MINE = Made(1, python=True, plugin=True)
IN_NUMPY = Made(1, python=True, asked="numpy")


@pytest.mark.parametrize(
    ("cells", "advice"),
    [
        ([Made(2), MINE], "set “implementation: numpy” at the top of the config, or compile b."),
        ([Made(2), Made(1, python=True)], "set “implementation: numpy” at the top of the config."),
        ([Made(2, plugin=True, asked="numpy"), IN_NUMPY], "write a in NumPy."),
        ([Made(2, plugin=True), MINE], "write a in NumPy, or compile b."),
        ([Made(2, asked="compiled"), IN_NUMPY, MINE], "set “implementation: numpy” for a."),
    ],
)
def test_the_advice_is_not_followed_yet(here, cells, advice):
    assert f"To compare times, {advice}" in reported(cells, {}).tables[0].note


def test_times_of_a_sample_are_named(here):
    cells = [Made(1), Made(2, info={"timed_iterations": 5})]
    times, counts = reported(cells, {"tables": [{"values": "cpu_seconds"}, {"values": "iterations"}]}).tables
    assert "Times of b are extrapolated" in times.note
    assert "extrapolated" not in counts.note


def test_defaults_are_costs_that_all_methods_have(here):
    cells = [Made(1), Made(2, "unknown")]
    (table,) = reported(cells, {"figures": None}, solvers=["rk", "kaczmarz"]).tables
    assert [name for ((_, name),) in table.headings] == [
        "iterations",
        "seconds",
        "setup_seconds",
        "total_seconds",
        "final",
    ]
    assert "The epochs of kaczmarz are unknown" in table.note
    curves = pd.read_csv(OUT / "figures/convergence.csv")
    assert curves.groupby("line")["iterations"].max().to_dict() == {"rk": 10, "kaczmarz": 20}
    with open_results(OUT) as results:
        assert explorer_data(results)["opening"]["axis"] == "iterations"


def test_figures_say_why_a_method_has_no_line(here):
    cells = [Made(2), Made(4), Made(1, "unknown", python=True), Made(8, "estimated")]
    figures = [
        {"name": "curves", "x": "epochs"},
        {"name": "flops", "kind": "profile", "x": "flops"},
        {"name": "time", "kind": "profile", "x": "total_seconds"},
        {"name": "default", "kind": "profile"},
        {"name": "none", "x": "flops", "where": {"solver": "c"}},
    ]
    digest = reported(cells, {"figures": figures})
    for name in ("curves", "flops", "time"):
        assert set(pd.read_csv(OUT / f"figures/{name}.csv")["line"]) == {"a", "b", "d"}
    assert pd.read_csv(OUT / "figures/time.csv").query("share == 1").groupby("line")["tau"].min().tolist() == [1, 2, 4]
    assert set(pd.read_csv(OUT / "figures/default.csv")["line"]) == {"a", "b", "c", "d"}
    assert "profile of iterations" in (OUT / "figures/default.tex").read_text()
    caption = (OUT / "figures/curves.tex").read_text()
    assert "The epochs of c are unknown" in caption and "The epochs of d are estimated" in caption
    assert "times of c are from plain Python" in (OUT / "figures/time.tex").read_text()
    legend = (OUT / "figures/curves.svg").read_text()
    assert "c (cost unknown)" in legend and "d (cost estimated)" in legend
    assert any("'none' has no line. The flops of c are unknown" in remark for remark in digest.remarks)
    with open_results(OUT) as results:
        data = explorer_data(results)
    assert [curve is None for curve in data["problems"][0]["series"]["residual"]["flops"]] == [
        False,
        False,
        True,
        False,
    ]
    assert data["problems"][0]["flags"]["seconds"] == ["", "", " (plain Python)", ""]
    assert REPORTING in data["axis_notes"]["epochs"] and not data["axis_notes"]["iterations"]


def test_a_legend_has_no_mark_if_all_ran_in_numpy(here):
    reported([IN_NUMPY, MINE], {"figures": [{"x": "seconds"}]})
    assert "plain Python" not in (OUT / "figures/convergence.svg").read_text()
    assert "All methods ran in NumPy" in (OUT / "figures/convergence.tex").read_text()


@pytest.mark.parametrize(
    ("cells", "by", "best", "told"),
    [
        ([Made(4, "unknown"), Made(2, "unknown"), Made(8, "unknown")], "epochs", "1", "iterations were minimised"),
        ([Made(1), Made(4, python=True), Made(2, python=True)], "total_seconds", "1.5", "commoner kind"),
    ],
)
def test_tuning_uses_only_comparable_costs(here, cells, by, best, told):
    solvers = [{"method": "rk", "omega": [0.5, 1, 1.5]}]
    (table,) = reported(cells, {"values": by, "best_of": "omega"}, solvers=solvers).tables
    assert table.rows[0][-1].text == best
    assert told in table.note


def test_verdicts_say_what_they_rest_on(here):
    cells = [Made(1), Made(2, "estimated", python=True), Made(4, "unknown")]
    claims = [
        {"says": "less", "test": "less", "quantity": cost, "where": {"solver": "a"}, "than": {"solver": rival}}
        for cost in ("total_seconds", "epochs")
        for rival in "bc"
    ]
    published = [{"where": {"solver": label}, "values": 2} for label in "bc"]
    paper = {"source": "s", "quantity": "epochs", "tolerance": 0.1, "published": published, "claims": claims}
    reported(cells, {}, paper=paper)
    assert [(row[3], row[6]) for row in rows_of("tables/published.csv")] == [
        ("≈2", "matches"),
        ("unknown", "undecided"),
    ]
    _, _, verdicts, evidence = zip(*rows_of("tables/claims.csv"), strict=True)
    assert verdicts == ("holds", "holds", "holds", "undecided")
    assert ["across implementations" in text for text in evidence] == [True, False, False, False]
    assert ["estimated" in text for text in evidence] == [False, False, True, False]


def test_a_counter_is_a_column(here):
    cells = [Made(1, info={"innerSteps": 70}), Made(2)]
    digest = reported(cells, {"rows": "solver", "values": {"inner": "info.innerSteps", "outer": "info.outer"}})
    assert rows_of("tables/summary.csv") == [["a", "70", "n/a"], ["b", "n/a", "n/a"]]
    np.testing.assert_array_equal(kbench.load(OUT)["info.innersteps"], [70] * 3 + [np.nan] * 3)
    np.testing.assert_array_equal(pd.read_csv(OUT / "summary.csv")["info.innersteps_median"], [70, np.nan])
    (remark,) = digest.remarks
    assert remark.startswith("No run has a number info.outer;") and "info.innersteps" in remark
