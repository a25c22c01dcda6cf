"""`kbench reproduce` from nothing, compilation included."""

import tempfile
from collections.abc import Iterator

from benchmarks.commands import python, within
from benchmarks.timing import Row, medians


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        arguments = ("-m", "kbench", "reproduce", "--out", folder)
        (seconds,) = medians(lambda: python(*arguments, KBENCH_CACHE=f"{folder}/cache"), rounds=1, warm_up=False)
    yield within("`kbench reproduce`, first use", seconds, 240)
