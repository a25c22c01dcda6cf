"""Samplers that go through their items by a fixed sequence."""

import math
from typing import NamedTuple

import numpy as np

from kbench.kernels.rows import Array

BITS = 52
GOLDEN = (math.sqrt(5) - 1) / 2
SOBOL = (
    (0, (1,)),
    (1, (1, 3)),
    (1, (1, 3, 1)),
    (2, (1, 1, 1)),
    (1, (1, 1, 3, 3)),
    (4, (1, 3, 5, 13)),
    (2, (1, 1, 5, 5, 17)),
    (4, (1, 1, 5, 5, 5)),
    (7, (1, 1, 7, 11, 19)),
)
"""Joe and Kuo's polynomials and first direction numbers (2008), for the coordinates after the first."""


class InTurn(NamedTuple):
    items: Array
    used: Array

    def draw(self) -> int:
        k = self.used[0]
        self.used[0] = k + 1 if k + 1 < self.items.size else 0
        return self.items[k]


class RadicalInverse(NamedTuple):
    items: Array
    base: int
    used: Array

    def draw(self) -> int:
        self.used[0] = left = self.used[0] + 1
        mirrored, power = 0.0, 1.0
        while left > 0:
            mirrored, power, left = mirrored * self.base + left % self.base, power * self.base, left // self.base
        return self.items[min(int(mirrored * self.items.size / power), self.items.size - 1)]


class Rotation(NamedTuple):
    items: Array
    point: Array

    def draw(self) -> int:
        self.point[0] = (self.point[0] + GOLDEN) % 1.0
        return self.items[min(int(self.point[0] * self.items.size), self.items.size - 1)]


class GrayCoded(NamedTuple):
    items: Array
    directions: Array
    count_and_point: Array

    def draw(self) -> int:
        state, bit = self.count_and_point, 0
        while (state[0] >> bit) & 1:
            bit += 1
        state[0], state[1] = state[0] + 1, state[1] ^ self.directions[bit]
        return self.items[min(int(state[1] * 2.0**-BITS * self.items.size), self.items.size - 1)]


def sobol_directions(coordinate: int) -> Array:
    inner, first = SOBOL[coordinate - 1] if coordinate else (0, (1,) * BITS)
    numbers, degree = list(first), len(first)
    while len(numbers) < BITS:
        new = numbers[-degree] ^ (numbers[-degree] << degree)
        for back in range(1, degree):
            new ^= (inner >> (degree - 1 - back) & 1) * (numbers[-back] << back)
        numbers.append(new)
    return np.array([number << (BITS - 1 - k) for k, number in enumerate(numbers)], dtype=np.int64)
