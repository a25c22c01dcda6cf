"""Systems of linear inequalities."""

from typing import Any

import numpy as np

from kbench.kernels.projections import AtMost
from kbench.problem.arrays import as_vector
from kbench.problem.base import RowProblem, set_right_hand_side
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
        if any(part is not None and np.iscomplexobj(part) for part in (self.A, self.b, self.solution)):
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
        set_right_hand_side(self, AtMost(self.b, self.equalities))
