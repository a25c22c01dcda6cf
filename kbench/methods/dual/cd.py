"""Cyclic coordinate descent on the dual."""

from kbench.driver.contract import Run
from kbench.methods.dual.base import DualMethod, start_dual
from kbench.methods.row.kaczmarz import Sweep, points_in_sweep
from kbench.problem.linear import LinearSystem
from kbench.support.fields import Relaxation


class CoordinateDescent(DualMethod, name="cd", unit="sweep"):
    """Cyclic coordinate descent on the dual, which is Kaczmarz's method under x = -A^H y.

    y_i <- y_i - omega (a_i A^H y + b_i) / |a_i|^2
    """

    omega: Relaxation = 1.0
    """The relaxation."""

    def start(self, problem: LinearSystem, run: Run) -> Sweep:
        sweep = Sweep(problem._system, problem._nonzero_rows(), self.omega, start_dual(problem, run))
        run._waypoints = lambda x: points_in_sweep(sweep, x)[:-1]
        return sweep
