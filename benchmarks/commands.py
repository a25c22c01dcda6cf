"""Whole commands, from start to exit."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator

from benchmarks.timing import Row, duration, faster, medians


def python(*arguments: object, **environment: str) -> None:
    command = [sys.executable, *map(str, arguments)]
    subprocess.run(command, env=os.environ | environment, check=True, stdout=subprocess.DEVNULL)


def within(work: str, seconds: float, limit: float) -> Row:
    return Row(work, "", duration(seconds), f"{limit:g} s", seconds <= limit)


def measure() -> Iterator[Row]:
    ours, pandas = medians(lambda: python("-m", "kbench", "--help"), lambda: python("-c", "import pandas"))
    yield faster("`kbench --help`", "importing pandas", ours, pandas, 1)
    with tempfile.TemporaryDirectory() as folder:

        def quickstart() -> None:
            python("-m", "kbench", "run", "quickstart", "--fresh", "--out", folder, KBENCH_CACHE=f"{folder}/cache")

        yield within("`quickstart`, first use", medians(quickstart, rounds=1, warm_up=False)[0], 20)
        yield within("`quickstart`, compiled", medians(quickstart, rounds=3, warm_up=False)[0], 5)
