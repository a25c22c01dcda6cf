"""`kbench.Problem`: what every kind of problem tells the driver about itself."""

import numbers
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, cast

import numpy as np

from kbench.kernels.rows import Array
from kbench.problem.arrays import as_array, norm
from kbench.problem.metrics.criteria import Metric, relative_to
from kbench.problem.metrics.definitions import ERRORS, BuiltIn, Target, error_metric, in_python
from kbench.problem.transform import RunSpec, Transform
from kbench.support import thresholds
from kbench.support.errors import InputError, brief

STALLED = "the run stalled"


class Problem:
    """A problem of m conditions on an unknown x. Subclass it, and define `residuals`.

    Parameters
    ----------
    m : int
        The count of equations, or of other conditions. An epoch touches each once.
    x0 : array_like
        The starting point, of any shape, real or complex. x has this shape in methods, metrics and results.
    solution : array_like, optional
        The x* that the metrics `error`, `relative_error` and `rse` measure from.
    entries : int, optional
        The multiplications in one call of `residuals`. Without it, a method that reports no flops has NaN.

    Attributes
    ----------
    n : int
        The size of x.
    offers : frozenset of str
        What methods may rely on. A method that `needs` anything else is refused.
    observed : ndarray or None
        For a problem with a `picture`, a degraded x to show beside the results, such as a blurred image.
    """

    kind: ClassVar[str] = "problem"
    offers: frozenset[str] = frozenset()
    x0: Array
    solution: Array | None = None
    entries: int
    observed: Array | None = None
    _knows_entries = True

    def __init__(self, m: int, x0: Any, solution: Any = None, entries: int | None = None) -> None:
        self.m, self.x0 = as_count(m, "m"), as_array(x0, "x0")
        self.n, self._knows_entries = self.x0.size, entries is not None
        self.solution = None if solution is None else as_array(solution, "solution", self.x0.shape)
        assumed = thresholds.ASSUMED_ROW_ENTRIES * max(self.m, self.n)
        self.entries = assumed if entries is None else as_count(entries, "entries")

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if cls.kind == Problem.kind:
            cls.kind = cls.__name__ if "problem" in cls.__name__.lower() else f"{cls.__name__} problem"

    def residuals(self, x: Array) -> Array:
        """The amount by which x misses each condition, as an array of any shape."""
        raise InputError(f"{type(self).__name__} must define residuals(self, x)")

    def starting_point(self, x0: Any = None) -> Array:
        """A new array with the given start, or else the problem's own. It is complex if x may become so."""
        start = as_array(self.x0 if x0 is None else x0, "x0", np.shape(self.x0))
        return start.astype(np.result_type(start, self.x0, start if self.solution is None else self.solution))

    def solution_from(self, x0: Array) -> Array:
        """The solution that a method is to reach from x0."""
        if self.solution is None:
            raise InputError(f"this {self.kind} has no stated solution")
        return self.solution

    def distance(self, x: Array, solution: Array) -> float:
        """What `error`, `relative_error` and `rse` measure. Override it if x* is unique only up to its sign."""
        return norm(np.asarray(x - solution))

    def metrics(self) -> dict[str, Callable[[Array], float]]:
        """The problem's metrics by name, each a function of x. Extend the dict to add or replace one."""
        return {name: cast(Any, BuiltIn(name, self, _build)) for name in self._metric_names()}

    def sizes(self) -> Mapping[str, float]:
        """What the names `m` and `n`, and any others that it adds, stand for in a config's arithmetic and in tables."""
        return {"m": self.m, "n": self.n}

    def picture(self, x: Array) -> Array | None:
        """x as an image, of rows x columns and perhaps 3 colours; None if it is none. Reports show and score it."""
        return None

    def diagnose(self, result: Any, tol: float, stalled: bool) -> dict[str, Any]:
        """Entries for the `info` of a `result` that did not reach `tol`. A sentence goes under `note`."""
        return {"note": STALLED} if stalled and result.status != "diverged" else {}

    def _metric_names(self) -> tuple[str, ...]:
        has_solution = self.solution is not None or type(self).solution_from is not Problem.solution_from
        return ("residual", "absolute_residual", *(ERRORS if has_solution else ()))

    def _metric(self, name: str, x0: Array, target: Target) -> Metric:
        """For a run that starts at x0 and is to reach target()."""
        if name in ERRORS:
            return self._error_metric(name, x0, as_array(target(), "the solution", x0.shape))
        # By the problem's own start, so that a run from a good x0 need not gain as much again.
        scale = (
            relative_to(norm(as_array(self.residuals(self.starting_point()), "residuals(x0)")))
            if name == "residual"
            else 1.0
        )
        return in_python(name, lambda x: scale * norm(np.ravel(self.residuals(x))), self.entries)

    def _error_metric(self, name: str, x0: Array, solution: Array) -> Metric:
        if type(self).distance is Problem.distance:
            return error_metric(name, x0, solution)
        scale, power = 1.0 if name == "error" else relative_to(norm(solution)), 2 if name == "rse" else 1
        return in_python(name, lambda x: (scale * self.distance(x, solution)) ** power, self.n)

    def _transform(self, x0: Array, spec: RunSpec) -> Transform:
        return Transform(self, x0, spec, self._knows_entries)

    def __repr__(self) -> str:
        return f"<{self.kind}, {self.m} x {self.n}>"


def _build(problem: Problem, name: str, x0: Array, target: Target) -> Metric:
    return problem._metric(name, x0, target)


def transform_of(problem: Problem, x0: Array, spec: RunSpec) -> Transform:
    return problem._transform(x0, spec)


def as_count(value: Any, key: str) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or value < 1:
        raise InputError(f"expected a whole number at least 1, not {brief(value)}", key)
    return int(value)


def require_set_up(problem: Problem) -> None:
    if not all(hasattr(problem, name) for name in ("m", "n", "x0", "entries")):
        raise InputError(f"{type(problem).__name__}.__init__ must call super().__init__(m=..., x0=...)")
