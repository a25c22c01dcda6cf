import ntpath
from pathlib import Path, PureWindowsPath
from types import SimpleNamespace

import pytest

from kbench.support import folders
from kbench.support.folders import path_from


def test_a_path_leads_from_where_the_folder_really_is(here):
    (here / "deep/down").mkdir(parents=True)
    (here / "link").symlink_to("deep/down")
    assert path_from(Path(), Path("data/a\\b.mtx")) == "data/a\\b.mtx"
    assert path_from(Path("link"), here / "A.mtx") == "../../A.mtx"


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        (r"c:\data\A.mtx", "../data/A.mtx"),
        (r"D:\data\A.mtx", "D:/data/A.mtx"),
        (r"\\host\share\A.mtx", "//host/share/A.mtx"),
    ],
)
def test_a_path_to_another_drive_is_absolute(file, expected, monkeypatch):
    monkeypatch.setattr(folders, "os", SimpleNamespace(path=ntpath, sep="\\"))
    assert path_from(PureWindowsPath(r"C:\work"), PureWindowsPath(file)) == expected
