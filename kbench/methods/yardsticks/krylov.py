"""SciPy's Krylov solvers, as the outside yardstick."""

import sys
from collections.abc import Callable
from typing import Any

from scipy.sparse.linalg import LinearOperator, lsmr, lsqr

from kbench.driver.contract import Run, SelfDriven, Solver, Work
from kbench.kernels.rows import Array
from kbench.problem.arrays import adjoint_times
from kbench.problem.linear import LinearSystem

NO_LIMIT = 2**62


def _observed(routine: Any, vector_flops: int, problem: LinearSystem, run: Run, **options: Any) -> SelfDriven:
    """Run a SciPy routine once, with its own stopping tests off, and show the driver each iterate.

    These routines take no callback. But each iteration opens with a product A v, at which moment the
    routine's local variable `x` holds the iterate before.
    """
    A, x0 = problem.A, run.x.copy()
    work = (2.0 * problem.m, 4.0 * problem.entries + 5.0 * problem.m + vector_flops * problem.n)
    run.fix_epoch(0.5)

    def loop(after_iteration: Callable[[Work], None]) -> None:
        def times(v: Array) -> Array:
            frame: Any = sys._getframe(1)
            while frame.f_code is not routine.__code__:
                frame = frame.f_back
            variables = frame.f_locals
            if variables["itn"] > 1:
                run.x[:] = x0 + variables["x"]
                after_iteration(work)
            return A @ v

        operator = LinearOperator(A.shape, matvec=times, rmatvec=lambda y: adjoint_times(A, y), dtype=x0.dtype)
        rhs = problem.b - A @ x0 if x0.any() else problem.b.astype(x0.dtype)
        correction, _, iterations = routine(operator, rhs, atol=0, btol=0, conlim=0, **options)[:3]
        if iterations:
            run.x[:] = x0 + correction
            after_iteration(work)

    return SelfDriven(loop)


class LSQR(Solver, name="lsqr", unit="Krylov step"):
    """SciPy's LSQR (Paige and Saunders, 1982).

    An iteration is a product with A and one with A^H: two epochs.
    """

    def start(self, problem: LinearSystem, run: Run) -> SelfDriven:
        return _observed(lsqr, 12, problem, run, iter_lim=NO_LIMIT)


class LSMR(Solver, name="lsmr", unit="Krylov step"):
    """SciPy's LSMR (Fong and Saunders, 2011).

    Its normal residual never rises. An iteration is two epochs.
    """

    def start(self, problem: LinearSystem, run: Run) -> SelfDriven:
        return _observed(lsmr, 13, problem, run, maxiter=NO_LIMIT)
