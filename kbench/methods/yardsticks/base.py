"""What the yardsticks share."""

import numpy as np

from kbench.driver.contract import Run
from kbench.kernels.rows import Array
from kbench.problem.linear import LinearSystem
from kbench.support.flops import spend

ROUNDOFF = float(np.finfo(float).eps) / 2


def first_residual(problem: LinearSystem, run: Run) -> Array:
    """A new array. It also tells the driver that the method has no use for the norms of the rows."""
    run.uses_row_norms = False
    if not run.x.any():
        return problem.b.astype(run.x.dtype)
    spend(2.0 * problem.entries)
    return problem.b - problem.A @ run.x
