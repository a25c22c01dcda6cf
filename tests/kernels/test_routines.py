import gc
from typing import NamedTuple

import numpy as np
import pytest

from kbench.kernels.routines import USUAL_BYTES, by_address, call


class Sums(NamedTuple):
    vectors: tuple

    def call(self, factor, shift):
        if factor < 0:
            raise ValueError("a negative factor")
        total = 0.0
        for vector in self.vectors:
            total += vector.sum()
        self.vectors[0][0] += 1
        return factor * total + shift, len(self.vectors), 0.0, 0.0


@pytest.mark.parametrize("count", [2, USUAL_BYTES // 50])
def test_a_routine_of_any_size_keeps_its_arrays_and_changes_them_in_place(count):
    first = np.ones(3)
    routine = by_address(Sums((first, *(np.full(1000, 1.0 * k) for k in range(1, count)))))
    gc.collect()
    overwriting = [np.full(1000, np.nan) for _ in range(count)]
    assert call(routine, 2.0, 0.5) == (2 * (3 + 1000 * sum(range(count))) + 0.5, len(overwriting), 0, 0)
    assert first.tolist() == [2, 1, 1]


def test_what_a_routine_raises_is_passed_on():
    with pytest.raises(ValueError, match="a negative factor"):
        call(by_address(Sums((np.ones(3), np.ones(3)))), -1.0, 0.0)


def test_one_that_cannot_be_compiled_runs_as_python():
    assert call(by_address(Sums([np.ones(3)])), 2.0, 1.0) == (7, 1, 0, 0)
