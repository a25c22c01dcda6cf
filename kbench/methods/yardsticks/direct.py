"""A direct solve, with iterative refinement."""

from collections.abc import Iterator

from kbench.driver.contract import Run, Solver, Work, Yielding
from kbench.kernels.rows import Array
from kbench.methods.yardsticks.base import first_residual
from kbench.methods.yardsticks.factors import factors_of
from kbench.problem.linear import LinearSystem

REFINEMENTS = 2


class Direct(Solver, name="direct", unit="solve", homogeneous=True):
    """A direct solve: LU or QR, and an SVD if A lacks full rank.

    The first iteration factors and solves, and up to two more refine x. It is charged the epochs of as many sweeps
    as its flops would pay for. A sparse matrix goes to SuperLU, unless it is rectangular and fills in.
    """

    def start(self, problem: LinearSystem, run: Run) -> Yielding:
        run.info["plain_python"] = False
        return Yielding(self._solves(problem, run, first_residual(problem, run)), (0, 0))

    def _solves(self, problem: LinearSystem, run: Run, r: Array) -> Iterator[Work]:
        name, solve, flops, solve_flops = factors_of(problem.A)
        run.info["factorisation"] = name
        for _ in range(1 + REFINEMENTS):
            run.x += solve(r) if r.dtype == problem.A.dtype else solve(r.real) + 1j * solve(r.imag)
            flops += solve_flops
            yield problem.m * flops / (4.0 * max(problem.entries, 1)), flops
            r, flops = problem.b - problem.A @ run.x, 2.0 * problem.entries
