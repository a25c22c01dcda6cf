"""x <- clip(x + omega D A^H M (b - Ax)), on each subset of the rows in turn."""

from typing import Any

import numpy as np

from kbench.driver.contract import Run
from kbench.driver.implementations import Iterations, Ready, numpy_version_of
from kbench.methods.bounded import bounds_of
from kbench.methods.in_numpy.krylov import products
from kbench.methods.in_numpy.rows import ALL
from kbench.methods.in_numpy.systems import beyond_fixed_data, beyond_stored_rows, clipping
from kbench.methods.simultaneous.base import Simultaneous
from kbench.methods.simultaneous.weightings import ByProducts, Landweber


def _lacks(method: Simultaneous, problem: Any) -> str | None:
    return (beyond_stored_rows if method.subsets > 1 else beyond_fixed_data)(method, problem)


@numpy_version_of(Simultaneous, Landweber, lacks=_lacks)
def simultaneous(method: Simultaneous, problem: Any, run: Run) -> Iterations:
    setup: Any = method.start(problem, run)
    x = run.x
    if isinstance(setup, ByProducts):
        subsets = [(*products(problem.A, x), problem.b, 1.0, setup.omega)]
    elif method.subsets == 1:
        subsets = [(*products(problem.A, x), problem.b, setup.M, setup.D[0])]
    else:
        parts = zip(np.split(setup.rows, setup.starts[1:-1]), setup.D, strict=True)
        subsets = [(*products(problem.A[rows], x), problem.b[rows], setup.M[rows], D) for rows, D in parts]
    clip = clipping(*bounds_of(method.lower, method.upper, problem, x)) if method.is_bounded else None
    flops = getattr(setup, "flops", 4.0 * problem.entries)
    yield Ready()
    while True:
        for times, adjoint_times, b, M, D in subsets:
            x += D * adjoint_times(M * (b - times(x)))
            if clip:
                x[:] = clip(x, ALL)
        yield problem.m, flops
