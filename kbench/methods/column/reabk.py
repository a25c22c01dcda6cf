"""Randomized extended averaged block Kaczmarz."""

from typing import cast

from kbench.driver.contract import Run
from kbench.kernels.rows import ReadableRows
from kbench.methods.column.base import OnRowsAndColumns
from kbench.methods.parts.combination import Combination, adjoint_system
from kbench.methods.parts.selections.blocks import OfPartition, stable_relaxation
from kbench.methods.parts.states import Counted, Extended, Less
from kbench.problem.linear import LinearSystem
from kbench.problem.rows import system_of
from kbench.support.fields import Count, Positive


class ExtendedAveragedBlock(OnRowsAndColumns, name="reabk", unit="row and column block", homogeneous=True):
    """Extended averaged blocks (Du, Si and Sun, 2020).

    It reaches the least-squares solution of least norm. Blocks of columns J and of rows I are drawn by their squared
    Frobenius norms, and z starts at b.

    z <- z - alpha A_J A_J^H z / |A_J|_F^2,  x <- x + alpha A_I^H (r_I - z_I) / |A_I|_F^2
    """

    size: Count = 30
    """Rows and columns are cut, in their order, into blocks of so many."""
    alpha: Positive | None = None
    """By default 1 / max |B|_2^2 / |B|_F^2 over all those blocks B."""

    def combination(self) -> Combination:
        return Combination.of({"select": "partition", "size": self.size, "permute": False, "step": "gradient"})

    def start(self, problem: LinearSystem, run: Run) -> Extended:
        parts = self.combination()
        sides, z = (adjoint_system(problem), problem), problem.b.astype(run.x.dtype)
        states, epochs, stable = [], 0.0, []
        for side, iterate in zip(sides, (z, run.x), strict=True):
            states.append(parts.composition(side, run, iterate, cast(ReadableRows, system_of(side).A)))
            epochs += 1 / run.per_epoch
            stable.append(self.alpha or stable_relaxation(side, cast(OfPartition, states[-1].chooser)))
        run.fix_epoch(1 / epochs)
        run.info["alpha"] = alpha = min(stable)
        on_z, on_x = (state._replace(omega=alpha) for state in states)
        on_x = on_x._replace(system=on_x.system._replace(rhs=Less(problem.b, z)))
        return Extended(Counted(on_z, problem.m / problem.n), on_x, z)
