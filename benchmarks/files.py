"""Reading a large, clean Matrix Market file."""

import tempfile
from collections.abc import Iterator

import scipy.io

import kbench
from benchmarks.timing import Row, as_long, medians


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        path = f"{folder}/A.mtx"
        scipy.io.mmwrite(path, kbench.generate("gaussian", seed=0, m=200_000, n=200_000, row_nonzeros=10).A)
        ours, theirs = medians(lambda: kbench.read_matrix(path), lambda: scipy.io.mmread(path).tocsr())
    yield as_long("`read_matrix`, 2 million entries", "SciPy `mmread` and `tocsr`", ours, theirs)
