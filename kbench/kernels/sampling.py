"""Seeded random draws inside kernels.

A stream is one word of SplitMix64 (Steele, Lea and Flood, 2014): it costs a few cycles a draw, and its
numbers do not change with NumPy's version.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from kbench.kernels.compiler import generic, jitable, kernel
from kbench.kernels.rows import Array
from kbench.support.errors import InputError

BATCH = 512
_INCREMENT = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MIX = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_MIX = np.uint64(0x94D049BB133111EB)


def new_stream(rng: np.random.Generator) -> Array:
    return np.array([rng.bit_generator.random_raw()], dtype=np.uint64)


@kernel
def uniform(stream: Array) -> float:
    """Uniform on [0, 1)."""
    z = stream[0] + _INCREMENT
    stream[0] = z
    z = (z ^ (z >> np.uint64(30))) * _FIRST_MIX
    z = (z ^ (z >> np.uint64(27))) * _SECOND_MIX
    return float(np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(11))) * 2.0**-53


@kernel
def randint(stream: Array, count: int) -> int:
    """A random integer, uniform on 0, ..., count - 1."""
    return int(uniform(stream) * count)


@kernel
def normal(stream: Array) -> float:
    """A standard normal number."""
    radius = math.sqrt(-2.0 * math.log(1.0 - uniform(stream)))
    return radius * math.cos(2.0 * math.pi * uniform(stream))


@kernel
def shuffle_front(stream: Array, items: Array, count: int) -> None:
    """Make items[:count] a uniform sample without replacement, in O(count)."""
    for k in range(count):
        other = k + randint(stream, items.size - k)
        items[k], items[other] = items[other], items[k]


class Sampler(Protocol):
    def draw(self) -> int: ...


@generic
def draw(sampler: Sampler) -> int:
    """The next index."""
    raise NotImplementedError


class Weighted(NamedTuple):
    """Walker's alias table: an index with given probabilities, in O(1)."""

    stream: Array
    keep: Array
    alias: Array

    def draw(self) -> int:
        position = uniform(self.stream) * self.keep.size
        slot = int(position)
        other = self.alias[slot]
        return slot if position - slot < self.keep[slot] else other


@jitable
def weighted(weights: Array, stream: Array) -> Weighted:
    """Indices in proportion to their weights; one of weight 0 is never drawn, unless all are."""
    keep, alias = np.asarray(weights).astype(np.float64), np.empty(len(weights), dtype=np.int64)
    fill_table(keep, alias, np.empty_like(alias))
    return Weighted(stream, keep, alias)


@kernel
def fill_table(keep: Array, alias: Array, waiting: Array) -> None:
    """From the weights in `keep`."""
    top, total, heaviest = 0.0, 0.0, 0
    for weight in keep:
        top = max(top, weight)
    for slot in range(keep.size):
        keep[slot] = keep[slot] / top if top > 0 else 1.0
        total += keep[slot]
    # On a binary grid the table's sums are exact, so it is the same on every processor, although rows of
    # equal length have norms that differ in the last bit.
    for slot in range(keep.size):
        keep[slot] = np.rint(keep[slot] * (keep.size / total * 2.0**26)) * 2.0**-26
        heaviest = slot if keep[slot] > keep[heaviest] else heaviest
    for slot in range(keep.size):
        alias[slot] = heaviest
    _pair_slots(keep, alias, waiting)


@kernel
def _pair_slots(keep: Array, alias: Array, waiting: Array) -> None:
    """Vose's construction. Light slots stack up from the front of `waiting`, heavy ones from its back."""
    light, heavy = 0, keep.size
    for slot in range(keep.size):
        if keep[slot] < 1.0:
            waiting[light] = slot
            light += 1
        else:
            heavy -= 1
            waiting[heavy] = slot
    while light > 0 and heavy < keep.size:
        short, donor = waiting[light - 1], waiting[heavy]
        alias[short] = donor
        keep[donor] -= 1.0 - keep[short]
        if keep[donor] < 1.0:
            waiting[light - 1] = donor
            heavy += 1
        else:
            light -= 1


class Adjustable(NamedTuple):
    """A tree of sums. Node k has the children 2k and 2k + 1, and the last half are the weights."""

    stream: Array
    sums: Array
    size: int

    def draw(self) -> int:
        return draw_leaf(self.sums, self.stream) if self.sums[1] > 0 else randint(self.stream, self.size)


@kernel
def draw_leaf(sums: Array, stream: Array) -> int:
    """Of a tree of sums, in proportion to its weight."""
    node, left = 1, uniform(stream) * sums[1]
    while node < sums.size // 2:
        node *= 2
        if left >= sums[node] and sums[node + 1] > 0:
            left, node = left - sums[node], node + 1
    return node - sums.size // 2


def adjustable(weights: Array, stream: Array) -> Adjustable:
    """As `weighted`, but `set_weight` can change it during a run. A draw and a change each take O(log m)."""
    weights = np.asarray(weights, float)
    if weights.ndim != 1 or not (weights.size and (np.isfinite(weights) & (weights >= 0)).all()):
        raise InputError("a sampler's weights must be a vector of finite numbers, each at least 0")
    levels = [np.r_[weights, np.zeros((1 << (weights.size - 1).bit_length()) - weights.size)]]
    while levels[0].size > 1:
        levels.insert(0, levels[0][::2] + levels[0][1::2])
    return Adjustable(stream, np.concatenate([[0.0], *levels]), weights.size)


@kernel
def set_weight(sampler: Adjustable, i: int, weight: float) -> None:
    """Change the weight of index i in a sampler from `adjustable`."""
    if not (0 <= i < sampler.size and weight >= 0):
        raise InputError("set_weight takes an index of the sampler, and a weight of at least 0")
    sums, node = sampler.sums, sampler.sums.size // 2 + i
    sums[node] = weight
    while node > 1:
        node //= 2
        sums[node] = sums[2 * node] + sums[2 * node + 1]


class Shuffled(NamedTuple):
    """Every index once in random order, then again in a new order."""

    stream: Array
    items: Array
    used: Array

    def draw(self) -> int:
        k = self.used[0]
        shuffle_front(self.stream, self.items[k:], 1)
        self.used[0] = (k + 1) % self.items.size
        return self.items[k]


class InOrder(NamedTuple):
    size: int
    used: Array

    def draw(self) -> int:
        k = self.used[0]
        self.used[0] = (k + 1) % self.size
        return k


@jitable
def counter() -> Array:
    return np.zeros(1, dtype=np.int64)


class Batched(NamedTuple):
    """Draws made ahead of their use, so that rows can be fetched early and their passes fused."""

    sampler: Sampler
    drawn: Array
    left: Array


@jitable
def batched(sampler: Sampler) -> Batched:
    """The sampler's draws, made ahead in batches, for `take`."""
    return Batched(sampler, np.zeros(BATCH, dtype=np.int64), counter())


@kernel
def take(batch: Batched, most: int) -> tuple[int, int]:
    """The range of `batch.drawn` that holds the next draws: at least one, and no more than `most`."""
    if batch.left[0] == 0:
        for k in range(BATCH):
            batch.drawn[k] = draw(batch.sampler)
        batch.left[0] = BATCH
    first = BATCH - batch.left[0]
    count = min(most, batch.left[0])
    batch.left[0] -= count
    return first, first + count
