"""Systems of linear inequalities."""

from collections.abc import Callable
from typing import Any

import numpy as np

from kbench.kernels.projections import AtMost
from kbench.kernels.rows import Array
from kbench.problem.arrays import as_vector
from kbench.problem.base import RowProblem
from kbench.problem.gauges import Metric, relative_to
from kbench.support.errors import InputError


class LinearFeasibility(RowProblem):
    """Find x with Ax <= b. An entry of b may be infinite.

    equalities: the rows that must hold with equality, as indices or as a mask.
    solution: a point that `error` and `rse` measure from.
    """

    kind = "linear feasibility problem"

    def __init__(self, A: Any, b: Any, *, equalities: Any = (), x0: Any = None, solution: Any = None) -> None:
        super().__init__(A, x0, solution)
        self.b = as_vector(b, "b", self.m, "rows in A", allow_inf=True)
        if any(map(np.iscomplexobj, (self.A, self.b, self.solution))):
            raise InputError("inequalities need real numbers")
        self.equalities = np.zeros(self.m, dtype=bool)
        try:
            self.equalities[np.asarray(equalities) if np.size(equalities) else []] = True
        except (IndexError, ValueError):
            raise InputError(f"expected indices or a mask of the {self.m} rows", "equalities") from None
        for i in np.flatnonzero(np.isneginf(self.b) | (np.isinf(self.b) & self.equalities))[:1]:
            raise InputError(
                f"row {i} asks for a x {'=' if self.equalities[i] else '<='} {self.b[i]}, which cannot hold"
            )
        self._set_rhs(AtMost(self.b, self.equalities))

    def _metric_names(self) -> tuple[str, ...]:
        return ("violation", "relative_violation", "residual", *(() if self.solution is None else ("error", "rse")))

    def _metric(self, name: str, x0: Array, target: Callable[[], Array]) -> Metric:
        if name in ("error", "rse"):
            return super()._metric(name, x0, target)
        if name == "violation":
            return self._residual_metric(1.0)
        at_start = self._residual_metric(1.0)(x0)
        return self._residual_metric(relative_to(at_start), at_start * relative_to(at_start))
