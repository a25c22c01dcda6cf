"""Systems of nonlinear equations, with convex constraints."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, cast

import numpy as np
import scipy.sparse

from kbench.kernels.compiler import kernel
from kbench.kernels.rows import Array
from kbench.kernels.snapshots import sample_of
from kbench.problem.arrays import Matrix, as_matrix, as_vector, norm
from kbench.problem.base import Problem, as_count
from kbench.problem.equations import Equations, PythonEquations, disagreement, equations_of, gradient, value
from kbench.problem.metrics.criteria import Metric, Norm, relative_to, summed
from kbench.problem.metrics.definitions import ERRORS, BuiltIn, Target, definition_of
from kbench.problem.sets import ConvexSet, entrywise, gather_sets
from kbench.problem.transform import RunSpec, Transform
from kbench.support.errors import InputError, brief
from kbench.support.memory import require_memory

IGNORES_CONSTRAINTS = "would ignore this problem's constraints; use pskm, apskm or psgd"
CHECKED_AT_END = 2000
NOT_COMPILED = "the equations ran as plain Python, not compiled"
EVALUATION_FLOPS = 10.0
"""What one f_i is charged. Its true cost is unknown, so compare nonlinear methods by evaluations or time."""


class Values(NamedTuple):
    equations: Equations

    def sum_of_squares(self, x: Array, scale: float, start: int, stop: int) -> float:
        total = 0.0
        for i in range(start, stop):
            term = scale * value(self.equations, i, x)
            total += term * term
        return total


@kernel
def _evaluate_all(equations: Equations, x: Array, out: Array) -> None:
    for i in range(out.size):
        out[i] = value(equations, i, x)


@kernel
def _evaluate_some(equations: Equations, rows: Array, x: Array, out: Array) -> None:
    for k in range(out.size):
        out[k] = value(equations, rows[k], x)


@kernel
def _fill_jacobian(
    equations: Equations, rows: Array, x: Array, done: int, starts: Array, columns: Array, entries: Array
) -> int:
    """From row `done` on, for as long as a full row is sure to fit. Returns the count of rows that are then done."""
    while done + 1 < starts.size and starts[done] + x.size <= columns.size:
        room = slice(starts[done], starts[done] + x.size)
        starts[done + 1] = starts[done] + gradient(equations, rows[done], x, columns[room], entries[room])
        done += 1
    return done


class NonlinearSystem(Problem):
    """f_i(x) = 0 for i = 0, ..., m - 1, with x in every set of `constraints`.

    Parameters
    ----------
    f, gradient : callable
        f(i, x) returns a real number. gradient(i, x) returns n numbers, or (indices, values) for its nonzeros,
        with no index twice.
    m : int
    x0, solution : array_like
        The starting point; and, optionally, the root that the error metrics measure from.
    constraints : Box, Ball, HalfSpaces, Hyperplanes or a list of them, optional
    jit : bool, optional
        Compile the functions if Numba can. The attribute `compiled` tells whether it could.
    sparsity : array_like or sparse matrix, optional
        An m x n matrix that is not zero wherever f_i may depend on x_j. It makes the steps of `nrk` cheaper.
    """

    kind = "nonlinear system"
    offers = frozenset({"jacobian", "rows"})
    equations: Equations
    sparsity: Matrix | None = None
    constants: tuple[float, float] | None = None
    """Where they are known, the `eta` and the `scaled_condition` of `kbench.theory.nonlinear_bound`."""
    _functions: tuple[Any, Any] | None = None

    def __init__(
        self,
        f: Callable[[int, Array], float],
        gradient: Callable[[int, Array], Any],
        m: int,
        x0: Any,
        *,
        solution: Any = None,
        constraints: Sequence[ConvexSet] | ConvexSet = (),
        jit: bool = True,
        sparsity: Any = None,
    ) -> None:
        if not (callable(f) and callable(gradient)):
            raise InputError("f and gradient must be functions of (i, x)")
        self._set_up(as_count(m, "m"), x0, solution, constraints)
        self.equations, self._functions = equations_of(f, gradient, self.m, self.x0, jit), (f, gradient)
        if sparsity is not None:
            self.sparsity = scipy.sparse.csr_array(as_matrix(sparsity, "sparsity"))
            if self.sparsity.shape != (self.m, self.n):
                raise InputError(f"expected the shape {(self.m, self.n)}, not {self.sparsity.shape}", "sparsity")

    def _set_up(self, m: int, x0: Any, solution: Any, constraints: Any) -> None:
        self.m, self.n = m, len(as_vector(x0, "x0", None))
        if self.n == 0:
            raise InputError("x0 is empty")
        self.x0 = entrywise(x0, "x0", self.n)
        self.solution = None if solution is None else entrywise(solution, "solution", self.n)
        self.sets = gather_sets(constraints if isinstance(constraints, list | tuple) else [constraints], self.n)
        self.entries = int(EVALUATION_FLOPS * m) + m * self.n * bool(self.sets.size)

    @property
    def compiled(self) -> bool:
        return not isinstance(self.equations, PythonEquations)

    def residuals(self, x: Array) -> Array:
        """f(x)"""
        _evaluate_all(self.equations, self._point(x), out := np.empty(self.m))
        return out

    def value(self, i: Any, x: Array) -> Any:
        """f_i(x), or an array of them for an array of indices."""
        if isinstance(i, int | np.integer):
            return value(self.equations, self._equation(int(i)), self._point(x))
        rows = self._equations(i)
        _evaluate_some(self.equations, rows, self._point(x), out := np.empty(rows.size))
        return out

    def gradient(self, i: int, x: Array, sparse: bool = False) -> Any:
        """The gradient of f_i at x, as n numbers or, with `sparse`, as the indices and values of its nonzeros."""
        columns = np.empty(self.n, np.int64)
        entries = np.empty(self.n)
        count = gradient(self.equations, self._equation(i), self._point(x), columns, entries)
        if sparse:
            return columns[:count].copy(), entries[:count].copy()
        return np.bincount(columns[:count], entries[:count], minlength=self.n).astype(float)

    def jacobian(self, x: Array, sparse: bool = False, rows: Any = None) -> Matrix:
        """The gradients at x of all equations, or of `rows`, as an array or, with `sparse`, a CSR array."""
        rows = np.arange(self.m) if rows is None else self._equations(rows)
        m = rows.size
        require_memory(0 if sparse else 8.0 * m * self.n, "a dense Jacobian", "sparse")
        x = self._point(x)
        starts, done, room = np.zeros(m + 1, np.int64), 0, self.n + 4 * m
        columns, entries = np.empty(0, np.int64), np.empty(0)
        while done < m:
            require_memory(32.0 * room, "this Jacobian")
            columns, entries = (
                np.r_[a[: starts[done]], np.empty(room - starts[done], a.dtype)] for a in (columns, entries)
            )
            done = _fill_jacobian(self.equations, rows, x, done, starts, columns, entries)
            room = max(int(starts[done]) * m // done + self.n, room * 3 // 2)
        matrix = scipy.sparse.csr_array((entries[: starts[-1]], columns[: starts[-1]], starts), shape=(m, self.n))
        return matrix if sparse else matrix.toarray()

    def _equations(self, indices: Any) -> Array:
        rows = np.asarray(indices)
        if rows.ndim != 1 or (rows.size and rows.dtype.kind not in "iu"):
            raise InputError(f"expected the indices of equations, not {brief(indices)}")
        if rows.size and not 0 <= rows.min() <= rows.max() < self.m:
            rows = np.array([self._equation(i) for i in rows])
        return rows.astype(np.int64)

    def _equation(self, i: int) -> int:
        if not -self.m <= i < self.m:
            raise IndexError(f"there is no equation {i}; they are 0 to {self.m - 1}")
        return int(i) % self.m

    def _point(self, x: Any) -> Array:
        """As compiled equations take it. They do not check its length."""
        if type(x) is np.ndarray and x.shape == (self.n,) and x.dtype == float and x.flags.carray:
            return x
        if np.shape(x) != (self.n,) or np.iscomplexobj(x):
            raise InputError(f"x must be {self.n} real numbers, not {np.asarray(x).dtype} of the shape {np.shape(x)}")
        return np.require(x, float, ["C", "W", "E"])

    def starting_point(self, x0: Any = None) -> Array:
        return entrywise(as_vector(self.x0 if x0 is None else x0, "x0", self.n, "unknowns"), "x0", self.n)

    def _transform(self, x0: Array, spec: RunSpec) -> Transform:
        if self._functions and self.compiled:  # an outside value that Numba froze may have changed since
            self.equations = equations_of(*self._functions, self.m, self.x0, jit=True)
        return _WithConstraints(self, x0, spec)

    def _disagreement(self, x: Array) -> str | None:
        """Between the compiled equations and the user's own function."""
        if not (self._functions and self.compiled):
            return None
        indices = sample_of(self.m, CHECKED_AT_END)
        return disagreement(self.equations, PythonEquations(*self._functions), indices, self._point(x), self.x0)

    def _metric_names(self) -> tuple[str, ...]:
        return (*super()._metric_names(), "violation")

    def _metric(self, name: str, x0: Array, target: Target) -> Metric:
        """The equations and the constraints each guard the other, as solving one does not solve the problem."""
        if name in ERRORS:
            return super()._metric(name, x0, target)
        distances = Norm(self.sets, self.sets.size, 2.0 * self.n, 1.0, False)
        residual = Norm(Values(self.equations), self.m, EVALUATION_FLOPS, 1.0, False)
        if name != "absolute_residual":
            residual = residual._replace(scale=relative_to(summed(residual)(x0)))
        if name == "violation":
            return summed(distances, guard=residual)
        guard = distances._replace(scale=1 / max(summed(distances)(x0), 1.0))
        return summed(residual, guard=guard if self.sets.size else None)


class _WithConstraints(Transform):
    def unconfirmed(self, x: Array) -> str | None:
        system = cast(NonlinearSystem, self.original)
        return system._disagreement(x)

    def caveats(self, result: Any, is_checked: bool) -> list[str]:
        """kbench's own metrics include the constraints, and a user's need not."""
        if not result.converged or isinstance(definition_of(self.original, result.metric), BuiltIn):
            return []
        distance = self.original.metrics()["violation"](result.x) if self.original.sets.size else 0.0
        is_outside = distance > 1e-6 * max(norm(result.x), 1.0)
        return [f"'{result.metric}' is met, but x is {distance:.2g} away from the constraints"] if is_outside else []


def system_of_equations(
    equations: Equations, m: int, x0: Array, solution: Array, constraints: Sequence[ConvexSet], sparsity: Matrix | None
) -> NonlinearSystem:
    """From equations that are already in the form that kernels take."""
    system = NonlinearSystem.__new__(NonlinearSystem)
    system._set_up(m, x0, solution, constraints)
    system.equations, system.sparsity = equations, sparsity
    return system
