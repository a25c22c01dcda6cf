"""Stopping criteria: metrics in the form that the compiled loop evaluates."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from kbench.kernels.compiler import counts_references, generic
from kbench.kernels.products import scaled_copy
from kbench.kernels.projections import System, residual
from kbench.kernels.routines import Numbers, by_address, call
from kbench.kernels.rows import Array, abs2, add_row, squared_length
from kbench.support.errors import InputError
from kbench.support.thresholds import FAIR_SAMPLE, FIRST_TERMS, ORDINARY_EXPONENTS


class Criterion(Protocol):
    def measure(self, x: Array, tol: float, allowance: float) -> tuple[float, float]: ...


class Terms(Protocol):
    """The entries of a vector v(x)."""

    def sum_of_squares(self, x: Array, scale: float, start: int, stop: int) -> float: ...


@generic
def measure(criterion: Criterion, x: Array, tol: float, allowance: float) -> tuple[float, float]:
    """The metric at x, and the flops spent.

    A value of at most `tol` is exact. A larger one may be only a lower bound or, if the metric costs more
    than `allowance` flops, an estimate.
    """
    raise NotImplementedError


@generic
def sum_of_squares(terms: Terms, x: Array, scale: float, start: int, stop: int) -> float:
    raise NotImplementedError


class Check(NamedTuple):
    """`measure` as a routine."""

    criterion: Criterion
    x: Array

    def call(self, tol: float, allowance: float) -> Numbers:
        value, flops = measure(self.criterion, self.x, tol, allowance)
        return value, flops, 0.0, 0.0


def value_at(criterion: Criterion, x: Array, tol: float = math.inf) -> float:
    """From Python, by the code that is compiled for the driver's loop."""
    return call(by_address(Check(criterion, x)), tol, math.inf)[0]


class Norm(NamedTuple):
    """scale |v(x)|, or its square, summed only as far as it takes to see that it is over the tolerance."""

    terms: Terms
    size: int
    term_flops: float
    scale: float
    squared: bool

    def measure(self, x: Array, tol: float, allowance: float) -> tuple[float, float]:
        limit = tol if self.squared else tol * tol
        total, done = 0.0, 0
        while done < self.size and not total > limit:
            stop = min(self.size, done + min(max(done, FIRST_TERMS), 1024))
            total += sum_of_squares(self.terms, x, self.scale, done, stop)
            done = stop
            if done >= FAIR_SAMPLE and done * self.term_flops > allowance and total * self.size > limit * done:
                total *= self.size / done
                break
        value = total if self.squared else math.sqrt(total)
        if done < self.size and value <= tol:  # over the limit by less than the rounding of the root
            value = 2 * tol
        return value, done * self.term_flops


class Residuals(NamedTuple):
    system: System

    def sum_of_squares(self, x: Array, scale: float, start: int, stop: int) -> float:
        total = 0.0
        for i in range(start, stop):
            total += abs2(scale * residual(self.system, i, x))
        return total


class Differences(NamedTuple):
    target: Array

    def sum_of_squares(self, x: Array, scale: float, start: int, stop: int) -> float:
        here, there = x[start:stop], self.target[start:stop]
        total = 0.0
        for j in range(here.size):
            total += abs2(scale * (here[j] - there[j]))
        return total


class NormalResidual(NamedTuple):
    """scale |A^H (b - Ax) - ridge x|"""

    system: System
    ridge: float
    gradient: Array
    scale: float
    flops: float

    def measure(self, x: Array, tol: float, allowance: float) -> tuple[float, float]:
        for j in range(x.size):
            self.gradient[j] = -self.ridge * (self.scale * x[j]) if self.ridge else 0
        for i in range(self.system.weights.size):
            add_row(self.system.A, i, self.scale * residual(self.system, i, x), self.gradient)
        return math.sqrt(squared_length(self.gradient)), self.flops


class WrongSupport(NamedTuple):
    """The count of entries that are zero in just one of x and the target."""

    target: Array

    def measure(self, x: Array, tol: float, allowance: float) -> tuple[float, float]:
        wrong, poison = 0, 0.0
        for j in range(x.size):
            wrong += (x[j] == 0) != (self.target[j] == 0)
            poison += 0.0 * x[j].real + 0.0 * x[j].imag  # NaN if x has diverged
        return wrong + poison, 2.0 * x.size


class Finite(NamedTuple):
    """Never under a tolerance, for a run that something else is to end. It still finds divergence."""

    unused: int = 0

    def measure(self, x: Array, tol: float, allowance: float) -> tuple[float, float]:
        return 1e300 + 0.0 * squared_length(x), 2.0 * x.size


class OfLeading(NamedTuple):
    """A criterion of the first n entries."""

    criterion: Criterion
    n: int

    def measure(self, x: Array, tol: float, allowance: float) -> tuple[float, float]:
        return measure(self.criterion, x[: self.n], tol, allowance)


class Flattened(NamedTuple):
    """A criterion of vectors, for an x of another shape."""

    criterion: Criterion

    @counts_references
    def measure(self, x: Array, tol: float, allowance: float) -> tuple[float, float]:
        return measure(self.criterion, x.ravel(), tol, allowance)


class Both(NamedTuple):
    """Under the tolerance only when both are."""

    first: Criterion
    second: Criterion

    def measure(self, x: Array, tol: float, allowance: float) -> tuple[float, float]:
        value, flops = measure(self.first, x, tol, allowance)
        if not value <= tol:
            return value, flops
        other, more = measure(self.second, x, tol, allowance)
        return (value if other <= tol else other), flops + more


class KeepsLeast(NamedTuple):
    """Keeps the x of the least value that has been measured in full."""

    criterion: Criterion
    x: Array
    least: Array

    def measure(self, x: Array, tol: float, allowance: float) -> tuple[float, float]:
        value, flops = measure(self.criterion, x, tol, allowance)
        if value <= tol and value < self.least[0]:
            self.least[0] = value
            scaled_copy(1.0, x, self.x)
        return value, flops


class InUnits(NamedTuple):
    """A criterion whose value is to be multiplied by `unit`."""

    criterion: Criterion
    unit: float

    def measure(self, x: Array, tol: float, allowance: float) -> tuple[float, float]:
        value, flops = measure(self.criterion, x, tol / self.unit, allowance)
        return value * self.unit, flops


class Computed(NamedTuple):
    """A metric in plain Python."""

    function: Callable[[Array], float]
    flops: float

    def measure(self, x: Array, tol: float, allowance: float) -> tuple[float, float]:
        return float(self.function(x)), self.flops


@dataclass(frozen=True)
class Metric:
    criterion: Criterion
    flops: float
    screen: Callable[["Metric", Array], Criterion] | None = None
    """Makes a criterion with the same verdicts that is cheaper where every row step is checked."""
    guard: Criterion | None = None
    """A criterion that must be under the tolerance too before a run has converged."""
    at_start: float | None = None
    """The value at the starting point, where it is known for free."""

    def __call__(self, x: Array) -> float:
        return value_at(self.criterion, x)

    def times(self, unit: float) -> "Metric":
        return self if unit == 1 else Metric(InUnits(self.criterion, unit), self.flops)


def summed(norm: Norm, screen: Any = None, guard: Norm | None = None, at_start: float | None = None) -> Metric:
    return Metric(norm, norm.size * norm.term_flops, screen, guard, at_start)


def relative_to(size: float) -> float:
    """The scale that makes a norm relative; absolute where the denominator is 0."""
    if size and not 0 < 1.0 / size < math.inf:
        raise InputError(f"the metric is relative to {size:.3g}, which is beyond floating point; scale the system")
    return 1.0 / size if size else 1.0


def unit_for(size: float, ordinary: int = ORDINARY_EXPONENTS) -> float:
    """1 for a size whose fourth power is still far inside floating point, and otherwise a power of two near it."""
    exponent = math.frexp(size)[1] if 0 < size < math.inf else 0
    return math.ldexp(1.0, min(max(exponent, -1020), 1020)) if abs(exponent) > ordinary else 1.0
