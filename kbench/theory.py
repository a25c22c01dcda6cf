"""The quantities of the papers' theorems, for any matrix."""

import math
from typing import Any

import numpy as np

from kbench.analysis import polyhedra
from kbench.analysis.contraction import contraction_gain
from kbench.analysis.paving import Paving, checked_partition, coherence_of, paving_of
from kbench.analysis.rates import Bound, BoundCurve, misfit_at, nonlinear_bound, paving_bound, row_bound, sampling_bound
from kbench.analysis.spectrum import delta_max, largest_eigenvalue
from kbench.driver.contract import Run
from kbench.generators.base import generate
from kbench.kernels.rows import reciprocals
from kbench.methods.dual.kaacd import KaACD
from kbench.methods.dual.sda import StochasticDualAscent
from kbench.methods.greedy.skm import SamplingKaczmarzMotzkin
from kbench.methods.row.kak import KaK
from kbench.problem.arrays import as_matrix, scale_rows
from kbench.problem.feasibility import LinearFeasibility
from kbench.problem.linear import LinearSystem
from kbench.support.errors import InputError

__all__ = [
    "Bound",
    "BoundCurve",
    "Paving",
    "block_bound",
    "coherence",
    "gossip_bound",
    "hoffman_constant",
    "kaacd_bound",
    "kak_contraction",
    "kak_omega",
    "nonlinear_bound",
    "paving",
    "reflection_terminates",
    "rk_bound",
    "sampling_bound",
    "sda_bound",
    "sda_curves",
    "skm_bound",
]


def _system(A: Any, b: Any = None) -> LinearSystem:
    A = as_matrix(A)
    return LinearSystem(A, np.zeros(A.shape[0]) if b is None else b)


def _misfit(system: LinearSystem) -> Any:
    return misfit_at(system, system.solution_from(system.x0)) if system.b.any() else None


def paving(A: Any, partition: Any) -> Paving:
    """The paving constants of a partition of the rows.

    Parameters
    ----------
    A : array_like or sparse matrix
    partition : list of lists of int
        The rows of each block.

    Returns
    -------
    Paving
        The count of blocks, and the least and the greatest eigenvalue of any block's Gram matrix.

    References
    ----------
    Needell and Tropp, Paved with good intentions: analysis of a randomized block Kaczmarz method (2014).
    """
    system = _system(A)
    return paving_of(system.A, checked_partition(partition, system.m))


def coherence(A: Any) -> float:
    """The coherence of the rows. It costs as much as A A^H.

    Parameters
    ----------
    A : array_like or sparse matrix

    Returns
    -------
    float
        The largest |cosine| between two rows.
    """
    return coherence_of(_system(A).A)


def rk_bound(A: Any, b: Any = None) -> Bound:
    """The proven bound of `rk`, with rows drawn by their squared norms.

    Parameters
    ----------
    A : array_like or sparse matrix
    b : array_like, optional
        With it, the bound has the convergence horizon of an inconsistent system.

    Returns
    -------
    Bound
        E |x_k - x*|^2 <= rate^k |x_0 - x*|^2 + horizon.

    References
    ----------
    Strohmer and Vershynin, A randomized Kaczmarz algorithm with exponential convergence (2009).
    """
    system = _system(A, b)
    return row_bound(system.A, system.squared_row_norms, _misfit(system))


def block_bound(A: Any, partition: Any, b: Any = None) -> Bound:
    """The proven bound of `block`, which is Theorem 1.2 of the reference.

    Parameters
    ----------
    A : array_like or sparse matrix
    partition : list of lists of int
        The rows of each block.
    b : array_like, optional
        With it, the bound has the convergence horizon of an inconsistent system.

    Returns
    -------
    Bound
        E |x_k - x*|^2 <= rate^k |x_0 - x*|^2 + horizon.

    References
    ----------
    Needell and Tropp, Paved with good intentions: analysis of a randomized block Kaczmarz method (2014).
    """
    system = _system(A, b)
    return paving_bound(system.A, paving(system.A, partition), _misfit(system))


def sda_bound(A: Any, **parameters: Any) -> Bound:
    """The proven rate of `sda`.

    Parameters
    ----------
    A : array_like or sparse matrix
        Further keywords are the parameters of `sda`.

    Returns
    -------
    Bound
        The rate rho in the B-norm, and its lower bound as `best_rate`.

    References
    ----------
    Gower and Richtárik, Stochastic dual ascent for solving linear systems (2015).
    """
    system, method = _system(A), StochasticDualAscent.checked(parameters)
    method.check(system)
    return method.bound(system, method.geometry(system))


def gossip_bound(graph: Any, model: str = "edges", seed: int | None = None, **parameters: Any) -> Bound:
    """The proven rate of a gossip step.

    Parameters
    ----------
    graph, model, seed
        As for the generator `gossip`, whose further parameters it takes too.

    Returns
    -------
    Bound
        E |x_k - x*|^2 <= rate^k |x_0 - x*|^2 + horizon.

    References
    ----------
    Gower and Richtárik, Stochastic dual ascent for solving linear systems (2015).
    """
    return rk_bound(generate("gossip", seed, graph=graph, model=model, **parameters).A)


def kak_contraction(A: Any, split: Any = "auto", omega: float | None = None) -> float:
    """The contraction factor of `kak`.

    Parameters
    ----------
    A : array_like or sparse matrix
    split, omega
        As for `kak`.

    Returns
    -------
    float
        |I - B_kak| on the row space: the largest share of the error that an iteration can leave.

    References
    ----------
    Ke and Luo, Robust Kaczmarz methods for nearly singular linear systems.
    """
    system, method = _system(A), KaK.checked({"split": split, "omega": omega})
    sweeps, _ = method.augmented_system(system, Run(system.x0, np.random.default_rng(0), 1))
    return float(np.sqrt(1 - contraction_gain(system, sweeps)))


def kak_omega(A: Any) -> float:
    """The relaxation that is best in the proof of `kak`'s rate, which is formula (44) of the reference.

    Parameters
    ----------
    A : array_like or sparse matrix

    Returns
    -------
    float
        2 / (2 + (2 + floor(log2 2m)) delta_max + 2 |D^-1 A|), for D the diagonal of A A^H.

    References
    ----------
    Ke and Luo, Robust Kaczmarz methods for nearly singular linear systems.
    """
    system = _system(A)
    scaled = math.sqrt(largest_eigenvalue(scale_rows(system.A, reciprocals(system.squared_row_norms))))
    return 2 / (2 + (2 + int(math.log2(2 * system.m))) * delta_max(system.A) + 2 * scaled)


def _curves(method: KaACD | StochasticDualAscent, system: LinearSystem, lacking: str) -> dict[str, BoundCurve]:
    method.check(system)
    run = Run(system.starting_point(), np.random.default_rng(0), 1)
    method.start(system, run)
    if not (curves := run.diagnostics.theory(system, run.x).get("curves")):
        raise InputError(f"the theorem needs {lacking}")
    return curves


def kaacd_bound(A: Any, b: Any, **parameters: Any) -> BoundCurve:
    """The proven bound of `kaacd` from x = 0, which is Theorem 5.2 of the reference.

    Parameters
    ----------
    A : array_like or sparse matrix
    b : array_like
        Further keywords are the parameters of `kaacd`.

    Returns
    -------
    BoundCurve
        Its `at(k)` bounds |x_k - x*|^2 by a multiple of min(4 / k^2, (1 + sqrt(rho))^-k).

    References
    ----------
    Ke and Luo, Robust Kaczmarz methods for nearly singular linear systems.
    """
    lacking = "a consistent system, and rho at most 1 - kak_contraction(A)^2"
    return _curves(KaACD.checked(parameters | {"compress": False}), _system(A, b), lacking)["error"]


def sda_curves(A: Any, b: Any, **parameters: Any) -> dict[str, BoundCurve]:
    """The proven bounds on the objectives of `sda` from x = 0, which are Theorem 1.2 of the reference.

    Parameters
    ----------
    A : array_like or sparse matrix
    b : array_like
        Further keywords are the parameters of `sda`.

    Returns
    -------
    dict of BoundCurve
        For the means of the metrics `dual_suboptimality`, `primal_suboptimality` and `duality_gap`.

    References
    ----------
    Gower and Richtárik, Stochastic dual ascent for solving linear systems (2015).
    """
    lacking = "a consistent system that is small enough to factor"
    return _curves(StochasticDualAscent.checked(parameters), _system(A, b), lacking)


def _inequalities(problem: Any) -> LinearFeasibility:
    if not isinstance(problem, LinearFeasibility):
        raise InputError(f"expected a kbench.LinearFeasibility, not {type(problem).__name__}", "problem")
    return problem


def hoffman_constant(A: Any, equalities: Any = ()) -> float:
    """The least L with d(x, P) <= L |(Ax - b)_+| for every x and every nonempty P = {x : Ax <= b}.

    Parameters
    ----------
    A : array_like or sparse matrix
        It is refused if it has over 200,000 sets of at most n rows, as they are enumerated.
    equalities : array_like, optional
        The rows that are equations.

    Returns
    -------
    float

    References
    ----------
    Peña, Vera and Zuluaga, New characterizations of Hoffman constants for systems of linear constraints (2021).
    """
    A = as_matrix(A)
    return polyhedra.hoffman_of(LinearFeasibility(A, np.zeros(A.shape[0]), equalities=equalities))


def skm_bound(problem: LinearFeasibility, beta: int | None = None, omega: float = 1.0, x0: Any = None) -> Bound:
    """The proven bound of `skm` on a small system of inequalities. For `motzkin` it is Agmon's.

    Parameters
    ----------
    problem : LinearFeasibility
    beta : int, optional
        The size of the sample; by default m.
    omega : float
        The relaxation.
    x0 : array_like, optional
        With it, the rate is the improved one. Its m is less by the constraints that hold at every iterate from x0,
        up to beta - 1 of them.

    Returns
    -------
    Bound
        E d(x_k, P)^2 <= rate^k d(x_0, P)^2, with rate = 1 - omega (2 - omega) / (m L^2) for unit rows.

    References
    ----------
    De Loera, Haddock and Needell, A sampling Kaczmarz-Motzkin algorithm for linear feasibility (2017).
    """
    SamplingKaczmarzMotzkin.checked({"beta": beta, "omega": omega}).check(_inequalities(problem))
    start = None if x0 is None else problem.starting_point(x0)
    return Bound(polyhedra.sampling_rate(problem, beta or problem.m, omega, start))


def reflection_terminates(problem: LinearFeasibility) -> bool:
    """Whether `motzkin` and `skm` with omega = 2 are proven to reach a feasible point in finitely many steps.

    Parameters
    ----------
    problem : LinearFeasibility

    Returns
    -------
    bool
        True if the feasible set holds a ball of radius 1e-9, which a linear program decides.

    References
    ----------
    Motzkin and Schoenberg, The relaxation method for linear inequalities (1954).
    """
    return polyhedra.inradius(_inequalities(problem)) > polyhedra.ROUNDING
