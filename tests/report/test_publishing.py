"""Bold times, spreads, captions, heat maps and references."""

import csv
import json
import re
import sqlite3
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typeset

import kbench
from kbench.driver.contract import SOLVERS
from kbench.generators.base import GENERATORS
from kbench.report.references import known_references
from kbench.report.tables.precision import writer_for

BASE = {
    "name": "e",
    "repetitions": 10,
    "problem": {"generator": "sphere", "m": 60, "n": 10},
    "solvers": [{"method": "rk", "label": "RK"}, {"method": "rk", "label": "new", "omega": 1.2}],
    "stop": {"tol": 1e-6, "check_every": 1},
}
FOLDER = Path("results/e")
USUAL = np.linspace(1.0, 1.1, 10) * 1e-3


def run(report, **changes):
    return kbench.run(BASE | changes | {"report": {"figures": []} | report}, jobs=0)


def table(suffix="md"):
    return (FOLDER / f"tables/summary.{suffix}").read_text()


def with_times(cli, elapsed, cpu=None):
    """Each solver's times are put in the store. Returns what the report prints."""
    with sqlite3.connect(FOLDER / "runs.sqlite") as db:
        for k, cell in enumerate(json.loads(db.execute("SELECT document FROM experiments").fetchone()[0])["cells"]):
            for repetition, (seconds, used) in enumerate(zip(elapsed[k], (cpu or elapsed)[k], strict=True)):
                change = "seconds = ?, setup_seconds = 0, info = json_set(info, '$.cpu_seconds', ?)"
                where = "task = ? AND repetition = ?"
                db.execute(f"UPDATE runs SET {change} WHERE {where}", (seconds, used, cell["task"], repetition))
    db.close()
    return " ".join(cli("report", FOLDER).output.split())


def bold_rows():
    return [line.split()[1] for line in table().splitlines() if line.startswith("|") and "**" in line]


def test_a_time_is_bold_only_if_its_lead_exceeds_the_scatter(cli):
    run({"values": ["total_seconds", "speedup"], "baseline": "RK", "statistic": "mean"})
    said = with_times(cli, [USUAL, 2 * USUAL])
    assert bold_rows() == ["RK"] and not re.search("Tied|busy|unstable", said)

    interrupted = USUAL + 0.024 * (np.arange(10) == 3)
    said = with_times(cli, [interrupted, 1.5 * USUAL], cpu=[USUAL, 1.5 * USUAL])
    assert bold_rows() == [] and table().count(r"\*") == 5
    assert "Tied" in said and "busy: 1 of 20 runs" in said and "unstable (RK" in said
    assert "was busy" in (FOLDER / "report.html").read_text() and "was busy" in (FOLDER / "setup.tex").read_text()

    with_times(cli, [USUAL, 1.09 * USUAL.mean() + 0 * USUAL])
    assert bold_rows() == []
    with_times(cli, [3 * USUAL, 2 * USUAL], cpu=[USUAL, 2 * USUAL])
    assert bold_rows() == []


def test_two_runs_show_no_scatter(cli):
    run({"values": "total_seconds"}, repetitions=2)
    assert "Tied" not in with_times(cli, [USUAL[:2], 9 * USUAL[:2]]) and bold_rows() == []


def test_a_speed_up_is_by_the_clock_that_the_table_shows(cli):
    run({"values": ["cpu_seconds", "speedup"], "baseline": "RK"})
    with_times(cli, [9 * USUAL, USUAL], cpu=[2 * USUAL, USUAL])
    assert table("csv").endswith(",2.00\n") and "CPU time of RK" in table()
    ratios = [0.0312, 0.524, 0.999, 7.912, 23.44, 1234.5]
    assert list(map(writer_for("speedup", ratios), ratios)) == ["0.031", "0.52", "1.00", "7.91", "23.4", "1230"]


def test_spreads_are_those_of_the_runs(here):
    counts = run({"values": "iterations", "spread": "std"})["iterations"][:10]
    mean, deviation = map(float, list(csv.reader(table("csv").splitlines()))[1][1].split(" ± "))
    assert (mean, deviation) == pytest.approx((counts.mean(), counts.std()), abs=0.5)
    assert pd.read_csv(FOLDER / "summary.csv")["iterations_std"][0] == pytest.approx(counts.std())
    assert "Means ± standard deviations" in table()
    run({"values": "iterations", "spread": "quartiles"})
    assert "[{:.0f}, {:.0f}]".format(*np.quantile(counts, [0.25, 0.75])) in table("csv")
    with pytest.raises(ValueError, match="goes with the mean"):
        run({"spread": "std", "statistic": "median"})


def test_a_caption_explains_only_the_signs_that_are_there(here):
    slow = [*BASE["solvers"], {"method": "rk", "label": "slow", "omega": 0.01, "stop": {"max_iter": 50}}]
    run({"values": "iterations"}, solvers=slow)
    assert ">N gives its cost at termination" in table() and "(k/n)" not in table()
    run({"values": "iterations", "failed": "--", "caption": "Ours & theirs.", "spread": "quartiles"}, solvers=slow)
    assert table("csv").endswith("slow,–\n") and table().startswith("Ours &amp; theirs.") and ">N" not in table()
    assert r"\caption{Ours \& theirs.}" in table("tex") and "marks a solver that failed" in table("tex")
    typeset.compiled(here, table("tex"))


def test_a_heat_map_and_a_sweep_show_the_share_that_converged(here):
    figures = [
        {"kind": "heatmap", "name": "map", "x": "m", "y": "n", "caption": "Mine."},
        {"kind": "heatmap", "name": "cost", "x": "m", "y": "n", "value": "iterations", "where": {"solver": "new"}},
        {"kind": "sweep", "name": "line", "x": "m", "y": "converged", "where": {"n": 10, "solver": "RK"}},
    ]
    problem, stop = {"generator": "sphere", "m": [60, 15, 30], "n": [5, 10]}, {"tol": 1e-6, "max_iter": 400}
    runs = run({"figures": figures}, problem=problem, stop=stop)
    rates = (runs["status"] == "converged").groupby([runs[key] for key in ("solver", "problem.m", "problem.n")]).mean()
    drawn = pd.read_csv(FOLDER / "figures/map.csv").set_index(["panel", "m", "n"])["success_rate"]
    assert drawn.to_dict() == pytest.approx(rates.to_dict()) and rates.between(0.1, 0.9).any()
    assert pd.read_csv(FOLDER / "figures/line.csv")["success_rate_mean"].tolist() == pytest.approx(
        rates["RK", :, 10].tolist()
    )
    assert r"\caption{Mine.}" in (FOLDER / "figures/map.tex").read_text()
    assert "Hatched" in (FOLDER / "figures/cost.tex").read_text()


def test_where_takes_a_methods_name_and_lists_what_there_is(here):
    solvers = [*BASE["solvers"], "lsqr"]
    run({"tables": [{"values": "iterations", "where": {"solver": "rk"}}]}, solvers=solvers, repetitions=1)
    assert [line.split(",")[0] for line in table("csv").splitlines()[1:]] == ["RK", "new"]
    with pytest.raises(ValueError, match="has solver = rkk; its values are RK, new, lsqr"):
        run({"tables": [{"where": {"solver": "rkk"}}]}, solvers=solvers)


def test_a_report_cites_what_it_used_and_says_how_it_ran(here):
    run({}, seed=7)
    bibliography, setup = ((FOLDER / name).read_text() for name in ("references.bib", "setup.tex"))
    cited = {key for keys in re.findall(r"\\cite\{(.*?)\}", setup) for key in keys.split(",")}
    assert cited == set(re.findall(r"@\w+\{(\w+),", bibliography)) and len(cited) == 2
    assert "Vershynin" in bibliography and "Tropp" in bibliography
    assert all(words in setup for words in ("10 times", "seed 7", "$10^{-6}$", f"NumPy {np.__version__}"))


def test_every_reference_has_a_subject_and_every_published_method_a_reference():
    references = known_references()
    subjects = {subject for reference in references for subject in reference.subjects}
    methods = {f"method:{name}" for name, kind in SOLVERS.all().items() if kind.__module__.startswith("kbench.")}
    assert methods - subjects == {f"method:{name}" for name in ("auto", "composed", "direct", "gauss_newton")}
    assert subjects - methods - {f"problem:{name}" for name in GENERATORS.all()} == {"other:ssim", "other:profile"}
    source = Path(kbench.__file__).with_name("report") / "references.bib"
    assert len(references) == len(re.findall("^@", source.read_text(), re.M))


def test_a_solver_that_failed_ties_with_none_and_no_success_is_not_bold(cli):
    stuck = [BASE["solvers"][0], {"method": "rk", "label": "stuck", "omega": 1e-9, "stop": {"max_iter": 50}}]
    run({"values": "total_seconds"}, solvers=stuck)
    with_times(cli, [USUAL, USUAL * 1.01])
    assert "Tied" not in table() and "**0.00105**" in table()
    assert "epochs unless a run had stalled for RK; 50 iterations for stuck" in (FOLDER / "setup.tex").read_text()
    run({"values": "success_rate"}, stop={"max_iter": 2})
    assert "**0" not in table()


def test_a_caption_keeps_the_caveats(here):
    run({"values": "iterations", "caption": "Mine."}, stop={"tol": 1e-6})
    assert "Counts are inexact" in table() and "Counts are inexact" in table("tex")


def test_a_value_of_where_that_no_cell_has_gets_a_warning(cli, write):
    config = BASE | {"report": {"tables": [{"name": "t", "where": {"solver": ["RK", "nwe"]}}]}}
    said = " ".join(cli("run", write("e.yaml", json.dumps(config)), "--dry-run").output.split())
    assert "no cell of the experiment has solver = nwe; its values are RK, new" in said


def test_a_caption_says_where_no_tuned_value_converged(here):
    tuned, report = [{"method": "rk", "omega": [0.5, 1]}, "lsqr"], {"values": "iterations", "best_of": "omega"}
    run(report, solvers=tuned)
    assert "to minimise the iterations." in table() and "no value converged" not in table()
    problem = {"generator": "sphere", "m": 60, "n": [2, 50]}
    run(report, solvers=tuned, problem=problem, stop={"max_iter": 500})
    assert "to minimise the iterations. Where no value converged" in table()
    run(report, solvers=tuned, stop={"max_iter": 30})
    assert "as no value converged" in table() and "minimise the iterations" not in table()


def test_a_limit_is_a_whole_number_and_set_up_has_no_bound(here):
    solvers = [{"method": "rk", "stop": {"max_iter": 5}}, {"method": "rk", "label": "b"}]
    run({"values": ["epochs", "setup_seconds", "setup_flops"]}, solvers=solvers)
    assert table("csv").count(">") == 1
    solvers[0]["stop"] = {"max_epochs": 1}
    run({"values": "epochs"}, solvers=solvers)
    assert re.search(r"^rk,>1\nb,\d+\.\d+$", table("csv"), re.M)


def test_facts_do_not_stand_under_the_heading_of_the_solvers(here):
    run({"values": "iterations", "facts": ["density"]}, problem={"generator": "sphere", "m": [60, 70], "n": 10})
    assert "density" in table() and "| solver" not in table() and "{}solver" not in table("tex")
    assert table("csv").startswith("solver,")


def test_a_rule_without_a_tolerance_is_not_said_to_have_one(here):
    run({"values": "iterations"}, problem=BASE["problem"] | {"noise": 0.1}, stop={"metric": "ncp"})
    assert "Counts are inexact" in table() and "tolerance" not in table()


def test_the_set_up_names_the_problems_in_prose_and_gives_the_grid(here):
    problems = [{"generator": name, "m": 60, "n": 10} for name in ("gaussian", "sphere")]
    run({"best_of": "omega"}, problem=problems, solvers=[{"method": "rk", "omega": [0.5, 1, 1.5]}, "kaczmarz"])
    setup = (FOLDER / "setup.tex").read_text()
    assert "were Gaussian random matrices" in setup and "and instances from the generator" in setup
    assert r"For rk, $\omega$ was tuned on each problem over the values 0.5, 1 and 1.5." in setup
    assert "For kaczmarz" not in setup


def test_captions_use_the_terms_of_the_field(here):
    figures = [{"kind": "profile", "name": "profile"}]
    run({"facts": ["condition"], "figures": figures}, problem={"generator": "sphere", "m": [60, 70], "n": 10})
    assert "The condition number is the ratio of the largest to the smallest nonzero singular value." in table()
    assert "used the same problem instance" in (FOLDER / "setup.tex").read_text()
    assert "fraction of 2 problems" in (FOLDER / "figures/profile.tex").read_text()
