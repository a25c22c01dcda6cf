"""The compiled methods and their NumPy versions hold each other to the same steps."""

import numpy as np
import plain
import pytest
import scipy.sparse
import scipy.stats

import kbench
from kbench.driver.contract import SOLVERS
from kbench.driver.implementations import version_of
from kbench.methods.parts.base import PARTS
from kbench.support.registry import is_built_in

BUILT_IN = {name: kind for name, kind in SOLVERS.all().items() if is_built_in(kind)}
COVERED = {name: kind for name, kind in BUILT_IN.items() if version_of(kind)}
LINEAR = [name for name, kind in COVERED.items() if kbench.LinearSystem in kind.solves and name != "cg"]


def both(*problem, **options):
    return (kbench.solve(*problem, seed=3, implementation=each, **options) for each in ("compiled", "numpy"))


def assert_same_steps(*problem, steps=7, **options):
    compiled, in_numpy = both(*problem, tol=0, max_iter=steps, **options)
    assert in_numpy.info["implementation"] == "numpy"
    assert in_numpy.iterations == compiled.iterations
    np.testing.assert_allclose(in_numpy.x, compiled.x, rtol=0, atol=1e-9 * abs(compiled.x).max())
    assert in_numpy.epochs == pytest.approx(compiled.epochs)
    if compiled.y is not None:
        np.testing.assert_allclose(in_numpy.y, compiled.y, rtol=0, atol=1e-9 * abs(compiled.y).max())


def system(form, m=40, n=16):
    """With rows of unequal length, and a zero row and column."""
    A, _ = plain.system(m, n, complex_="complex" in form)
    rng = np.random.default_rng(1)
    A *= rng.uniform(0.5, 2, (m, 1))
    A[5] = A[:, 3] = 0
    if "sparse" in form:
        A = scipy.sparse.csr_array(A * (rng.random((m, n)) < 0.4))
    return A, A @ rng.standard_normal(n)


FORMS = ["dense", pytest.param("sparse", marks=pytest.mark.slow), pytest.param("complex", marks=pytest.mark.slow)]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("method", LINEAR)
def test_every_method_makes_the_same_steps(same_draws, method, form):
    assert_same_steps(*system(form), method=method)


def shown(value):
    return "-".join(f"{key}={each}" for key, each in value.items())[:70] if isinstance(value, dict) else None


BOX = {"lower": -0.5, "upper": 0.7}
VARIANTS = [
    *((method, BOX) for method in ("rk", "kaczmarz", "rrk", "skm", "grk", "sart")),
    *((method, {"omega": 1.3}) for method in ("rk", "cd", "block", "kak", "symkacd", "cgmn", "rgs")),
    *(("block", {"blocks": 5, "control": each}) for each in ("cyclic", "without_replacement")),
    ("block", {"blocks": 5, "inner": "cgls"}),
    *(("sda", {"sketch": each, "sketch_size": 3}) for each in ("subset", "block", "gaussian", "count")),
    ("sda", {"B": "diagonal", "probabilities": "uniform"}),
    ("cgmn", {"augmented": True, "split": 12}),
    ("kaacd", {"split": 12}),
    ("gearhart_koshy", {"order": "shuffled", "memory": 2}),
    ("sart", {"subsets": 4}),
    *((method, {"precondition": each}) for method in ("cgls", "lsqr") for each in ("columns", "rows", "sketch")),
    *((method, {"ridge": 2.0}) for method in ("rk", "rabk", "rgs", "cimmino", "lsqr")),
    ("sparse_kaczmarz", {"step": "exact", "threshold": 0.2}),
    ("tark", {"burn_in": 2}),
]


@pytest.mark.slow
@pytest.mark.parametrize("form", ["dense", "sparse"])
@pytest.mark.parametrize(("method", "keys"), VARIANTS, ids=shown)
def test_so_do_their_variants(same_draws, method, keys, form):
    x0 = None if "ridge" in keys else np.linspace(-1, 1, 16)
    steps = 1 if keys.get("precondition") == "sketch" else 5  # a second step would reach rounding level
    assert_same_steps(*system(form), method=method, x0=x0, steps=steps, **keys)


FITTING = {
    "weighted": {"probabilities": np.arange(1.0, 41)},
    "exact": {"map": "soft"},
    "oblique": {"select": "greedy"},
    "adaptive_momentum": {"select": "shuffled"},  # after a repeated row, rounding decides whether its memory is kept
    "box": BOX,
    "soft": {"threshold": 0.1},
    **{name: {"step": "adaptive"} for name in ("all", "greedy_set", "near_greatest", "partition", "subset")},
    **{name: {"select": "subset"} for name in ("adaptive", "adaptive_averaged", "averaged", "pseudoinverse")},
}
COMBINATIONS = [
    *(
        {role: name} | FITTING.get(name, {})
        for role, registry in PARTS.items()
        for name, part in registry.all().items()
        if is_built_in(part) and name != "none"
    ),
    {"omega": 1.5, "decay": 0.5, "delay": 4},
    {"extrapolate": "heavy_ball", "map": "box", "lower": 0.1},
    {
        "select": "partition",
        "size": 7,
        "draw_by": "spectral",
        "step": "gradient",
        "extrapolate": "heavy_ball",
        "map": "soft",
        "threshold": 0.1,
    },
    {"select": "greedy_random", "extrapolate": "heavy_ball"},
    {"side": "columns", "select": "greedy", "extrapolate": "heavy_ball"},
    {"side": "columns", "select": "greedy_set", "step": "adaptive"},
    {"side": "extended", "select": "greedy"},
    {"side": "extended", "select": "partition", "size": 4, "step": "pseudoinverse"},
]


@pytest.mark.parametrize("form", ["dense", "sparse"])
@pytest.mark.parametrize("keys", COMBINATIONS, ids=shown)
@pytest.mark.slow
def test_so_does_every_part(same_draws, keys, form):
    assert_same_steps(*system(form), method="composed", steps=12, **keys)


TENSOR = ("tensor", {"m": 30, "n": 6, "k": 3, "p": 4})
PAIR = ("matrix_equation", {"m": 24, "p": 8, "q": 7, "n": 22})
POWELL = {"m": 16, "x0": "uniform"}
OTHER_KINDS = [
    *((*TENSOR, method, {}) for method in ("trk", "trek", "trebk", "tregbk", "lsqr")),
    *((*PAIR, method, {}) for method in ("me_rbk", "me_grbk", "grbk", "grabk", "cgls")),
    ("tensor", TENSOR[1] | {"field": "complex"}, "trk", {}),
    ("matrix_equation", PAIR[1] | {"row_nonzeros": 3}, "me_grbk", {}),
    *(("powell", POWELL, method, {}) for method in ("nskm", "nrk", "nurk", "gauss_newton")),
    *(("h_equation", {"m": 20}, method, {}) for method in ("mrnk", "mdnk", "ngabk", "mrnabk")),
    ("singular_broyden", {"m": 20}, "composed", {"select": "greedy_random"}),
    *(
        ("powell", POWELL | {"constraints": {"kind": kind, "count": 3}}, method, {})
        for method in ("pskm", "psgd", "apskm")
        for kind in ("equality", "inequality", "box", "ball")
    ),
    *(("feasibility", {"m": 60, "n": 8, "equalities": 3}, each, {"omega": 1.4}) for each in ("rk", "skm", "motzkin")),
    ("feasibility", {"m": 60, "n": 8}, "quantile", {}),
    *(("phase_retrieval", {"m": 60, "n": 6, "field": field}, "composed", {}) for field in ("real", "complex")),
    ("gossip", {}, "gossip", {}),
    *(("tridiagonal", {}, "cg", {"precondition": each}) for each in ("none", "jacobi")),
    ("circulant", {}, "block", {"inner": "fft"}),
]


@pytest.mark.slow
@pytest.mark.parametrize(("generator", "sizes", "method", "keys"), OTHER_KINDS, ids=shown)
def test_so_do_the_methods_for_other_kinds_of_problem(same_draws, generator, sizes, method, keys):
    steps = 3 if method in ("gauss_newton", "block") else 7
    assert_same_steps(kbench.generate(generator, seed=0, **sizes), method=method, steps=steps, **keys)


def test_no_version_is_left_untested():
    assert set(COVERED) == {*LINEAR, *(method for _, _, method, _ in OTHER_KINDS)}
    assert set(BUILT_IN) - set(COVERED) == {"auto", "gmres", "lsmr"}


@pytest.mark.parametrize("method", ["kaczmarz", "motzkin", "mwrko", "fdbk", "cimmino", "cgmn", "kaacd", "cgls", "lsqr"])
@pytest.mark.parametrize("stop", [{}, pytest.param({"exact": True}, marks=pytest.mark.slow)], ids=shown)
def test_a_deterministic_method_has_the_compiled_count(method, stop):
    compiled, in_numpy = both(*system("dense", 90, 30), method=method, **stop)
    assert in_numpy.converged
    assert in_numpy.iterations == compiled.iterations


@pytest.mark.parametrize("method", ["rek", "skm", "grk", "rrk", "sda", "quantile"])
def test_a_random_method_draws_from_the_same_distribution(method):
    """The first entry of x after a few steps, over many seeds."""
    problem = kbench.LinearSystem(*system("dense", 12, 5))
    keys = {"tol": 0, "max_iter": 3} | ({"beta": 3} if method == "skm" else {})
    samples = [
        [kbench.solve(problem, method=method, seed=seed, implementation=each, **keys).x[0] for seed in range(400)]
        for each in ("compiled", "numpy")
    ]
    assert scipy.stats.ks_2samp(*np.round(samples, 9), method="asymp").pvalue > 1e-3


def test_a_greedy_step_is_charged_its_product():
    A, b = system("dense")
    result = kbench.solve(A, b, "motzkin", tol=0, max_iter=100, implementation="numpy")
    assert result.flops == 100 * (2 * A.size + 2 * A.shape[1])


@pytest.mark.parametrize(
    ("generator", "keys", "method", "words"),
    [
        ("gaussian", {}, "auto", "'auto' has no NumPy version;"),
        ("gaussian", {}, "lsmr", "'lsmr' has no NumPy version;"),
        ("tomography", {"size": 8, "stored": False}, "kaczmarz", "for a matrix that is not stored"),
    ],
)
def test_what_has_no_version_is_refused_by_name(generator, keys, method, words):
    with pytest.raises(ValueError, match=words):
        kbench.solve(kbench.generate(generator, seed=0, **keys), method=method, implementation="numpy")


CONFIG = {"name": "fair", "implementation": "numpy", "problem": {"generator": "gaussian", "m": 30, "n": 5}}


def test_the_key_at_the_top_is_the_default_of_every_solver(here):
    solvers = ["rk", {"method": "kaczmarz", "implementation": "compiled"}]
    runs = kbench.run(CONFIG | {"solvers": solvers}, here, jobs=0)
    assert ["plain_python" in info for info in runs["info"]] == [True, False]


def test_a_config_is_refused_before_any_run(here):
    with pytest.raises(ValueError, match="'lsmr' has no NumPy version"):
        kbench.run(CONFIG | {"solvers": ["rk", "lsmr"]}, here, jobs=0)
    assert not list(here.rglob("*.csv"))


def test_a_plugins_own_parameter_of_that_name_stays_its_own(here):
    class Own(kbench.Solver, name="own_implementation"):
        implementation: str = "mine"

        def start(self, problem, run):
            run.info["seen"] = self.implementation
            yield

    (info,) = kbench.run(CONFIG | {"solvers": "own_implementation"}, here, jobs=0)["info"]
    assert "mine" in str(info)


@pytest.mark.parametrize("method", COVERED)
def test_the_source_is_shown(cli, method):
    assert f"kbench list {method} --source" in " ".join(cli("list", method).output.split())
    source = cli("list", method, "--source").output
    compile(source, method, "exec")
    assert "yield Ready(" in source


def test_the_source_of_rk_has_its_projection(cli):
    assert "x += c * a.conj()" in cli("list", "rk", "--source").output
    assert "no NumPy version" in cli("list", "lsmr", "--source", code=2).output


def test_a_users_method_runs_once_beside_both_versions(here):
    class Still(kbench.Solver, name="still"):
        def iterate(self, problem, x, rng):
            yield

    config = CONFIG | {"implementation": ["compiled", "numpy"], "solvers": ["rk", "still"]}
    assert list(kbench.run(config, here, jobs=0)["solver"]) == ["rk", "rk", "still"]


def test_no_advice_asks_for_a_version_that_does_not_exist(here):
    solvers = ["rk", {"method": "lsmr", "implementation": "compiled"}]
    kbench.run(CONFIG | {"solvers": solvers, "report": {"figures": []}}, here, jobs=0)
    assert "To compare times, leave out lsmr" in (here / "fair/tables/summary.md").read_text()
