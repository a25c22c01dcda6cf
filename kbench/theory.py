"""The quantities of the papers' theorems, for any matrix."""

from typing import Any

import numpy as np

from kbench.analysis.contraction import contraction_gain
from kbench.analysis.paving import Paving, checked_partition, coherence_of, paving_of
from kbench.analysis.rates import Bound, misfit_at, paving_bound, row_bound, sampling_bound
from kbench.driver.contract import Run
from kbench.generators.base import generate
from kbench.methods.dual.sda import StochasticDualAscent
from kbench.methods.row.kak import KaK
from kbench.problem.arrays import as_matrix
from kbench.problem.linear import LinearSystem

__all__ = [
    "Bound",
    "Paving",
    "block_bound",
    "coherence",
    "gossip_bound",
    "kak_contraction",
    "paving",
    "rk_bound",
    "sampling_bound",
    "sda_bound",
]


def _system(A: Any, b: Any = None) -> LinearSystem:
    A = as_matrix(A)
    return LinearSystem(A, np.zeros(A.shape[0]) if b is None else b)


def _misfit(system: LinearSystem) -> Any:
    return misfit_at(system, system.solution_from(system.x0)) if system.b.any() else None


def paving(A: Any, partition: Any) -> Paving:
    """(m, alpha, beta) for a partition, which is lists of row indices."""
    system = _system(A)
    return paving_of(system.A, checked_partition(partition, system.m))


def coherence(A: Any) -> float:
    """The largest |cosine| between two rows. It costs as much as A A^H."""
    return coherence_of(_system(A).A)


def rk_bound(A: Any, b: Any = None) -> Bound:
    """For `rk` with rows drawn by norm. With b, the horizon of an inconsistent system too."""
    system = _system(A, b)
    return row_bound(system.A, system.squared_row_norms, _misfit(system))


def block_bound(A: Any, partition: Any, b: Any = None) -> Bound:
    """Theorem 1.2 of Needell and Tropp. With b, the convergence horizon too."""
    system = _system(A, b)
    return paving_bound(system.A, paving(system.A, partition), _misfit(system))


def sda_bound(A: Any, **parameters: Any) -> Bound:
    """The rate rho in the B-norm and its lower bound, for `sda` with these parameters."""
    system, method = _system(A), StochasticDualAscent.checked(parameters)
    method.check(system)
    return method.bound(system, method.geometry(system))


def gossip_bound(graph: Any, model: str = "edges", seed: int | None = None, **parameters: Any) -> Bound:
    """The rate of a gossip step. The arguments are those of the generator `gossip`."""
    return rk_bound(generate("gossip", seed, graph=graph, model=model, **parameters).A)


def kak_contraction(A: Any, split: Any = "auto", omega: float | None = None) -> float:
    """|I - B_kak| on the row space: the most that is left of the error after an iteration of `kak`."""
    system, method = _system(A), KaK.checked({"split": split, "omega": omega})
    sweeps, _ = method.augmented_system(system, Run(system.x0, np.random.default_rng(0), 1))
    return float(np.sqrt(1 - contraction_gain(system, sweeps)))
