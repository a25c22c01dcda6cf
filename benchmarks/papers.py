"""`kbench reproduce` from nothing, compilation included."""

import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.commands import ROOT, earlier_release, python
from benchmarks.timing import Row, as_long

RELEASE = "c45db52"


def processor_seconds(source: Path) -> float:
    before = os.times()
    with tempfile.TemporaryDirectory() as scratch:
        python("-m", "kbench", "reproduce", "--out", "out", folder=Path(scratch), source=source)
    after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system


def measure() -> Iterator[Row]:
    with earlier_release(RELEASE) as earlier:
        times = processor_seconds(ROOT), processor_seconds(earlier)
    yield as_long("`kbench reproduce`, processor time, empty cache", "that of kbench 0.3.0", *times, 1.25)
