import contextlib
import os
import signal
import subprocess
import sys

import psutil
import pytest

from tests.processes import GATED, is_gone, query, starts, wait_until

PLUGIN = """
from pathlib import Path
import kbench

OMEGA = float(Path(__file__).with_name("omega.txt").read_text())

class Mine(kbench.Solver, name="mine", unit="row"):
    def iterate(self, problem, x, rng):
        while True:
            i = rng.integers(problem.m)
            x += OMEGA * (problem.b[i] - problem.A[i] @ x) / problem.squared_row_norms[i] * problem.A[i]
            yield
"""
CONFIG = """
plugins: mine.py
problem: {generator: gaussian, m: 30, n: 5}
solvers: [SOLVER, rk]
report: {figures: []}
"""


class Watched:
    """Its output goes to a file beside the config, which must not count as a save."""

    def __init__(self, process, log):
        self.process = process
        self._log = log
        self._rounds = 0

    def output(self):
        return self._log.read_text()

    def next_round(self):
        self._rounds += 1
        wait_until(lambda: self.output().count("Ctrl-C ends it.") >= self._rounds)
        return self.output().split("Ctrl-C ends it.")[self._rounds - 1]


@contextlib.contextmanager
def watched(folder, *options):
    command = [sys.executable, "-m", "kbench", "run", "c.yaml", "--watch", "-j1", *options]
    with (folder / "log").open("w") as log:
        inherited = signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job ignores it
        process = subprocess.Popen(command, stdout=log, stderr=log, start_new_session=True)
        signal.signal(signal.SIGINT, inherited)
    try:
        yield Watched(process, folder / "log")
    finally:
        process.kill()
        process.wait()


def test_a_save_reruns_what_it_changed_until_ctrl_c(here, write):
    write("omega.txt", "1")
    write("mine.py", PLUGIN)
    write("c.yaml", CONFIG.replace("SOLVER", "mine"))
    with watched(here, "--fresh") as watch:
        assert "2 runs to do" in watch.next_round()

        write("mine.py", PLUGIN + "def (")
        assert "mine.py:12: the plug-in is not valid Python" in watch.next_round()

        write("saved", PLUGIN.replace("OMEGA *", "0.9 * OMEGA *")).replace("mine.py")
        output = watch.next_round()
        assert "1 run to do, 1 stored" in output
        assert output.index("solver ") < output.index("Report: ")

        (page,) = here.glob("results/c/*.html")
        earlier = page.read_text()
        write("omega.txt", "0.5")
        assert "1 run to do, 1 stored" in watch.next_round()
        assert page.read_text() != earlier

        family = psutil.Process(watch.process.pid).children(recursive=True)
        os.killpg(watch.process.pid, signal.SIGINT)  # as a terminal does
        assert watch.process.wait(60) == 130
        wait_until(lambda: all(is_gone(one.pid) for one in family))
        assert "Traceback" not in watch.output()
        assert watch.output().count("Watching") == 4


@pytest.mark.slow
def test_it_outlives_a_missing_module_and_a_crash(here, write):
    write("omega.txt", "1")
    write("mine.py", "import helper\n" + PLUGIN)
    write("c.yaml", CONFIG.replace("SOLVER", "mine"))
    with watched(here, "--no-report") as watch:
        assert "No module named 'helper'" in watch.next_round()
        write("saved~", "import os; os._exit(7)").replace("helper.py")
        assert "crashed (exit code 7)" in watch.next_round()
        write("helper.py", "")
        output = watch.next_round()
        assert "2 runs to do" in output
        assert "Report: " not in output


@pytest.mark.slow
def test_a_save_stops_a_run_that_would_never_end(here, write):
    config = CONFIG.replace("SOLVER", f"{{method: gated, folder: {here}}}")
    write("hold", "")
    write("mine.py", GATED)
    write("c.yaml", config)
    with watched(here, "--no-report") as watch:
        wait_until(lambda: starts(here))
        write("mine.py", GATED.replace("while position >", "while 0 >"))
        assert "mine.py changed." in watch.next_round()
        wait_until(lambda: is_gone(starts(here)[0]))
    assert query(here / "results/c", "SELECT status FROM current_runs") == [("converged",)] * 2
