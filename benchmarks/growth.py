"""Methods, kinds of problem and readers, at ten times the size. Memory is the peak that Python can trace."""

import tempfile
import tracemalloc
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd
import scipy.sparse
import tifffile

import kbench
from benchmarks.timing import Row, medians
from kbench.driver.contract import SOLVERS

Job = Callable[[], object]
NOT_LINEAR = ("acdm", "ark", "block", "direct", "kaacd", "kacd", "kaczmarz++", "kak", "symkacd")
"""They factor A or find its spectrum, or each of their steps passes over all rows."""
WORTH_REPEATING = 15
"""One timing is unsteady, and the worst of many is so by selection. From this ratio on, medians of five replace it."""


def seconds_and_peak(job: Job) -> tuple[float, int]:
    tracemalloc.start()
    (seconds,) = medians(job, rounds=1, warm_up=False)
    found = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, found


def worst(kind: str, jobs: dict[str, tuple[Job, Job]], at_most: float = 20) -> Iterator[Row]:
    times, sizes = {}, {}
    for name, (small, large) in jobs.items():
        small()
        times[name], sizes[name] = np.divide(seconds_and_peak(large), seconds_and_peak(small))
        if times[name] > WORTH_REPEATING:
            times[name] = np.divide(*medians(large, small, rounds=5, warm_up=False))
    for what, ratios in (("time", times), ("memory", sizes)):
        name = max(ratios, key=ratios.__getitem__)
        measured = (
            f"{np.median(list(ratios.values())):.1f} times, as a median; at most {ratios[name]:.1f}, for `{name}`"
        )
        yield Row(
            f"{what} of {len(jobs)} {kind}",
            "a tenth of the size",
            measured,
            f"at most {at_most}",
            ratios[name] <= at_most,
        )


def solving() -> dict[str, tuple[Job, ...]]:
    problems = [kbench.generate("gaussian", seed=0, m=m, n=500, row_nonzeros=10) for m in (100_000, 1_000_000)]
    names = [
        name
        for name, kind in SOLVERS.all().items()
        if kbench.LinearSystem in kind.solves and name not in NOT_LINEAR and name not in ("cg", "gmres")
    ]
    return {
        name: tuple(lambda p=p, name=name: kbench.solve(p.A, p.b, name, tol=0, max_epochs=2, seed=0) for p in problems)
        for name in names
    }


STRUCTURED = {
    "tensor": ({"n": 20, "k": 10, "p": 10}, "m", 2000, ("trk", "trek", "trebk", "tregbk", "lsqr", "direct")),
    "matrix_equation": ({}, "m", 2000, ("me_rbk", "me_grbk", "grbk", "grabk", "lsqr", "direct")),
    "phase_retrieval": ({"n": 100}, "m", 10_000, ("composed", "gauss_newton")),
    "singular_broyden": ({}, "m", 20_000, ("mrnk", "mdnk", "ngabk", "mrnabk", "gauss_newton")),
}
"""For a generator: its fixed keys, the key that grows, its smaller value, and the methods."""


def other_kinds() -> dict[str, tuple[Job, ...]]:
    """Each job also makes its problem."""

    def job(generator: str, keys: dict[str, int], method: str) -> Job:
        return lambda: kbench.solve(
            kbench.generate(generator, seed=0, **keys), method=method, tol=0, max_epochs=2, seed=0
        )

    return {
        f"{method}` on `{generator}": tuple(job(generator, keys | {key: scale * size}, method) for scale in (1, 10))
        for generator, (keys, key, size, methods) in STRUCTURED.items()
        for method in methods
    }


def scans(folder: Path) -> dict[str, tuple[Job, ...]]:
    """Problems whose data grow tenfold in other ways: pictures, the H-equation's dense kernel, and scans in files."""
    for angles in (100, 1000):
        tifffile.imwrite(folder / f"{angles}.tif", np.random.default_rng(0).random((angles, 500), np.float32))

    def job(method: str, generator: str, **keys: Any) -> Job:
        return lambda: kbench.solve(kbench.generate(generator, seed=0, **keys), method=method, tol=0, max_iter=2)

    return {
        "deblurring": tuple(job("lsqr", "deblurring", size=size, form="matrix_equation") for size in (160, 506)),
        "h_equation": tuple(job("ngabk", "h_equation", m=m) for m in (1000, 3162)),
        "scan.tif": tuple(
            job("kaczmarz", "tomography", sinogram=folder / f"{angles}.tif", axis=249.5, size=64, stored=False)
            for angles in (100, 1000)
        ),
    }


def hdf5(A: Any, path: Path) -> None:
    with h5py.File(path, "w") as file:
        file["A"] = A


def lines(pattern: Callable[[Any], str], head: str = "", foot: str = "") -> Callable[[Any, Path], object]:
    return lambda A, path: path.write_text(
        head.format(*A.shape) + "".join(pattern(row) + "\n" for row in A.tolist()) + foot
    )


def triplets(A: Any, path: Path) -> None:
    entries = scipy.sparse.coo_array(A)
    pd.DataFrame({"row": entries.row, "col": entries.col, "value": entries.data}).to_csv(path, index=False)


WRITERS = {
    "labelled.csv": lambda A, path: pd.DataFrame(A).to_csv(path),
    "triplets.csv": triplets,
    "A.xlsx": lambda A, path: pd.DataFrame(A).to_excel(path, header=False, index=False),
    "A.h5": hdf5,
    "A.libsvm": lines(lambda row: "1 " + " ".join(f"{j}:{v}" for j, v in enumerate(row, 1))),
    "brackets.m": lines(lambda row: " ".join(map(str, row)) + ";", "A = [", "];"),
    "octave.txt": lines(lambda row: " ".join(map(str, row)), "# name: A\n# type: matrix\n# rows: {}\n# columns: {}\n"),
}


def reading(folder: Path) -> dict[str, tuple[Job, ...]]:
    for rows in (1000, 10_000):
        for name, write in WRITERS.items():
            write(np.random.default_rng(0).standard_normal((rows, 20)), folder / f"{rows}-{name}")
    return {
        name: tuple(lambda path=folder / f"{rows}-{name}": kbench.read_matrix(path) for rows in (1000, 10_000))
        for name in WRITERS
    }


def measure() -> Iterator[Row]:
    yield from worst("methods, for 2 epochs on a million sparse rows", solving())
    with tempfile.TemporaryDirectory() as folder:
        yield from worst("runs on other kinds of problem, with making them", other_kinds() | scans(Path(folder)))
        yield from worst("readers, on 200,000 numbers", reading(Path(folder)))
