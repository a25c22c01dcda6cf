"""Systems of linear inequalities: random ones, and those of linear programs."""

from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import scipy.sparse
from pydantic import Field

from kbench.formats.matrices import read_matrix
from kbench.formats.mps import read_mps
from kbench.generators.base import Generator
from kbench.generators.linear import Point, make_point, require_dense
from kbench.generators.reshaping import with_unit_rows
from kbench.kernels.rows import Array
from kbench.problem.arrays import as_matrix, checked_row_norms, dense
from kbench.problem.feasibility import LinearFeasibility
from kbench.support.errors import InputError, blaming
from kbench.support.fields import Count, Index, NonNegative


class Feasibility(Generator, name="feasibility"):
    """Random inequalities Ax <= b with unit rows.

    They are built around a point that satisfies them strictly.
    """

    kind: Literal["gaussian", "correlated", "separation"] = "gaussian"
    """`correlated` rows are uniform on [xi, 1], each with a random sign. `separation` seeks a hyperplane
    between two labelled clouds of points in n - 1 dimensions."""
    m: Count = 2000
    """Inequalities."""
    n: Count = 50
    """Unknowns."""
    xi: Annotated[float, Field(lt=1)] = 0.0
    """For `correlated`: the nearer to 1, the more nearly parallel are the rows."""
    slack: float = 0.1
    """b is A x plus `slack` times |Gaussians|; for `separation`, the margin. A negative one makes a tall
    system infeasible."""
    equalities: Index = 0
    """Make this many leading rows equations."""
    points: Path | None = None
    """For `separation`, a matrix file in place of random clouds: a point a row, its label in the last column."""
    x0: Point = "zeros"
    """The starting point."""
    flipped: Annotated[float, Field(ge=0, lt=1)] = 0
    """For `separation`, give this share of the points the wrong label. Judge the runs by `violated_share`."""
    margin: NonNegative = 1
    """For `separation`, a point p asks for label (w p + t) >= margin. With 0, as in the perceptron, x = 0 solves
    every row, so `x0` must be another point."""

    def build(self, rng: np.random.Generator) -> LinearFeasibility:
        if self.points and self.kind != "separation":
            raise InputError("applies only to `kind: separation`", "points")
        for key in ("flipped", "margin"):
            if self.kind != "separation" and getattr(self, key) != Feasibility.model_fields[key].default:
                raise InputError("applies only to `kind: separation`", key)
        if self.equalities > (0 if self.kind == "separation" else self.m):
            raise InputError("must be at most m, and 0 for `separation`", "equalities")
        for_system, for_start, for_labels = rng.spawn(3)
        require_dense(self.m, self.n, copies=3)
        A, b = self._separation(for_system) if self.kind == "separation" else self._around_a_point(for_system)
        x0 = make_point(self.x0, A.shape[1], for_start, "x0")
        if self.kind == "separation" and self.margin == 0 and not x0.any():
            raise InputError("with no margin x = 0 solves every row; start elsewhere, as with `x0: normal`", "x0")
        wrong = for_labels.choice(len(A), round(self.flipped * len(A)), replace=False)
        if len(wrong) == len(A):
            raise InputError(f"it leaves none of the {len(A)} labels right", "flipped")
        A[wrong] *= -1
        return LinearFeasibility(A, b, equalities=np.arange(self.equalities), corrupted=wrong, x0=x0)

    def _around_a_point(self, rng: np.random.Generator) -> tuple[Array, Array]:
        shape = (self.m, self.n)
        if self.kind == "gaussian":
            A = rng.standard_normal(shape)
        else:
            A = rng.uniform(self.xi, 1, shape) * rng.choice([-1, 1], (self.m, 1))
        A, _ = with_unit_rows(A, None)
        point, room = rng.standard_normal(self.n), self.slack * np.abs(rng.standard_normal(self.m))
        room[: self.equalities] = 0
        return A, A @ point + room

    def _separation(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """label (w p + t) >= margin for each point p, in the unknowns (w, t)."""
        points, labels = _labelled_points(self.points) if self.points else self._clouds(rng)
        rows = -labels[:, None] * np.column_stack([points, np.ones(len(points))])
        return with_unit_rows(rows, np.full(len(points), -float(self.margin)))

    def _clouds(self, rng: np.random.Generator) -> tuple[Array, Array]:
        if self.n < 2:
            raise InputError("a hyperplane has at least 2 unknowns", "n")
        points, normal = rng.standard_normal((self.m, self.n - 1)), rng.standard_normal(self.n - 1)
        normal /= np.linalg.norm(normal)
        labels = np.where(points @ normal > 0, 1.0, -1.0)
        return points + np.outer(self.slack * labels + rng.standard_normal(), normal), labels


def _labelled_points(path: Path) -> tuple[Array, Array]:
    with blaming("points"):
        table = as_matrix(dense(read_matrix(path)), str(path))
        checked_row_norms(table, str(path))
        labels = np.unique(table[:, -1])
        if len(labels) != 2:
            raise InputError(f"the last column of {path} must hold two labels, not {len(labels)}")
    return table[:, :-1], np.where(table[:, -1] == labels[0], -1.0, 1.0)


class FromLinearProgram(Generator, name="lp"):
    """A linear program as inequalities.

    Each of its inequalities gets a slack variable. The system is then [A; -A; I; -I; c] x <= [b; -b; u; -l; p].
    """

    path: Path
    """An MPS file; reading it needs the package highspy. Integer and semi-continuous variables are relaxed."""
    objective_bound: float | None = None
    """p: the objective must be at least this good. By default any feasible point will do."""
    unit_rows: bool = True
    """Scale each inequality so that its row has length 1."""
    x0: Point = 10.0
    """The starting point; a number stands for every entry."""
    sense: Literal["min", "max"] | None = None
    """Whether a small or a large objective is good. By default as the file says, and otherwise `min`."""

    def build(self, rng: np.random.Generator) -> LinearFeasibility:
        with blaming("path"):
            lp = read_mps(self.path, None if self.sense is None else self.sense == "max")
        # Ax + s = upper, or Ax - s = lower where a row has no upper bound.
        has_upper, has_lower = np.isfinite(lp.row_upper), np.isfinite(lp.row_lower)
        rhs = np.where(has_upper, lp.row_upper, np.where(has_lower, lp.row_lower, 0))
        loose = np.flatnonzero(lp.row_lower != lp.row_upper)
        slacks = scipy.sparse.diags_array(np.where(has_upper, 1.0, -1.0)).tocsc()[:, loose]
        lower = np.concatenate([lp.lower, np.where(has_upper | has_lower, 0, -np.inf)[loose]])
        upper = np.concatenate([lp.upper, (lp.row_upper - lp.row_lower)[loose]])
        equations, identity = scipy.sparse.hstack([lp.A, slacks]), scipy.sparse.eye_array(len(lower))
        sense = -1.0 if lp.maximise else 1.0
        objective = scipy.sparse.csr_array(np.r_[sense * lp.cost, np.zeros(len(loose))][None])
        bound = np.inf if self.objective_bound is None else sense * (self.objective_bound - lp.offset)
        A: Any = as_matrix(scipy.sparse.vstack([equations, -equations, identity, -identity, objective]))
        b = np.concatenate([rhs, -rhs, upper, -lower, [bound]])
        if self.unit_rows:
            A, b = with_unit_rows(A, b)
        x0 = make_point(self.x0, len(lower), rng, "x0")
        return LinearFeasibility(A, b, x0=x0)
