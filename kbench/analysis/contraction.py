"""The kernel-augmented sweep, and how much it contracts the error."""

import math
from typing import Any

import numpy as np
import scipy.linalg

from kbench.analysis.lanczos import Operator, in_row_space, ritz_values
from kbench.analysis.least import MOST_VALUES, TOLERANCE, least_singular
from kbench.analysis.near_kernel import NearKernel
from kbench.analysis.rates import BoundCurve
from kbench.analysis.spectrum import largest_eigenvalue, least_eigenvalue, thin_svd, unit_row_scales
from kbench.analysis.work import svd_flops
from kbench.kernels.augmented import AugmentedSystem, augmented_sweep, symmetric_sweep
from kbench.kernels.compiler import bind
from kbench.kernels.projections import Equal, System
from kbench.kernels.rows import Array, rows_of
from kbench.problem.arrays import Matrix, adjoint_times, can_factor, scale_rows
from kbench.problem.linear import LinearSystem
from kbench.problem.rows import nonzero_rows, system_of
from kbench.support.flops import count_flops, qr_flops

EXACT_UP_TO_RANK = 1000
LEAST_SHARE = 0.9
"""An estimate is right enough if this share of it, which is `kaacd`'s rho, is not shown to be too high."""


def augment(problem: LinearSystem, kernel: NearKernel, omega: float) -> AugmentedSystem:
    order = nonzero_rows(problem)
    equations = System(rows_of(kernel.basis), Equal(kernel.combinations @ problem.b), np.ones(kernel.dimension))
    return AugmentedSystem(
        system_of(problem), order, order[::-1].copy(), equations, rows_of(kernel.combinations), omega
    )


def homogeneous(sweeps: AugmentedSystem) -> AugmentedSystem:
    """The same sweeps with b = 0: what they do to the error."""

    def cleared(system: System) -> System:
        return system._replace(rhs=Equal(np.zeros_like(system.rhs.b)))

    return sweeps._replace(system=cleared(sweeps.system), near_kernel=cleared(sweeps.near_kernel))


def contraction_gain(problem: LinearSystem, sweeps: AugmentedSystem) -> float:
    """1 - |I - B_kak|^2 on the row space; on a large matrix an estimate, which errs upward."""
    on_error, scales = homogeneous(sweeps), unit_row_scales(problem.A)
    dtype = np.result_type(problem.A.dtype, problem.b)
    if can_factor(problem.A) and min(problem.A.shape) <= EXACT_UP_TO_RANK:
        images = np.array(thin_svd(scale_rows(problem.A, scales))[2].conj(), dtype=dtype, order="C")
        if images.size == 0:
            return 1.0
        sweep = bind(augmented_sweep, on_error, images[0], None)
        for image in images:
            count_flops(sweep(on_error, image, None))
        count_flops(svd_flops(images.shape, vectors=False))
        return max(1.0 - float(scipy.linalg.svdvals(images)[0]) ** 2, 0.0)

    def reduction(error: Array) -> Array:
        left = error.copy()
        count_flops(symmetric_sweep(on_error, left, None))
        return error - left

    gain = float(ritz_values(reduction, in_row_space(problem.A, scales).astype(dtype), 0)[0])
    if not can_factor(problem.A):
        lower = _gain_on_slow_errors(problem.A, scales, reduction, sweeps.near_kernel.weights.size, dtype)
        gain = gain if LEAST_SHARE * gain <= lower else lower
    return max(gain, 0.0)


def accelerated_curve(problem: LinearSystem, sweeps: AugmentedSystem, rho: float, error: Array) -> BoundCurve:
    """Ke and Luo's Theorem 5.2 with gamma_0 = 1, for this initial error.

    In the primal, their norm of the dual error is that of (I - S)^-1, for S the symmetric sweep's action on errors.
    """
    from scipy.sparse.linalg import LinearOperator, cg

    on_error = homogeneous(sweeps)

    def reduction(v: Array) -> Array:
        left = np.array(v, error.dtype)
        symmetric_sweep(on_error, left, None)
        return v - left

    weighted = cg(LinearOperator((error.size, error.size), reduction, dtype=error.dtype), error, rtol=1e-8)[0]
    start = float(np.vdot(error, error + weighted).real)
    return BoundCurve(((start, 1 / (1 + math.sqrt(rho))),), 2, 4 * start)


def _gain_on_slow_errors(A: Matrix, scales: Array, reduction: Operator, dimension: int, dtype: Any) -> float:
    """Lanczos from the slowest error among the least singular vectors, which it cannot reach from a random start."""
    found = least_singular(A, scales, min(dimension + 1, MOST_VALUES))
    if found.values.size == 0:
        return math.inf
    vectors = adjoint_times(A, scales[:, None] * found.vectors) if found.left else found.vectors
    count_flops(2 * qr_flops(vectors.shape) + 2.0 * vectors.shape[1] * vectors.size)
    errors = np.array(scipy.linalg.qr(vectors, mode="economic")[0].T, dtype=dtype, order="C")
    reduced = np.array([reduction(error) for error in errors])
    slowest = np.linalg.eigh(errors.conj() @ reduced.T)[1][:, 0] @ errors
    # The vectors may keep a trace of the null space.
    return float(ritz_values(reduction, slowest, 0, negligible=TOLERANCE)[0])


def printed_gain(problem: LinearSystem, kernel: NearKernel, omega: float) -> float:
    """Formula (52) of Ke and Luo with C2 = |A| and A0 as it stands, cut off at zero, and zero if A0 is not known."""
    norms = problem.squared_row_norms[nonzero_rows(problem)]
    if norms.size == 0 or kernel.split.size == 0:
        return 0.0
    of_split = least_eigenvalue(problem.A[kernel.split])
    least, greatest = norms.min(), norms.max()
    spread = largest_eigenvalue(problem.A) / least
    top = omega * (2 - omega * (1 + spread)) * min(2 * greatest, of_split.value * of_split.settled)
    bottom = greatest * (2 + omega * int(math.log2(2 * problem.m)) * spread + 2 * omega * math.sqrt(spread)) ** 2
    return max(float(top / bottom), 0.0)
