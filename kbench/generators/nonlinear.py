"""Nonlinear test systems, each with a known root, and random convex constraints that contain it."""

import math
from typing import Annotated, Literal, NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse
from pydantic import Field

from kbench.generators.base import Generator
from kbench.generators.linear import Point, make_point, require_dense
from kbench.kernels.products import inner
from kbench.kernels.rows import Array
from kbench.problem.equations import Equations, gradient, value
from kbench.problem.nonlinear import NonlinearSystem, system_of_equations
from kbench.problem.sets import Ball, Box, ConvexSet, HalfSpaces, Hyperplanes
from kbench.support.errors import InputError, blaming
from kbench.support.fields import Count
from kbench.support.memory import require_memory
from kbench.support.parameters import Parameters

ROOT_5, ROOT_10 = math.sqrt(5), math.sqrt(10)


class Constraints(Parameters):
    kind: Literal["equality", "inequality", "box", "ball"] = "equality"
    """Hyperplanes through the root; or half-spaces, boxes or balls with |Gaussian| room around it."""
    count: Count = 100
    """The count of sets."""
    xi: Annotated[float, Field(lt=1)] | None = None
    """Draw the rows of the linear kinds uniformly from [xi, 1]; by default they are Gaussian."""

    def around(self, root: Array, rng: np.random.Generator) -> list[ConvexSet]:
        shape = (self.count, len(root))
        require_dense(*shape, copies=1 if self.kind.endswith("equality") else 4)
        if self.kind.endswith("equality"):
            A = rng.standard_normal(shape) if self.xi is None else rng.uniform(self.xi, 1, shape)
            if self.kind == "equality":
                return [Hyperplanes(A, A @ root)]
            return [HalfSpaces(A, A @ root + np.abs(rng.standard_normal(self.count)))]
        if self.xi is not None:
            raise InputError("applies only to equality and inequality constraints", "xi")
        if self.kind == "box":
            return [
                Box(root - below, root + above)
                for below, above in np.abs(rng.standard_normal((self.count, 2, len(root))))
            ]
        offsets = rng.standard_normal(shape) / math.sqrt(len(root))
        return [Ball(root + offset, float(np.linalg.norm(offset)) + abs(rng.standard_normal())) for offset in offsets]


class NonlinearGenerator(Generator):
    m: Count = 1000
    """Equations."""
    constraints: Constraints | None = None
    """Convex sets that contain the root."""
    x0: Point = 0.5
    """The starting point; a number stands for every entry."""

    def _equations_and_root(self) -> tuple[Equations, Array]:
        raise NotImplementedError

    def _unknowns_of_each(self) -> Array | None:
        """A row of indices for each equation, where they are few."""
        return None

    def build(self, rng: np.random.Generator) -> NonlinearSystem:
        require_memory(100.0 * self.m, f"a system of {self.m} equations", "m")
        return self._system(*self._equations_and_root(), rng)

    def _system(self, equations: Equations, root: Array, rng: np.random.Generator) -> NonlinearSystem:
        for_sets, for_start = rng.spawn(2)
        with blaming("constraints"):
            sets = self.constraints.around(root, for_sets) if self.constraints else []
        x0, sparsity = make_point(self.x0, len(root), for_start, "x0"), None
        if (unknowns := self._unknowns_of_each()) is not None:
            places = np.arange(self.m).repeat(unknowns.shape[1]), unknowns.ravel()
            sparsity = scipy.sparse.csr_array((np.ones(unknowns.size), places), shape=(self.m, len(root)))
        return system_of_equations(equations, self.m, x0, root, sets, sparsity)


class ExponentialEquations(NamedTuple):
    n: int

    def value(self, i: int, x: Array) -> float:
        return (math.exp(x[i] - 1) - 1) ** 2

    def gradient(self, i: int, x: Array, columns: Array, entries: Array) -> int:
        grown = math.exp(x[i] - 1)
        columns[0], entries[0] = i, 2 * (grown - 1) * grown
        return 1


class Exponential(NonlinearGenerator, name="exponential"):
    """f_i = (exp(x_i - 1) - 1)^2.

    Problem 1 of Zhang, Bao, Li and Wang.
    """

    def _equations_and_root(self) -> tuple[Equations, Array]:
        return ExponentialEquations(self.m), np.ones(self.m)

    def _unknowns_of_each(self) -> Array:
        return np.arange(self.m)[:, None]


class PowellEquations(NamedTuple):
    n: int

    def value(self, i: int, x: Array) -> float:
        j, kind = 2 * (i // 4), i % 4
        if kind == 0:
            return x[j] + 10 * x[j + 1] - 11
        if kind == 1:
            return ROOT_5 * (x[j + 2] - x[j + 3])
        if kind == 2:
            return (x[j + 1] - 2 * x[j + 2] + 1) ** 2
        return ROOT_10 * (x[j] - x[j + 3]) ** 2

    def gradient(self, i: int, x: Array, columns: Array, entries: Array) -> int:
        j, kind = 2 * (i // 4), i % 4
        if kind == 0:
            columns[0], columns[1], entries[0], entries[1] = j, j + 1, 1.0, 10.0
        elif kind == 1:
            columns[0], columns[1], entries[0], entries[1] = j + 2, j + 3, ROOT_5, -ROOT_5
        elif kind == 2:
            slope = 2 * (x[j + 1] - 2 * x[j + 2] + 1)
            columns[0], columns[1], entries[0], entries[1] = j + 1, j + 2, slope, -2 * slope
        else:
            slope = 2 * ROOT_10 * (x[j] - x[j + 3])
            columns[0], columns[1], entries[0], entries[1] = j, j + 3, slope, -slope
        return 2


class Powell(NonlinearGenerator, name="powell"):
    """The chained Powell singular function.

    It is shifted to the root 1, in n = m/2 + 2 unknowns: Problem 2 of Zhang, Bao, Li and Wang.
    """

    def _equations_and_root(self) -> tuple[Equations, Array]:
        if self.m % 4:
            raise InputError(f"the equations come in fours, so m cannot be {self.m}", "m")
        return PowellEquations(self.m // 2 + 2), np.ones(self.m // 2 + 2)

    def _unknowns_of_each(self) -> Array:
        return (np.arange(0, self.m // 2, 2)[:, None, None] + [[0, 1], [2, 3], [1, 2], [0, 3]]).reshape(-1, 2)


class BroydenEquations(NamedTuple):
    n: int

    def value(self, i: int, x: Array) -> float:
        return (3 - 2 * x[i]) * x[i] + 1 - (x[i - 1] if i > 0 else 0.0) - (2 * x[i + 1] if i + 1 < self.n else 0.0)

    def gradient(self, i: int, x: Array, columns: Array, entries: Array) -> int:
        columns[0], entries[0], count = i, 3 - 4 * x[i], 1
        for j, slope in ((i - 1, -1.0), (i + 1, -2.0)):
            if 0 <= j < self.n:
                columns[count], entries[count] = j, slope
                count += 1
        return count


class Broyden(NonlinearGenerator, name="broyden"):
    """Broyden's tridiagonal function.

    f_i = (3 - 2 x_i) x_i - x_(i-1) - 2 x_(i+1) + 1
    """

    x0: Point = -1.0
    """The starting point; a number stands for every entry."""

    def _equations_and_root(self) -> tuple[Equations, Array]:
        x = -np.ones(self.m)
        for _ in range(10):  # Newton's method reaches rounding error in five steps, at any size
            f = (3 - 2 * x) * x + 1 - np.r_[0, x[:-1]] - 2 * np.r_[x[1:], 0]
            x -= scipy.linalg.solve_banded((1, 1), np.array([np.full(self.m, -2), 3 - 4 * x, np.full(self.m, -1)]), f)
        return BroydenEquations(self.m), x

    def _unknowns_of_each(self) -> Array:
        return np.clip(np.arange(self.m)[:, None] + [-1, 0, 1], 0, self.m - 1)


class BrownEquations(NamedTuple):
    n: int

    def value(self, i: int, x: Array) -> float:
        total, product = x[i] - (self.n + 1), 1.0
        if i + 1 < self.n:
            for j in range(self.n):
                total += x[j]
            return total
        for j in range(self.n):
            product *= x[j]
        return product - 1

    def gradient(self, i: int, x: Array, columns: Array, entries: Array) -> int:
        before = after = 1.0
        for j in range(self.n):
            columns[j], entries[j] = j, (1.0 + (j == i) if i + 1 < self.n else before)
            before *= x[j]
        if i + 1 == self.n:  # the product of all entries but one, with no division by an entry that may be 0
            for j in range(self.n - 1, -1, -1):
                entries[j] *= after
                after *= x[j]
        return self.n


class Brown(NonlinearGenerator, name="brown"):
    """Brown's almost linear function.

    x_i + sum(x) = n + 1 for i < n, and prod(x) = 1. It has other roots than 1.
    """

    m: Count = 20
    """Equations."""

    def _equations_and_root(self) -> tuple[Equations, Array]:
        return BrownEquations(self.m), np.ones(self.m)


class SquaredEquations(NamedTuple):
    equations: Equations

    def value(self, i: int, x: Array) -> float:
        return value(self.equations, i, x) ** 2

    def gradient(self, i: int, x: Array, columns: Array, entries: Array) -> int:
        count, twice = gradient(self.equations, i, x, columns, entries), 2 * value(self.equations, i, x)
        for k in range(count):
            entries[k] *= twice
        return count


class SingularBroyden(Broyden, name="singular_broyden"):
    """The squares of Broyden's tridiagonal functions.

    The Jacobian is zero at the root.
    """

    x0: Point = -0.5
    """The starting point; a number stands for every entry."""

    def _equations_and_root(self) -> tuple[Equations, Array]:
        equations, root = super()._equations_and_root()
        return SquaredEquations(equations), root


class SineEquations(NamedTuple):
    A: Array
    b: Array
    amplitude: float

    def value(self, i: int, x: Array) -> float:
        t = inner(self.A[i], x) - self.b[i]
        return t + self.amplitude * math.sin(t)

    def gradient(self, i: int, x: Array, columns: Array, entries: Array) -> int:
        slope = 1 + self.amplitude * math.cos(inner(self.A[i], x) - self.b[i])
        for j in range(x.size):
            columns[j] = j
            entries[j] = slope * self.A[i, j]
        return x.size


class Sine(NonlinearGenerator, name="sine"):
    """f_i = t + c sin t, for t = a_i (x - 1) and random unit rows.

    Its constants are known, so `nskm`, `pskm` and `apskm` have a proven bound on it. The tangential cone condition
    holds everywhere, with eta = 2c / (1 - c).
    """

    m: Count = 20
    """Equations."""
    n: Count = 3
    """Unknowns; at most m."""
    amplitude: Annotated[float, Field(ge=0, lt=0.2)] = 0.05
    """c"""

    def build(self, rng: np.random.Generator) -> NonlinearSystem:
        if self.n > self.m:
            raise InputError(f"the root is unique only if n is at most m = {self.m}", "n")
        require_dense(self.m, self.n, copies=3)
        A = rng.standard_normal((self.m, self.n))
        A /= np.linalg.norm(A, axis=1, keepdims=True)
        c = self.amplitude
        system = self._system(SineEquations(A, A.sum(axis=1), c), np.ones(self.n), rng)
        scaled_condition = (1 + c) / (1 - c) * math.sqrt(self.m) / scipy.linalg.svdvals(A)[-1]
        system.constants = (2 * c / (1 - c), float(scaled_condition))
        return system


class HEquations(NamedTuple):
    """mu_i / (mu_i + mu_j) is (i + 1/2) / (i + j + 1), so no matrix is stored."""

    factors: Array
    reciprocals: Array

    def value(self, i: int, x: Array) -> float:
        return x[i] - 1 / (1 - self.factors[i] * inner(x, self.reciprocals[i:]))

    def gradient(self, i: int, x: Array, columns: Array, entries: Array) -> int:
        row = self.reciprocals[i:]
        slope = -self.factors[i] / (1 - self.factors[i] * inner(x, row)) ** 2
        for j in range(x.size):
            columns[j], entries[j] = j, slope * row[j]
        entries[i] += 1
        return x.size


class HEquation(NonlinearGenerator, name="h_equation"):
    """Chandrasekhar's H-equation, by the midpoint rule.

    f_i = x_i - 1 / (1 - c / (2m) sum_j mu_i x_j / (mu_i + mu_j)), for mu_i = (i - 1/2) / m
    """

    m: Count = 100
    """Equations."""
    c: Annotated[float, Field(gt=0, le=0.9999)] = 0.9
    """The albedo. At 1 the Jacobian would be singular at the root."""
    x0: Point = 0.0
    """The starting point; a number stands for every entry."""

    def _equations_and_root(self) -> tuple[Equations, Array]:
        from scipy.signal import correlate

        equations = HEquations(self.c / (2 * self.m) * (np.arange(self.m) + 0.5), 1 / np.arange(1.0, 2 * self.m))
        x, mean = np.ones(self.m), 2 / (1 + math.sqrt(1 - self.c))
        for _ in range(
            100
        ):  # with its known mean imposed, the fixed-point iteration reaches rounding in under 50 steps
            x = 1 / (1 - equations.factors * correlate(equations.reciprocals, x, "valid"))
            x *= mean / x.mean()
        return equations, x
