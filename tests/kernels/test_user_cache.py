import subprocess
import sys
import types
import uuid

import numba
import numpy as np
import pytest
from numba.core import event

from kbench.kernels import cache, user_cache

KERNEL = """
import numpy as np
from kbench.compiled import kernel

@kernel
def inner(x):
    return x * value

def enclosing(enclosed):
    return kernel(lambda x: x * enclosed)

closure = enclosing(value)
array = np.full(SIZE, value)
pair = (1, (value,))
jitted = numba.njit(lambda x: x * value)

@kernel
def with_default(x, factor=value):
    return x * factor

@kernel
def outer(x):
    return EXPRESSION
"""
METHOD = """
from typing import NamedTuple
import numpy as np
from numba.core import event
import kbench
from kbench.compiled import kernel

VALUE = np.loadtxt("value.txt")

@kernel
def helper():
    return VALUE.item()

class State(NamedTuple):
    unused: int

    def step(self, x):
        x[0] = helper()
        return 1, 1

class Mine(kbench.Solver, name="mine"):
    def start(self, problem, run):
        return State(0)

with event.install_recorder("numba:compile") as compilations:
    print(kbench.solve(np.eye(2), np.ones(2), "mine", max_iter=1).x[0], bool(compilations.buffer))
"""


@pytest.fixture
def evaluate(tmp_path, monkeypatch):
    """Defines the kernels anew, as a new process would. Returns `outer(1)`, and whether that compiled."""
    monkeypatch.setattr(cache, "_folder", lambda target: tmp_path)

    def evaluate(expression, value, size=2):
        settings = types.ModuleType("settings")
        settings.value = value
        names = {"__name__": "mine", "value": value, "settings": settings, "numba": numba, "SIZE": size}
        exec(KERNEL.replace("EXPRESSION", expression), names)
        with event.install_recorder("numba:compile") as compilations:
            return names["outer"](1.0), bool(compilations.buffer)

    return evaluate


@pytest.mark.parametrize(
    "expression",
    ["value", "inner(x)", "closure(x)", "array[1]", "pair[1][0]", "settings.value", "with_default(x)",
     "(lambda: value)()", "np.sum(array) / 2"],
)  # fmt: skip
def test_code_is_reused_only_with_the_values_that_it_froze(evaluate, expression):
    results = [evaluate(expression, value) for value in (2.0, 3.0, 2.0, 3.0)]
    assert results == [(2, True), (3, True), (2, False), (3, False)]


def test_an_edit_is_compiled(evaluate):
    assert [evaluate(expression, 2.0)[0] for expression in ("x + 1", "x + 2", "x - 2")] == [2, 3, -1]


@pytest.mark.parametrize(("expression", "size"), [("jitted(x)", 2), ("array[1]", 200_000)])
def test_code_that_has_no_digest_is_compiled_each_time(evaluate, expression, size):
    assert [evaluate(expression, value, size) for value in (2.0, 2.0, 3.0)] == [(2, True), (2, True), (3, True)]


def test_a_helper_that_froze_an_earlier_value_is_not_cached_under_the_new_one(evaluate):
    names = {"__name__": "mine", "value": 2.0, "numba": numba, "SIZE": 2}
    exec(KERNEL.replace("EXPRESSION", "inner(x)") + "earlier = kernel(lambda x: inner(x))", names)
    names["earlier"](1.0)
    names["value"] = 3.0
    assert names["outer"](1.0) == 2
    assert evaluate("inner(x)", 3.0) == (3, True)


def test_a_damaged_entry_is_replaced(evaluate, tmp_path):
    evaluate("value", 2.0)
    (entry,) = (tmp_path / "users").iterdir()
    entry.write_bytes(entry.read_bytes().replace(np.float64(2).tobytes(), np.float64(5).tobytes()) + b"\0")
    assert [evaluate("value", 2.0) for _ in range(2)] == [(2, True), (2, False)]


def test_old_entries_make_room(evaluate, tmp_path, monkeypatch):
    monkeypatch.setattr(user_cache, "MOST_ENTRIES", 2)
    for value in (1.0, 2.0, 3.0):
        evaluate("value", value)
    assert len(list((tmp_path / "users").iterdir())) == 2


def test_a_method_is_cached_between_processes_until_its_data_file_changes(write):
    write("mine.py", METHOD.replace("unused", f"unused_{uuid.uuid4().hex}"))  # new to the cache

    def output_with(value):
        write("value.txt", value)
        return subprocess.run([sys.executable, "mine.py"], capture_output=True, text=True, check=True).stdout.strip()

    assert list(map(output_with, ["0.5", "0.5", "0.25"])) == ["0.5 True", "0.5 False", "0.25 True"]
