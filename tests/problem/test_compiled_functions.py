"""Compiled code sees what Python would see, whatever the process has solved before."""

import numpy as np
import pytest

import kbench
from kbench.compiled import kernel

shift = 1.0


@kernel
def diagonal(i):
    return shift + 0.0 * i


def row(i):
    return np.array([i]), np.array([diagonal(i)])


def f(i, x):
    return diagonal(i) * x[i] - 1.0


def slope(i, x):
    return np.array([i]), np.array([diagonal(i)])


@pytest.mark.parametrize("jit", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_helper_gets_the_present_value_of_a_global(monkeypatch, jit):
    operators = {}
    for value in (2.0, 5.0):
        monkeypatch.setitem(globals(), "shift", value)
        operators[value] = kbench.RowOperator(row, (4, 4), jit=jit)
        system = kbench.NonlinearSystem(f, slope, 4, np.zeros(4), jit=jit)
        assert system.compiled == operators[value].compiled == jit
        np.testing.assert_allclose(kbench.solve(system, method="nurk", seed=0).x, 1 / value)
    for value, operator in operators.items():
        result = kbench.solve(operator, np.ones(4), "kaczmarz")
        assert result.converged
        np.testing.assert_allclose(result.x, 1 / value)


@pytest.mark.slow
def test_a_large_array_of_an_earlier_system_is_not_used():
    def root(table):
        system = kbench.NonlinearSystem(lambda i, x: x[i] - table[i], lambda i, x: np.eye(3)[i], 3, np.zeros(3))
        return kbench.solve(system, method="nurk", seed=0).x

    first = np.ones(200_000)
    root(first)
    first += 1
    np.testing.assert_allclose(root(np.ones(200_000)), 1)


def test_a_run_is_not_converged_if_the_users_function_disagrees_at_its_end():
    target = np.ones(3)
    system = kbench.NonlinearSystem(lambda i, x: x[i] - target[i], lambda i, x: np.eye(3)[i], 3, np.zeros(3))
    result = kbench.solve(system, method="nurk", seed=0, callback=lambda x: target.fill(2))
    assert (result.converged, result.reason) == (False, "breakdown")
    assert "is -1 in Python, but was 0 in compiled code" in result.info["note"]


def test_code_that_means_something_else_when_compiled_runs_as_python():
    def overflowing(i):
        return np.array([i]), np.array([float((2**40 + i) * 2**40)])

    operator = kbench.RowOperator(overflowing, (3, 3))
    assert not operator.compiled
    assert operator.tocsr()[0, 0] == 2.0**80
