"""A user's own metric, from `solve` to the report."""

import numpy as np
import pandas as pd
import plain
import pytest

import kbench

A, b = plain.system(12, 100)


@kbench.metric("largest_misfit")
def largest_misfit(problem, x):
    return abs(problem.residuals(x)).max()


def test_a_run_stops_at_the_first_iterate_under_the_tolerance():
    seen = []
    result = kbench.solve(A, b, metric="largest_misfit", tol=1e-4, check_every=1, seed=0, callback=seen.append)
    values = np.array([abs(b - A @ x).max() for x in seen])
    assert result.iterations == 1 + np.argmax(values <= 1e-4) and result.final == pytest.approx(values[-1])
    assert kbench.solve(A, b, metric="largest_misfit", tol=1e-4, exact=True, seed=0).iterations == result.iterations


@pytest.mark.parametrize(
    ("method", "unit", "keys"),
    [("rk", 1e-100, {}), ("rk", 1, {"ridge": 2}), ("cd", 1, {}), ("rk", 1e9, {"precision": "single"})],
)
def test_it_sees_the_users_problem_whatever_the_change_of_variables(method, unit, keys):
    result = kbench.solve(A, unit * b, method, track=["largest_misfit"], max_iter=3, seed=0, **keys)
    expected = [unit * abs(b).max(), abs(unit * b - A @ result.x).max()]
    np.testing.assert_allclose(result.history["largest_misfit"][[0, -1]], expected, rtol=1e-6)


def test_a_faulty_metric_is_named():
    for name in ("residual", "seconds", "Capital", "two words", largest_misfit):
        with pytest.raises(ValueError, match="built-in metric or cost|lower-case name"):
            kbench.metric(name)(largest_misfit)
    kbench.metric("a_vector")(lambda problem, x: x)
    kbench.metric("meddling")(lambda problem, x: x.fill(0))
    for name, message in (("a_vector", "'a_vector' must return one real number"), ("meddling", "read-only")):
        with pytest.raises(ValueError, match=message):
            kbench.solve(A, b, metric=name)
    with pytest.raises(ValueError, match=r"must be a function of \(problem, x\)"):
        kbench.metric("of_x")(lambda x: 1.0)
    with pytest.raises(ValueError, match="metric: expected a name"):
        kbench.solve(A, b, metric=largest_misfit)
    with pytest.raises(ValueError, match="did you mean 'largest_misfit'"):
        kbench.solve(A, b, metric="largest_misfits")


PLUGIN = """
import kbench

@kbench.metric("first")
def first(problem, x):
    return 1 * abs(problem.residuals(x)[0])

@kbench.metric("omega")
def other(problem, x):
    return 2 * abs(x).max()
"""
CONFIG = """
plugins: [p.py]
problem: {generator: gaussian, m: 30, n: [4, 6]}
solvers: [{method: kaczmarz, stop: {metric: first, tol: 1e-3}}, landweber]
stop: {max_iter: 5}
"""
REPORT = """
record: {track: [omega], solution: true}
report:
  values: {size: Omega}
  figures: [{y: omega}, {kind: sweep, x: n, y: omega}]
"""


def test_two_plug_ins_may_not_define_one_metric(cli, write):
    write("p.py", PLUGIN)
    write("q.py", PLUGIN.replace("1 *", "5 *"))
    output = cli("run", write("c.yaml", CONFIG.replace("p.py", "p.py, q.py")), code=2).output
    assert "the metric 'first' is defined in" in " ".join(output.split())


def test_tables_and_figures_show_it(cli, write, here):
    write("p.py", PLUGIN)
    cli("run", write("c.yaml", CONFIG + REPORT), "-j1")
    sizes = [2 * abs(x).max() for x in kbench.load("results/c", solutions=True)["x"]]
    cells = pd.read_csv(here / "results/c/tables/summary.csv", index_col=0, dtype=str).to_numpy().ravel()
    shown = [float(cell.removesuffix(" (0/1)")) for cell in cells]
    np.testing.assert_allclose(sorted(shown), sorted(sizes), rtol=1e-2)  # and not landweber's own `omega`
    assert {path.stem for path in here.glob("results/c/figures/*.png")} == {"convergence", "sweep"}
    untracked = cli("run", write("c.yaml", CONFIG + "report: {values: omega}"), code=2).output
    assert "'omega' is not kept; add `record: {track: [omega]}`" in " ".join(untracked.split())


def test_an_edit_of_it_reruns_just_the_runs_that_use_it(cli, write):
    def rerun(plugin):
        write("p.py", plugin)
        output = " ".join(cli("run", "c.yaml", "-j0", "--no-report").output.split())
        return [part.partition(". ")[0] for part in output.split("Rerunning ")[1:]]

    write("c.yaml", CONFIG)
    assert rerun(PLUGIN) == rerun(PLUGIN.replace("2 *", "3 *")) == []
    assert rerun(PLUGIN.replace("1 *", "5 *")) == ["2 runs of kaczmarz: the code of the metric first changed"]
    write("c.yaml", CONFIG + "record: {track: [omega]}")
    rerun(PLUGIN)
    assert rerun(PLUGIN.replace("2 *", "3 *")) == [
        "4 runs of kaczmarz and landweber: the code of the metric omega changed"
    ]


def test_one_defined_in_this_process_runs_here_and_is_never_reused(here):
    config = {"problem": {"generator": "two_lines"}, "solvers": "rk", "stop": {"metric": "constant", "max_iter": 1}}
    for constant in (2.0, 3.0):
        kbench.metric("constant")(lambda problem, x, constant=constant: constant)
        assert kbench.run(config, jobs=2, report=False)["final"].item() == constant
