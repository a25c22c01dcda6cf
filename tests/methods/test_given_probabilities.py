"""`select: weighted` draws rows with the user's probabilities."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import kbench

A = np.random.default_rng(0).standard_normal((4, 3))
b = A @ np.ones(3)


def test_rows_are_drawn_in_proportion_and_a_zero_row_never():
    # With so small a relaxation, x_i / omega counts the draws of row i.
    diagonal = np.diag([1.0, 1, 1, 1, 0])
    keys = {"select": "weighted", "probabilities": [1, 0, 3, 6, 10], "omega": 1e-9}
    result = kbench.solve(diagonal, diagonal.diagonal(), "composed", **keys, tol=0, max_iter=40_000, seed=0)
    assert_allclose(result.x / 1e-9 / 40_000, [0.1, 0, 0.3, 0.6, 0], rtol=0.05)


def test_the_squared_norms_from_a_file_give_the_steps_of_rk(here):
    np.savetxt("p.txt", (A * A).sum(axis=1))
    result = kbench.solve(A, b, "composed", select="weighted", probabilities="p.txt", seed=1)
    assert_array_equal(result.x, kbench.solve(A, b, "rk", seed=1).x)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, "'probabilities' is missing"),
        ({"probabilities": [1, 2]}, "probabilities: the vector has 2 entries, but there are 4"),
        ({"probabilities": [1, 1, 1, 1], "side": "columns"}, "4 entries, but there are 3"),
        ({"probabilities": [1, -2, 1, 1]}, r"probabilities: .* index 1 .* has -2"),
        ({"probabilities": [0, 0, 0, 0]}, "probabilities: at least one must be above 0"),
        ({"probabilities": [1, 0, 0, 0]}, "probabilities: only zero rows"),
        ({"probabilities": [1, 1, 1, 1], "side": "extended"}, "draws columns too"),
    ],
)
def test_bad_probabilities_are_refused(keys, words):
    with pytest.raises(ValueError, match=words):
        kbench.solve(A * np.arange(4)[:, None], b, "composed", select="weighted", **keys)


OWN_PARTS = """
from typing import NamedTuple

from kbench.compiled import Selection, pick, residual


class OneRow(NamedTuple):
    i: int

    def choose(self, system, x, move):
        pick(move, self.i, residual(system, self.i, x))
        return 1, 0.0


class ByWord(Selection, name="by_word"):
    probabilities: str = "first"

    def start(self, problem, run):
        return OneRow({"last": 2, 0.25: 0, 0.75: 1}[self.probabilities])


class ByNumber(ByWord, name="by_number"):
    probabilities: float = 0.5
"""


def test_a_config_reads_the_key_as_the_chosen_part_declares_it(write):
    write("own.py", OWN_PARTS)
    write("p.txt", "1\n2\n3\n")
    config = """
        plugins: [own.py]
        problem: {generator: gaussian, m: 3, n: 2}
        solvers:
          - {method: composed, label: word, select: by_word, probabilities: last}
          - {method: composed, label: swept, select: by_number, probabilities: [0.25, 0.75]}
          - {method: composed, label: listed, select: weighted, probabilities: [1, 2, 3]}
          - {method: composed, label: filed, select: weighted, probabilities: p.txt}
        stop: {tol: 0, max_iter: 20}
    """
    runs = kbench.run(write("own.yaml", config), jobs=0, report=False)
    assert list(runs["iterations"]) == [20] * 5
    assert runs["final"][:3].nunique() == 3
    assert runs["final"][3] == runs["final"][4]
