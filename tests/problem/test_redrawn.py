import numpy as np
from numpy.testing import assert_allclose

import kbench
from kbench.compiled import residual, system_of


def looks_at(problem, count=4000):
    seen = []

    class Looks(kbench.Solver, name="looks"):
        def iterate(self, problem, x, rng):
            seen.extend(residual(system_of(problem), 3, x) for _ in range(count))
            yield

    kbench.solve(problem, method="looks", seed=0)
    return np.array(seen) - problem.b[3]


def test_each_look_has_new_noise_of_the_stated_size():
    for field in ("real", "complex"):
        problem = kbench.generate("gaussian", seed=0, m=50, n=5, field=field, noise=0.1, redrawn=True)
        errors, size = looks_at(problem), 0.1 * np.linalg.norm(problem.b) / 50**0.5
        assert abs(errors.mean()) < 4 * size / 4000**0.5
        assert_allclose(errors.std(), size, rtol=0.05)


def test_the_stated_share_of_looks_is_corrupted():
    errors = looks_at(kbench.generate("gaussian", seed=0, m=50, n=5, corrupted=0.2, redrawn=True))
    assert_allclose(np.mean(errors != 0), 0.2, atol=4 * (0.2 * 0.8 / 4000) ** 0.5)


def test_a_method_that_reads_b_once_never_sees_the_true_one_and_is_said_to():
    problem = kbench.generate("gaussian", seed=0, m=50, n=5, noise=0.1, redrawn=True)
    once, anew = (kbench.solve(problem, method=name, max_iter=50, seed=0) for name in ("lsqr", "rk"))
    assert once.final > 1e-3
    assert "read b once" in once.info["note"]
    assert "read b once" not in anew.info.get("note", "")
    assert_allclose(anew.final, np.linalg.norm(problem.b - problem.A @ anew.x) / np.linalg.norm(problem.b))


def test_quantile_steps_on_the_look_that_it_judged():
    problem = kbench.generate("gaussian", seed=0, m=300, n=10, corrupted=0.1, redrawn=True)
    assert kbench.solve(problem, method="quantile", metric="error", max_iter=20_000, seed=0).converged
