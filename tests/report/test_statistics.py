import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import kbench
from kbench.report.statistics import Sample


def sample(values, statuses):
    return Sample(np.array([values], dtype=float), np.array([statuses]), is_cost=True)


@given(st.lists(st.integers(0, 10**6), min_size=1, max_size=12), st.sampled_from([0, 0.25, 0.5, 0.75, 1]))
def test_quantiles_are_numpys_when_all_converged(values, share):
    assert sample(values, ["converged"] * len(values)).quantile(share)[0] == pytest.approx(np.quantile(values, share))


@pytest.mark.parametrize(
    ("values", "statuses", "text"),
    [
        ([10, 30, 500], ["converged", "converged", "max_iter"], "30 (2/3)"),
        ([10, 500, 500], ["converged", "max_iter", "max_iter"], ">500 (1/3)"),
        ([10, 500], ["converged", "max_iter"], ">500 (1/2)"),
        ([10, 2, 3], ["converged", "diverged", "diverged"], "diverged (1/3)"),
        ([10, 21, np.nan], ["converged", "converged", ""], "15.5"),
        ([np.nan], ["error"], "error"),
        ([np.nan], [""], "not run"),
    ],
)
def test_a_failed_run_counts_as_infinite(values, statuses, text):
    assert sample(values, statuses).text(0, "iterations") == text


def test_the_summary_does_not_drop_failed_runs(here):
    config = {"repetitions": 5, "problem": {"generator": "gaussian", "m": 20, "n": 10}, "solvers": "rk"}
    counts = np.sort(kbench.run(config | {"stop": {"check_every": 1}}, jobs=0, report=False)["iterations"])
    kbench.run(config | {"stop": {"check_every": 1, "max_iter": counts[2]}}, jobs=0, report=False)
    row = pd.read_csv("results/experiment/summary.csv").iloc[0]
    assert (row.runs, row.converged, row.iterations_median, row.iterations_q75) == (5, 3, counts[2], np.inf)
