"""The changes of variables of a linear system: units and precision, redrawn noise, a ridge, and compression."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.linalg

from kbench.kernels.rows import Array, is_zero, largest
from kbench.problem.arrays import Matrix, can_factor, dense, in_precision, norm
from kbench.problem.linear import diagnosis, metrics
from kbench.problem.linear.ncp import distance_from_white
from kbench.problem.linear.redrawn import READ_ONCE, as_a_run_sees, was_read_once
from kbench.problem.linear.ridge import Stacked, Widened
from kbench.problem.linear.system import LinearSystem, SingleSystem, with_side
from kbench.problem.metrics.criteria import Metric, OfLeading, unit_for
from kbench.problem.metrics.definitions import ERRORS, BuiltIn, error_metric, unsquared
from kbench.problem.rows import RowTransform
from kbench.problem.transform import RunSpec
from kbench.support import thresholds
from kbench.support.errors import InputError
from kbench.support.flops import count_flops, qr_flops
from kbench.support.sharing import per_matrix

EXTREME = "the scale of A or b is extreme, and the method's squares may overflow or vanish; scale the system"


class LinearTransform(RowTransform):
    _A_unit = _b_unit = 1.0
    _basis: Array | None = None
    _stops_on_built_in = False

    def __init__(self, problem: LinearSystem, x0: Array, spec: RunSpec) -> None:
        super().__init__(problem, x0, spec)
        self.has_flops = "rows" in problem.offers
        if spec.homogeneous and not is_zero(problem.b):
            self._A_unit, self._b_unit = _units(problem, spec.single)
        if spec.single or (self._A_unit, self._b_unit) != (1, 1):
            self._scale()
        if self._gains_from_compression():
            self._compress()
        self._measured, self._measured_z0 = self.problem, self.z0
        """What metrics see. With redrawn noise or a ridge, the method is given another system."""
        if problem.redrawn:
            self.problem = as_a_run_sees(self.problem, self.problem.redrawn, spec.rng)
        if problem.ridge:
            self._remove_ridge()

    def _scale(self) -> None:
        """Divide A and b by powers of two, which changes no digit, and perhaps round A and x to single precision."""
        problem, single, of_A, of_b = self.original, self.spec.single, self._A_unit, self._b_unit
        self.x_unit, self.y_unit, self.step_unit = of_b / of_A, of_b / of_A / of_A, 1 / of_A / of_A
        if not (1e-36 < self.x_unit < 1e36 if single else 1e-307 < self.x_unit < 1e307):
            sizes = f"b is of the size {of_b:.0e} and A's rows of {of_A:.0e}"
            limit = "single precision" if single else "floating point"
            raise InputError(f"{sizes}, so x is beyond {limit}; scale the system")
        self.z0 = in_precision(self.x0 / self.x_unit, single)
        if (of_A, of_b) != (1, 1) or isinstance(problem, SingleSystem) != single:
            self.problem = scaled = with_side(_divided(problem.A, of_A, single), problem.b / of_b, None)
            scaled.solution = None if problem.solution is None else problem.solution / self.x_unit
            scaled.split, scaled.partition, scaled.rays = problem.split, problem.partition, problem.rays
            scaled.noise_norm = problem.noise_norm and problem.noise_norm / of_b
            scaled.redrawn = problem.redrawn and problem.redrawn.divided_by(of_b)
            scaled.ridge = problem.ridge / of_A / of_A

    def _gains_from_compression(self) -> bool:
        """From zero, with no stated solution, every metric has the same value on both systems, up to rounding."""
        problem, spec = self.problem, self.spec
        return (
            spec.compress
            and problem.entries >= max(2 * problem.m**2, thresholds.COMPRESSION_ENTRIES)
            and can_factor(problem.A)
            and problem.solution is None
            and not (problem.redrawn or problem.ridge or self.z0.any() or spec.metric == "ncp")
            and unsquared(spec.metric, spec.tol) / self._unit_of(spec.metric) >= thresholds.COMPRESSION_TOLERANCE
        )

    def _compress(self) -> None:
        """x = Q z, for A^H = Q R. On the m x m system R^H z = b a method makes the same steps at m / n of the cost."""
        wide = self.problem
        self._basis, triangle = _row_space(wide.A)
        self.problem = LinearSystem(triangle, wide.b, split=wide.split, noise_norm=wide.noise_norm)
        self.z0, self.info["compressed"] = np.zeros(wide.m, self.z0.dtype), True

    def _remove_ridge(self) -> None:
        """The method solves a system with no ridge, whose solution starts with x."""
        if not self.spec.limit.least_squares and self.z0.any():
            raise InputError(f"with a ridge '{self.spec.method}' must start from zero; cgls and lsqr need not", "x0")
        self.problem = (Stacked if self.spec.limit.least_squares else Widened)(self.problem)
        self.z0 = np.pad(self.z0, (0, self.problem.n - self.original.n))

    def to_original(self, z: Array) -> Array:
        x = z[: self.original.n] if self._basis is None else self._basis @ z
        return x if self.x_unit == 1 else x * self.x_unit

    def _unit_of(self, metric: str) -> float:
        return {"error": self.x_unit, "absolute_residual": self._b_unit}.get(metric, 1.0)

    def _built_in_metric(self, definition: BuiltIn, z: Array, solution_of: Callable[[Any, Array], Array]) -> Metric:
        self._stops_on_built_in |= definition.name == self.spec.metric
        n, has_ridge = self._measured.n, bool(self.original.ridge)
        solution_of = (lambda problem, x0: problem.solution_from(x0)) if has_ridge else solution_of
        built = definition.for_run(self._measured, self._measured_z0, z[:n], solution_of)
        built = built.times(self._unit_of(definition.name))
        return dataclasses.replace(built, criterion=OfLeading(built.criterion, n), screen=None) if has_ridge else built

    def true_value(self, z: Array, seen: float) -> float:
        """A method drives its own rounded residual to zero, and a compressed run never sees the user's matrix."""
        problem, name, x = self.original, self.spec.metric, self.to_original(z)
        if not (math.isfinite(seen) and self._stops_on_built_in):
            return seen
        is_exact = self._basis is None and not self.spec.single
        if name in ERRORS and not is_exact:
            return error_metric(name, self.x0, problem.solution_from(self.x0))(x.astype(self.x0.dtype))
        if name not in metrics.RESIDUALS:
            return seen
        noticeable = thresholds.NOTICEABLE_ROUNDING * seen * (metrics.residual_divisor(problem, name) or 1.0)
        if is_exact and metrics.rounding_in_residual(problem, x) <= noticeable:
            return seen
        return metrics.true_residual(problem, name, x)

    def ncp(self, z: Array) -> tuple[float, float]:
        r = self._measured.residuals(z[: self._measured.n])
        return distance_from_white(r, self._measured.rays or r.size), norm(r)

    def rounding_level(self, z: Array) -> float:
        level = metrics.level_of_single(self._measured, self.spec.metric, z[: self._measured.n])
        return level * self._b_unit if self.spec.metric == "absolute_residual" else level

    def theory(self, terms_for: Callable[[Any, Array], dict[str, Any]], z: Array) -> dict[str, Any]:
        terms = terms_for(self.problem, z) if self.problem is self._measured else {}
        if self.x_unit != 1:  # these are in the rescaled units
            terms.pop("curves", None)
        units = {"horizon": self.x_unit, "alpha": self._A_unit, "beta": self._A_unit}
        return {name: v * units[name] * units[name] if units.get(name, 1) != 1 else v for name, v in terms.items()}

    def reason_for_ending(self, z: Array) -> str:
        may_be = self.spec.limit.least_squares and not self.original.ridge
        return "least_squares" if may_be and diagnosis.least_residual_of(self._measured, z) else "stalled"

    def caveats(self, result: Any, is_checked: bool) -> list[str]:
        problem, notes = self.original, super().caveats(result, is_checked)
        if problem.redrawn and result.iterations and was_read_once(self.problem):
            notes.append(READ_ONCE)
        if not (result.converged and metrics.is_of_gradient(problem, result.metric)):
            return notes
        if diagnosis.is_misled(problem):
            notes.append(f"{diagnosis.WRONG_ADJOINT}, so x is not the minimiser")
        elif self.spec.single or not is_checked:
            notes += filter(None, [diagnosis.is_hidden_by_columns(problem, result, self.spec.tol)])
        return notes

    def diagnose(self, result: Any, stalled: bool) -> dict[str, Any]:
        is_extreme = not self.spec.homogeneous and _units(self.original, False) != (1, 1)
        return {"note": EXTREME} if is_extreme else super().diagnose(result, stalled)


def _units(problem: LinearSystem, single: bool) -> tuple[float, float]:
    """Of A and of b."""
    ordinary = thresholds.SINGLE_EXPONENTS if single else thresholds.ORDINARY_EXPONENTS
    return unit_for(math.sqrt(largest(problem.squared_row_norms)), ordinary), unit_for(norm(problem.b), ordinary)


@per_matrix
def _divided(A: Matrix, unit: float, single: bool) -> LinearSystem:
    return (SingleSystem if single else LinearSystem)(A if unit == 1 else A / unit, np.zeros(A.shape[0]))


@per_matrix
def _row_space(A: Matrix) -> tuple[Array, Array]:
    """Q and R^H. Unlike the Gram matrix, R keeps the condition number of A."""
    count_flops(2 * qr_flops(A.shape))
    basis, triangle = scipy.linalg.qr(dense(A).conj().T, mode="economic", check_finite=False)
    return basis, triangle.conj().T
