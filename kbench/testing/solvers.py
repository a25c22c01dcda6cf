"""The contracts that every built-in method passes."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

from kbench.driver.contract import SOLVERS, declared_traits, traits_of
from kbench.driver.result import Result
from kbench.generators.base import generate
from kbench.methods.parts.named import users_parts
from kbench.problem.arrays import checksums
from kbench.problem.base import Problem
from kbench.problem.linear import LinearSystem
from kbench.problem.structured.matrix_equation import MatrixEquation
from kbench.problem.structured.tensor import TensorSystem
from kbench.solving.solve import solve
from kbench.support.registry import is_built_in
from kbench.testing.bounds import IndexFault, with_bounds_checked

Contract = Callable[..., None]


def _system(m: int, n: int, rank: int, is_complex: bool = False) -> tuple[Any, Any]:
    rng = np.random.default_rng(m * n)

    def basis(size: int) -> Any:
        return np.linalg.qr(
            rng.standard_normal((size, rank)) + (1j * rng.standard_normal((size, rank)) if is_complex else 0)
        )[0]

    A = (basis(m) * rng.uniform(1, 2, rank)) @ basis(n).T
    return A, A @ rng.standard_normal(n)


def _solved(problem: Any, method: str, parameters: dict[str, Any], **options: Any) -> Result:
    options = {"tol": 1e-10, "seed": 1, "max_epochs": 20_000} | options
    result = solve(problem, method=method, **options, **parameters)
    if not result.converged:
        raise AssertionError(f"{method} ended as {result.status} on {problem!r}, at {result.final:.3g}")
    return result


def _reaches_least_norm(A: Any, b: Any, method: str, parameters: dict[str, Any]) -> None:
    for form in (np.asarray, scipy.sparse.csr_array):
        x = _solved(LinearSystem(form(A), b), method, parameters).x
        assert_allclose(x, np.linalg.pinv(A, rcond=1e-10) @ b, atol=1e-7, err_msg="not the least-norm solution")


def solves_a_tall_system(method: str, **parameters: Any) -> None:
    _reaches_least_norm(*_system(60, 8, 8), method, parameters)


def reaches_the_least_norm_solution_of_a_wide_system(method: str, **parameters: Any) -> None:
    _reaches_least_norm(*_system(12, 100, 12), method, parameters)


def bears_zero_rows_and_rank_deficiency(method: str, **parameters: Any) -> None:
    A, b = _system(40, 15, 6)
    A[[0, 7, 39]], b[[0, 7, 39]] = 0, 0
    _reaches_least_norm(A, b, method, parameters)


def solves_a_complex_system(method: str, **parameters: Any) -> None:
    _reaches_least_norm(*_system(40, 15, 6, is_complex=True), method, parameters)


def solves_wide_rank_deficient_and_complex_systems(method: str, **parameters: Any) -> None:
    """For a method whose limit need not be the solution of least norm."""
    for A, b in (_system(12, 100, 12), _system(40, 15, 6), _system(40, 15, 6, is_complex=True)):
        A[[0, 7]], b[[0, 7]] = 0, 0
        for form in (np.asarray, scipy.sparse.csr_array):
            x = _solved(LinearSystem(form(A), b), method, parameters).x
            assert_allclose(A @ x, b, atol=1e-8, err_msg="not a solution")


def makes_the_same_steps_on_dense_and_sparse_input(method: str, **parameters: Any) -> None:
    A, b = _typical_system(method)
    dense, sparse = (
        solve(form(A), b, method, tol=0, max_iter=3, seed=1, **parameters).x
        for form in (np.asarray, scipy.sparse.csr_array)
    )
    assert_allclose(sparse, dense, atol=1e-9, err_msg="dense and sparse input give different iterates")


def reaches_the_solution_nearest_to_x0(method: str, **parameters: Any) -> None:
    A, b = _system(12, 30, 12)
    x0 = np.linspace(-1, 1, 30)
    x = _solved(LinearSystem(A, b), method, parameters, x0=x0).x
    assert_allclose(x, x0 + np.linalg.pinv(A) @ (b - A @ x0), atol=1e-7, err_msg="not the solution nearest to x0")


def leaves_its_input_unchanged(method: str, **parameters: Any) -> None:
    A, b = _typical_system(method)
    problem = LinearSystem(A.copy(), b)
    solve(problem, method=method, max_iter=20, seed=1, **parameters)
    for found, given in ((problem.A, A), (problem.b, b), (problem.x0, 0)):
        assert_array_equal(found, given, err_msg="the method changed its input")


def leaves_the_problem_unchanged(method: str, **parameters: Any) -> None:
    before = checksums(problem := _typical_problem(method, parameters))
    solve(problem, method=method, max_iter=20, seed=1, **parameters)
    if changed := [name for name, found in checksums(problem).items() if before.get(name, found) != found]:
        raise AssertionError(f"the method changed the problem's {', '.join(changed)}")


def lowers_the_residual(method: str, **parameters: Any) -> None:
    result = solve(_typical_problem(method, parameters), method=method, tol=0.5, max_epochs=1000, seed=1, **parameters)
    if not result.converged:
        raise AssertionError(f"the residual did not fall by half in 1000 epochs: {result}")


def depends_on_its_seed_alone(method: str, **parameters: Any) -> None:
    """Neither on a global generator nor on where the driver pauses."""
    problem = _typical_problem(method, parameters)
    first, second = (
        solve(problem, method=method, tol=0, max_iter=12, seed=3, callback=callback, **parameters).x
        for callback in (None, lambda x: None)
    )
    assert_array_equal(first, second, err_msg="two runs with one seed differ")


def counts_its_work(method: str, **parameters: Any) -> None:
    result = solve(_typical_problem(method, parameters), method=method, tol=0, max_iter=3, seed=1, **parameters)
    if np.isnan(result.epochs):  # it reports no work, which is allowed
        return
    if np.isnan(result.flops):
        raise AssertionError("its flops are not known; yield (rows touched, flops), or give your problem `entries`")
    has_ended = result.reason == "stalled" and result.final < 1e-12  # as a direct solve does
    if not ((result.iterations == 3 or has_ended) and result.epochs > 0 and result.flops > 0):
        raise AssertionError(f"after 3 iterations the counts are wrong: {result}")


def reports_the_residual_of_the_x_that_it_returns(method: str, **parameters: Any) -> None:
    """On ill-conditioned and badly scaled systems it may fail or refuse, but it may not claim more than it did."""
    for A, b in _hard_systems(_needs_square(method)):
        try:
            result = solve(A, b, method, tol=1e-8, max_iter=300, seed=1, **parameters)
        except (ValueError, ArithmeticError):
            continue
        if result.status != "diverged":
            turn = A.conj().T / abs(A).max() if result.metric == "normal_residual" else np.eye(len(b))
            true = scipy.linalg.norm(turn @ (b - A @ result.x)) / scipy.linalg.norm(turn @ b)
            assert_allclose(result.final, true, rtol=1e-2, err_msg="`final` is not the residual of x")
            if result.converged and true > 1.01e-8:
                raise AssertionError(f"it converged with a residual of {true:.3g}, over the tolerance")


def reaches_the_least_norm_solution_of_its_kind(method: str, **parameters: Any) -> None:
    """Of tensor systems or matrix equations: tall and wide, real and complex, each with a zero equation."""
    for (m, n), field in itertools.product(((24, 4), (4, 24)), ("real", "complex")):
        if issubclass(TensorSystem, SOLVERS.find(method).solves):
            A = generate("tensor", seed=0, m=m, n=n, k=2, p=4, field=field).A * (np.arange(m) != 1)[:, None, None]
            problem: Any = TensorSystem(
                A, TensorSystem(A, np.zeros((m, 2, 4))).forward(np.cos(np.arange(8 * n)).reshape(n, 2, 4))
            )
        else:
            made = generate("matrix_equation", seed=0, m=m, p=n, q=n, n=m, field=field)
            A = made.A * (np.arange(m) != 1)[:, None]
            problem = MatrixEquation(A, made.B, A @ np.cos(np.arange(n * n)).reshape(n, n) @ made.B)
        x = _solved(problem, method, parameters).x
        assert_allclose(x, problem.least_squares(problem.b), atol=1e-7, err_msg="not the least-norm solution")


def _hard_systems(square: bool) -> list[tuple[Any, Any]]:
    A, b = _definite_system() if square else _system(12, 100, 12)
    scales = np.geomspace(1e-8, 1e8, len(b))
    U, s, Vh = np.linalg.svd(A, full_matrices=False)
    nearly_singular = (U * np.r_[s[:-1], 1e-11]) @ Vh
    badly_scaled = scales[:, None] * A * (scales if square else 1)
    return [(nearly_singular, np.cos(np.arange(len(b)))), (badly_scaled, scales * b), (1e-100 * A, 1e-200 * b)]


def solves_a_positive_definite_system(method: str, **parameters: Any) -> None:
    for is_complex in (False, True):
        _reaches_least_norm(*_definite_system(is_complex), method, parameters)


def _definite_system(is_complex: bool = False) -> tuple[Any, Any]:
    A, b = _system(20, 20, 20, is_complex)
    return A @ A.conj().T, b


def _needs_square(method: str) -> bool:
    return "square" in (declared_traits(SOLVERS.find(method)).needs or ())


def _typical_system(method: str) -> tuple[Any, Any]:
    return _definite_system() if _needs_square(method) else _system(30, 20, 20)


def _typical_problem(method: str, parameters: dict[str, Any]) -> Any:
    """The one among the parameters, which is taken out of them; or else one of kbench's own kinds."""
    if isinstance(parameters.get("problem"), Problem):
        return parameters.pop("problem")
    examples = (
        LinearSystem(*_typical_system(method)),
        generate("gossip", seed=0),
        generate("feasibility", seed=0),
        generate("broyden", m=60),
        generate("tensor", seed=0, m=40, n=6, k=2, p=4),
        generate("matrix_equation", seed=0, m=30, p=6, q=5, n=25),
        generate("phase_retrieval", seed=0, m=80, n=8),
    )
    for problem in examples:
        if isinstance(problem, SOLVERS.find(method).solves):
            return problem
    raise AssertionError("it solves a kind of your own; pass a small instance as problem=...")


_OF_ANY_SHAPE = (
    solves_a_tall_system,
    reaches_the_least_norm_solution_of_a_wide_system,
    bears_zero_rows_and_rank_deficiency,
    solves_a_complex_system,
    reaches_the_solution_nearest_to_x0,
)
_LINEAR = (
    makes_the_same_steps_on_dense_and_sparse_input,
    leaves_its_input_unchanged,
    reports_the_residual_of_the_x_that_it_returns,
)


def contracts_for(method: str, **parameters: Any) -> list[Contract]:
    """The contracts for the kinds of problem that a method solves.

    Parameters
    ----------
    method : str
        Its name. Further keywords are as for `check_solver`.

    Returns
    -------
    list of callable
        Each takes the same arguments, and raises an AssertionError if the method breaks it. Where the method or one
        of its parts is your own, they check every index.
    """
    contracts = _contracts(method, parameters)
    kind = SOLVERS.find(method)
    if is_built_in(kind) and not users_parts(kind, parameters):
        return contracts
    return list(map(with_bounds_checked, contracts))


def _contracts(method: str, parameters: dict[str, Any]) -> list[Contract]:
    if isinstance(parameters.get("problem"), Problem):
        return [lowers_the_residual, leaves_the_problem_unchanged, depends_on_its_seed_alone, counts_its_work]
    solving: tuple[Contract, ...] = (solves_a_positive_definite_system,) if _needs_square(method) else _OF_ANY_SHAPE
    kind = SOLVERS.find(method)
    if not traits_of(kind.model_construct(**parameters)).limit.least_norm:
        solving = (solves_a_tall_system, solves_wide_rank_deficient_and_complex_systems)
    linear = (*solving, *_LINEAR) if LinearSystem in SOLVERS.find(method).solves else ()
    if not linear and any(issubclass(one, (TensorSystem, MatrixEquation)) for one in kind.solves):
        return [
            reaches_the_least_norm_solution_of_its_kind,
            leaves_the_problem_unchanged,
            depends_on_its_seed_alone,
            counts_its_work,
        ]
    return [*linear, depends_on_its_seed_alone, counts_its_work]


def check_solver(method: str, **parameters: Any) -> None:
    """Check a method against all the contracts that apply to it.

    Parameters
    ----------
    method : str
        Its name. Further keywords are its parameters.
    problem : Problem, optional
        A small instance to check it on, for a method that solves a kind of your own.

    Raises
    ------
    AssertionError
        With a line for each contract that it breaks.
    """
    broken = []
    for contract in contracts_for(method, **parameters):
        try:
            contract(method, **parameters)
        except IndexFault as error:
            broken.append(f"{contract.__name__}: {error}")
        except Exception as error:
            broken.append(f"{contract.__name__}: {type(error).__name__}: {' '.join(str(error).split())[:200]}")
    if broken:
        raise AssertionError("\n".join([f"'{method}' breaks these contracts:", *broken]))
