import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import kbench

SMALL = {"generator": "gaussian", "m": 60, "n": 10}


@pytest.fixture
def draw(here, monkeypatch):
    """Runs a config, and returns its runs and the figures as they were saved."""
    figures, save = [], Figure.savefig

    def keep(figure, file, format, **options):
        figures.extend([figure] * (format == "png"))
        save(figure, file, format=format, **options)

    monkeypatch.setattr(Figure, "savefig", keep)

    def draw(figure, **config):
        config = {
            "name": "f",
            "problem": SMALL,
            "solvers": ["rk"],
            "report": {"figures": [figure], "tables": []},
        } | config
        return kbench.run(config, jobs=0), figures

    return draw


def data(name):
    return pd.read_csv(f"results/f/figures/{name}.csv")


def test_a_figure_has_its_width_and_type_size_and_embeds_truetype(draw, here):
    _, (figure,) = draw({"width": "8.5cm", "font_size": 7, "ylim": [1e-4, None]})
    pdf = (here / "results/f/figures/convergence.pdf").read_bytes()
    assert float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf)[1]) == pytest.approx(8.5 / 2.54 * 72)
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf
    assert figure.axes[0].xaxis.label.get_fontsize() == 7
    assert figure.axes[0].get_ylim()[0] == 1e-4
    assert (here / "results/f/figures/convergence.svg").read_text().count("<path") > 10


def test_a_diverging_run_takes_over_neither_axis(draw):
    runs, (figure,) = draw({}, solvers=["rk", {"method": "heavy_ball", "momentum": 0.95}], repetitions=3)
    assert set(runs["status"]) == {"converged", "diverged"}
    assert figure.axes[0].get_ylim()[1] < 1e3
    assert figure.axes[0].get_xlim()[1] < 1.2 * runs.query("solver == 'rk'")["iterations"].max()


def test_a_mean_curve_in_both_bands(draw):
    runs, _ = draw({"statistic": "mean", "band": "both"}, repetitions=5, stop={"tol": 0, "max_iter": 50})
    last = data("convergence").iloc[-1][[f"residual_{name}" for name in ("mean", "low", "high", "low2", "high2")]]
    np.testing.assert_allclose(last.astype(float), [runs["final"].mean(), *runs["final"].quantile([0.25, 0.75, 0, 1])])


def test_problems_that_differ_in_their_parameters_are_one_axis(draw):
    problems = [SMALL | {"m": m, "n": m // 10} for m in (40, 80, 160)]
    runs, (figure,) = draw({"kind": "sweep", "x": "m"}, problem=problems)
    ((line,),) = (axes.lines for axes in figure.axes)
    assert line.get_xydata().tolist() == runs[["problem.m", "iterations"]].to_numpy().tolist()


def test_parameters_of_different_methods_share_no_axis(draw):
    solvers = [{"method": "rk", "omega": [0.5, 1, 1.5]}, {"method": "rka", "omega": [2, 4, 8]}, "kaczmarz"]
    draw({"kind": "sweep", "x": "omega"}, solvers=solvers)
    found = data("sweep").groupby(["panel", "line"])["omega"].apply(list).to_dict()
    assert found == {
        ("rk", "rk"): [0.5, 1, 1.5],
        ("rk", "kaczmarz"): [0.5, 1.5],
        ("rka", "rka"): [2, 4, 8],
        ("rka", "kaczmarz"): [2, 8],
    }


def test_many_lines_are_shared_out_and_a_tuned_one_names_its_value(draw):
    solvers = [{"method": "rk", "label": f"s{k}", "omega": 0.5 + k / 10} for k in range(9)]
    _, figures = draw({"best_of": "omega"}, solvers=[*solvers, {"method": "rk", "label": "tuned", "omega": [0.01, 1]}])
    named = [[text.get_text().replace("\xa0", " ") for text in figure.legends[0].get_texts()] for figure in figures]
    assert named == [[f"s{k}" for k in range(5)], ["s5", "s6", "s7", "s8", "tuned, ω = 1"]]
    assert [sum(line.get_linestyle() != "None" for line in figure.axes[0].lines) for figure in figures] == [10, 10]


def test_figures_never_mix_metrics_and_tell_of_different_tolerances(draw, here):
    solvers = ["rk", {"method": "rk", "label": "B", "stop": {"metric": "rse"}}]
    draw({}, solvers=solvers)
    assert set(data("convergence")["line"]) == {"rk"}
    assert "did not track the relative residual: B" in (here / "results/f/figures/convergence.tex").read_text()
    draw({"kind": "profile"}, solvers=solvers)
    assert "different tolerances or metrics" in (here / "results/f/figures/profile.tex").read_text()


def test_pairs_that_repeat_a_size_make_no_zigzag(draw):
    draw(
        {"kind": "sweep", "x": "m"},
        problem={"generator": "gaussian", "together": {"m": [40, 40, 80, 80], "n": [4, 8, 4, 8]}},
    )
    assert data("sweep").groupby("panel")["m"].apply(list).to_dict() == {"n = 4": [40, 80], "n = 8": [40, 80]}


def test_a_figure_that_is_too_small_is_warned_of(draw, here):
    for height, is_warned in (("7cm", False), ("2.6cm", True)):
        draw({"width": "column", "height": height, "font_size": 12})
        assert ("too small for its letters" in (here / "results/f/report.html").read_text()) == is_warned


def test_images_share_a_grey_scale_with_a_colour_bar(cli, write, monkeypatch):
    from matplotlib.figure import Figure

    bars, colorbar = [], Figure.colorbar
    monkeypatch.setattr(Figure, "colorbar", lambda *given, **keys: bars.append(keys["ax"]) or colorbar(*given, **keys))
    np.save("s.npy", kbench.generate("tomography", size=8, angles=12, rays=11).b.reshape(12, 11))
    config = "problem: {generator: tomography, sinogram: s.npy}\nsolvers: [cgls, sart]\nstop: {max_iter: 2}\n"
    output = cli("run", write("c.yaml", config + "report: {figures: [{kind: images}]}"), "-j0").output
    assert len({axes.images[0].get_clim() for axes in bars[0]}) == 1 < len(bars[0]) and "too small" not in output
