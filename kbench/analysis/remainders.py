"""What is left of some rows once their parts in the span of many others are taken off."""

import numpy as np

from kbench.analysis.lanczos import Operator
from kbench.analysis.least import TOLERANCE, tall_form
from kbench.analysis.shifted import plan_inverse
from kbench.analysis.work import Effort, product_work
from kbench.kernels.rows import Array
from kbench.problem.arrays import Matrix, scale_rows

ROUNDING = 1e-14
ANGLE = 1e-8
"""Between a remainder and its true direction. The preconditioned residual measures it."""
POLISH_WORK = 5e9


def nearest_combinations(A: Matrix, scales: Array, targets: Array, steps: int) -> Array | None:
    """Y that makes each row of Y @ A nearest to that of `targets`, or None if so many steps do not settle it.

    The rows whose scale is zero are not used.
    """
    tall, _ = tall_form(A, scales, transpose=True)
    C, effort, weights = tall.C, Effort(), np.zeros((len(targets), A.shape[0]), A.dtype)
    if C.shape[1] == 0:
        return weights
    right = np.ascontiguousarray(targets.T[tall.kept_rows])
    plan, nothing = plan_inverse(C, effort), ROUNDING**2 * _squares(right)
    most = 2 * steps * product_work(C, len(targets))
    solution, settled = _least_squares(C, right, nothing, effort, min(plan.work, most) if plan else most)
    if plan and not settled:
        solution, settled = _least_squares(C, right, nothing, effort, most + plan.work, plan.factor())
    if not settled:
        return None
    weights[:, tall.kept] = solution.T
    return weights * (scales / tall.size)


def left_vectors(A: Matrix, scales: Array, right: Array, values: Array) -> Array:
    """The left singular vectors that go with these, after scaling the rows.

    Dividing A v by a tiny value magnifies its error, which CGLS takes off again.
    """
    B, effort = scale_rows(A, scales), Effort()
    left = effort.times(B, right) / values
    errors = right - effort.adjoint_times(B, left) / values
    loose = np.flatnonzero(_squares(errors) > TOLERANCE**2)
    if loose.size:
        close = np.full(loose.size, TOLERANCE**2)
        left[:, loose] += _least_squares(B.conj().T, errors[:, loose], close, effort, POLISH_WORK)[0] * values[loose]
    return left


def _squares(X: Array) -> Array:
    return np.einsum("ij,ij->j", X.conj(), X).real


def _least_squares(
    C: Matrix, right: Array, nothing: Array, effort: Effort, allowance: float, inverse: Operator | None = None
) -> tuple[Array, bool]:
    """CGLS on each column, until its residual is orthogonal to the range of C or has a square under `nothing`."""
    solution = np.zeros((C.shape[1], right.shape[1]), C.dtype)
    active, limit = np.arange(right.shape[1]), effort.work + allowance
    X, P, R, before = solution.copy(), solution.copy(), right.copy(), np.ones(len(active))
    while effort.work < limit:
        S = effort.adjoint_times(C, R)
        Z = inverse(S) if inverse else S
        slope, left = np.einsum("ij,ij->j", S.conj(), Z).real, _squares(R)
        done = (slope <= (ANGLE if inverse else ROUNDING) ** 2 * left) | (left <= nothing[active])
        P = Z + slope / before * P
        if done.any():
            solution[:, active[done]] = X[:, done]
            if done.all():
                return solution, True
            active, slope, X, P, R = active[~done], slope[~done], *(M.compress(~done, axis=1) for M in (X, P, R))
        Q = effort.times(C, P)
        length, before = slope / _squares(Q), slope
        X += length * P
        R -= length * Q
    solution[:, active] = X
    return solution, False
