"""Gower and Richtárik, Stochastic dual ascent for solving linear systems (2015).

Primal: minimise P(x) = |x - c|_B^2 / 2 subject to Ax = b, where c is the starting point x0.
Dual: maximise D(y) = Re (b - Ac)^H y - |A^H y|_{B^-1}^2 / 2. They are linked by x = c + B^-1 A^H y.
"""

import functools
import math
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from kbench.analysis.geometry import Geometry, geometry_of
from kbench.analysis.paving import Partition, checked_partition, cut
from kbench.analysis.rates import Bound, duality_curves, misfit_at, row_bound, sketch_bound
from kbench.driver.contract import Diagnostics, Run, Solver, State
from kbench.formats.matrices import read_matrix
from kbench.kernels.projections import System, residual
from kbench.kernels.rows import Array, reciprocals, rows_of
from kbench.kernels.sampling import weighted
from kbench.methods.block.updates import flattened
from kbench.methods.dual import sketches
from kbench.methods.dual.base import start_dual
from kbench.problem.arrays import adjoint_times, as_vector, can_factor, norm
from kbench.problem.linear import LinearSystem
from kbench.problem.linear.metrics import residual_metric
from kbench.problem.metrics.criteria import Computed, Metric
from kbench.problem.rows import system_of
from kbench.support.errors import InputError, blaming
from kbench.support.fields import Count, Vector, VectorOrMatrix
from kbench.support.memory import require_memory

METRICS = ("duality_gap", "b_error", "primal_objective", "dual_objective", "primal_suboptimality", "dual_suboptimality")


class DualityGap(NamedTuple):
    """P(x) - D(y) = Re y^H (Ax - b)"""

    system: System
    y: Array
    flops: float

    def measure(self, x: Array, tol: float, allowance: float) -> tuple[float, float]:
        total = 0.0
        for i in range(self.y.size):
            total += (self.y[i].conjugate() * residual(self.system, i, x)).real
        return abs(total), self.flops


class StochasticDualAscent(
    Solver, name="sda", unit="sketch", needs={"entries": ", to form B^-1 A^H"}, double_only=True, own_metrics=METRICS
):
    """Stochastic dual ascent (Gower and Richtárik, 2015).

    Project x0 onto the solutions in the B-norm.

    y <- y + S (S^T A B^-1 A^H S)^+ S^T (b - A x),  x = x0 + B^-1 A^H y
    """

    sketch: Literal["coordinate", "subset", "block", "gaussian", "count", "count_min"] = "coordinate"
    """The random S. `subset` draws rows without replacement; `count` and `count_min` draw columns of [I, -I]
    and of I with replacement, which make the same steps; `block` draws from the problem's partition, or from
    runs of `sketch_size` rows."""
    sketch_size: Count | None = None
    """The columns of S; by default the square root of min(m, n), and 1 for `coordinate`."""
    probabilities: Literal["norm", "uniform"] | Vector = "norm"
    """For `coordinate`. `norm` is in proportion to a_i B^-1 a_i^H; a vector need not sum to 1."""
    B: Literal["identity", "diagonal", "A"] | Path | VectorOrMatrix = "identity"
    """A positive definite matrix, or its diagonal. `diagonal` is that of A^H A; `A` gives coordinate descent."""

    def check(self, problem: LinearSystem) -> None:
        if self.sketch == "coordinate" and (self.sketch_size or 1) > 1:
            raise InputError("a coordinate sketch has one column; for more, choose `sketch: subset`", "sketch_size")
        if self.sketch != "coordinate" and not (isinstance(self.probabilities, str) and self.probabilities == "norm"):
            raise InputError("applies only to the coordinate sketch", "probabilities")
        if problem.ridge and not (isinstance(self.B, str) and self.B == "identity"):
            raise InputError("a ridge is in the Euclidean norm, so it takes no other B", "B")
        longest = problem.squared_row_norms.max()
        if longest and problem.b.any() and not 1e-270 < norm(problem.b) / float(longest) < 1e270:
            raise InputError("the dual iterate, of the size of b / |a_i|^2, is beyond floating point; scale the system")
        if self.size_of_sketch(problem) > problem.m:
            raise InputError(f"{self.sketch_size} is more than the {problem.m} rows", "sketch_size")
        columns = self.size_of_sketch(problem) + (problem.m + problem.n) * (self.sketch == "gaussian")
        require_memory(16.0 * self.size_of_sketch(problem) * columns, "a sketch of this size", "sketch_size")
        self.geometry(problem)
        self.row_weights(problem.squared_row_norms)
        self.partition(problem)

    def size_of_sketch(self, problem: LinearSystem) -> int:
        return self.sketch_size or (1 if self.sketch == "coordinate" else math.isqrt(min(problem.m, problem.n)))

    def geometry(self, problem: LinearSystem) -> Geometry:
        with blaming("B"):
            B = read_matrix(self.B) if isinstance(self.B, Path) else self.B
        return geometry_of(problem.A, B)

    def row_weights(self, norms: Array) -> Array:
        if isinstance(self.probabilities, str):
            return norms if self.probabilities == "norm" else (norms > 0).astype(float)
        with blaming("probabilities"):
            weights = as_vector(self.probabilities, "the vector", len(norms), "rows")
        for i in np.flatnonzero((weights.real < 0) | (weights.imag != 0) | ((weights == 0) & (norms > 0)))[:1]:
            raise InputError(f"row {i} has {weights[i]:g}, but every equation needs a positive one", "probabilities")
        return weights.real

    def partition(self, problem: LinearSystem) -> Partition:
        if self.sketch != "block":
            return []
        if problem.partition is not None and self.sketch_size is None:
            return checked_partition(problem.partition, problem.m)
        return cut(np.arange(problem.m), math.ceil(problem.m / self.size_of_sketch(problem)))

    def dual_problem(self, problem: LinearSystem, run: Run) -> tuple[Geometry, Array]:
        """The inner product, and y."""
        geometry = self.geometry(problem)
        y = start_dual(problem, run)
        run.diagnostics = Duality(self, problem, geometry, run.x.copy(), y)
        usual = 1 if self.sketch == "gaussian" else problem.m / self.size_of_sketch(problem)
        run.fix_epoch(len(self.partition(problem)) or usual)
        return geometry, y

    def start(self, problem: LinearSystem, run: Run) -> State:
        geometry, y = self.dual_problem(problem, run)
        stream = run.stream()
        system = system_of(problem)
        directions = rows_of(geometry.directions())
        size = self.size_of_sketch(problem)
        if self.sketch == "coordinate":
            norms = geometry.squared_row_norms()
            rows = weighted(self.row_weights(norms), stream)
            return sketches.CoordinateSketch(system, directions, reciprocals(norms), rows, y)
        if self.sketch == "gaussian":
            work = (np.zeros((size, problem.m)), np.zeros((size, problem.n), y.dtype))
            return sketches.GaussianSketch(system, directions, stream, *work, sketches.small_system(size, y.dtype), y)
        choice: sketches.RowChoice = sketches.WithReplacement(np.arange(size), problem.m, stream)
        if self.sketch == "subset":
            choice = sketches.Subset(np.arange(problem.m), size, stream)
        elif partition := self.partition(problem):
            choice = sketches.OneBlock(*flattened(partition), weighted(np.ones(len(partition)), stream))
            size = max(map(len, partition))
        small = sketches.small_system(size, y.dtype)
        return sketches.RowSketch(system, directions, choice, small, np.zeros_like(run.x), y)

    def bound(self, problem: LinearSystem, geometry: Geometry, misfit: Array | None = None) -> Bound:
        if self.sketch == "coordinate":
            return row_bound(geometry.whitened(), self.row_weights(geometry.squared_row_norms()), misfit)
        bound = sketch_bound(geometry.whitened(), self.sketch, self.size_of_sketch(problem), self.partition(problem))
        return bound._replace(horizon=math.inf) if misfit is not None else bound


class Duality(Diagnostics):
    """The limit, the objectives and the bound, none of which is computed unless asked for."""

    def __init__(
        self, method: StochasticDualAscent, problem: LinearSystem, geometry: Geometry, c: Array, y: Array
    ) -> None:
        self.method, self.problem, self.geometry, self.c, self.y = method, problem, geometry, c, y

    @functools.cached_property
    def limit(self) -> Array:
        return self.geometry.projection(self.problem, self.c)

    def primal_objective(self, x: Array) -> float:
        return self.geometry.squared_norm(x - self.c) / 2

    def dual_objective(self, x: Array) -> float:
        A, b = self.problem.A, self.problem.b
        return float(
            np.vdot(b - A @ self.c, self.y).real - self.geometry.squared_dual_norm(adjoint_times(A, self.y)) / 2
        )

    def primal_suboptimality(self, x: Array) -> float:
        return abs(self.primal_objective(x) - self.primal_objective(self.limit))

    def dual_suboptimality(self, x: Array) -> float:
        """OPT - D(y), which equals half the squared error in the B-norm."""
        return self.b_error(x) ** 2 / 2

    def b_error(self, x: Array) -> float:
        return math.sqrt(max(self.geometry.squared_norm(x - self.limit), 0))

    def metric(self, name: str) -> Metric:
        flops = 4.0 * self.problem.entries
        if name != "duality_gap":
            return Metric(Computed(getattr(self, name), flops), flops)
        # x is not feasible, so the gap can vanish far from the solution; it is 0 at the start.
        residual = residual_metric(self.problem, "residual", self.c)
        return Metric(DualityGap(system_of(self.problem), self.y, flops), flops, guard=residual.criterion)

    def solution(self, problem: LinearSystem, x0: Array) -> Array:
        return self.limit

    def theory(self, problem: LinearSystem, x0: Array) -> dict[str, Any]:
        sketch, B = self.method.sketch, self.method.B
        if not can_factor(problem.A) and (sketch != "coordinate" or not isinstance(B, str) or B == "A"):
            return {}
        bound = self.method.bound(problem, self.geometry, misfit_at(problem, self.limit))
        terms = bound._asdict() | {"metric": "error" if type(self.geometry) is Geometry else "b_error"}
        if bound.horizon:
            return terms
        return terms | {"curves": duality_curves(bound.rate, self.primal_objective(self.limit))}

    def closing_info(self, x: Array) -> dict[str, Any]:
        return {"primal_objective": self.primal_objective(x), "dual_objective": self.dual_objective(x)}
