import csv

import numpy as np
import pytest
import scipy.optimize

import kbench
from kbench.formats.mps import read_mps

NETLIB_SHAPES = {
    "adlittle": (389, 138),
    "agg": (2207, 615),
    "bandm": (1555, 472),
    "blend": (377, 114),
    "brandy": (1047, 303),
    "degen2": (2403, 757),
    "finnis": (3123, 1064),
    "recipe": (591, 204),
    "scorpion": (1709, 466),
    "stocfor1": (565, 165),
}


@pytest.mark.parametrize(
    ("family", "kind", "published"), [("exponential", "inequality", (8832, 8855)), ("powell", "equality", (4545, 4580))]
)
@pytest.mark.slow
def test_the_first_cells_of_tables_1_and_2(here, family, kind, published):
    problem = {"generator": family, "m": 3000, "constraints": {"kind": kind, "count": 300}}
    stop = {"metric": "rse", "tol": 1e-3, "check_every": 1}
    runs = kbench.run(
        {"repetitions": 10, "problem": problem, "solvers": ["pskm", "apskm"], "stop": stop}, jobs=0, report=False
    )
    np.testing.assert_allclose(runs.groupby("solver", sort=False)["iterations"].median(), published, rtol=0.06)


@pytest.mark.slow
def test_netlib_problems_have_the_published_shapes_and_converge(data, cli):
    for name, shape in NETLIB_SHAPES.items():
        assert kbench.generate("lp", path=data / f"netlib/{name}.mps").A.shape == shape
    cli("run", "feasibility/netlib", "--set", "repetitions=1", "--no-report", "--jobs", 0)
    assert kbench.load("results/feasibility-netlib")["status"].tolist() == ["converged"] * 10


def test_every_netlib_file_has_its_published_optimum(data):
    with (data / "netlib/optima.csv").open() as file:
        optima = {row["name"]: float(row["published"]) for row in csv.DictReader(file)}
    assert len(optima) == len(list(data.glob("netlib/*.mps")))
    for path in data.glob("netlib/*.mps*"):
        lp = read_mps(path)
        constraints = scipy.optimize.LinearConstraint(lp.A, lp.row_lower, lp.row_upper)
        found = scipy.optimize.milp(lp.cost, constraints=constraints, bounds=(lp.lower, lp.upper)).fun + lp.offset
        assert found == pytest.approx(optima[path.name.split(".")[0]], rel=1e-6)
