"""Needell and Tropp, Paved with good intentions: analysis of a randomized block Kaczmarz method (2014)."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from kbench.analysis.paving import (
    Partition,
    checked_partition,
    conditioned_partition,
    cut,
    default_block_count,
    paving_of,
)
from kbench.analysis.rates import misfit_at, paving_bound
from kbench.driver.contract import Diagnostics, Run, Solver, State, Yielding
from kbench.driver.traits import Traits
from kbench.kernels.rows import Array
from kbench.kernels.sampling import InOrder, Sampler, Shuffled, counter, weighted
from kbench.methods.block.mixing import TO_MIX, incoherent, require_room_to_mix
from kbench.methods.block.updates import InexactBlocks, circulant_spectra, factored, fft_steps, flattened
from kbench.problem.linear import LinearSystem
from kbench.problem.rows import system_of
from kbench.support.errors import InputError
from kbench.support.fields import Count, Fraction, Index, Relaxation


@dataclass
class PavingRate(Diagnostics):
    stepped_on: LinearSystem
    """The problem, with its rows mixed if they were."""
    partition: Partition
    omega: float
    theorem_applies: bool

    def theory(self, problem: LinearSystem, x0: Array) -> dict[str, Any]:
        A, misfit = self.stepped_on.A, misfit_at(self.stepped_on, problem.solution_from(x0))
        paving = paving_of(A, self.partition)
        bound = paving_bound(A, paving, misfit, self.omega)._asdict() if self.theorem_applies else {}
        return {"alpha": paving.alpha, "beta": paving.beta} | bound


class BlockKaczmarz(Solver, name="block", unit="block", needs="rows", double_only=True, homogeneous=True):
    """Block Kaczmarz (Elfving, 1980; Needell and Tropp, 2014).

    Project onto one block of rows a step.

    x <- x + omega A_T^+ (b_T - A_T x)
    """

    blocks: Count | None = None
    """The count of blocks in a `contiguous` or `random` partition; by default |A|^2 for unit rows."""
    partition: Literal["contiguous", "random", "conditioned", "problem"] | list[list[Index]] | None = None
    """`conditioned` takes off one well-conditioned subset after another. By default the problem's own, if it
    has one and `blocks` is not given, and otherwise `random`."""
    delta: Fraction = 0.5
    """For `conditioned`: with unit rows, each block's squared singular values lie within 1 ± delta."""
    control: Literal["with_replacement", "without_replacement", "cyclic"] = "with_replacement"
    """How the next block is chosen."""
    inner: Literal["factored", "cgls", "fft"] = "factored"
    """How a step is made: from factors computed once, inexactly, or by FFTs if the blocks are circulant."""
    inner_tol: Fraction = 0.01
    """CGLS stops when the block's residual has fallen by this factor."""
    inner_max_iter: Count | None = None
    """A limit on CGLS's iterations in a step; by default twice the rows of the largest block."""
    incoherence: bool = False
    """First mix the rows with random signs and a Fourier transform. It makes a sparse matrix dense."""
    omega: Relaxation = 1.0
    """The relaxation."""

    def _traits(self) -> Traits:
        if self.partition == "conditioned":
            return super()._traits()._replace(needs={"entries": ", to find a conditioned partition"})
        return super()._traits()._replace(needs=TO_MIX) if self.incoherence else super()._traits()

    def _kind(self, problem: LinearSystem) -> Any:
        own = problem.partition is not None and self.blocks is None and not self.incoherence
        return ("problem" if own else "random") if self.partition is None else self.partition

    def check(self, problem: LinearSystem) -> None:
        kind = self._kind(problem)
        if self.blocks and kind not in ("contiguous", "random"):
            raise InputError("applies only to a contiguous or random partition", "blocks")
        if self.blocks and self.blocks > problem.m:
            raise InputError(f"{self.blocks} blocks cannot be made of {problem.m} rows", "blocks")
        if kind == "problem" and problem.partition is None:
            raise InputError("this problem has no partition of its own", "partition")
        if self.incoherence:
            require_room_to_mix(problem)
        if self.inner == "fft":
            if self.incoherence or kind in ("random", "conditioned"):
                raise InputError("fft needs circulant blocks, which mixed or shuffled rows are not", "inner")
            circulant_spectra(problem, self._partition(problem, kind, np.random.default_rng(0)))
        elif kind not in ("contiguous", "random", "conditioned"):
            self._partition(problem, kind, np.random.default_rng(0))

    def _partition(self, problem: LinearSystem, kind: Any, rng: np.random.Generator) -> Partition:
        if kind == "conditioned":
            return conditioned_partition(problem.A, self.delta, rng)
        if kind in ("contiguous", "random"):
            order = rng.permutation(problem.m) if kind == "random" else np.arange(problem.m)
            return cut(order, self.blocks or default_block_count(problem.A))
        return checked_partition(problem.partition if kind == "problem" else kind, problem.m)

    def paving(self, problem: LinearSystem, run: Run) -> tuple[LinearSystem, Partition, Sampler]:
        """The system to step on, its blocks, and their order."""
        stream, kind, own_partition = run.stream(), self._kind(problem), problem.partition
        if self.incoherence:
            problem = incoherent(problem, run.rng)
            problem.partition = own_partition
        partition = self._partition(problem, kind, run.rng)
        run.info["blocks"] = count = len(partition)
        run.fix_epoch(count)
        run.diagnostics = PavingRate(
            problem, partition, self.omega, self.control == "with_replacement" and self.inner != "cgls"
        )
        control: Sampler = InOrder(count, counter())
        if self.control == "with_replacement":
            control = weighted(np.ones(count), stream)
        elif self.control == "without_replacement":
            control = Shuffled(stream, np.arange(count), counter())
        return problem, partition, control

    def start(self, problem: LinearSystem, run: Run) -> State:
        problem, partition, control = self.paving(problem, run)
        if self.inner == "fft":
            return Yielding(fft_steps(problem, partition, control, self.omega, run.x), (0, 0))
        if self.inner == "factored":
            return factored(problem, partition, control, self.omega, run.x)
        largest = max(map(len, partition))
        work = (np.zeros((2, size), run.x.dtype) for size in (largest, problem.n))
        most = self.inner_max_iter or 2 * largest
        return InexactBlocks(system_of(problem), flattened(partition), control, self.omega, self.inner_tol, most, *work)
