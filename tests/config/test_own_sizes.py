"""The names that a user's problem adds in `sizes` work in a config's arithmetic."""

import pytest

import kbench

PLUGIN = """
import numpy as np

import kbench


class Ones(kbench.Problem):
    def residuals(self, x):
        return 1 - x

    def sizes(self):
        return {"mu": 0.5}


class OfOnes(kbench.Generator, name="ones"):
    def build(self, rng):
        return Ones(m=2, x0=np.zeros(2))


class Relaxing(kbench.Solver, name="relaxing"):
    solves = (Ones,)
    h: float = 1.0

    def iterate(self, problem, x, rng):
        while True:
            x += self.h * problem.residuals(x)
            yield
"""

CONFIG = """
plugins: [own.py]
problem: {generator: ones}
solvers: [{method: relaxing, h: STEP}]
stop: {tol: 1.1 * mu^10, check_every: 1}
"""


def test_a_name_works_in_a_solver_and_in_the_stop_section(write):
    write("own.py", PLUGIN)
    runs = kbench.run(write("own.yaml", CONFIG.replace("STEP", "mu")), jobs=0, report=False)
    assert runs["iterations"].item() == 10


def test_an_unknown_name_is_refused_with_its_line(write):
    write("own.py", PLUGIN)
    with pytest.raises(ValueError, match=r"own.yaml:3.*\.h: .*unknown name 'muu'; did you mean 'mu'"):
        kbench.run(write("own.yaml", CONFIG.replace("STEP", "muu")), jobs=0, report=False)


def test_a_fact_is_measured_though_the_generator_has_a_key_of_its_name(here):
    problem = {"generator": "spectrum", "m": 6, "n": 4, "singular_values": [1000, 1, 1, 1]}
    report = {"facts": ["condition"], "values": "iterations", "figures": []}
    kbench.run({"name": "f", "problem": problem, "solvers": "direct", "report": report}, here, jobs=0)
    assert "1000" in (here / "f/tables/summary.csv").read_text()
