"""When a run stops, and what it keeps."""

import math
from typing import Annotated, Literal

from pydantic import AfterValidator

from kbench.driver.contract import Solver
from kbench.driver.kinds import WithOwnMetrics
from kbench.problem.base import Problem
from kbench.problem.measures.metrics import metric_names
from kbench.support.errors import InputError, nearest
from kbench.support.fields import Count, Index, NonNegative, Positive
from kbench.support.parameters import Parameters

LowerCase = Annotated[str, AfterValidator(str.lower)]


class Stop(Parameters):
    metric: LowerCase = "residual"
    """What is compared with `tol`. `ncp` needs none, and stops where the residual is whitest."""
    tol: NonNegative = 1e-8
    """A run has converged when the metric is at most this."""
    max_iter: Index | None = None
    """The limit on iterations. With no limit given: 1000 epochs, more on a small problem, and fewer for a dear
    method that has stalled."""
    max_epochs: Positive | None = None
    """A limit in epochs, which means the same for row, block and sweep methods."""
    check_every: Count | None = None
    """Iterations between checks; 1 makes counts exact. By default checks take at most a tenth of the work."""
    time_limit: Positive | None = None
    """Seconds, set-up included, after which a run ends as `timeout`."""
    exact: bool = False
    """Check after every iteration, unless `check_every` is given, and time the same steps replayed without checks."""

    @property
    def spacing(self) -> int | None:
        return self.check_every or (1 if self.exact else None)


class Record(Parameters):
    history: Literal["sparse", "dense", "path"] = "dense"
    """`dense` keeps a point for each 10% of growth in iterations, `sparse` only those that cost little, and
    `path` also the iterates of the first 1000 iterations."""
    track: list[LowerCase] = []  # noqa: RUF012
    """Further metrics to keep in the history."""
    at: list[Index] = []  # noqa: RUF012
    """Iterations at which the history must have a point. Those of a paper's figures are added."""
    tolerances: list[Positive] = []  # noqa: RUF012
    """Values of the stopping metric at which it must have one. Those of the tables are added."""
    solution: bool = False
    """Keep each run's x in the store."""
    theory: bool = False
    """Compute the method's proven rate and bound, off the clock."""


def iteration_limit(
    problem: Problem, stop: Stop, per_epoch: float, shortcut: float, made: int = 0, spent: float = 0.0
) -> int:
    """With no limit given, every method gets the same epochs: 1000, or as many as take seconds, up to 10^7.

    Earlier methods of the run have `made` so many iterations, and `spent` so many epochs.
    """
    epochs = stop.max_epochs
    if epochs is None and stop.max_iter is None:
        epochs = shortcut * max(1000, min(1e7, 1e10 // (4.0 * problem.entries + 100.0 * problem.m)))
    by_epochs = math.inf if epochs is None else made + max(round((epochs - spent) * per_epoch, 6), made > 0)
    return math.ceil(min(by_epochs, math.inf if stop.max_iter is None else stop.max_iter, 2.0**53))


def require_recordable(problem: Problem, solver: Solver, stop: Stop, record: Record) -> None:
    offered = metric_names(problem) + (solver.own_metrics if isinstance(solver, WithOwnMetrics) else ())
    for key, name in [("metric", stop.metric), *(("track", name) for name in record.track)]:
        if name not in offered:
            close = nearest(name, offered)
            hint = f"did you mean '{close}'? " if close else ""
            subject = f"'{solver.name}' on this {problem.kind}"
            raise InputError(f"{subject} has no metric '{name}'; {hint}it has {', '.join(offered)}", key)
    if stop.metric.endswith("_objective"):
        raise InputError(f"'{stop.metric}' does not tend to 0, so it can be tracked but not stopped on", "metric")
    if record.history == "path" and problem.n > 1000:
        raise InputError(f"'path' keeps whole iterates, for up to 1000 unknowns; there are {problem.n}", "history")
