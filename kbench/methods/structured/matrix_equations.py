"""Methods for AXB = C, whose residual is R = C - AXB."""

from typing import Any

from kbench.analysis.spectrum import largest_eigenvalue
from kbench.driver.contract import Run, State
from kbench.methods.parts.combination import Combination
from kbench.methods.parts.named import FromParts, OfParts
from kbench.methods.parts.selections.greedy import Share
from kbench.problem.arrays import checked_row_norms
from kbench.problem.structured.matrix_equation import MatrixEquation
from kbench.support.fields import Count, Relaxation


class OnMatrixEquations(FromParts):
    solves = (MatrixEquation,)


class RowsOfC(OnMatrixEquations, name="me_rbk", unit="row"):
    """Randomized block Kaczmarz for AXB = C (Xing, Bao and Li, 2023).

    Row i of A is drawn by its squared norm.

    X <- X + alpha a_i^H R_i B^H / |a_i|^2, for alpha = omega / |B|_2^2
    """

    omega: Relaxation = 1.0
    """alpha, in units of 1 / |B|_2^2."""

    def parts(self) -> dict[str, Any]:
        return {"select": "norm", "step": "gradient"}

    def scaled_parts(self, problem: Any, run: Run) -> Combination:
        B = problem.system.B
        run.diagnostics = OfParts()
        run.info["alpha"] = alpha = self.omega / (largest_eigenvalue(B) or 1.0)
        omega = alpha * float(checked_row_norms(B).sum())  # the gradient step divides by |B|_F^2
        return Combination.of(self.parts() | {"omega": omega or 1.0})

    def start(self, problem: Any, run: Run) -> State:
        return self.scaled_parts(problem, run).start(problem, run)


class GreedyRowsOfC(RowsOfC, name="me_grbk", unit="greedy step"):
    """`me_rbk` with a greedy choice of the row (Wang, Liu and Qu, 2024).

    The step of `me_rbk`, on a row that the rule of `grk` draws by |R_i|^2 / |a_i|^2. It keeps R up to date.
    """

    theta: Share = 0.5
    """1 takes the farthest row; 0 admits every row above the mean."""

    def parts(self) -> dict[str, Any]:
        return {"select": "greedy_random", "theta": self.theta, "step": "gradient"}


class GlobalBlock(OnMatrixEquations, name="grbk", unit="block"):
    """Global randomized block Kaczmarz, for AXB = C (Niu and Zheng, 2022).

    Runs I of the rows of A and J of the columns of B are drawn by their squared Frobenius norms.

    X <- X + A_I^+ R_IJ B_:J^+
    """

    rows: Count = 10
    """The rows of a run I."""
    columns: Count = 10
    """The columns of a run J."""

    def parts(self) -> dict[str, Any]:
        return {"select": "norm", "tile_rows": self.rows, "tile_columns": self.columns}


class GlobalAverageBlock(GlobalBlock, name="grabk"):
    """Global randomized average block Kaczmarz (Niu and Zheng, 2022).

    The blocks of `grbk`, with no pseudoinverse.

    X <- X + omega |R_IJ|^2 / |D|^2 D, for D = A_I^H R_IJ B_:J^H
    """

    omega: Relaxation = 1.0
    """The relaxation."""

    def parts(self) -> dict[str, Any]:
        return super().parts() | {"step": "adaptive", "omega": self.omega}
