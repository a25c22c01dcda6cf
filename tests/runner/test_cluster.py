import contextlib
import json
import os
import shutil
import threading
from concurrent.futures import Future
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from processes import GATED, is_gone, query, started, starts, wait_until

import kbench
from kbench.runner import cluster as module
from kbench.support.folders import PACKAGE

distributed = pytest.importorskip("distributed")
ON_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
COUNTS = ["solver", "repetition", "status", "iterations", "final"]


@pytest.fixture
def cluster(here):
    """A scheduler's address, and a function that adds a worker process in a folder of its own."""
    with contextlib.ExitStack() as stack:
        file = here / "scheduler.json"
        stack.enter_context(
            started("-m", "distributed.cli.dask_scheduler", *ON_LOOPBACK, "--port", 0, "--scheduler-file", file)
        )
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        client = stack.enter_context(distributed.Client(address, set_as_default=False))

        def add_worker(**environment):
            home = here / f"worker{len(list(here.glob('worker*')))}"
            home.mkdir()
            options = (*ON_LOOPBACK, "--nthreads", 1, "--no-nanny", "--local-directory", home)
            count = len(client.nthreads())
            worker = stack.enter_context(
                started("-m", "distributed.cli.dask_worker", address, *options, cwd=home, env=os.environ | environment)
            )
            wait_until(lambda: len(client.nthreads()) > count)
            return worker

        yield address, add_worker


@pytest.mark.slow
def test_a_sweep_survives_a_lost_worker_and_needs_no_shared_disk(cluster, write, here):
    address, add_worker = cluster
    workers = [add_worker(), add_worker()]
    write("mine/gated.py", GATED.replace("import kbench", "import kbench, beside"))
    write("mine/beside.py", "")
    np.save("mine/A.npy", np.random.default_rng(0).standard_normal((30, 5)))
    solvers = [{"method": "gated", "folder": str(here)}, "rk"]
    write(
        "mine/c.yaml",
        json.dumps(
            {
                "repetitions": 12,
                "plugins": "gated.py",
                "problem": {"generator": "file", "path": "A.npy"},
                "solvers": solvers,
            }
        ),
    )
    write("hold", "3")
    with started("-m", "kbench", "run", "mine/c.yaml", "--scheduler", address, "--no-report") as sweep:
        wait_until(lambda: len(starts(here)) == 5)
        workers[0].kill()
        wait_until(lambda: any(map(is_gone, starts(here)[-2:])))
        (here / "hold").unlink()
        assert sweep.wait(120) == 0, sweep.stdout.read()
    assert query(here / "results/c", "SELECT count(*) FROM runs") == [(24,)]
    assert {path.name for path in here.glob("worker1/**/kbench/*/*.*")} == {"A.npy", "gated.py", "beside.py"}
    local = kbench.run("mine/c.yaml", "local", jobs=0, report=False)
    pd.testing.assert_frame_equal(kbench.load("results/c")[COUNTS], local[COUNTS])


@pytest.mark.slow
def test_a_sweep_says_that_it_has_no_workers_and_goes_on_when_one_comes(cluster, write, here):
    address, add_worker = cluster
    write("gated.py", GATED)
    problem, solver = {"generator": "gaussian", "m": 20, "n": 5}, {"method": "gated", "folder": str(here)}
    write("c.yaml", json.dumps({"repetitions": 3, "plugins": "gated.py", "problem": problem, "solvers": solver}))
    write("hold", "1")
    with started("-m", "kbench", "run", "c.yaml", "--scheduler", address, "--no-report") as sweep:
        alarm = threading.Timer(180, sweep.kill)  # so that silence fails the test
        alarm.daemon = True
        alarm.start()

        def says(words):
            return any(words in line for line in sweep.stdout)

        assert says("has no workers; waiting, with 3 runs to do")
        worker = add_worker()
        assert says("now has 1 worker")
        wait_until(lambda: len(starts(here)) == 2)
        worker.kill()
        assert says("has lost all its workers")
        (here / "hold").unlink()
        add_worker()
        assert sweep.wait(120) == 0, sweep.stdout.read()
        alarm.cancel()
    assert query(here / "results/c", "SELECT repetition FROM runs WHERE status = 'converged' ORDER BY 1") == [
        (0,),
        (1,),
        (2,),
    ]


def test_reminders_go_on_while_a_lost_result_is_awaited(here, monkeypatch, caplog):
    class Lost(Future):
        status = "finished"

        def result(self):
            wait_until(lambda: caplog.text.count("still has no workers") >= 2, seconds=20)
            self.status = "error"
            raise RuntimeError("its next workers died too")

    def submit(*_, **__):
        (future := Lost()).set_result(None)
        return future

    client = SimpleNamespace(status="running", nthreads=dict, run=lambda *_, **__: {}, submit=submit, close=dict)
    monkeypatch.setattr(distributed, "Client", lambda *_, **__: client)
    monkeypatch.setattr(module, "POLL_SECONDS", 0.01)
    monkeypatch.setattr(module, "REMINDER_SECONDS", 0.02)
    config = {"name": "s", "repetitions": 1, "problem": {"generator": "gaussian", "m": 20, "n": 5}, "solvers": "rk"}
    runs = kbench.run(config, scheduler="mock", report=False)
    assert "its next workers died too" in runs["error"].item()
    assert {record.name for record in caplog.records if "no workers" in record.message} == {"kbench"}


def test_a_worker_with_another_version_is_refused(cluster, cli, here):
    address, add_worker = cluster
    shutil.copytree(PACKAGE, here / "other/kbench")
    (here / "other/kbench/_version.py").write_text('__version__ = "0.0.1"')
    add_worker(PYTHONPATH=str(here / "other"))
    assert "has kbench 0.0.1" in cli("run", "quickstart", "--scheduler", address, code=2).output
    assert not (here / "results").exists()
