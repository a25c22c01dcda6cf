import csv
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typeset
from hypothesis import given
from hypothesis import strategies as st
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

import kbench
from kbench.report import tex
from kbench.report.mathematics import as_html, faults_in
from kbench.report.results import open_results
from kbench.report.tables.latex import as_latex
from kbench.report.tables.precision import writer_for
from kbench.report.tables.table import Field, Table

PAIRS = {"generator": "gaussian", "together": {"m": [40, 80, 80], "n": [5, 5, 10]}}
CONFIG = {"name": "t", "repetitions": 4, "problem": PAIRS, "solvers": ["rk"], "stop": {"check_every": 1}}


def tabulated(report, **changes):
    runs = kbench.run(CONFIG | changes | {"report": report | {"figures": []}}, jobs=0)
    return runs, list(csv.reader(Path("results/t/tables/summary.csv").read_text().splitlines()))


def caption():
    return Path("results/t/tables/summary.md").read_text().splitlines()[-1]


def test_means_of_sizes_in_pairs(here):
    runs, rows = tabulated({"statistic": "mean", "values": "iterations", "facts": ["n"]})
    means = runs.groupby(["problem.m", "problem.n"])["iterations"].mean()
    assert rows[:2] == [["solver", "40×5", "80×5", "80×10"], ["n", "5", "5", "10"]]
    np.testing.assert_allclose(np.array(rows[2][1:], float), means, atol=0.5)
    np.testing.assert_allclose(pd.read_csv("results/t/summary.csv")["iterations_mean"], means)
    assert caption().startswith("Means of 4 runs")
    assert [row[0] for row in tabulated({"rows": "m", "columns": "solver"})[1]] == ["m×n", *np.repeat(rows[0][1:], 2)]


def test_one_run_at_its_limit_makes_a_mean_a_bound(here):
    problem = {"generator": "gaussian", "m": 40, "n": 10}
    counts = np.sort(tabulated({}, problem=problem)[0]["iterations"])
    stop = {"check_every": 1, "max_iter": counts[2]}
    field = tabulated({"statistic": "mean", "values": "iterations"}, problem=problem, stop=stop)[1][1][1]
    assert field == f">{np.minimum(counts, counts[2]).mean():.0f} (3/4)"
    assert pd.read_csv("results/t/summary.csv")["iterations_mean"].item() == np.inf


def test_listed_problems_and_files_are_headed_as_in_a_paper(write):
    for name in ("one.csv", "two.csv"):
        write(name, "1,2\n3,5\n" + "1,1\n" * (name == "two.csv"))
    problems = [{"generator": "gaussian", "m": m, "n": n} for m, n in ((20, 5), (30, 6))]
    rows = tabulated(
        {"columns": "problem"}, problem=[*problems, {"generator": "file", "path": ["one.csv", "two.csv"]}]
    )[1]
    assert rows[0][2:] == ["20×5", "30×6", "one", "two"]


def test_speed_up_is_a_ratio_of_total_seconds_or_a_bound(here):
    solvers = [{"method": "rk", "label": "RK"}, "kaczmarz", {"method": "rk", "label": "cut", "stop": {"max_iter": 3}}]
    runs, rows = tabulated({"values": "speedup", "baseline": "RK"}, solvers=solvers)
    totals = (
        (runs["seconds"] + runs["setup_seconds"])
        .groupby([runs["solver"], runs["problem.m"], runs["problem.n"]])
        .median()
    )
    np.testing.assert_allclose(np.array(rows[2][1:], float), totals["RK"] / totals["kaczmarz"], atol=0.005)
    assert all(field.startswith("<") for field in rows[3][1:])
    assert "elapsed time of RK divided by" in caption() and "marked &lt; or > is a bound" in caption()


def test_the_cost_to_each_tolerance_is_that_of_a_run_that_stops_there(here):
    whole, rows = tabulated({"values": "iterations", "tolerances": [0.5, 0.4999, 1e-3, 1e-8]}, repetitions=3)
    for row, tol in zip(rows[1:], (0.5, 0.4999, 1e-3, 1e-8), strict=True):
        runs = tabulated({}, stop={"check_every": 1, "tol": tol}, repetitions=3)[0]
        assert list(map(int, row[2:])) == list(runs.groupby(["problem.m", "problem.n"])["iterations"].median())
    assert list(whole["iterations"]) == list(runs["iterations"])


def test_best_of_shows_each_solver_at_its_best_value_and_says_so(here):
    solvers = [{"method": "rk", "label": "RK", "omega": [0.2, 1, 1.9]}, "kaczmarz"]
    runs, rows = tabulated({"values": {"IT": "iterations"}, "best_of": "omega"}, solvers=solvers)
    medians = (
        runs.query("solver == 'RK'")
        .groupby(["problem.m", "problem.n", "solver.omega"])["iterations"]
        .median()
        .unstack()
    )
    assert [row[:2] for row in rows[1:]] == [["RK", "IT"], ["RK", "omega"], ["kaczmarz", "IT"]]
    np.testing.assert_allclose(
        np.array([row[2:] for row in rows[1:3]], float), [medians.min(axis=1), medians.idxmin(axis=1)], atol=0.5
    )
    assert "ω was tuned on these runs" in caption()
    assert "a row for RK" in caption()


def test_a_table_of_tolerances_is_tuned_for_its_own(here):
    solvers, report = {"method": "rk", "omega": [0.5, 1.1, 1.5]}, {"values": "iterations", "best_of": "omega"}
    report["best_by"] = "iterations"
    stopped = tabulated(report, solvers=solvers, stop={"check_every": 1, "tol": 0.1})[1]
    assert [row[2:] for row in tabulated(report | {"tolerances": [0.1]}, solvers=solvers)[1]] == [
        row[2:] for row in stopped
    ]
    assert "to the tolerance 0.1" in caption()


def test_facts_stand_beside_the_problems_that_name_the_rows(here):
    rows = tabulated({"rows": "m", "columns": "solver", "facts": ["n", "density"]})[1]
    assert [row[:4] for row in rows[:3]] == [
        ["m×n", "n", "density", ""],
        ["40×5", "5", "1", "iterations"],
        ["40×5", "5", "1", "total_seconds"],
    ]


def test_psnr_and_ssim_are_scikit_images(here):
    problem = {"generator": "tomography", "size": 16, "angles": 12}
    runs, rows = tabulated({"values": ["psnr", "ssim"]}, problem=problem, repetitions=1, stop={"max_iter": 500})
    instance, info = kbench.generate(seed=runs["seed"][0], **problem), json.loads(runs["info"][0])
    x = kbench.solve(instance, max_iter=500, check_every=1, seed=runs["seed"][0]).x
    truth, image = instance.solution.reshape(16, 16), x.reshape(16, 16)
    window = {"gaussian_weights": True, "use_sample_covariance": False, "data_range": 1}
    expected = peak_signal_noise_ratio(truth, image, data_range=1), structural_similarity(truth, image, **window)
    np.testing.assert_allclose([info["psnr"], info["ssim"]], expected)
    assert rows[1][1:] == [f"{expected[0]:.2f} (0/1)", f"{expected[1]:.4f} (0/1)"]
    assert caption().startswith("One run each, after at most 500 iterations")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"problem": PAIRS | {"together": {"m": [1, 2], "n": [1]}}}, "together.n: it has 1 values, but `m` has 2"),
        ({"problem": PAIRS | {"together": {"m": [9, 9], "n": [1, 1]}}}, "entry 2 .* repeats"),
        ({"problem": PAIRS | {"m": 3}}, "outside `together` too"),
        ({"problem": PAIRS | {"together": {"rows": [1, 2]}}}, "unknown key"),
        ({"report": {"values": "speedup"}}, "needs a `baseline`"),
        ({"report": {"values": "speedup", "baseline": "rkk"}}, "did you mean 'rk'"),
        ({"solvers": {"method": "rk", "omega": [1, 1.5]}, "report": {"baseline": "rk"}}, "several values of `omega`"),
        ({"report": {"best_of": "omega"}}, "no swept parameter"),
        ({"report": {"tolerances": [1e-9]}}, "never meet 1e-09"),
        ({"report": {"width": "wide"}}, "width: expected `column`"),
        ({"report": {"figures": [{"ylim": [1, 0]}]}}, "ylim: expected the lower and the upper end"),
    ],
)
def test_what_cannot_be_shown_is_refused_before_any_run(here, changes, words):
    with pytest.raises(ValueError, match=words):
        kbench.run(CONFIG | changes, jobs=0)
    assert not (here / "results").exists()


@given(st.lists(st.floats(1e-12, 1e12), min_size=1, max_size=6))
def test_a_quantity_has_one_precision_that_keeps_two_digits_of_each_value(values):
    texts = list(map(writer_for("seconds", values), values))
    assert len({len(text.partition("e")[0].partition(".")[2]) for text in texts}) == 1
    np.testing.assert_allclose(np.array(texts, float), values, rtol=0.05)


def test_accents_are_commands_and_other_scripts_are_warned_of(write, cli):
    assert tex.escaped("Dereziński Erdős") == r"Derezi{\'{n}}ski Erd{\H{o}}s"
    write("c.yaml", "problem: {generator: gaussian, m: 9, n: 3}\nsolvers: [{method: rk, label: 'Качмаж \U00013000'}]")
    told = " ".join(cli("run", "c.yaml", "-j0").output.split())
    assert "pdflatex cannot print К а ж м ч" in told
    assert "Figures show boxes for \U00013000:" in told


@pytest.mark.parametrize("source", [r"\input{x}", "^^5c", "a%", "{a", "a}", "a_1_2", r"\frac{a}", "a#", r"\csname"])
def test_unsafe_or_broken_mathematics_stays_text(source):
    assert faults_in(f"${source}$")
    assert tex.escaped(f"${source}$", math=True) == tex.escaped(f"${source}$")


def test_mathematics_is_set_only_on_request():
    assert as_html(r"RK$_\beta^2$ <b> \$", math=True) == "RK<sub>β</sub><sup>2</sup> &lt;b&gt; $"
    assert as_html(r"RK$_\beta$", math=False) == r"RK$_\beta$"


def test_every_safe_command_is_set_by_latex_and_matplotlib(here):
    from matplotlib.mathtext import MathTextParser

    from kbench.report.mathematics import ACCENTS, ALIASES, FONTS, SIGNS, formula_of

    sources = [rf"\{name} {{A}}{{B}}_1'" for name in (*SIGNS, *ALIASES, *FONTS, *ACCENTS, "sqrt", "frac")] + [
        r"\text{a b}",
        "ω≤2",
    ]
    for source in sources:
        MathTextParser("path").parse(f"${formula_of(source).tex}$")
    letters = "ñ ń ő ș ç å ł ı ễ đ ą ß – “q” α Ω ς x⁻² <~^|>"
    typeset.compiled(
        here, "\n\n".join(tex.escaped(f"${source}$", math=True) for source in sources) + "\n\n" + tex.escaped(letters)
    )


@pytest.mark.parametrize("document_class", typeset.CLASSES)
def test_wide_and_long_tables_fit_the_page_and_lose_no_number(here, document_class):
    def table(rows, columns, name):
        headings = [[("", "a matrix with a long name"), ("eps", f"1/5^{k}")] for k in range(columns)]
        numbers = [
            [Field(f">{r + 1}.{c:02}e-{c + 1} (2/3)", r == 0, True, "†") for c in range(columns)] for r in range(rows)
        ]
        body = [[Field(name + str(r // 2)), Field("total_seconds"), *line] for r, line in enumerate(numbers)]
        return as_latex(Table(f"t{rows}", "Title", ["solver", ""], headings, body, "A note. " * 30, stacked=True))

    tables = [table(2, 1, "rk"), table(6, 14, "Wide " * 12), table(130, 3, "W" * 40)]
    assert [text.startswith(r"\begin{table*}") for text in tables] == [False, True, True]
    assert [len(re.findall(r"\(2/3\)\$\^\\dagger\$\}\\phantom", text)) for text in tables] == [2, 84, 390]
    assert [text.count(r"\label{") for text in tables] == [1, 1, 1]
    typeset.compiled(here, "".join(tables), document_class)


@pytest.mark.parametrize(("rival", "has_flops"), [("lsqr", True), ("kaczmarz", False)])
def test_epochs_of_row_methods_beside_those_of_krylov_methods_come_with_flops(here, rival, has_flops):
    _, rows = tabulated({}, solvers=["rk", rival])
    assert any("flops" in field for row in rows for field in row) == has_flops


def test_a_preconditioner_is_named_even_if_it_is_not_swept(here):
    _, rows = tabulated({}, solvers=["rk", {"method": "lsqr", "precondition": "rows"}])
    assert "lsqr (precondition=rows)" in [row[0] for row in rows]


def test_the_final_values_of_tracked_metrics_are_columns(here):
    stop, record = {"max_iter": 30}, {"track": ["relative_error", "error"], "solution": True}
    problem, solvers = {"generator": "gaussian", "m": 40, "n": 5}, ["rk", {"method": "lsqr", "stop": {"metric": "rse"}}]
    runs, _ = tabulated({}, problem=problem, solvers=solvers, stop=stop, record=record)
    assert list(runs)[-4:] == ["cpu_seconds", "total_seconds", "relative_error", "final_error"]
    assert runs["error"].isna().all()
    np.testing.assert_allclose(runs["total_seconds"], runs["seconds"] + runs["setup_seconds"])
    written, summary = pd.read_csv("results/t/runs.csv"), pd.read_csv("results/t/summary.csv", index_col="solver")
    for column, metric in (("relative_error", "relative_error"), ("final_error", "error")):
        with open_results(Path("results/t")) as results:
            last = [results.history(run)[metric][-1] for run in results.runs["id"]]
        assert kbench.load("results/t")[column].tolist() == last
        np.testing.assert_allclose(written[column], last)
        np.testing.assert_allclose(summary[f"{column}_median"], runs.groupby("solver", sort=False)[column].median())


@pytest.mark.parametrize("document_class", [*typeset.CLASSES, "[11pt]{article}"])
def test_four_values_with_spreads_stay_in_one_tabular(here, document_class):
    texts = [[">1110000", ">0.05446", "2.71e-2 ± 1.07e-2", "0.3"]]
    texts += [["1567.7 ± 107.1", "0.00020 ± 0.00003*", "8.22e-16 ± 1.27e-16", ""]]
    rows = [[Field("Maragal_2"), Field("cgmn"), *(Field(text, is_number=True) for text in row)] for row in texts * 8]
    headings = [[("", name)] for name in ("IT", "CPU", "err", "beta")]
    text = as_latex(Table("t", "Title", ["problem", "solver"], headings, rows, "A note. " * 80))
    assert text.count(r"\begin{tabular}") == 1
    typeset.compiled(here, text, document_class)
