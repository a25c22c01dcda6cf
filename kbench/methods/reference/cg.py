"""Hestenes and Stiefel, Methods of conjugate gradients for solving linear systems (1952).

alpha = |r|^2 / p^H A p,  x <- x + alpha p,  r <- r - alpha A p,  p <- r + |r|^2 / |r_old|^2 p
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from kbench.driver.contract import Diagnostics, Run, Work
from kbench.driver.traits import Traits
from kbench.kernels.compiler import generic
from kbench.kernels.precision import epsilon_of
from kbench.kernels.products import Operator, combine, inner, multiply
from kbench.kernels.rows import Array, squared_length
from kbench.methods.reference.base import first_residual, products_for
from kbench.methods.reference.krylov import ON_SQUARE_SYSTEMS, STORED, Krylov, Precondition
from kbench.methods.reference.preconditioners import checked, jacobi
from kbench.problem.arrays import is_hermitian, is_operator
from kbench.problem.linear import LinearSystem
from kbench.support.errors import InputError

BROKE_DOWN = -1.0
BREAKDOWN = "{} is not positive definite; use gmres or lsqr"


@generic
def precondition(by: Any, r: Array, z: Array, squared: float) -> float:
    """z = M r. Returns r^H z. Without a preconditioner z is r, whose squared length is given."""
    return squared


class By(NamedTuple):
    M: Operator

    def precondition(self, r: Array, z: Array, squared: float) -> float:
        multiply(self.M, r, z)
        return inner(r, z).real


class CgSteps(NamedTuple):
    A: Operator
    by: By | None
    r: Array
    z: Array
    p: Array
    q: Array
    squared: Array
    """|r|^2, and r^H z"""
    negligible: float
    flops: float

    def step(self, x: Array) -> Work:
        multiply(self.A, self.p, self.q)
        before, curvature = self.squared[1], inner(self.p, self.q).real
        if curvature <= 0 or before <= 0:
            self.squared[0] = BROKE_DOWN
        else:
            combine(before / curvature, self.p, 1.0, x)
            combine(-before / curvature, self.q, 1.0, self.r)
            self.squared[0] = squared_length(self.r)
            self.squared[1] = precondition(self.by, self.r, self.z, self.squared[0])
            combine(1.0, self.z, self.squared[1] / before, self.p)
        return x.size, self.flops

    def sure_iterations(self) -> int:
        return 0 if self.squared[0] <= self.negligible else 1


@dataclass
class Breakdown(Diagnostics):
    steps: CgSteps

    def has_broken_down(self) -> bool:
        return bool(self.steps.squared[0] == BROKE_DOWN)

    def closing_info(self, x: Array) -> dict[str, Any]:
        culprit = "the preconditioner" if self.steps.squared[1] <= 0 else "A"
        return {"note": BREAKDOWN.format(culprit)} if self.has_broken_down() else {}


class ConjugateGradients(Krylov, name="cg", needs=ON_SQUARE_SYSTEMS, homogeneous=True):
    """Conjugate gradients (Hestenes and Stiefel, 1952).

    For a symmetric (Hermitian) positive definite A. An iteration is one product with A: one epoch.
    """

    precondition: Precondition = "none"
    """`jacobi` divides by the diagonal."""

    takes = ("jacobi",)

    def _traits(self) -> Traits:
        traits = super()._traits()
        return traits._replace(needs=ON_SQUARE_SYSTEMS | STORED) if self.precondition == "jacobi" else traits

    def check(self, problem: LinearSystem) -> None:
        super().check(problem)
        if not is_hermitian(problem.A):
            raise InputError("'cg' needs a symmetric (Hermitian) matrix; use gmres, or cgls")
        if self.M is not None and not is_operator(self.M) and not is_hermitian(checked(self.M, problem.n)):
            raise InputError("'cg' needs it symmetric (Hermitian) too; use gmres", "M")

    def start(self, problem: LinearSystem, run: Run) -> CgSteps:
        r, flops = first_residual(problem, run), 2.0 * problem.entries + 10.0 * problem.n
        by, z, squared = None, r, squared_length(r)
        if not self.is_plain:
            M = jacobi(problem, run.x) if self.M is None else self.given(run)
            by, z, flops = By(M.N), np.empty_like(r), flops + M.flops + 2.0 * problem.n
        both = np.array([squared, precondition(by, r, z, squared)])
        negligible = (epsilon_of(r) / 2) ** 2 * squared
        steps = CgSteps(products_for(problem, run), by, r, z, z.copy(), np.empty_like(r), both, negligible, flops)
        run.diagnostics = Breakdown(steps)
        return steps
