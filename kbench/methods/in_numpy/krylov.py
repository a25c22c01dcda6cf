"""CG, CGLS and LSQR, and the reference solvers that are NumPy and SciPy calls as they stand."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from kbench.driver.contract import Diagnostics, Run
from kbench.driver.implementations import Iterations, Ready, numpy_version_of
from kbench.kernels.precision import epsilon_of
from kbench.kernels.rows import Array
from kbench.methods.block.kaczmarz_plus_plus import KaczmarzPlusPlus
from kbench.methods.in_numpy.rows import adjoint, squared_length
from kbench.methods.reference.base import first_residual
from kbench.methods.reference.cg import BREAKDOWN, ConjugateGradients
from kbench.methods.reference.cgls import CGLS, NOISE
from kbench.methods.reference.direct import Direct
from kbench.methods.reference.gauss_newton import GaussNewton
from kbench.methods.reference.lsqr import LSQR
from kbench.methods.reference.preconditioners import jacobi
from kbench.problem.arrays import is_operator, norm
from kbench.support.flops import count_flops

Product = Callable[[Array], Array]


def products(A: Any, x: Array) -> tuple[Product, Product]:
    """With A and with A^H. A vector stands for a diagonal matrix."""
    if is_operator(A):
        return A.matvec, A.rmatvec
    A = A.astype(np.result_type(A.dtype, x), copy=False)  # or each product would convert it
    return (A.__mul__, A.conj().__mul__) if A.ndim == 1 else (A.__matmul__, adjoint(A).__matmul__)


def lacks_nothing(method: Any, problem: Any) -> None:
    return None


@numpy_version_of(Direct, GaussNewton, KaczmarzPlusPlus, lacks=lacks_nothing)
def as_it_stands(method: Direct | GaussNewton | KaczmarzPlusPlus, problem: Any, run: Run) -> Iterations:
    iterations = method.start(problem, run).iterations
    yield Ready()
    yield from iterations


class Breakdown(Diagnostics):
    culprit: str | None = None

    def has_broken_down(self) -> bool:
        return self.culprit is not None

    def closing_info(self, x: Array) -> dict[str, Any]:
        return {"note": BREAKDOWN.format(self.culprit)} if self.culprit else {}


@numpy_version_of(ConjugateGradients, lacks=lacks_nothing)
def conjugate_gradients(method: ConjugateGradients, problem: Any, run: Run) -> Iterations:
    x = run.x
    r = first_residual(problem, run)
    times, _ = products(problem.A, x)
    flops = 2.0 * problem.entries + 10.0 * problem.n
    precondition = None
    if not method.is_plain:
        M = jacobi(problem, x) if method.M is None else method.given(run)
        precondition, _ = products(M.matrix, x)
        flops += M.flops + 2.0 * problem.n
    run.diagnostics = breakdown = Breakdown()
    left = squared_length(r)
    negligible = (epsilon_of(x) / 2) ** 2 * left
    p = precondition(r) if precondition else r.copy()
    gamma: Any = np.vdot(r, p).real
    yield Ready()
    while left > negligible:
        q = times(p)
        curvature = np.vdot(p, q).real
        if curvature <= 0 or gamma <= 0:
            breakdown.culprit = "the preconditioner" if gamma <= 0 else "A"
            yield problem.m, flops
            return
        x += gamma / curvature * p
        r -= gamma / curvature * q
        left = squared_length(r)
        z = precondition(r) if precondition else r
        previous = gamma
        gamma = np.vdot(r, z).real if precondition else left
        p = z + gamma / previous * p
        yield problem.m, flops


@numpy_version_of(CGLS, LSQR, lacks=lacks_nothing)
def least_squares(method: CGLS | LSQR, problem: Any, run: Run) -> Iterations:
    """With a right preconditioner N the method runs on A N y = r0, and x = x0 + N y."""
    iterations = cgls if isinstance(method, CGLS) else lsqr
    x = run.x
    r = first_residual(problem, run)
    flops = 4.0 * problem.entries
    count_flops(flops / 2)
    run.fix_epoch(0.5)
    A = problem.A
    if method.precondition == "rows":
        A, r = method.unit_rows(problem, run, r)
    times, adjoint_times = products(A, x)
    if method.is_plain or method.precondition == "rows":
        yield Ready()
        yield from iterations(times, adjoint_times, r, x, flops)
        return
    N = method.right_preconditioner(problem, run)
    by_N, by_adjoint = products(N.matrix, x)
    x0 = x.copy()
    y = np.zeros(N.size, x.dtype)
    yield Ready(lambda: np.copyto(x, x0 + by_N(y)))
    flops += 3 * N.flops + x.size
    yield from iterations(lambda v: times(by_N(v)), lambda u: by_adjoint(adjoint_times(u)), r, y, flops)


def cgls(times: Product, adjoint_times: Product, r: Array, x: Array, product_flops: float) -> Iterations:
    roundoff = epsilon_of(x) / 2
    first = norm(r)
    p = adjoint_times(r).copy()
    gamma = squared_length(p)
    size = 0.0
    while gamma:
        q = times(p)
        curvature = squared_length(q)
        alpha = gamma / curvature if curvature > 0 else 0.0
        size = max(size, math.sqrt(curvature / gamma))
        x += alpha * p
        r -= alpha * q
        s = adjoint_times(r)
        previous = gamma
        gamma = squared_length(s)
        p = s + gamma / previous * p
        yield 2 * r.size, product_flops + 6.0 * (r.size + x.size)
        left = math.sqrt(squared_length(r))
        if alpha == 0 or left <= roundoff * first or math.sqrt(gamma) <= NOISE * roundoff * size * left:
            return


def lsqr(times: Product, adjoint_times: Product, u: Array, x: Array, product_flops: float) -> Iterations:
    """It ends by Paige and Saunders's two tests, at the machine's precision."""
    roundoff = epsilon_of(x) / 2
    x0 = x.copy()
    first = phi_bar = norm(u)
    u = u / (first or 1.0)
    v = adjoint_times(u)
    alpha = rho_bar = norm(v)
    v = v / (alpha or 1.0)
    w = v.copy()
    size = 0.0
    while alpha:
        u = times(v) - alpha * u
        beta = math.sqrt(squared_length(u))
        size = math.hypot(size, alpha, beta)
        if beta:
            u /= beta
            v = adjoint_times(u) - beta * v
            alpha = math.sqrt(squared_length(v))
            v /= alpha or 1.0
        rho = math.hypot(rho_bar, beta)
        c = rho_bar / rho
        s = beta / rho
        x += c * phi_bar / rho * w
        w = v - s * alpha / rho * w
        rho_bar = -c * alpha
        phi_bar *= s
        yield 2 * u.size, product_flops + 5.0 * u.size + 12.0 * x.size
        moved = math.sqrt(squared_length(x - x0))
        if phi_bar <= roundoff * (first + size * moved) or alpha * abs(c) <= roundoff * size:
            return
