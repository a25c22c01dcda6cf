"""Whether a method fits a problem: what the one needs, against what the other offers."""

import contextlib
from typing import get_args

from kbench.driver.contract import SOLVERS, Execution, Solver, declared_traits, traits_of
from kbench.driver.implementations import require_version
from kbench.driver.traits import Traits
from kbench.problem.base import Problem, require_set_up
from kbench.support.errors import InputError, brief, listed

REFUSALS = {
    "no ridge": "takes no ridge{why}",
    "square": "needs a square matrix, not {problem.m} x {problem.n}",
    "rows": "needs the rows of A{why}, which an operator lacks",
    "entries": "needs the stored entries of A{why}, and this A is not stored",
}
OTHER_REFUSAL = "needs '{need}'{why}, which this {problem.kind} does not offer"
UNDECLARED = " unless its class says less, as in needs='rows'"
NO_LIMIT = ", as its limit is neither of least norm nor least squares"


def require_fit(solver: Solver, problem: Problem, execution: Execution) -> None:
    require_set_up(problem)
    traits = traits_of(solver)
    if refusal := _refusal(type(solver), traits, problem):
        raise InputError(f"'{solver.name}' {refusal}; {_way_out(solver, problem)}")
    if execution.precision == "single" and (traits.double_only or "single precision" not in problem.offers):
        subject = f"'{solver.name}'" if "single precision" in problem.offers else f"a {problem.kind}"
        raise InputError(f"{subject} runs only in double precision", "precision")
    solver.check(problem)
    if execution.implementation == "numpy":
        require_version(solver, problem)


def _refusal(method: type[Solver], traits: Traits, problem: Problem) -> str | None:
    kinds = method.solves if isinstance(method.solves, tuple | list) else get_args(method.solves) or (method.solves,)
    if not (kinds and all(isinstance(kind, type) and issubclass(kind, Problem) for kind in kinds)):
        return f"must list subclasses of kbench.Problem in `solves`, not {brief(method.solves)}"
    kind = next((kind for kind in kinds if isinstance(problem, kind)), None)
    if kind is None:
        return f"solves {listed(f'a {kind.kind}' for kind in kinds)}, not a {problem.kind}"
    usual = kind.offers if isinstance(kind.offers, frozenset | set | tuple | list) else ()
    needs = dict.fromkeys(usual, UNDECLARED) if traits.needs is None else dict(traits.needs)
    if not any(traits.limit):
        needs["no ridge"] = NO_LIMIT
    need = next((need for need in (*REFUSALS, *needs) if need in needs and need not in problem.offers), None)
    return need and REFUSALS.get(need, OTHER_REFUSAL).format(need=need, why=needs[need], problem=problem)


def _way_out(solver: Solver, problem: Problem) -> str:
    fitting = []
    for name, method in SOLVERS.all().items():
        traits = declared_traits(method)
        with contextlib.suppress(Exception):  # it may have parameters with no default
            traits = traits_of(method.model_construct())
        fitting += [name] if name != solver.name and not _refusal(method, traits, problem) else []
    return f"use {listed(fitting)}" if fitting else f"a method for it has `solves = ({type(problem).__name__},)`"
