"""What the methods on the dual share."""

import numpy as np

from kbench.driver.contract import Run
from kbench.driver.frames import Compressible
from kbench.driver.kinds import InDoubleOnly
from kbench.kernels.rows import Array
from kbench.problem.linear import LinearSystem


class DualMethod(Compressible, InDoubleOnly):
    """A method on the dual, min |A^H y|^2 / 2 + Re b^H y, with x = x0 - A^H y."""


def start_dual(problem: LinearSystem, run: Run) -> Array:
    run.y = np.zeros(problem.m, run.x.dtype)
    return run.y
