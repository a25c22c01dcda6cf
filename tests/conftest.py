import gc
import itertools
import os
import textwrap
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import settings
from threadpoolctl import threadpool_limits

from kbench.cli import main
from kbench.driver.session import Session
from kbench.kernels import sampling
from kbench.methods.in_numpy.draws import Draws

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=150)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    with threadpool_limits(1):
        yield


@pytest.fixture(autouse=True)
def short_collections():
    """Numba keeps millions of objects of what it has compiled, and each full collection would scan them again."""
    yield
    gc.collect()
    gc.freeze()


@pytest.fixture(autouse=True)
def no_downloads(monkeypatch):
    monkeypatch.setenv("KBENCH_SUITESPARSE_URL", "nowhere://")


@pytest.fixture(scope="session")
def data():
    folder = os.environ.get("KBENCH_DATA", "").split(os.pathsep)[0]
    if not folder or not (Path(folder) / "suitesparse").is_dir():
        pytest.skip("KBENCH_DATA does not name a folder of real test data")
    return Path(folder)


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def write(here):
    def write(name, text):
        path = here / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text if isinstance(text, bytes) else textwrap.dedent(text).lstrip("\n").encode())
        return path

    return write


@pytest.fixture
def cli(here):
    """Runs a command in this process, and requires an exit code."""

    def cli(*arguments, code=0):
        result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return cli


@pytest.fixture
def with_peak():
    def with_peak(function, *arguments, **options):
        """Its result, and the most bytes that it held."""
        tracemalloc.start()
        try:
            return function(*arguments, **options), tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    return with_peak


@pytest.fixture
def sessions(monkeypatch):
    """Those that the driver has run."""
    run, finish = [], Session.finish
    monkeypatch.setattr(Session, "finish", lambda self, **given: run.append(self) or finish(self, **given))
    return run


@pytest.fixture
def same_draws(monkeypatch):
    """The NumPy versions draw the numbers that compiled code would."""

    def endless(draw):
        return (draw() for _ in itertools.count())

    def weighted(self, weights):
        sampler = sampling.weighted(weights, self.stream)
        return endless(lambda: sampling.draw(sampler))

    def subsets(self, items, size):
        items = items.copy()
        while True:
            sampling.shuffle_front(self.stream, items, size)
            yield items[:size].copy()

    def with_replacement(self, count, size):
        return endless(lambda: np.array([sampling.randint(self.stream, count) for _ in range(size)]))

    def normals(self, shape):
        return np.array([sampling.normal(self.stream) for _ in range(np.prod(shape))]).reshape(shape)

    monkeypatch.setattr(Draws, "uniforms", lambda self: endless(lambda: sampling.uniform(self.stream)))
    monkeypatch.setattr(Draws, "integers", lambda self, count: endless(lambda: sampling.randint(self.stream, count)))
    for function in (weighted, subsets, with_replacement, normals):
        monkeypatch.setattr(Draws, function.__name__, function)
