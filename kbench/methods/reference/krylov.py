"""What the Krylov methods share: the keys `precondition` and `M`, and how a method runs under them."""

from collections.abc import Callable
from typing import Annotated, Any, ClassVar, Literal, NamedTuple

import numpy as np
from pydantic import PlainValidator, WithJsonSchema

from kbench.driver.contract import Run, Solver, State, Work
from kbench.driver.loop import steps, sure_iterations
from kbench.driver.traits import LEAST_SQUARES, Traits
from kbench.kernels.preconditioners import product
from kbench.kernels.products import Operator, combine, multiply, operator_of
from kbench.kernels.rows import Array, reciprocals
from kbench.methods.reference import preconditioners
from kbench.methods.reference.base import first_residual, products_for
from kbench.methods.reference.preconditioners import Preconditioner
from kbench.problem.arrays import in_precision, is_operator, scale_rows
from kbench.problem.linear import LinearSystem
from kbench.problem.structured.system import StructuredSystem
from kbench.problem.transform import Limit
from kbench.support.errors import InputError, listed
from kbench.support.fields import ArrayOf
from kbench.support.flops import count_flops

Precondition = Literal["none", "columns", "rows", "jacobi", "ilu", "sketch", "sweeps"]
Inverse = Annotated[
    Any,
    PlainValidator(lambda value: np.asarray(value) if isinstance(value, list | tuple) else value),
    WithJsonSchema({"type": "array"}),
    ArrayOf(2, "a matrix, a LinearOperator"),
]
STORED = {"entries": ", for this preconditioner"}
ON_SQUARE_SYSTEMS = {"products": "", "square": "", "no ridge": ", but cgls is CG on a ridge's normal equations"}
OTHER_NORM = "this preconditioner changes the norm in which x is least, so x is not the solution of least norm"
OTHER_WEIGHTS = "unit rows weight the equations, so on an inconsistent system x is not the least-squares solution"


class RightPreconditioned(NamedTuple):
    """The method steps on y, and x = x0 + N y."""

    state: State
    N: Operator
    y: Array
    x0: Array
    epochs: float
    """For each of the method's own."""

    def steps(self, x: Array, count: int) -> Work:
        rows, flops = steps(self.state, self.y, count)
        multiply(self.N, self.y, x)
        combine(1.0, self.x0, 1.0, x)
        return self.epochs * rows, flops

    def sure_iterations(self) -> int:
        return sure_iterations(self.state)


def right_preconditioned(
    start: Callable[[Operator, Array], State], A: Operator, by: Preconditioner, x: Array
) -> RightPreconditioned:
    y = np.zeros(by.size, x.dtype)
    return RightPreconditioned(start(product(A, by.N, x), y), by.N, y, x.copy(), 1.0 + by.sweeps)


class Krylov(Solver, unit="Krylov step"):
    precondition: Precondition = "none"
    M: Inverse = None
    """A preconditioner of your own, as in SciPy: it approximates the inverse of A."""

    takes: ClassVar[tuple[str, ...]]

    @property
    def is_plain(self) -> bool:
        return self.precondition == "none" and self.M is None

    def check(self, problem: LinearSystem) -> None:
        if self.precondition not in ("none", *self.takes):
            cause = f"'{self.name}' takes {listed(f'`{word}`' for word in self.takes)}, not `{self.precondition}`"
            raise InputError(cause, "precondition")
        if self.M is not None:
            if self.precondition != "none":
                raise InputError("give either `precondition` or a preconditioner of your own, not both", "M")
            preconditioners.checked(self.M, problem.n)
        if self.precondition == "jacobi" and (zeros := np.flatnonzero(problem.A.diagonal() == 0)).size:
            raise InputError(f"it divides by the diagonal, which is zero in row {zeros[0]}", "precondition")

    def given(self, run: Run) -> Preconditioner:
        if is_operator(self.M):
            run.info["note"] = "M is an operator, so the steps ran as plain Python and its flops are not counted"
        return preconditioners.given(self.M, run.x)


class ForLeastSquares(Krylov, needs="products", limit=LEAST_SQUARES, flat=True):
    precondition: Precondition = "none"
    """`columns` and `rows` scale them to unit length. `sketch` factors a random sketch of a tall A, after which the
    count does not depend on the condition."""
    M: Inverse = None
    """A right preconditioner of your own, n x n: the method runs on A M."""

    takes = ("columns", "rows", "sketch")
    solves = (LinearSystem, StructuredSystem)

    def state(self, A: Operator, r: Array, x: Array, product_flops: float) -> State:
        """For the residual r at x. `product_flops` are those of a product with A and one with A^H."""
        raise NotImplementedError

    def _traits(self) -> Traits:
        traits = super()._traits()
        if self.precondition == "columns" or self.M is not None:
            needs = {"rows": ", to find the norms of its columns"} if self.M is None else traits.needs
            return traits._replace(needs=needs, limit=Limit(least_norm=False, least_squares=True))
        if self.precondition == "rows":
            return traits._replace(needs=STORED, limit=Limit())
        return traits._replace(needs=STORED, double_only=True) if self.precondition == "sketch" else traits

    def check(self, problem: LinearSystem) -> None:
        if isinstance(problem, StructuredSystem) and not self.is_plain:
            raise InputError(f"a {problem.kind} takes no preconditioner", "precondition" if self.M is None else "M")
        super().check(problem)
        if self.precondition == "sketch" and problem.m < problem.n and not problem.ridge:
            raise InputError(
                f"`sketch` is for a tall matrix, not {problem.m} x {problem.n}; use `rows`", "precondition"
            )

    def start(self, problem: LinearSystem, run: Run) -> State:
        A, r, flops = products_for(problem, run), first_residual(problem, run), 4.0 * problem.entries
        count_flops(flops / 2)
        run.fix_epoch(0.5)
        if self.is_plain:
            return self.state(A, r, run.x, flops)
        if self.precondition == "rows":
            scaled, r = self.unit_rows(problem, run, r)
            return self.state(operator_of(scaled, run.x.dtype, run.info.get("threads", 1)), r, run.x, flops)
        return self.under(self.right_preconditioner(problem, run), A, r, run.x, flops)

    def right_preconditioner(self, problem: LinearSystem, run: Run) -> Preconditioner:
        if self.M is not None:
            if is_operator(self.M) and not preconditioners.has_adjoint(self.M):
                raise InputError(f"'{self.name}' also multiplies by its adjoint; give the operator an rmatvec", "M")
            by = self.given(run)
        elif self.precondition == "sketch":
            by = preconditioners.sketched(problem, run.x, run.rng)
        else:
            by = preconditioners.unit_columns(problem, run.x)
        if problem.m < problem.n:
            run.info["note"] = OTHER_NORM
        return by

    def under(self, by: Preconditioner, A: Operator, r: Array, x: Array, flops: float) -> RightPreconditioned:
        with_N = flops + 3 * by.flops + x.size  # N, N^H, and forming x
        return right_preconditioned(lambda AN, y: self.state(AN, r, y, with_N), A, by, x)

    def unit_rows(self, problem: LinearSystem, run: Run, r: Array) -> tuple[Any, Array]:
        """Scaled copies of A and of the residual."""
        run.uses_row_norms, is_single = True, run.x.real.dtype == np.float32
        scales = in_precision(np.sqrt(reciprocals(problem.squared_row_norms)), is_single)
        count_flops(problem.entries)
        if problem.m > problem.n:
            run.info["note"] = OTHER_WEIGHTS
        return scale_rows(problem.A, scales), scales * r
