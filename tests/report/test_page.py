"""The page's controls, in a real browser that can resolve no host."""

import os
import shutil

import matplotlib.colors
import matplotlib.image
import numpy as np
import pandas as pd
import pytest
from selenium import webdriver
from selenium.common.exceptions import StaleElementReferenceException
from selenium.webdriver import ActionChains
from selenium.webdriver.support.ui import Select, WebDriverWait

import kbench

HOSTILE = '</script><img src=x onerror="document.title=1"><a href="x">a</a> %{y}'
FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-sync
--disable-component-update --no-proxy-server --disable-dev-shm-usage""".split()  # noqa: SIM905


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("page")


@pytest.fixture(scope="module")
def browser(folder):
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not (program and shutil.which("chromedriver")):
        pytest.skip("there is no browser: Chromium and chromedriver are not both on PATH")
    solvers = [
        "rk",
        {"method": "kaczmarz", "label": HOSTILE},
        {"method": "rk", "omega": 0.3, "label": r"slow $\omega_1$"},
    ]
    config = {"name": "p", "repetitions": 3, "problem": {"generator": "gaussian", "m": 60, "n": [5, 10]}}
    report = {"math": True, "values": {"IT": "iterations", "rows": "epochs"}}
    kbench.run(config | {"solvers": solvers, "record": {"track": ["error"]}, "report": report}, folder, jobs=0)
    options = webdriver.ChromeOptions()
    options.binary_location = program
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in (*FLAGS, "--host-resolver-rules=MAP * ~NOTFOUND", *["--no-sandbox"] * as_root):
        options.add_argument(flag)
    options.add_experimental_option("prefs", {"download.default_directory": str(folder)})
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as browser:
        yield browser


@pytest.fixture
def page(browser, folder):
    """In a window of its own, so that one test's emulation of a device cannot reach the next test."""
    first = browser.current_window_handle
    browser.switch_to.new_window("window")
    browser.set_window_size(1100, 1600)
    load(browser, folder / "p/report.html")
    yield browser
    errors = browser.get_log("browser")
    browser.close()
    browser.switch_to.window(first)
    assert errors == []


def load(page, file):
    """On a busy machine, `get` may return before the page's scripts have run."""
    page.get(file.as_uri())
    state = "return [location.href, document.readyState]"
    WebDriverWait(page, 30).until(lambda _: page.execute_script(state) == [file.as_uri(), "complete"])


def find(page, selector):
    return page.find_elements("css selector", selector)


def chart(page, what):
    return page.execute_script(f"return document.getElementById('chart').{what}")


def lines(page):
    return [trace for trace in chart(page, "data") if "name" in trace]


def choose(page, **choices):
    for name, value in choices.items():
        Select(find(page, f"#choose-{name}")[0]).select_by_value(value)


def test_a_reader_switches_problem_axes_metric_and_scales_and_hides_solvers(page, folder):
    runs = kbench.load(folder / "p").query("solver == 'rk' and `problem.n` == 10")
    for axis in ("iterations", "epochs", "flops", "seconds"):
        choose(page, problem="1", axis=axis)
        assert lines(page)[0]["x"][-1] == pytest.approx(runs[axis].median(), rel=1e-4)
    assert lines(page)[0]["y"][0] == 1
    choose(page, metric="error", xscale="log", yscale="linear")
    assert lines(page)[0]["y"][0] != 1
    assert (chart(page, "layout.xaxis.type"), chart(page, "layout.yaxis.type")) == ("log", "linear")
    find(page, "#choose-lines input")[0].click()
    assert len(lines(page)) == 2


def test_a_reader_zooms_and_reads_values_and_users_text_stays_text(page):
    # A pointer may miss while the window is still being laid out, so the boxes are clicked by script.
    for box in find(page, "#choose-lines input")[::2]:
        page.execute_script("arguments[0].click()", box)
    assert len(lines(page)) == 1

    def label(_):
        ActionChains(page).move_to_element(find(page, "#chart .point")[1]).move_by_offset(1, 0).perform()
        text = page.execute_script("return document.querySelector('#chart .hovertext')?.textContent ?? ''")
        return HOSTILE in text and text

    told = WebDriverWait(page, 9, ignored_exceptions=[StaleElementReferenceException]).until(label)
    before, area = chart(page, "layout.xaxis.range"), find(page, "#chart .nsewdrag")[0]
    assert "e-" in told.replace("−", "-").replace(HOSTILE, "")
    assert [label.text for label in find(page, "#choose-lines label")] == ["rk", HOSTILE, "slow ω1"]
    assert (page.title, find(page, "#explorer img, #explorer a[href]")) == ("p", [])
    ActionChains(page).move_to_element(area).click_and_hold().move_by_offset(60, 60).move_by_offset(
        60, 60
    ).release().perform()
    after = chart(page, "layout.xaxis.range")
    assert before[0] < after[0] < after[1] < before[1]


def test_a_reader_sorts_a_table_and_copies_its_latex(page, folder):
    def first_values():
        return [float(cell.text) for cell in find(page, "tbody tr:first-child td:last-child")]

    written, heading = first_values(), find(page, "th button")[-1]
    for expected in (sorted(written), sorted(written, reverse=True), written):
        heading.click()
        assert first_values() == expected
    assert written != sorted(written)
    page.execute_cdp_cmd("Browser.grantPermissions", {"permissions": ["clipboardReadWrite", "clipboardSanitizedWrite"]})
    find(page, "button.copy")[0].click()
    WebDriverWait(page, 9).until(lambda _: find(page, "button.copy")[0].text == "Copied")
    assert page.execute_script("return navigator.clipboard.readText()") == (folder / "p/tables/summary.tex").read_text()


def test_a_reader_downloads_figures_and_data(page, folder):
    for control in find(page, "#explorer button[data-format], a[download$='.pdf']"):
        control.click()
    names = ["curves.svg", "curves.png", "curves.csv", "convergence.pdf"]
    WebDriverWait(page, 20).until(lambda _: all((folder / name).exists() for name in names))
    assert list(pd.read_csv(folder / "curves.csv").query("line == 'rk'")["epochs"]) == lines(page)[0]["x"]
    assert (folder / "convergence.pdf").read_bytes() == (folder / "p/figures/convergence.pdf").read_bytes()
    assert (folder / "curves.png").read_bytes().startswith(b"\x89PNG")


def test_numbers_show_at_phone_width_and_without_scripts(page, folder):
    page.execute_cdp_cmd(
        "Emulation.setDeviceMetricsOverride", {"width": 360, "height": 700, "deviceScaleFactor": 1, "mobile": True}
    )
    page.execute_cdp_cmd("Emulation.setScriptExecutionDisabled", {"value": True})
    load(page, shutil.copy(folder / "p/report.html", folder / "p/again.html"))
    number = find(page, "tbody td:last-child")[0].rect
    assert number["x"] + number["width"] <= 360
    assert find(page, "img")[0].is_displayed()
    assert not find(page, "#explorer")[0].is_displayed()


def test_the_page_opens_as_its_figure_and_suits_a_dark_phone(page, folder):
    solvers = ["kaczmarz", {"method": "rk", "omega": [0.1, 1, 1.9]}]
    problem = {"generator": "nearly_singular", "m": 8, "n": 12, "rank": 6, "eps": [f"1/{k}^2" for k in range(1, 7)]}
    report = {"best_of": "omega", "figures": [{"x": "flops", "xscale": "log", "where": {"eps": "1/2^2"}}]}
    config = {"name": "q", "problem": problem, "solvers": solvers, "stop": {"tol": 0.01}, "report": report}
    runs = kbench.run(config, folder, jobs=0).query("solver == 'rk' and `problem.eps` == 0.25")
    load(page, folder / "q/report.html")
    best = runs["solver.omega"][runs["iterations"].idxmin()]
    assert [line["name"].rpartition(" = ")[2] for line in lines(page)] == ["kaczmarz", f"{best:g}"]
    assert chart(page, "layout.xaxis.type") == "log" and chart(page, "layout.xaxis.title.text") == "flops"
    assert (
        "ε = 1/3²" in [heading.text for heading in find(page, "th")] and not find(page, ".sideways")[0].is_displayed()
    )

    dark = [{"name": "prefers-color-scheme", "value": "dark"}]
    page.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": dark})
    page.execute_cdp_cmd(
        "Emulation.setDeviceMetricsOverride", {"width": 360, "height": 900, "deviceScaleFactor": 1, "mobile": True}
    )
    WebDriverWait(page, 9).until(lambda _: find(page, ".sideways")[0].is_displayed())
    WebDriverWait(page, 9).until(lambda _: chart(page, "layout.paper_bgcolor") == "#17191c")
    page.save_screenshot(str(folder / "dark.png"))


def test_a_reader_downloads_each_table_and_the_reports_files(page, folder, tmp_path):
    page.execute_cdp_cmd("Page.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(tmp_path)})
    for name, source in (
        ("figure a[download='summary.csv']", "tables/summary.csv"),
        ("figure a[download='summary.tex']", "tables/summary.tex"),
        *((f"body > .tools a[download='{n}']", n) for n in ("summary.csv", "runs.csv", "references.bib", "setup.tex")),
    ):
        saved = tmp_path / source.rpartition("/")[2]
        find(page, name)[0].click()
        WebDriverWait(page, 20).until(lambda _, saved=saved: saved.exists() and saved.stat().st_size)
        assert saved.read_bytes() == (folder / "p" / source).read_bytes()
        saved.unlink()


@pytest.fixture(scope="module")
def wide(browser, folder):
    solvers = ["direct", "lsqr", {"method": "rk", "omega": [0.01, 1], "sampling": "uniform"}]
    config = {"name": "w", "repetitions": 3, "problem": {"generator": "gaussian", "m": 60, "n": [4, 6, 8, 10]}}
    kbench.run(config | {"solvers": solvers, "stop": {"max_iter": 900}}, folder, jobs=0)
    return folder / "w/report.html"


def test_hover_shows_only_recorded_points_and_a_failure_is_named(page, wide):
    load(page, wide)
    assert find(page, "#choose-lines label")[2].text.endswith("(0 of 3 runs converged), stopped at its limit □")
    for box in find(page, "#choose-lines input")[1:]:
        page.execute_script("arguments[0].click()", box)
    (direct,) = lines(page)
    assert direct["y"][0] == 1 and direct["y"][1] < 1e-12 and len(find(page, "#chart .point")) == 2

    def label_at(element):
        ActionChains(page).move_to_element(element).move_by_offset(1, 0).perform()
        return page.execute_script("return document.querySelector('#chart .hovertext')?.textContent ?? ''")

    assert not label_at(find(page, "#chart .nsewdrag")[0])
    WebDriverWait(page, 9).until(lambda _: "direct" in label_at(find(page, "#chart .point")[0]))


def test_on_a_phone_the_row_labels_stay_and_the_panels_stack(page, wide):
    phone = {"width": 390, "height": 800, "deviceScaleFactor": 1, "mobile": True}
    page.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    load(page, wide)
    WebDriverWait(page, 9).until(lambda _: find(page, ".sideways")[0].is_displayed())
    edges = "return [...document.querySelectorAll('table')[0].rows[0].cells].map(c => c.getBoundingClientRect().x)"
    before = page.execute_script(edges)
    page.execute_script("document.querySelector('.scroll').scrollLeft = 9999")
    after = page.execute_script(edges)
    assert after[:3] == pytest.approx(before[:3], abs=1) and after[3] < before[3] < 0.75 * 390
    picture = find(page, "img")[0].rect
    assert picture["width"] <= 390 and picture["height"] > 2.5 * picture["width"]


def test_in_dark_mode_lines_have_contrast_and_a_download_is_on_white(page, wide, tmp_path):
    def luminance(colour):
        parts = np.array(matplotlib.colors.to_rgb(colour))
        return np.where(parts > 0.04045, ((parts + 0.055) / 1.055) ** 2.4, parts / 12.92) @ [0.2126, 0.7152, 0.0722]

    page.execute_cdp_cmd(
        "Emulation.setEmulatedMedia", {"features": [{"name": "prefers-color-scheme", "value": "dark"}]}
    )
    page.execute_cdp_cmd("Page.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(tmp_path)})
    load(page, wide)
    paper = luminance(chart(page, "layout.paper_bgcolor"))
    assert all((luminance(line["line"]["color"]) + 0.05) / (paper + 0.05) > 4.5 for line in lines(page))
    find(page, "button[data-format=png]")[0].click()
    WebDriverWait(page, 20).until(lambda _: (tmp_path / "curves.png").exists())
    assert matplotlib.image.imread(tmp_path / "curves.png")[0, 0, :3].tolist() == [1, 1, 1]
