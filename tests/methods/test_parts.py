"""The parts, and the methods made of them, against NumPy on the same indices."""

import itertools

import numpy as np
import plain
import pytest
import scipy.optimize
import scipy.sparse
from numpy.linalg import norm, pinv
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import qmc

import kbench
from kbench.driver.contract import Run
from kbench.kernels import sampling
from kbench.methods.parts.base import PARTS

SEED = 3


def uneven(m, n, complex_=False):
    A, b = plain.system(m, n, complex_=complex_)
    scales = np.linspace(1, 3, m)
    return A * scales[:, None], b * scales


A, b = uneven(30, 12)
FIELDS = pytest.mark.parametrize(
    ("A", "b"), [(A, b), pytest.param(*uneven(30, 12, complex_=True), marks=pytest.mark.slow)], ids=["real", "complex"]
)


def after(count, method, A=A, b=b, **parameters):
    return kbench.solve(A, b, method, tol=0, max_iter=count, seed=SEED, **parameters).x


def squares(A):
    return (abs(A) ** 2).sum(axis=1)


def draws(weights, stream=None):
    sampler = sampling.weighted(weights, plain.stream_for(SEED) if stream is None else stream)
    return (sampling.draw(sampler) for _ in itertools.count())


def blocks_of(A, size):
    """The blocks of a random partition, as they are drawn."""
    rng = np.random.default_rng(SEED)
    order = rng.permutation(len(A))
    blocks = [order[start : start + size] for start in range(0, len(A), size)]
    return blocks, (
        blocks[k] for k in draws(np.array([norm(A[block]) ** 2 for block in blocks]), sampling.new_stream(rng))
    )


def soft(z, threshold):
    return np.sign(z) * np.maximum(abs(z) - threshold, 0)


def order_of(name, count, m=16, **keys):
    problem = kbench.LinearSystem(np.ones((m, 1)), np.ones(m))
    sampler = PARTS["select"].find(name)(**keys).sampler(problem, Run(problem.x0, np.random.default_rng(0), 1))
    return np.array([sampling.draw(sampler) for _ in range(count)])


def test_the_quasirandom_orders_are_scipys():
    sobol, halton = (engine(10, scramble=False).random(512)[1:] for engine in (qmc.Sobol, qmc.Halton))
    for k in range(10):
        assert_array_equal(order_of("sobol", 511, m=1000, coordinate=k), np.floor(1000 * sobol[:, k]))
    for k, base in enumerate((2, 3)):
        assert_array_equal(order_of("halton", 511, m=1000, base=base), np.floor(1000 * halton[:, k]))
    assert set(np.diff(order_of("golden", 99, m=1000)) % 1000) <= {618, 619}


def test_each_pass_of_an_order_takes_every_row_once():
    cyclic, once, anew = (order_of(name, 32).reshape(2, 16) for name in ("cyclic", "shuffled_once", "shuffled"))
    for passes in (cyclic, np.sort(once), np.sort(anew)):
        assert_array_equal(passes, [range(16)] * 2)
    assert list(once[0]) == list(once[1]) != list(cyclic[0])
    assert list(anew[0]) != list(anew[1])


def test_a_cyclic_order_counts_in_rows():
    assert_allclose(after(45, "composed", select="cyclic"), plain.project(A, b, np.zeros(12), np.arange(45) % 30))


@pytest.mark.parametrize("options", [{}, {"exact": True}, {"max_epochs": 2.5}, {"omega": 1.3}])
def test_rks_parts_give_rks_run(options):
    ours, named = (kbench.solve(A, b, method, seed=1, **options) for method in ("composed", "rk"))
    assert (ours.iterations, ours.flops, ours.epochs) == (named.iterations, named.flops, named.epochs)
    assert_array_equal(ours.x, named.x)


@FIELDS
def test_sparse_kaczmarz(A, b):
    z = np.zeros(12, A.dtype)
    for i in itertools.islice(draws(squares(A)), 60):
        z += (b[i] - A[i] @ soft(z, 0.5)) / squares(A)[i] * A[i].conj()
    assert_allclose(after(60, "sparse_kaczmarz", A, b, threshold=0.5), soft(z, 0.5), atol=1e-12)


def test_the_exact_step_puts_x_on_its_row():
    z = np.zeros(12)
    for i in itertools.islice(draws(squares(A)), 60):
        z += A[i] * scipy.optimize.brentq(lambda t, i=i, z=z: A[i] @ soft(z + t * A[i], 2) - b[i], -99, 99, xtol=1e-15)
    assert_allclose(after(60, "sparse_kaczmarz", threshold=2, step="exact"), soft(z, 2), atol=1e-10)


@pytest.mark.parametrize("step", ["plain", "exact"])
def test_sparse_kaczmarz_reaches_the_minimiser_that_slsqp_finds(step):
    A, b = plain.system(6, 14)
    found = scipy.optimize.minimize(
        lambda parts: 2 * parts.sum() + ((parts[:14] - parts[14:]) ** 2).sum() / 2,
        np.ones(28),
        method="SLSQP",
        bounds=[(0, None)] * 28,
        constraints=scipy.optimize.LinearConstraint(np.hstack([A, -A]), b, b),
        tol=1e-14,
    ).x
    x = kbench.solve(A, b, "sparse_kaczmarz", threshold=2, step=step, tol=1e-12, seed=0).x
    assert_allclose(x, found[:14] - found[14:], atol=1e-5)
    assert np.count_nonzero(x) < 14


def test_a_thresholded_x_star_is_the_sparse_limit_and_none_is_guessed():
    problem = kbench.generate("gaussian", seed=0, m=20, n=50, threshold=5)
    assert kbench.solve(problem, method="sparse_kaczmarz", threshold=5, metric="error", seed=0).converged
    with pytest.raises(ValueError, match="errors need a stated x"):
        kbench.solve(problem.A, problem.b, "sparse_kaczmarz", metric="error")


@FIELDS
def test_douglas_rachford(A, b):
    x = before = np.zeros(12, A.dtype)
    rows, momentum = draws(squares(A)), 0.2 * np.isrealobj(A)
    for _ in range(20):
        y = plain.project(A, b, x, itertools.islice(rows, 3), 2)
        x, before = 0.6 * x + 0.4 * y + momentum * (x - before), x
    assert_allclose(after(20, "rdr", A, b, reflections=3, alpha=0.4, momentum=momentum), x, atol=1e-12)


@pytest.mark.parametrize(
    ("count", "burn_in", "first"), [(5, 9, 4), (30, 9, 9), (1, None, 0), (31, None, 8), (32, None, 16)]
)
def test_tail_averaging(count, burn_in, first):
    rows = list(itertools.islice(draws(squares(A)), count))
    iterates = [plain.project(A, b, np.zeros(12), rows[: k + 1]) for k in range(count)]
    assert_allclose(after(count, "tark", burn_in=burn_in), np.mean(iterates[first:], axis=0), atol=1e-12)


def test_the_tail_average_nears_the_least_squares_solution_where_rk_stalls():
    noisy = b + 3 * np.cos(np.arange(30))
    errors = [norm(after(200_000, method, b=noisy) - pinv(A) @ noisy) for method in ("tark", "rk")]
    assert errors[0] < errors[1] / 30


@FIELDS
@pytest.mark.parametrize("method", ["mwrk", "mwrko"])
def test_maximal_weighted_residual(A, b, method):
    x, p = np.zeros(12, A.dtype), None
    for _ in range(15):
        r = b - A @ x
        i = np.argmax(abs(r) ** 2 / squares(A))
        u = A[i].conj() - (0 if p is None else (A[p] @ A[i].conj()) / squares(A)[p] * A[p].conj())
        x, p = x + r[i] / norm(u) ** 2 * u, i if method == "mwrko" else None
    assert_allclose(after(15, method, A, b), x, atol=1e-12)


def line_search(A, r, c):
    d = A.conj().T @ c
    return np.vdot(c, r).real / norm(d) ** 2 * d


@FIELDS
@pytest.mark.parametrize(
    ("method", "of_greatest", "of_mean"),
    [("gbk", 0.5, 0.5), ("fdbk", 0.5, 0.5), ("fgbk", 0.05, 0), ("gabk", 0.2, 0), ("rshk", 0, 0)],
)
def test_greedy_sets(A, b, method, of_greatest, of_mean):
    x = np.zeros(12, A.dtype)
    for _ in range(8):
        r = b - A @ x
        distances = abs(r) ** 2 / squares(A)
        I = distances >= of_greatest * distances.max() + of_mean * norm(r) ** 2 / norm(A) ** 2
        c = r[I] / (squares(A)[I] if method == "gabk" else 1)
        x += pinv(A[I]) @ r[I] if method == "gbk" else line_search(A[I], r[I], c)
    assert_allclose(after(8, method, A, b), x, atol=1e-9)


@FIELDS
@pytest.mark.parametrize(("method", "keys"), [("rabk", {}), ("amrabk", {"memory": 1}), ("amrabk", {"memory": 3})])
def test_adaptive_averaged_blocks(A, b, method, keys):
    x, kept = np.zeros(12, A.dtype), []
    for I in itertools.islice(blocks_of(A, 7)[1], 14):
        r = (b - A @ x)[I]
        p = d = A[I].conj().T @ r
        for q in kept[::-1][: keys.get("memory", 0)]:
            p = p - np.vdot(q, d) / norm(q) ** 2 * q
        x, kept = x + norm(r) ** 2 / norm(p) ** 2 * p, [*kept, p]
    assert_allclose(after(14, method, A, b, size=7, **keys), x, atol=1e-10)


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_array])
def test_averaged_blocks_with_momentum(form):
    blocks, drawn = blocks_of(A, 7)
    alpha = 1 / max(norm(A[I], 2) ** 2 / norm(A[I]) ** 2 for I in blocks)
    x = before = np.zeros(12)
    for I in itertools.islice(drawn, 20):
        x, before = x + alpha * A[I].T @ (b - A @ x)[I] / norm(A[I]) ** 2 + 0.4 * (x - before), x
    assert_allclose(after(20, "mrabk", form(A), size=7, momentum=0.4), x, atol=1e-12)


@FIELDS
def test_gauss_seidel(A, b):
    x = np.zeros(12, A.dtype)
    for j in itertools.islice(draws(squares(A.T)), 25):
        x[j] += np.vdot(A[:, j], b - A @ x) / squares(A.T)[j]
    result = kbench.solve(A, b, "rgs", tol=0, max_iter=25, seed=SEED)
    assert_allclose(result.x, x, atol=1e-12)
    assert_allclose(result.epochs, 25 / 12)


@FIELDS
def test_extended_averaged_blocks(A, b):
    rng, H = np.random.default_rng(SEED), A.conj().T
    cuts = [[slice(start, start + 5) for start in range(0, len(M), 5)] for M in (H, A)]
    alpha = 1 / max(norm(M[I], 2) ** 2 / norm(M[I]) ** 2 for M, cut in zip((H, A), cuts, strict=True) for I in cut)
    columns, rows = [
        draws(np.array([norm(M[I]) ** 2 for I in cut]), sampling.new_stream(rng))
        for M, cut in zip((H, A), cuts, strict=True)
    ]
    x, z = np.zeros(12, A.dtype), b
    for _ in range(20):
        J, I = cuts[0][next(columns)], cuts[1][next(rows)]
        z = z - alpha * A[:, J] @ (H[J] @ z) / norm(H[J]) ** 2
        x = x + alpha * H[:, I] @ (b - z - A @ x)[I] / norm(A[I]) ** 2
    assert_allclose(after(20, "reabk", A, b, size=5), x, atol=1e-12)


@FIELDS
@pytest.mark.parametrize("memory", [0, 2])
def test_gearhart_koshy_finds_the_point_of_its_search_space_that_is_nearest_to_the_solution(A, b, memory):
    solution, x, moves = pinv(A) @ b, np.zeros(12, A.dtype), []
    for _ in range(5):
        basis = np.array([plain.project(A, b, x, range(30)) - x, *moves[::-1][:memory]])
        moves.append(np.linalg.lstsq(basis.view(float).T, (solution - x).view(float))[0] @ basis)
        x = x + moves[-1]
    assert_allclose(after(5, "gearhart_koshy", A, b, memory=memory), x, atol=1e-11)


def with_scattered_rows():
    """So sparse that steps visit only their rows' entries, with a zero row and a zero column."""
    A = scipy.sparse.random_array((60, 400), density=0.02, rng=0).toarray()
    A[:, 0], A[5], A[:, 7] = 1, 0, 0
    return A, A @ np.cos(np.arange(400))


@pytest.mark.parametrize(
    ("method", "keys"),
    [
        ("rabk", {"size": 3}),
        ("gbk", {}),
        ("rdr", {}),
        ("mwrko", {}),
        ("sparse_kaczmarz", {"threshold": 0.1}),
        ("amrabk", {"size": 3}),
    ],
)
@pytest.mark.slow
def test_scattered_rows_make_the_steps_of_dense_ones(method, keys):
    A, b = with_scattered_rows()
    assert_allclose(after(25, method, scipy.sparse.csr_array(A), b, **keys), after(25, method, A, b, **keys), atol=1e-9)


NEW = """sparse_kaczmarz rdr tark mwrk mwrko gbk fdbk fgbk gabk rshk rabk mrabk amrabk rgs regs reabk gearhart_koshy
landweber cimmino cav drop sart""".split()  # noqa: SIM905


@pytest.mark.parametrize("method", NEW)
def test_a_residual_of_exactly_zero_and_a_zero_matrix_make_no_nan(method):
    A = np.diag([1.0, 2, 0, 4])
    for given, side, solution in ((A, [1, 4, 0, 8], [1, 2, 0, 2]), (0 * A, [1, 0, 0, 0], 0)):
        problem = kbench.LinearSystem(given, side, solution=np.full(4, 9))
        assert_allclose(
            kbench.solve(problem, method=method, metric="residual", tol=0, max_iter=3000, check_every=3000, seed=0).x,
            solution,
            atol=1e-11,
        )


@pytest.mark.parametrize(
    ("method", "keys"),
    [
        ("amrabk", {"size": 5}),
        ("amrabk", {"size": 99, "memory": 9}),
        ("gearhart_koshy", {"memory": 9}),
        ("mwrko", {}),
        ("rshk", {}),
        ("gbk", {}),
    ],
)
@pytest.mark.parametrize("rank", [6, None])
def test_adaptive_steps_stay_at_the_solution_long_after_rounding_has_taken_over(method, keys, rank):
    for seed in range(5):
        A, b = plain.system(40, 15, seed, rank=rank)
        result = kbench.solve(A, b, method, tol=0, max_iter=4000, seed=0, history="dense", **keys)
        residuals = result.history["residual"]
        assert residuals[np.argmax(residuals < 1e-12) :].max() < 1e-10
        assert_allclose(result.x, pinv(A, rcond=1e-10) @ b, atol=1e-9)


@pytest.mark.parametrize("method", ["rgs", "regs", "reabk", "landweber"])
def test_least_squares_solutions(method):
    A, b = plain.system(40, 15, rank=6)
    A[3], A[:, 2], b = 0, 0, b + np.cos(np.arange(40))
    x, best = kbench.solve(A, b, method, metric="normal_residual", tol=1e-11, seed=0).x, pinv(A, rcond=1e-10) @ b
    assert_allclose(*((A @ x, A @ best) if method == "rgs" else (x, best)), atol=1e-8)


@pytest.mark.parametrize("method", ["rabk", "mwrko", "rgs", "cimmino"])
@pytest.mark.slow
def test_ridge_solutions(method):
    noisy = b + np.cos(np.arange(30))
    x = kbench.solve(A, noisy, method, ridge=9, tol=1e-11, seed=0).x
    assert_allclose(x, np.linalg.solve(A.T @ A + 9 * np.eye(12), A.T @ noisy), atol=1e-8)


def test_notes_name_the_cause():
    def note(A, b, method, **options):
        return kbench.solve(A, b, method, seed=0, **options).info["note"]

    wide, side = plain.system(8, 20)
    assert "so do others" in note(wide, side, "sart", metric="error", max_iter=3000)
    assert "only from zero" in note(wide, side, "sparse_kaczmarz", x0=np.ones(20))
    assert "passed the threshold" in note(wide, side, "sparse_kaczmarz", threshold=99, max_iter=3)
    assert "steps cancel" in note(np.ones((3, 1)), np.ones(3), "rdr", max_iter=9)
    assert "moved away" in note(A, b + 1e-9 * np.cos(np.arange(30)), "gearhart_koshy", tol=1e-14, max_iter=80)
