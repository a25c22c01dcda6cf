import os
import subprocess
import sys

import numpy as np
import pytest

import kbench.testing
from kbench.config.plugins import load_plugins
from tests.processes import query

PLUGIN = """
from typing import NamedTuple
import numpy as np
import kbench
from kbench.compiled import project, randint, system_of

class State(NamedTuple):
    system: object
    stream: np.ndarray
    short: np.ndarray

    def step(self, x):
        i = randint(self.stream, self.system.weights.size)
        BODY
        return 1, 4

class Mine(kbench.Solver, name="debugged", unit="row"):
    def start(self, problem, run):
        return State(system_of(problem), run.stream(), np.ones(1000)[:1])
"""
CONFIG = """
plugins: mine.py
problem: {generator: gaussian, m: 20, n: 4}
solvers: debugged
"""
RIGHT = "project(self.system, i, 1.0, x)"
PAST_THE_END = "project(self.system, i + 1, 1.0, x)"


@pytest.fixture
def plugin(write):
    write("c.yaml", CONFIG)
    return lambda body: write("mine.py", PLUGIN.replace("BODY", body))


def run(*options, typed="", **variables):
    command = [sys.executable, "-m", "kbench", "run", "c.yaml", *options]
    return subprocess.run(command, input=typed, capture_output=True, text=True, env=os.environ | variables)


def test_a_breakpoint_stops_in_a_compiled_step(here, plugin):
    plugin("breakpoint()")
    done = run("--debug", "--set", "repetitions=2", typed="p 'size', x.size\nquit\n")
    assert "('size', 4)" in done.stdout
    assert done.stdout.count("step()") == 1
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize(
    ("body", "cause"),
    [(PAST_THE_END, "IndexError: index 20 is out of bounds"), ("self.system.A[i]", "TypeError: the rows `system.A`")],
)
def test_debug_names_the_line_of_a_wrong_index(cli, plugin, body, cause):
    path = plugin(body)
    output = cli("run", "c.yaml", "--debug", code=1).output
    assert f"{path}:13: {cause}" in output
    assert output.count('  File "') == 1


def test_debug_gives_the_compiled_counts_and_leaves_the_store_alone(cli, here, plugin):
    plugin(RIGHT)
    options = "--set", "solvers=[debugged, rk, grk, rek, rabk, lsqr, auto]", "--set", "report.values=[iterations]"
    debugged = cli("run", "c.yaml", "--debug", *options).output
    assert not (here / "results").exists()
    compiled = cli("run", "c.yaml", "-j0", "--no-report", *options).output
    assert debugged.split("\n\n")[2] == compiled.split("\n\n")[2]
    assert "debugged" in debugged.split("\n\n")[2]
    assert "7 runs to do" in cli("run", "c.yaml", "--debug", *options).output


@pytest.mark.parametrize("option", ["--watch", "--jobs=2"])
def test_debug_refuses_other_processes(cli, option):
    assert "--debug runs once, in this process" in cli("run", "c.yaml", "--debug", option, code=2).output


def test_times_taken_without_compilation_are_not_reused(cli, here, plugin):
    plugin(RIGHT)
    done = run("--no-report", NUMBA_DISABLE_JIT="1")
    assert done.returncode == 0
    assert "run it again" not in done.stderr
    assert "timed under NUMBA_DISABLE_JIT" in cli("run", "c.yaml", "-j0", "--no-report").output
    assert "0 runs to do" in cli("run", "c.yaml", "-j0", "--no-report").output
    assert query(here / "results/c", "SELECT parameters LIKE '%NUMBA%' FROM current_runs") == [(0,)]


def test_check_solver_names_the_line_of_a_wrong_index(plugin):
    path = plugin(PAST_THE_END)
    load_plugins([path])
    with pytest.raises(AssertionError, match=f"{path}:13: IndexError: index"):
        kbench.testing.contracts_for("debugged")[0]("debugged")


def test_only_the_contracts_pay_for_bounds_checks(plugin):
    """The index is past the end of a view, but inside its array."""
    load_plugins([plugin("project(self.system, i, self.short[i + 1], x)")])
    A = np.random.default_rng(0).standard_normal((20, 4))
    for _ in range(2):
        with pytest.raises(AssertionError, match="IndexError"):
            kbench.testing.contracts_for("debugged")[0]("debugged")
        assert kbench.solve(A, A.sum(axis=1), "debugged", seed=0).converged
