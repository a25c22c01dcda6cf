"""The plain row methods in one compiled call, and for many right-hand sides. Their own files stay fit to be copied."""

from typing import Any, NamedTuple

import numpy as np

from kbench.driver.contract import State
from kbench.driver.kinds import BRIEFLY, IN_LANES, BriefPlan
from kbench.kernels.compiler import counts_references
from kbench.kernels.lanes import LANES, ManySides
from kbench.kernels.projections import System
from kbench.kernels.rows import Array, SparseRows
from kbench.kernels.sampling import BATCH, Batched, Weighted, fill_table
from kbench.methods.bounded import ClippedRows
from kbench.methods.row.kaczmarz import Kaczmarz
from kbench.methods.row.rk import RandomizedKaczmarz, RandomRows
from kbench.methods.row.rrk import ReshuffledKaczmarz


class RandomRowsRecipe(NamedTuple):
    omega: float

    @counts_references
    def build(self, system: System, norms: Array, x: Array, stream: Array) -> RandomRows:
        table = Weighted(stream, norms.copy(), np.zeros(norms.size, np.int64))
        fill_table(table.keep, table.alias, np.zeros(norms.size, np.int64))
        return RandomRows(system, Batched(table, np.zeros(BATCH, np.int64), np.zeros(1, np.int64)), self.omega)


def _briefly(method: RandomizedKaczmarz, m: int, n: int, entries: int) -> BriefPlan | None:
    is_plain = method.sampling == "norm" and not method.is_bounded
    return BriefPlan(RandomRowsRecipe(method.omega), method.name, 4.0 * entries / m) if is_plain else None


def _in_lanes(state: Any, B: Array, x: Array) -> State | None:
    """For a state that only ever hands its `system` to `project_in_turn`."""
    A, _, weights = state.system
    rows, lower, upper = A if isinstance(A, ClippedRows) else (A, None, None)
    if not isinstance(rows, SparseRows):
        return None
    return state._replace(system=ManySides(rows, B, weights, lower, upper, np.zeros(LANES, x.dtype)))


BRIEFLY[RandomizedKaczmarz] = _briefly
IN_LANES.update(dict.fromkeys((Kaczmarz, RandomizedKaczmarz, ReshuffledKaczmarz), _in_lanes))
