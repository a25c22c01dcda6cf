"""Three ways to make a block step, x <- x + omega A_T^+ (b_T - A_T x)."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import scipy
import scipy.linalg
import scipy.sparse

from kbench.analysis.paving import Partition, gram_of
from kbench.analysis.spectrum import thin_svd
from kbench.driver.contract import State, Work
from kbench.kernels.projections import Equal, System, project_in_turn, residual, system_on
from kbench.kernels.rows import Array, add_row, dot, row_length, rows_of, squared_length
from kbench.kernels.sampling import Sampler, draw
from kbench.problem.arrays import dense
from kbench.problem.linear import LinearSystem
from kbench.problem.rows import system_of
from kbench.support.errors import InputError
from kbench.support.flops import count_flops
from kbench.support.memory import require_memory


class Blocks(NamedTuple):
    """Block k is rows[starts[k] : starts[k + 1]]."""

    rows: Array
    starts: Array


def _starts(lengths: list[int]) -> Array:
    return np.concatenate([[0], np.cumsum(lengths)]).astype(np.int64)


def flattened(partition: Partition) -> Blocks:
    return Blocks(np.concatenate(partition), _starts([len(block) for block in partition]))


class OrthonormalBlocks(NamedTuple):
    """Each dense block is replaced by an orthonormal basis of its rows. A sweep over those is the block step."""

    bases: System
    blocks: Blocks
    sizes: Array
    control: Sampler
    omega: float

    def step(self, x: Array) -> Work:
        k = draw(self.control)
        rows = self.blocks.rows[self.blocks.starts[k] : self.blocks.starts[k + 1]]
        return self.sizes[k], project_in_turn(self.bases, rows, self.omega, x, None)


class FactoredBlocks(NamedTuple):
    """Each sparse block keeps its rows, and a small matrix F with (A_T A_T^H)^+ = F^H F."""

    system: System
    blocks: Blocks
    factors: Array
    factor_starts: Array
    control: Sampler
    omega: float
    work: Array

    def step(self, x: Array) -> Work:
        k = draw(self.control)
        rows = self.blocks.rows[self.blocks.starts[k] : self.blocks.starts[k + 1]]
        r, u, flops = self.work[0], self.work[1], 0.0
        for j in range(rows.size):
            r[j], u[j] = residual(self.system, rows[j], x), 0
        for start in range(self.factor_starts[k], self.factor_starts[k + 1], rows.size):
            line, total = self.factors[start : start + rows.size], x.dtype.type(0)
            for j in range(rows.size):
                total += line[j] * r[j]
            for j in range(rows.size):
                u[j] += total * line[j].conjugate()
            flops += 4.0 * rows.size
        for j in range(rows.size):
            add_row(self.system.A, rows[j], self.omega * u[j], x)
            flops += 4.0 * row_length(self.system.A, rows[j])
        return rows.size, flops


def factored(problem: LinearSystem, partition: Partition, control: Sampler, omega: float, x: Array) -> State:
    sizes = np.array([len(block) for block in partition])
    if not isinstance(problem.A, np.ndarray):
        require_memory(32.0 * float(sizes @ sizes), "factoring blocks of this size", "blocks")
        factors = [inverse_factor(problem.A[block]).ravel() for block in partition]
        packed = (np.concatenate(factors), _starts([factor.size for factor in factors]))
        work = np.zeros((2, sizes.max()), x.dtype)
        return FactoredBlocks(system_of(problem), flattened(partition), *packed, control, omega, work)
    bases, sides, ranks = np.empty_like(problem.A), np.empty(problem.m, np.result_type(problem.A, problem.b)), [0]
    for block in partition:
        U, s, Vh = thin_svd(problem.A[block])
        place = slice(ranks[-1], ranks[-1] + len(s))
        bases[place], sides[place] = Vh, U.conj().T @ problem.b[block] / s
        ranks.append(place.stop)
    system = system_on(rows_of(bases[: ranks[-1]]), Equal(sides), np.ones(ranks[-1]))
    return OrthonormalBlocks(system, Blocks(np.arange(ranks[-1]), np.array(ranks)), sizes, control, omega)


def inverse_factor(rows: Any) -> Array:
    values, vectors = scipy.linalg.eigh(gram_of(rows), check_finite=False)
    count_flops(9.0 * len(values) ** 3)
    if values[0] > 1e-4 * values[-1]:
        return (vectors / np.sqrt(values)).conj().T
    # The Gram matrix squares the condition number, and cannot tell the rank.
    U, s, _ = thin_svd(rows[:, np.union1d(rows.indices, [0])])
    return (U / s).conj().T


class InexactBlocks(NamedTuple):
    """CGLS on the block from the current x, until the block's residual has fallen by `reduction`."""

    system: System
    blocks: Blocks
    control: Sampler
    omega: float
    reduction: float
    most: int
    short: Array
    long: Array

    def step(self, x: Array) -> Work:
        k, A = draw(self.control), self.system.A
        rows = self.blocks.rows[self.blocks.starts[k] : self.blocks.starts[k + 1]]
        r, q, s, p = self.short[0, : rows.size], self.short[1, : rows.size], self.long[0], self.long[1]
        product = 0.0
        for j in range(rows.size):
            r[j] = residual(self.system, rows[j], x)
            product += 2.0 * row_length(A, rows[j])
        goal, flops = self.reduction**2 * squared_length(r), product + 2.0 * rows.size
        first = previous = 0.0
        for inner in range(self.most):
            s[:] = 0
            for j in range(rows.size):
                add_row(A, rows[j], r[j], s)
            gamma = squared_length(s)
            flops += product + 2.0 * x.size
            first = first if inner else gamma
            if not gamma > 1e-24 * first:  # the least-squares solution of an inconsistent block
                break
            for j in range(x.size):
                p[j] = s[j] + gamma / previous * p[j] if inner else s[j]
            for j in range(rows.size):
                q[j] = dot(A, rows[j], p)
            alpha, previous = gamma / squared_length(q), gamma
            for j in range(x.size):
                x[j] += self.omega * alpha * p[j]
            for j in range(rows.size):
                r[j] -= alpha * q[j]
            flops += product + 4.0 * x.size + 6.0 * rows.size
            if squared_length(r) <= goal:
                break
        return rows.size, flops


def circulant_spectra(problem: LinearSystem, partition: Partition) -> list[Array]:
    spectra = []
    for k, block in enumerate(partition):
        rows = dense(problem.A[block])
        if (
            len(block) > problem.n
            or np.abs(rows[1:] - np.roll(rows[:-1], 1, axis=1)).max(initial=0) > 1e-12 * np.abs(rows).max()
        ):
            raise InputError(
                f"block {k} is not circulant: each row must be the one before, shifted right by one", "inner"
            )
        spectra.append(scipy.fft.fft(np.roll(rows[0, ::-1], 1)))
    return spectra


def fft_steps(problem: LinearSystem, partition: Partition, control: Sampler, omega: float, x: Array) -> Iterator[Work]:
    """Flops are counted as Needell and Tropp do: n log2(n) for each of four FFTs, and 4 n."""
    n, blocks = problem.n, []
    for block, spectrum in zip(partition, circulant_spectra(problem, partition), strict=True):
        rows = dense(problem.A[block])
        orthonormal = np.allclose(gram_of(rows), np.eye(len(block)), rtol=0, atol=1e-13)
        U, s, _ = thin_svd(rows)
        blocks.append((problem.b[block], spectrum, None if orthonormal else (U / s**2) @ U.conj().T))

    def steps() -> Iterator[Work]:
        while True:
            b, spectrum, inverse_gram = blocks[draw(control)]
            r = b - scipy.fft.ifft(spectrum * scipy.fft.fft(x))[: len(b)]
            change = scipy.fft.ifft(spectrum.conj() * scipy.fft.fft(r if inverse_gram is None else inverse_gram @ r, n))
            x[:] += omega * (change if np.iscomplexobj(x) else change.real)
            yield len(b), 4 * n * math.log2(n) + 4 * n + (0 if inverse_gram is None else 2 * len(b) ** 2)

    return steps()
