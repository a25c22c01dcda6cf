"""Closed convex sets with cheap projections."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from kbench.kernels.compiler import kernel
from kbench.kernels.projections import AtMost, System, project, residual
from kbench.kernels.rows import Array, reciprocals, row_length, rows_of
from kbench.problem.arrays import as_vector
from kbench.problem.feasibility import LinearFeasibility
from kbench.support.errors import InputError, blaming


@dataclass(frozen=True, eq=False)
class HalfSpaces:
    """A set a_i x <= b_i for each row of A."""

    A: Any
    b: Any


@dataclass(frozen=True, eq=False)
class Hyperplanes:
    """A set a_i x = b_i for each row of A."""

    A: Any
    b: Any


@dataclass(frozen=True, eq=False)
class Box:
    """lower <= x <= upper. A bound is a number or a vector, and may be infinite."""

    lower: Any = -math.inf
    upper: Any = math.inf


@dataclass(frozen=True, eq=False)
class Ball:
    """|x - centre| <= radius. The centre is a vector, or a number for all its entries."""

    centre: Any
    radius: float


ConvexSet = HalfSpaces | Hyperplanes | Box | Ball


class Sets(NamedTuple):
    """Numbered with the linear sets first, then the boxes, then the balls."""

    linear: System
    lowers: Array
    uppers: Array
    centres: Array
    radii: Array
    size: int

    def sum_of_squares(self, x: Array, scale: float, start: int, stop: int) -> float:
        """Of the distances from x to the sets."""
        total, rows, boxes = 0.0, self.linear.weights.size, self.lowers.shape[0]
        for k in range(start, stop):
            if k < rows:
                total += residual(self.linear, k, x) ** 2 * self.linear.weights[k]
            elif k < rows + boxes:
                for j in range(x.size):
                    total += (x[j] - min(max(x[j], self.lowers[k - rows, j]), self.uppers[k - rows, j])) ** 2
            else:
                total += max(_distance(self.centres[k - rows - boxes], x) - self.radii[k - rows - boxes], 0.0) ** 2
        return scale * scale * total


@kernel
def _distance(centre: Array, x: Array) -> float:
    total = 0.0
    for j in range(x.size):
        total += (x[j] - centre[j]) ** 2
    return math.sqrt(total)


@kernel
def project_onto(sets: Sets, k: int, x: Array) -> float:
    """Returns the flops."""
    if k < sets.linear.weights.size:
        return (2.0 if project(sets.linear, k, 1.0, x) == 0 else 4.0) * row_length(sets.linear.A, k)
    k -= sets.linear.weights.size
    if k < sets.lowers.shape[0]:
        for j in range(x.size):
            x[j] = min(max(x[j], sets.lowers[k, j]), sets.uppers[k, j])
        return 2.0 * x.size
    k -= sets.lowers.shape[0]
    centre = sets.centres[k]
    distance = _distance(centre, x)
    if distance > sets.radii[k]:
        for j in range(x.size):
            x[j] = centre[j] + sets.radii[k] / distance * (x[j] - centre[j])
    return 6.0 * x.size


def entrywise(value: Any, name: str, n: int, allow_inf: bool = False) -> Array:
    vector = as_vector([value] * n if np.ndim(value) == 0 else value, name, n, "unknowns", allow_inf)
    if np.iscomplexobj(vector):
        raise InputError(f"{name} must be real")
    return vector


def box_bounds(box: Box, n: int) -> tuple[Array, Array]:
    lower, upper = entrywise(box.lower, "lower", n, allow_inf=True), entrywise(box.upper, "upper", n, allow_inf=True)
    for j in np.flatnonzero((lower > upper) | np.isposinf(lower) | np.isneginf(upper))[:1]:
        raise InputError(f"the box is empty: entry {j} must lie between {lower[j]:g} and {upper[j]:g}")
    return lower, upper


def gather_sets(constraints: Sequence[ConvexSet], n: int) -> Sets:
    linear, boxes, centres, radii = [], [], [], []
    for position, given in enumerate(constraints):
        with blaming("constraints", position):
            if isinstance(given, HalfSpaces | Hyperplanes):
                linear.append(_checked_rows(given, n))
            elif isinstance(given, Box):
                boxes.append(box_bounds(given, n))
            elif isinstance(given, Ball):
                centres.append(entrywise(given.centre, "centre", n))
                radii.append(entrywise(given.radius, "radius", 1)[0])
                if radii[-1] < 0:
                    raise InputError("the radius is negative")
            else:
                raise InputError(f"expected HalfSpaces, Hyperplanes, Box or Ball, not {type(given).__name__}")
    system = _stacked(linear, n)
    lowers, uppers, middles = (
        np.array(rows).reshape(-1, n) for rows in ([b[0] for b in boxes], [b[1] for b in boxes], centres)
    )
    return Sets(system, lowers, uppers, middles, np.array(radii), len(system.weights) + len(boxes) + len(radii))


def _checked_rows(given: HalfSpaces | Hyperplanes, n: int) -> LinearFeasibility:
    equal = np.full(np.size(given.b), isinstance(given, Hyperplanes))
    rows = LinearFeasibility(given.A, given.b, equalities=equal)
    if rows.n != n:
        raise InputError(f"A has {rows.n} columns, but there are {n} unknowns")
    for i in np.flatnonzero((rows.squared_row_norms == 0) & ((rows.b < 0) | (equal & (rows.b != 0))))[:1]:
        raise InputError(f"row {i} is zero and its b is {rows.b[i]:g}, so its set is empty")
    return rows


def _stacked(parts: list[LinearFeasibility], n: int) -> System:
    matrices = [part.A for part in parts] or [np.zeros((0, n))]
    if any(map(scipy.sparse.issparse, matrices)):
        A = scipy.sparse.vstack(list(map(scipy.sparse.csr_array, matrices)), format="csr")
    else:
        A = matrices[0] if len(matrices) == 1 else np.vstack(matrices)
    b, equal, norms = (
        np.concatenate([np.zeros(0, bool), *(getattr(part, name) for part in parts)])
        for name in ("b", "equalities", "squared_row_norms")
    )
    return System(rows_of(A), AtMost(b.astype(float), equal), reciprocals(norms))
