"""Which of a run's counts the method reported, which are estimates, and which are unknown."""

import dataclasses
import math

import numpy as np

from kbench.driver.contract import is_epoch_fixed
from kbench.driver.result import Result, noted
from kbench.driver.set_up import Started
from kbench.driver.settings import Stop
from kbench.driver.yielding import Yielding

UNITS_OF_KNOWN_SIZE = ("row", "sweep")
LIMIT_IN_ITERATIONS = "the method does not report its work, so `max_epochs` counted each iteration as an epoch"


def with_known_costs(result: Result, started: Started, stop: Stop) -> Result:
    """A method that reports no work gets an estimate if it says how large an iteration is, and otherwise NaN."""
    if not (isinstance(started.state, Yielding) and started.state.was_silent):
        return result
    if started.solver.unit in UNITS_OF_KNOWN_SIZE or is_epoch_fixed(started.run):
        result.info["estimated_costs"] = ["epochs"] if math.isnan(result.flops) else ["epochs", "flops"]
        return result
    if result.reason == "limit" and stop.max_epochs is not None:
        noted(result, LIMIT_IN_ITERATIONS)
    history = result.history | {name: np.full_like(result.history[name], math.nan) for name in ("epochs", "flops")}
    return dataclasses.replace(result, epochs=math.nan, flops=math.nan, history=history)
