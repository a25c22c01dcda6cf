"""How far a residual is from white noise, by its normalised cumulative periodogram (Hansen, Kilmer and Kjeldsen)."""

import numpy as np

from kbench.kernels.rows import Array
from kbench.problem.arrays import norm, times
from kbench.problem.linear import LinearSystem

SHORTEST_SIGNAL = 8
OF_WHITE_NOISE = 6**-0.5
"""Its root mean square, whatever the length."""


def signal_length(problem: LinearSystem) -> int:
    return problem.rays or problem.m


def distance_from_white(problem: LinearSystem, x: Array) -> float:
    return whiteness_and_size(problem, x)[0]


def whiteness_and_size(problem: LinearSystem, x: Array) -> tuple[float, float]:
    """The mean distance over a scan's projections and over real and imaginary parts; and the residual's norm."""
    r = (problem.b - times(problem.A, x)).reshape(-1, signal_length(problem))
    signals = np.concatenate([r.real, r.imag]) if np.iscomplexobj(r) else r
    power = np.abs(np.fft.rfft(signals / (np.abs(r).max() or 1.0))[:, 1:]) ** 2
    power = power[power.sum(axis=1) != 0]
    shares, white = power.cumsum(axis=1) / power.sum(axis=1, keepdims=True), np.linspace(0, 1, power.shape[1] + 1)[1:]
    return float(np.linalg.norm(shares - white, axis=1).mean()) if len(power) else 0.0, norm(r.ravel())
