import gc
import itertools

import numba
import numpy as np
import pytest

import kbench
from kbench.compiled import kernel
from kbench.config.plugins import load_plugins
from kbench.kernels.pipeline import Outermost
from kbench.kernels.refusals import CompileError


def weighted_sum(M, scale=1):
    total = 0 * scale * M[0, 0]
    for i in range(M.shape[0]):
        for j in range(M.shape[1]):
            total += (3 * i + j) * scale * M[i, j]
    return total


def doubled(value):
    return value + value


def layouts(A):
    frozen = A.copy()
    frozen.flags.writeable = False
    return [A.T, A[:, :2], A, A[::-1], A.T[::2], A[:1], frozen, np.broadcast_to(A[0], (3, 6))]


@pytest.mark.parametrize("dtype", [np.float64, np.int32, np.complex64])
def test_a_kernel_agrees_with_njit_on_every_layout_in_any_order(dtype):
    ours, theirs = kernel(weighted_sum), numba.njit(weighted_sum)
    for M in itertools.chain.from_iterable(
        itertools.permutations(layouts(np.arange(36).reshape(6, 6).astype(dtype)), 2)
    ):
        assert ours(M, 2) == theirs(M, 2) == weighted_sum(M, 2)


def test_a_kernel_agrees_with_njit_on_scalars():
    ours = kernel(doubled)
    durations = [np.timedelta64(1, "s"), np.timedelta64(1, "D")]
    for value in [1, 2**63 + 5, -3, 1.5, True, 2j, np.float32(0.1), np.uint8(200), (1, 2.5), (2.5, 1), *durations]:
        found, expected = ours(value), numba.njit(doubled)(value)
        assert (found, type(found)) == (expected, type(expected))


def test_a_kernel_takes_no_arguments_defaults_and_keywords_from_python_and_from_kernels():
    constant, inner, M = kernel(lambda: 7.0), kernel(weighted_sum), np.ones((2, 2))
    outer = kernel(lambda M: constant() + inner(M) + inner(M, scale=2))
    assert (constant(), inner(M), inner(scale=2, M=M), outer(M)) == (7, 8, 16, 31)
    assert kernel(lambda *terms: len(terms))(1, 2, 3) == 3
    with pytest.raises(TypeError, match="missing a required argument"):
        inner()


MISTAKEN = """
from typing import NamedTuple
import numpy as np
import kbench
from kbench.compiled import kernel, project, system_of

def plain(x):
    return x[0]

@kernel
def helper(x):
    return x.lenght

class State(NamedTuple):
    system: object

    def step(self, x):
        BODY
        return RESULT

class Mistaken(kbench.Solver, name="mistaken", unit="row"):
    def start(self, problem, run):
        return State(system_of(problem))
"""


@pytest.mark.parametrize(
    ("body", "result", "line", "cause"),
    [
        ("self.system.b", "1, 1", 17, "State.step cannot be compiled: System has no attribute 'b'"),
        ("helper(x)", "1, 1", 11, "helper cannot be compiled: array(float64, 1d, C) has no attribute 'lenght'"),
        ("plain(x)", "1, 1", 17, "plain Python function 'plain'"),
        ("project(self.system, 0.5, 1.0, x)", "1, 1", 17, "no compiled project(System, float64, float64, array"),
        ("undefined(x)", "1, 1", 17, "'undefined' is not defined"),
        ("import math", "1, 1", 17, "IMPORT_NAME"),
        ("self.system = 3", "1, 1", 17, "a field of a NamedTuple cannot be set"),
        ("self.system.A[5]", "1, 1", 17, "use dot(A, i, x), add_row"),
        ("x += self.system.A[x.size - 1][0]", "1, 1", 17, "use dot(A, i, x), add_row"),
        ("self.system.A[x.size - 1, :]", "1, 1", 17, "use dot(A, i, x), add_row"),
        ("self.system.A.shape", "1, 1", 17, "system.weights.size for m"),
        ("len(self.system.A)", "1, 1", 17, "system.weights.size for m"),
        ("breakpoint()", "1, 1", 17, "only under `kbench run --debug`"),
        ("pass", "None", 16, "must return (rows touched, flops), not none"),
    ],
)
def test_a_typing_error_is_one_line_with_the_users_file_and_line(write, body, result, line, cause):
    path = write("mine.py", MISTAKEN.replace("BODY", body).replace("RESULT", result))
    load_plugins([path])
    for _ in range(2):  # Numba remembers a failure
        with pytest.raises(CompileError) as caught:
            kbench.solve(np.eye(2), np.ones(2), "mistaken")
        (message,) = str(caught.value).splitlines()
        assert message.startswith(f"{path}:{line}: ")
        assert cause in message


def test_a_sweep_shows_a_typing_error_once(cli, write):
    write("mine.py", MISTAKEN.replace("BODY", "self.system.b").replace("RESULT", "1, 1"))
    write("c.yaml", "plugins: mine.py\nproblem: {generator: gaussian, row_nonzeros: [null, 5]}\nsolvers: mistaken")
    output = cli("run", "c.yaml", "-j0", "--no-report", "--set", "repetitions=2", code=1).output
    assert output.count("mine.py:17: ") == output.count("no attribute") == 1
    assert "Error in 4 runs" in output


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("def step", "def stpe", "mine.py:21: start() must return a NamedTuple with a method step(self, x)"),
        ("return State", "State", "it returned nothing"),
        ("return 1, 1", "return x", "mine.py:21: the state's step must return (rows touched, flops)"),
        ("return State", "run.fix_epoch(0); return State", "a positive count of iterations, not 0"),
        ("return State", "run.account = kbench.compiled.Diagnostics; return State", "takes an instance"),
        ("return State", "self.omga; return State", "mine.py:22: AttributeError"),
        ("start(self, problem, run)", "iterate(self, problem, x, rng)", "mine.py:21: iterate() must `yield`"),
    ],
)
def test_other_mistakes_name_their_place_and_no_other_plugins(cli, write, old, new, message):
    write("other.py", MISTAKEN.replace("BODY", "helper(x)").replace("RESULT", "1, 1").replace('"mistaken"', '"other"'))
    write("mine.py", MISTAKEN.replace("BODY", "pass").replace("RESULT", "1, 1").replace(old, new))
    write("c.yaml", "plugins: [other.py, mine.py]\nproblem: {generator: gaussian}\nsolvers: [other, mistaken]")
    output = cli("run", "c.yaml", "-j0", "--no-report", code=1).output
    (line,) = (line for line in output.splitlines() if "(mistaken)" in line)
    assert message in line


def test_a_state_that_cannot_be_compiled_is_named(write):
    source = MISTAKEN.replace("BODY", "x += 1").replace("RESULT", "1, 1").replace("system_of(problem))", "[problem])")
    load_plugins([write("mine.py", source)])
    info = kbench.solve(np.eye(2), np.ones(2), "mistaken").info
    assert info == {"plain_python": True, "note": "its steps ran as plain Python, as `system` in its state is a list"}


def test_compiling_leaves_no_garbage_to_be_collected_on_a_methods_clock():
    assert kernel(lambda value: 3 * value)(2.0) == 6
    assert gc.get_count()[0] < gc.get_threshold()[0] and gc.get_count()[1] == 0


def extremes(a, b, c):
    return min(a, b), max(a, b), min(a, b, c), max(a, b, c)


def test_our_own_min_and_max_are_pythons(monkeypatch):
    monkeypatch.setattr(extremes, "__module__", "kbench.kernels.rows")
    compiled = numba.njit(pipeline_class=Outermost)(extremes)
    for numbers in [*itertools.permutations([1.5, np.nan, -2.0]), (3, 2.5, -1), (3, -4, 5)]:
        np.testing.assert_equal(compiled(*numbers), extremes(*numbers))
