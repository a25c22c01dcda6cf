"""What all generators of linear systems share: from a matrix to a system."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from kbench.generators.base import Generator
from kbench.generators.reshaping import first_independent_rows, shrink_singular_values, with_unit_rows
from kbench.kernels.rows import Array
from kbench.problem.arrays import as_matrix, as_vector, checked_row_norms, norm
from kbench.problem.least_squares import least_norm_solution
from kbench.problem.linear import ImagingSystem, LinearSystem
from kbench.support.errors import InputError, blaming
from kbench.support.fields import Count, NonNegative, Vector
from kbench.support.memory import require_memory
from kbench.support.parameters import redeclares

GROSS = 10

Point = Literal["zeros", "ones", "normal", "uniform"] | float | Vector
"""A number stands for every entry."""


def make_point(choice: Any, n: int, rng: np.random.Generator, key: str) -> Array:
    if isinstance(choice, float):
        return np.full(n, choice)
    if isinstance(choice, str):
        makers: dict[str, Any] = {
            "zeros": np.zeros,
            "ones": np.ones,
            "normal": rng.standard_normal,
            "uniform": rng.random,
        }
        return makers[choice](n)
    with blaming(key):
        return as_vector(choice, "the vector", n, "unknowns")


def require_dense(m: int, n: int, copies: int = 2) -> None:
    require_memory(8.0 * copies * m * n, f"a dense {m} x {n} matrix")


def _gaussian_like(vector: Array, rng: np.random.Generator) -> Array:
    real = rng.standard_normal(len(vector))
    return real + 1j * rng.standard_normal(len(vector)) if np.iscomplexobj(vector) else real


@dataclass
class Draft:
    """What `matrix` returns in place of a bare matrix, where the generator knows more about it."""

    A: Any
    b: Array | None = None
    split: int | None = None
    partition: Any = None
    image: Array | None = None
    """The true solution, if it is a picture."""


class LinearGenerator(Generator):
    """A family of matrices. Define `matrix`; the right-hand side and the options below come with it."""

    solution: Point | None = "normal"
    """The vector from which b is made. `uniform` is on [0, 1]."""
    planted: bool = False
    """Measure errors from that vector itself, and not from the solution nearest to x0."""
    x0: Point = "zeros"
    """The starting point."""
    independent_rows: Count | None = None
    """Keep only the first so many linearly independent rows."""
    shrink: Count | None = None
    """Multiply this many of the least nonzero singular values by `eps`."""
    eps: NonNegative | None = None
    """The factor for `shrink`."""

    unit_rows: bool = False
    """Scale each equation so that its row has length 1."""
    noise: NonNegative = 0
    """Add Gaussian noise e to b, with |e| = noise |b|. x* is then the least-squares solution."""
    corrupted: Annotated[float, Field(ge=0, le=1)] = 0
    """Give this share of b's entries errors ten times b's typical size. x* stays that of the sound system."""

    def matrix(self, rng: np.random.Generator) -> Any:
        """A dense or sparse matrix."""
        raise NotImplementedError(f"{type(self).__name__} must define matrix()")

    def build(self, rng: np.random.Generator) -> LinearSystem:
        if self.shrink and self.eps is None:
            raise InputError("`eps` must say by what factor", "shrink")
        if self.eps is not None and not self.shrink and not redeclares(self, "eps", LinearGenerator):
            raise InputError("has no effect here unless `shrink` says how many singular values it scales", "eps")
        # A stream each, so that changing one choice leaves the other draws as they were.
        for_matrix, for_solution, for_start, for_noise, for_corruption = rng.spawn(5)
        made = self.matrix(for_matrix)
        draft = self._reshape(made if isinstance(made, Draft) else Draft(made))
        is_planted = self.planted and not redeclares(self, "planted", LinearGenerator)
        if is_planted and draft.b is not None:
            raise InputError("b comes from a file, so no vector is known to have made it", "planted")
        n, default = draft.A.shape[1], "normal" if draft.image is None else draft.image.ravel()
        planted = make_point(default if self.solution is None else self.solution, n, for_solution, "solution")
        b, x0 = draft.A @ planted if draft.b is None else draft.b, make_point(self.x0, n, for_start, "x0")
        truth = planted if is_planted or draft.image is not None else None
        if self.corrupted and truth is None:
            truth = x0 + least_norm_solution(draft.A, b - draft.A @ x0)
        noise_norm = self.noise * norm(b) or None
        if noise_norm:
            errors = _gaussian_like(b, for_noise)
            b = b + noise_norm / norm(errors) * errors
        if self.corrupted:
            wrong, b = for_corruption.choice(len(b), round(self.corrupted * len(b)), replace=False), b.copy()
            b[wrong] += GROSS * norm(b) / len(b) ** 0.5 * _gaussian_like(b[wrong], for_corruption)
        hints = {"split": draft.split, "partition": draft.partition, "noise_norm": noise_norm}
        if draft.image is not None:
            return ImagingSystem(draft.A, b, draft.image.shape, x0=x0, solution=truth, **hints)
        return LinearSystem(draft.A, b, x0=x0, solution=truth, **hints)

    def _reshape(self, draft: Draft) -> Draft:
        draft.A = as_matrix(draft.A)
        checked_row_norms(draft.A)
        if self.independent_rows:
            rows = first_independent_rows(draft.A, self.independent_rows)
            draft = Draft(draft.A[rows], None if draft.b is None else draft.b[rows], image=draft.image)
        if self.shrink and self.eps is not None:
            draft = Draft(shrink_singular_values(draft.A, self.shrink, self.eps), draft.b, image=draft.image)
        if self.unit_rows:
            draft.A, draft.b = with_unit_rows(draft.A, draft.b)
        return draft
