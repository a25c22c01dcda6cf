"""The promises to users, tested against the record of each release. A record is never edited."""

import runpy
import shutil
from pathlib import Path

import pandas as pd
import pytest
import yaml

HERE = Path(__file__).parent
RELEASES = sorted(path.parent for path in HERE.glob("*/surface.txt"))
CONFIGS = [config for release in RELEASES for config in sorted(release.glob("configs/*.yaml"))]


def corrections(release):
    return yaml.safe_load((release / "corrections.yaml").read_text())


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_nothing_that_a_release_offered_is_lost(release):
    offered = set((release / "surface.txt").read_text().splitlines())
    assert len(offered) > 1000
    assert sorted(offered - runpy.run_path(str(HERE / "surface.py"))["facts"]()) == []


@pytest.mark.parametrize("config", CONFIGS, ids=lambda path: f"{path.parents[1].name}-{path.stem}")
@pytest.mark.slow
def test_no_count_of_a_release_moves(cli, write, config):
    release, name = config.parents[1], yaml.safe_load(config.read_text())["name"]
    lines = (release / f"baselines/{name}.txt").read_text().splitlines()[1:]
    counts = dict(line.split("\t") for line in lines)
    for correction in corrections(release):
        corrected = correction.get("cells", {}).get(name, {})
        assert all(counts[cell] != str(now) for cell, now in corrected.items())
        counts |= corrected
    write(f"baselines/{name}.txt", "".join(f"{cell}\t{count}\n" for cell, count in counts.items()))
    assert f"{len(lines)} passed, 0 failed" in cli("check", config, "--baselines", "baselines", "-j0").output


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_users_are_told_of_each_correction(release):
    page = (HERE.parents[1] / "docs/upgrading.md").read_text()
    for correction in corrections(release):
        assert correction["reason"]
        assert f"**{correction['title']}.**" in page


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_a_store_of_a_release_opens_whole(cli, here, release):
    fixture = HERE / "store-format-1" if release.name == "0.1.0" else release / "store"
    shutil.copytree(fixture, "old")
    cli("report", "old")
    for table in fixture.glob("*.csv"):
        expected = pd.read_csv(table)
        pd.testing.assert_frame_equal(pd.read_csv(here / "old" / table.name)[expected.columns], expected)
    drawn = {path.stem for path in here.glob("old/figures/*.png")}
    assert drawn == {"convergence", "sweep", "profile", "path", "images"}
    assert "matches" in (here / "old/tables/published.csv").read_text()
