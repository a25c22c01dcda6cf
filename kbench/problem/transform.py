"""A problem as one run sees it. The method works on z, from which `to_original` gives the user's x."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from kbench.kernels.row_operator import compiled_rows_differ
from kbench.kernels.rows import Array
from kbench.problem.arrays import norm
from kbench.problem.metrics.criteria import Metric
from kbench.problem.metrics.definitions import BuiltIn, definition_of, in_python, unsquared
from kbench.support import thresholds


class Limit(NamedTuple):
    """Which x a method reaches where Ax = b has many solutions, or none."""

    least_norm: bool = True
    least_squares: bool = False


class RunSpec(NamedTuple):
    """What a change of variables may depend on."""

    method: str
    limit: Limit
    homogeneous: bool
    compress: bool
    single: bool
    metric: str
    tol: float
    rng: np.random.Generator
    flat: bool = False


class Transform:
    """No change of variables. A kind of problem that makes one has a subclass."""

    x_unit = y_unit = step_unit = 1.0
    has_flops = True
    """False if not even the method can know them."""

    def __init__(self, problem: Any, x0: Array, spec: RunSpec, knows_entries: bool = True) -> None:
        self.original, self.x0, self.spec, self.knows_entries = problem, x0, spec, knows_entries
        self.problem, self.z0 = problem, x0
        """What the method is given."""
        self.info: dict[str, Any] = {}

    def to_original(self, z: Array) -> Array:
        return z

    def metric(self, name: str, z: Array, solution_of: Callable[[Any, Array], Array]) -> Metric:
        """The user's metric as a function of z, for a run that is at this z."""
        definition = definition_of(self.original, name)
        if isinstance(definition, BuiltIn):
            return self._built_in_metric(definition, z, solution_of)
        return in_python(name, lambda z: definition(self.to_original(z)), self.original.entries)

    def _built_in_metric(self, definition: BuiltIn, z: Array, solution_of: Callable[[Any, Array], Array]) -> Metric:
        return definition.for_run(self.problem, self.z0, z, solution_of)

    def true_value(self, z: Array, seen: float) -> float:
        """The stopping metric as a user would compute it from x. `seen` is the loop's value."""
        return seen

    def ncp(self, z: Array) -> tuple[float, float]:
        """The residual's distance from white noise, and its norm."""
        x = self.to_original(z)
        return definition_of(self.original, "ncp")(x), norm(np.ravel(self.original.residuals(x)))

    def rounding_level(self, z: Array) -> float:
        """A value of the stopping metric below which a stall is due to single precision."""
        return -1.0

    def nears_rounding(self) -> bool:
        return 0 < unsquared(self.spec.metric, self.spec.tol) <= thresholds.TIGHT_TOLERANCE

    def cost_of_row_norms(self, time_again: bool) -> tuple[float, float]:
        """Seconds and flops. They were spent when the problem was made, but belong to a row method's set-up."""
        return 0.0, 0.0

    def theory(self, terms_for: Callable[[Any, Array], dict[str, Any]], z: Array) -> dict[str, Any]:
        """A method's proven bound, in the user's units."""
        return terms_for(self.problem, z)

    def reason_for_ending(self, z: Array) -> str:
        """For a method that has no further step to make."""
        return "stalled"

    def unconfirmed(self, x: Array) -> str | None:
        """How the user's own function differs, at the returned x, from the compiled code that the run used."""
        return compiled_rows_differ(getattr(self.original, "A", None))

    def caveats(self, result: Any, is_checked: bool) -> list[str]:
        """Notes for any result, even one that converged. `is_checked` says that the method has judged x by itself."""
        return []

    def diagnose(self, result: Any, stalled: bool) -> dict[str, Any]:
        return self.original.diagnose(result, self.spec.tol, stalled)
