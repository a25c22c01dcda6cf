"""Test systems, and Ke and Luo's methods in the dual form that their paper prints, which kbench does not use."""

import numpy as np
import scipy.linalg

from kbench.kernels import sampling


def stream_for(seed):
    """The random stream that a method gets from this seed."""
    return sampling.new_stream(np.random.default_rng(seed))


def system(m, n, seed=0, complex_=False, rank=None):
    rng = np.random.default_rng(seed)

    def draw(*shape):
        return rng.standard_normal(shape) + (1j * rng.standard_normal(shape) if complex_ else 0)

    A = draw(m, n) if rank is None else draw(m, rank) @ draw(rank, n)
    return A, A @ draw(n)


def project(A, b, x, rows, omega=1.0):
    for i in rows:
        x = x + omega * (b[i] - A[i] @ x) / np.vdot(A[i], A[i]).real * A[i].conj()
    return x


def coordinate_steps(A, b, y, rows, omega):
    gram, y = A @ A.conj().T, y.copy()
    for i in rows:
        y[i] -= omega * (gram[i] @ y + b[i]) / gram[i, i].real
    return y


def dual_kernel_solver(A, split):
    S = scipy.linalg.null_space(A[:split] @ A.conj().T)
    return S @ np.linalg.pinv(S.conj().T @ A @ A.conj().T @ S, rcond=1e-12) @ S.conj().T


def kacd_step(A, b, y, R, omega):
    y = coordinate_steps(A, b, y, range(len(b)), omega)
    return y - omega * R @ (A @ A.conj().T @ y + b)


def symkacd_step(A, b, y, R, omega):
    y = kacd_step(A, b, y, R, omega)
    y = y - omega * R @ (A @ A.conj().T @ y + b)
    return coordinate_steps(A, b, y, reversed(range(len(b))), omega)


def kaacd(A, b, R, omega, rho, count):
    y = v = np.zeros(len(b), A.dtype)
    gamma = 1.0
    for _ in range(count):
        alpha = (gamma + np.sqrt(gamma**2 + 4 * gamma)) / 2
        z = (y + alpha * v) / (1 + alpha)
        v = (gamma * v + rho * alpha * z + alpha * (symkacd_step(A, b, z, R, omega) - z)) / (gamma + rho * alpha)
        y = (y + alpha * v) / (1 + alpha)
        gamma = (gamma + rho * alpha) / (1 + alpha)
    return y
