"""How far the times of an experiment can be trusted."""

import numpy as np

from kbench.plan.selection import StoredCell
from kbench.report.results import Results
from kbench.report.statistics import Sample

LEAST_RUNS = 3
"""Fewer do not show their scatter."""
LEAST_LEAD = 1.1
"""The layout of code and data alone can make one time a tenth less than another, in every run."""
WAITED, WAITED_SECONDS = 1.25, 1e-3
"""A run whose elapsed time is this many times its processor time, and this much longer, had to wait."""
UNSTABLE = 3.0
"""A run whose iterations took this many times as long as is usual in its cell was disturbed."""


def is_clear_lead(sample: Sample, leader: int, rival: int) -> bool:
    """Whether the leader's upper quartile is under the rival's lower one, and its centre well under the rival's."""
    has_scatter = min(sample.counts[[leader, rival]]) >= LEAST_RUNS
    are_apart = sample.quantile(0.75)[leader] < sample.least_quantile(0.25)[rival]
    return bool(has_scatter and are_apart and LEAST_LEAD * sample.centre[leader] < sample.least_centre[rival])


def runs_that_waited(results: Results) -> int:
    elapsed, cpu = results.runs["setup_seconds"] + results.runs["seconds"], results.runs["cpu_seconds"]
    return int((elapsed > np.maximum(WAITED * cpu, cpu + WAITED_SECONDS)).sum())


def unstable_cells(results: Results, by_cpu: bool = False) -> list[StoredCell]:
    runs = results.runs[(results.runs["iterations"] > 0) & (results.runs["status"] == "converged")]
    pace = runs["cpu_seconds" if by_cpu else "seconds"] / runs["iterations"]
    usual, count = (pace.groupby(runs["cell"]).transform(name) for name in ("median", "size"))
    is_slow = (pace > UNSTABLE * usual) & ((pace - usual) * runs["iterations"] > WAITED_SECONDS) & (count >= LEAST_RUNS)
    return [results.cells[k] for k in runs["cell"][is_slow].unique()]
