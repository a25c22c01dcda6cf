import IPython
import numpy as np
import plain
import pytest
import scipy.sparse
from click.shell_completion import ShellComplete
from matplotlib.figure import Figure

import kbench
from kbench.cli import main

A, b = plain.system(30, 8)


def test_run_takes_matrices_and_problems_and_reuses_runs_while_their_numbers_stay(here):
    problems = [A, {"A": scipy.sparse.csr_array(A), "b": b, "label": "mine"}, kbench.LinearSystem(A, b, x0=np.ones(8))]
    config = {"problem": problems, "solvers": ["kaczmarz"], "stop": {"check_every": 1}}
    runs = kbench.run(config, report=False)
    assert list(runs["problem"]) == ["30×8", "mine", "30×8 (3)"]
    assert list(runs["iterations"][1:]) == [
        kbench.solve(A, b, "kaczmarz", check_every=1, x0=x0).iterations for x0 in (None, np.ones(8))
    ]
    again = kbench.run(config | {"problem": [A.copy(), problems[1] | {"b": 2 * b}, problems[2]]}, report=False)
    assert list(again["seconds"] == runs["seconds"]) == [True, False, True]
    with pytest.raises(ValueError, match="noise: a problem object is run as it is"):
        kbench.run(config | {"problem": {"A": problems[2], "noise": 0.1}})


def test_run_is_quiet_in_a_script_and_shows_progress_and_tables_in_a_notebook(here, capsys, monkeypatch):
    config, shown = {"problem": A, "solvers": [{"method": "rk", "label": "<b>"}]}, []
    kbench.run(config, report=False)
    assert tuple(capsys.readouterr()) == ("", "")
    monkeypatch.setattr(IPython, "get_ipython", lambda: type("Shell", (), {"kernel": None}))
    monkeypatch.setattr("IPython.display.display", lambda bundle, raw: shown.append(bundle))
    kbench.run(config, report=False, fresh=True)
    assert "1/1" in capsys.readouterr().err
    assert "<td>&lt;b&gt;</td>" in shown[0]["text/html"]


def test_a_result_has_a_summary_and_plots_beside_others():
    results = [kbench.solve(A, b, method, seed=0, track=["error"]) for method in ("rk", "skm", "rk")]
    assert str(results[1]).startswith("skm: converged, with residual")
    assert "beta = 30" in str(results[1])
    axes = kbench.plot(results, x="flops", y="error", ax=Figure().add_subplot())
    assert [line.get_label() for line in axes.lines] == ["rk", "skm", "rk (2)"]
    np.testing.assert_array_equal(axes.lines[1].get_data(), [results[1].history[name] for name in ("flops", "error")])
    assert len({line.get_color() for line in results[0].plot(ax=axes).lines}) == 4
    with pytest.raises(ValueError, match="track=\\['rse'\\]"):
        kbench.plot(*results, y="rse")


def test_the_shell_completes_bundled_names_and_local_configs(write):
    def completed(typed):
        return [item.value for item in ShellComplete(main, {}, "kbench", "").get_completions(["run"], typed)]

    write("quiet.yaml", "")
    assert completed("qui") == ["quickstart", "quiet.yaml"]
    assert completed("block/h") == ["block/horizon"]
