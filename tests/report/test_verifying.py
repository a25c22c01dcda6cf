import json

import pandas as pd
import pytest

import kbench
from kbench.config.reader import bundled_files, read_config
from kbench.methods.row import rk
from kbench.plan.planner import make_plan

CONFIG = {
    "problem": {"generator": "two_lines", "eps": ["1/5", "1/25", "1/125"]},
    "solvers": ["kaczmarz", {"method": "kak", "omega": "2 / (1 + delta_max)"}],
    "stop": {"tol": 1e-7, "check_every": 1, "max_iter": 1e5},
}


def scored(cli, write, **paper):
    write("mine/c.yaml", json.dumps(CONFIG | {"report": {"figures": []}, "paper": {"source": "A paper", **paper}}))
    cli("reproduce", "mine", "-j0")
    return pd.read_csv("results/scorecard.csv"), pd.read_csv("results/scorecard-claims.csv")


def test_verdicts_are_computed_from_the_published_values(cli, write, here):
    over = {"eps": ["1/5", 0.04, "1/125"]}
    published = [
        {"where": {"solver": "kaczmarz"}, "values": [410, 12000, ">50000"]},
        {"where": {"solver": "kak"}, "values": [30, 33, ">50000"], "factor": 2},
        {"where": {"solver": "kak", "eps": 0.5}, "values": 16},
    ]
    figures, _ = scored(cli, write, over=over, tolerance=0.05, published=published)
    assert figures["verdict"].tolist() == ["matches", "differs", "matches", "matches", "differs", "differs", "not run"]
    assert figures["ratio"][1] == pytest.approx(10082 / 12000, abs=1e-3)
    assert "differs" in (here / "results/c/report.html").read_text()
    figures, _ = scored(cli, write, over=over, setup_given=False, published=published[:2])
    assert set(figures["verdict"]) == {"set-up not given"}


def test_each_claim_can_hold_and_fail(cli, write):
    def claim(test, solver, **more):
        return {"says": test, "test": test, "where": {"solver": solver}, **more}

    claims = [
        *(claim("level", solver, over="eps", factor=1.5) for solver in ("kak", "kaczmarz")),
        *(claim("grows", solver, over="eps") for solver in ("kaczmarz", "kak")),
        *(claim("less", "kak", than={"solver": "kaczmarz"}, factor=factor) for factor in (20, 30)),
        *(claim("converges", solver) for solver in ("kak", "kaczmarz")),
        claim("falls", "kaczmarz", over="eps"),
        claim("least_inside", "kaczmarz", over="eps"),
        claim("under_bound", "kaczmarz"),
    ]
    assert scored(cli, write, claims=claims)[1]["verdict"].tolist() == ["holds", "fails"] * 4 + [
        "fails",
        "fails",
        "undecided",
    ]


@pytest.mark.parametrize(("rate_power", "verdict"), [(1, "holds"), (20, "fails")])
def test_a_false_bound_is_found_out(cli, write, monkeypatch, rate_power, verdict):
    bound = rk.sampling_bound
    monkeypatch.setattr(
        rk, "sampling_bound", lambda *given: bound(*given)._replace(rate=bound(*given).rate ** rate_power)
    )
    config = {"repetitions": 20, "problem": {"generator": "gaussian", "m": 30, "n": 5}, "solvers": "rk"}
    paper = {"source": "A paper", "claims": [{"says": "bounded", "test": "under_bound"}]}
    write(
        "c.yaml",
        json.dumps(
            config
            | {"stop": {"metric": "error"}, "record": {"theory": True}, "report": {"figures": []}, "paper": paper}
        ),
    )
    cli("reproduce", "c.yaml", "-j0")
    assert pd.read_csv("results/scorecard-claims.csv")["verdict"].item() == verdict


@pytest.mark.parametrize(("paper", "count"), [("nearly-singular", 105), ("nonlinear", 162)])
def test_all_published_counts_are_in_the_configs(paper, count):
    configs = [read_config(name) for name in bundled_files("configs") if name.startswith(f"{paper}/")]
    assert (
        sum(len(make_plan(config).document["paper"]["points"]) for config in configs if not config.header.optional)
        == count
    )


def test_a_run_cut_off_at_its_limit_decides_only_what_the_limit_settles(cli, write):
    """kak takes 16 sweeps; kaczmarz 411, 10082 and over 100000."""
    last = {"eps": "1/125"}
    less = {"test": "less", "where": {"solver": "kak"} | last, "than": {"solver": "kaczmarz"}}
    along = {"where": {"solver": "kaczmarz"}, "over": "eps"}
    expected = [
        ("holds", less | {"factor": 6000}),
        ("undecided", less | {"factor": 7000}),
        ("fails", less | {"where": {"solver": "kaczmarz"} | last, "than": {"solver": "kak"}}),
        ("undecided", along | {"test": "level", "factor": 1000}),
        ("fails", along | {"test": "level", "factor": 100}),
        ("holds", along | {"test": "grows"}),
        ("undecided", along | {"test": "grows", "last": 1}),
        ("undecided", along | {"test": "least_inside", "last": 2}),
        ("undecided", along | {"test": "level", "factor": 9, "quantity": "omega"}),
    ]
    published = [{"where": {"solver": "kaczmarz"} | last, "values": v} for v in (">1e5", ">2e5", 250000, 50000)]
    claims = [claim | {"says": "so"} for _, claim in expected]
    figures, tested = scored(cli, write, claims=claims, published=published, tolerance=0.1)
    assert tested["verdict"].tolist() == [verdict for verdict, _ in expected]
    assert figures["verdict"].tolist() == ["matches", "undecided", "undecided", "differs"]


def test_a_claim_does_not_pass_by_a_looser_tolerance_or_a_start_that_solves(cli, write):
    solvers = ["kak", {"method": "kaczmarz", "stop": {"tol": 2}}]
    claims = [
        {"says": "fewer", "test": "less", "where": {"solver": "kaczmarz"}, "than": {"solver": "kak"}},
        {"says": "converges", "test": "converges", "where": {"solver": "kaczmarz"}},
    ]
    paper = {"source": "A paper", "claims": claims}
    write("c.yaml", json.dumps(CONFIG | {"solvers": solvers, "report": {"figures": []}, "paper": paper}))
    assert "undecided" in cli("reproduce", "c.yaml", "-j0").output
    assert pd.read_csv("results/scorecard-claims.csv")["verdict"].tolist() == ["undecided"] * 2


def test_claims_and_bold_do_not_rest_on_late_checks_hidden_set_up_or_unequal_goals(cli, write, here):
    solvers = [
        {"method": "kak", "label": "late", "stop": {"check_every": 5000}},
        {"method": "block", "blocks": 1},
        {"method": "kaczmarz", "stop": {"tol": 0.1}},
        "direct",
    ]
    claims = [
        {"says": "level", "test": "level", "where": {"solver": "late"}, "over": "eps", "factor": 1.01},
        {
            "says": "cheaper",
            "test": "less",
            "quantity": "flops",
            "where": {"solver": "block"},
            "than": {"solver": "direct"},
        },
    ]
    problem = {"generator": "nearly_singular", "m": 30, "n": 10, "eps": [0.1, 0.2]}
    paper = {"source": "A paper", "claims": claims}
    write(
        "c.yaml",
        json.dumps(CONFIG | {"problem": problem, "solvers": solvers, "report": {"figures": []}, "paper": paper}),
    )
    cli("reproduce", "c.yaml", "-j0")
    tested = pd.read_csv("results/scorecard-claims.csv")
    assert tested["verdict"].tolist() == ["undecided", "holds"] and "with set-up" in tested["evidence"][1]
    table = (here / "results/c/tables/summary.md").read_text()
    assert "different tolerances" in table and table.count("**") == 2  # the title


def test_published_means_at_fixed_steps(write, cli, here):
    write(
        "p.yaml",
        """
        repetitions: 4
        problem: {generator: gaussian, m: 40, n: 10}
        solvers: [rk]
        stop: {tol: 0, max_iter: 150}
        paper:
          source: Ours
          statistic: mean
          quantity: residual
          published: [{at: [37, 113, 151], values: [9, 0.01, 1], tolerance: [0.1, 9, 1]}]
        """,
    )
    cli("reproduce", "p.yaml", "--jobs", 0)
    card, seeds = pd.read_csv(here / "results/scorecard.csv"), kbench.load(here / "results/p")["seed"]
    problems = [kbench.generate("gaussian", seed=seed, m=40, n=10) for seed in seeds]
    finals = [kbench.solve(p, tol=0, max_iter=113, seed=seed).final for p, seed in zip(problems, seeds, strict=True)]
    assert card["quantity"][1] == "mean residual at step 113"
    assert card["ratio"][1] == pytest.approx(sum(finals) / 4 / 0.01, abs=1e-3)
    assert list(card["verdict"]) == ["differs", "matches", "undecided"]


KACZMARZ = {"solver": "kaczmarz", "eps": "1/5"}
SLOWER = {"says": "slower", "test": "less", "where": KACZMARZ, "than": {"solver": "kak"}}


@pytest.mark.parametrize(
    ("paper", "flags", "code"),
    [
        ({"published": [{"where": KACZMARZ, "values": 411}]}, [], 0),
        ({"published": [{"where": KACZMARZ, "values": 300}]}, [], 1),
        ({"published": [{"where": KACZMARZ, "values": 300, "expected": "A misprint."}]}, [], 0),
        ({"published": [{"where": KACZMARZ, "values": 300, "setup": "unknown"}]}, [], 0),
        ({"published": [{"where": KACZMARZ, "values": 300, "expected": True}]}, [], 2),
        ({"published": [{"where": KACZMARZ | {"solver": "misspelt"}, "values": 411}]}, [], 1),
        ({"claims": [SLOWER | {"quantity": "misspelt"}]}, [], 1),
        ({"claims": [SLOWER]}, ["--ignore-times"], 1),
        ({"claims": [SLOWER | {"expected": "A misprint."}]}, [], 0),
        ({"observations": [SLOWER]}, [], 0),
        ({"claims": [SLOWER | {"quantity": "seconds", "factor": 1e9}]}, [], 1),
        ({"claims": [SLOWER | {"quantity": "seconds", "factor": 1e9}]}, ["--ignore-times"], 0),
    ],
)
def test_strict_accepts_only_differences_with_a_reason(cli, write, here, paper, flags, code):
    paper = {"source": "A paper", "tolerance": 0.01} | paper
    write("c.yaml", json.dumps(CONFIG | {"report": {"figures": []}, "paper": paper}))
    cli("reproduce", "c.yaml", "-j0", "--strict", *flags, code=code)
    if "misprint" in str(paper):
        assert all(
            "A misprint." in (here / "results" / page).read_text() for page in ("scorecard.html", "c/report.html")
        )


def test_fitted_values_are_counted_apart_and_a_ratio_is_scored(cli, write, here):
    published = [
        {"where": KACZMARZ, "values": 411},
        {"where": KACZMARZ, "values": 26, "relative_to": {"solver": "kak"}, "setup": "inferred"},
        {"where": KACZMARZ | {"solver": "kak"}, "values": 16, "setup": "fitted"},
    ]
    figures, _ = scored(cli, write, tolerance=0.05, published=published)
    assert figures["setup"].tolist() == ["stated", "inferred", "fitted"]
    assert figures["ours"].tolist() == [411, 25.7, 16]
    assert "not fitted, 2 of 2 judged values match" in (here / "results/scorecard.md").read_text()


@pytest.mark.parametrize(("repetitions", "rank"), [(9, 1), (79, 2)])
def test_a_value_from_one_instance_is_placed_in_our_spread(cli, write, repetitions, rank):
    config = {"problem": {"generator": "gaussian", "m": 30, "n": 20}, "solvers": "rk", "repetitions": repetitions}
    config |= {"name": "c", "stop": {"check_every": 1}, "report": {"figures": []}}
    counts = sorted(kbench.run(config, jobs=0, report=False)["iterations"])
    values = [counts[rank - 1] - 1, counts[rank - 1], counts[repetitions // 2], counts[-rank], counts[-rank] + 1]
    paper = {"source": "A paper", "tolerance": "spread", "published": [{"values": value} for value in values]}
    rounded = counts[rank - 1] - 0.4
    paper["published"] += [{"values": rounded, "digits": digits} for digits in (len(str(counts[rank - 1])), 9)]
    cli("reproduce", write("c.yaml", json.dumps(config | {"paper": paper})), "-j0")
    card = pd.read_csv("results/scorecard.csv")
    assert card["verdict"].tolist() == ["differs", "matches", "matches", "matches", "differs", "matches", "differs"]
    assert card["percentile"][2] == 50
    assert card["chance"][0] == pytest.approx(2 * rank / (repetitions + 1))


def test_one_run_has_no_spread(cli, write):
    figures, _ = scored(cli, write, tolerance="spread", published=[{"where": KACZMARZ, "values": 411}])
    assert figures["verdict"].item() == "undecided"


def test_a_claim_about_time_is_judged_under_each_implementation(cli, write):
    problem = {"generator": "two_lines", "eps": "1/5"}
    claim = SLOWER | {"where": {"solver": "kaczmarz"}, "quantity": "seconds", "factor": 1e9, "place": "Table 1"}
    config = CONFIG | {"problem": problem, "implementation": ["compiled", "numpy"], "report": {"figures": []}}
    cli("reproduce", write("c.yaml", json.dumps(config | {"paper": {"source": "A", "claims": [claim]}})), "-j0")
    card = pd.read_csv("results/scorecard-claims.csv")
    assert card["implementation"].tolist() == ["compiled", "NumPy"]
    assert card["place"].tolist() == ["Table 1"] * 2


def test_a_second_paper_keeps_the_first_and_the_pages_link_to_each_other(cli, write, here):
    for name in ("first", "second"):
        paper = {"source": name, "tolerance": 0.1, "published": [{"where": KACZMARZ, "values": 4e6}]}
        cli("reproduce", write(f"{name}.yaml", json.dumps(CONFIG | {"paper": paper, "report": {"figures": []}})), "-j0")
    assert set(pd.read_csv("results/scorecard.csv")["source"]) == {"first", "second"}
    card = (here / "results/scorecard.html").read_text()
    assert 'href="first/report.html"' in card and 'data-rank="4000000.0"' in card
    assert 'href="../scorecard.html"' in (here / "results/first/report.html").read_text()


@pytest.mark.parametrize(("entries", "verdict"), [("normal", "holds"), ("uniform", "fails")])
def test_a_run_may_be_near_both_bounds(cli, write, entries, verdict):
    config = {
        "problem": {"generator": "low_rank", "entries": entries, "m": 150, "n": 150, "rank": 10},
        "solvers": "sda",
    }
    config |= {"stop": {"metric": "rse", "tol": 1e-12}, "record": {"theory": True}, "report": {"figures": []}}
    paper = {"source": "A paper", "claims": [{"says": "near", "test": "near_bound", "factor": 1.5}]}
    cli("reproduce", write("c.yaml", json.dumps(config | {"paper": paper, "repetitions": 5})), "-j0")
    assert pd.read_csv("results/scorecard-claims.csv")["verdict"].item() == verdict


def test_each_bundled_claim_names_its_place_and_leaves_no_value_out():
    papers = filter(None, (read_config(name).paper for name in bundled_files("configs")))
    claims = [claim for paper in papers for claim in paper.claims]
    assert claims and all(claim.place and not claim.last for claim in claims)
