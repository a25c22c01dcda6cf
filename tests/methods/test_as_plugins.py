"""A built-in method can be copied out, and is then a plug-in like any other."""

import ast
import inspect
import re

import numpy as np
import pytest

import kbench
from kbench.config.plugins import load_plugins
from kbench.driver.contract import SOLVERS

PUBLIC = (kbench, kbench.compiled, kbench.theory)


def made_public(match):
    names = [alias.name for alias in ast.parse(match[0]).body[0].names]
    homes = {name: module.__name__ for module in PUBLIC for name in module.__all__}
    return "\n".join(f"from {homes[name]} import {name}" for name in names)


def copied_out(method, new_name, imports=r"\g<0>"):
    """The method's file. Other methods in it get new names too."""
    source = inspect.getsource(inspect.getmodule(SOLVERS.find(method)))
    source = re.sub(r"^from kbench\S* import (\([^)]*\)|.*)", imports, source, flags=re.M)
    return re.sub(r'name="(\w+)"', lambda found: f'name="{new_name}{found[1].removeprefix(method)}"', source)


def costs(result):
    return result.status, result.iterations, result.epochs, result.flops, result.setup_flops, result.info


@pytest.mark.parametrize(("method", "options"), [("rk", {"theory": True}), ("skm", {"beta": 7, "lower": -9})])
def test_a_copy_needs_only_public_names(write, method, options):
    load_plugins([write("public.py", copied_out(method, f"public_{method}", made_public))])
    problem = kbench.generate("gaussian", seed=0, m=60, n=12)
    ours, copy = (kbench.solve(problem, method=each, seed=1, **options) for each in (method, f"public_{method}"))
    assert costs(copy) == costs(ours)


SLOW = ["kaczmarz", "grk", "rabk", "rek", "rgs", "block", "sda", "ark", "cgls", "heavy_ball"]


@pytest.mark.parametrize("method", ["rk", "skm", *(pytest.param(each, marks=pytest.mark.slow) for each in SLOW)])
def test_a_copy_has_the_costs_of_the_built_in_method(write, method):
    load_plugins([write(f"copy_of_{method}.py", copied_out(method, f"my_{method}"))])
    rng = np.random.default_rng(0)
    for seed in range(12):
        problem = kbench.generate("gaussian", seed=seed, m=int(rng.integers(40, 90)), n=int(rng.integers(3, 20)))
        stop = [{}, {"max_epochs": rng.uniform(1, 5)}, {"check_every": 3}, {"tol": 1e-3}][seed % 4]
        ours, copy = (kbench.solve(problem, method=each, seed=seed, **stop) for each in (method, f"my_{method}"))
        assert costs(copy) == costs(ours)
        np.testing.assert_allclose(copy.x, ours.x, rtol=1e-9)
