"""The parts for `select`. Each makes a function from x to the rows, their residuals, the rows looked at and the flops.

The rows are None if the iteration makes no step.
"""

import functools
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from kbench.driver.contract import Run
from kbench.kernels.rows import Array
from kbench.methods.in_numpy.draws import Draws, in_proportion, indices
from kbench.methods.in_numpy.rows import ALL, Rows, squared
from kbench.methods.in_numpy.systems import System
from kbench.methods.parts.selections import blocks, greedy, orders, samples

Choice = tuple[Rows | None, Any, float, float]
Choose = Callable[[Array], Choice]


def in_order(part: orders.Order, system: System, run: Run) -> Choose:
    order = indices(part.start(system, run).sampler)  # type: ignore[arg-type]

    size = part.size

    def choose(x: Array) -> Choice:
        rows, r = system.one(next(order), x) if size == 1 else system.some(np.fromiter(order, int, size), x)
        return rows, r, size, 2.0 * rows.entries

    return choose


def of_partition(part: blocks.Partition, system: System, run: Run, setup: Any = None) -> Choose:
    setup = setup or part.start(system, run)  # type: ignore[arg-type]
    order = indices(setup.blocks) if setup.norms.size > 1 else itertools.repeat(0)

    @functools.cache
    def block(k: int) -> tuple[Callable[[Array], tuple[Rows, Any]], int, float]:
        members = setup.rows[k * setup.size : (k + 1) * setup.size]
        at = functools.partial(system.one, members[0]) if part.most() == 1 else system.fixed(members)
        return at, members.size, float(setup.norms[k]) if system.has_fixed_norms else 0.0

    def choose(x: Array) -> Choice:
        at, size, norm = block(next(order))
        rows, r = at(x)
        rows.norm = norm
        return rows, r, size, 2.0 * rows.entries

    return choose


def subset(part: blocks.Subset, system: System, run: Run) -> Choose:
    setup = part.start(system, run)  # type: ignore[arg-type]
    subsets = Draws(setup.stream).subsets(setup.rows, setup.size)

    def choose(x: Array) -> Choice:
        chosen = next(subsets)
        rows, r = system.one(chosen[0], x) if part.size == 1 else system.some(chosen, x)
        return rows, r, setup.size, 2.0 * rows.entries

    return choose


def _scales(part: Any, system: System) -> Array:
    """What makes |r_i|^2 the size that the part compares. A zero row gets 0."""
    return system.weights if part.compares_distances() else np.sign(system.weights)


def _flops_of_residuals(system: System) -> Callable[[Array], float]:
    flops = 2.0 * system.lengths
    each = float(flops[0])
    return (lambda rows: each * rows.size) if (flops == each).all() else lambda rows: flops[rows].sum()


def worst(part: greedy.Greedy | samples.SampledGreedy, system: System, run: Run) -> Choose:
    beta = system.m if isinstance(part, greedy.Greedy) else samples.sample_size(part.beta, system, run)
    run.fix_epoch(system.m / beta)
    subsets = Draws(run.stream()).subsets(np.arange(system.m), beta)
    scales = _scales(part, system)
    is_unscaled = system.has_fixed_norms and (scales == 1).all()
    flops_of = _flops_of_residuals(system)

    def choose(x: Array) -> Choice:
        sample: Any = ALL if beta == system.m else next(subsets)
        r = system.residuals(x, sample)
        sizes = squared(r) if is_unscaled else squared(r) * scales[sample]
        k = sizes.argmax()
        flops = 2.0 * system.entries if sample is ALL else flops_of(sample)
        if sizes[k] == 0:
            return None, None, beta, flops
        return *system.one(k if sample is ALL else sample[k], x, r[k]), beta, flops

    return choose


def under_quantile(part: samples.Quantile, system: System, run: Run) -> Choose:
    setup = part.start(system, run)  # type: ignore[arg-type]
    drawn = Draws(setup.stream).with_replacement(setup.rows.size, setup.samples + 1)
    flops_of = _flops_of_residuals(system)

    def choose(x: Array) -> Choice:
        sample = setup.rows[next(drawn)]
        r = system.residuals(x, sample)
        distances = squared(r) * system.weights[sample]
        nearer = np.count_nonzero((distances < distances[0]) & (sample != sample[0]))
        flops = flops_of(sample)
        if nearer < part.quantile * setup.samples or part.quantile == 1:
            return *system.one(sample[0], x, r[0]), sample.size, flops
        return None, None, sample.size, flops

    return choose


def _over_bar(part: Any, system: System) -> Callable[[Array], tuple[Array, Array, Array]]:
    """From x: r, the d_i, and the rows with d_i >= of_greatest max d + of_mean |r|^2 / |A|_F^2."""
    of_greatest = getattr(part, "theta", getattr(part, "share", 0.0))
    of_mean = 1 - part.theta if hasattr(part, "theta") else 0.0
    scales = _scales(part, system)
    norms = system.squared_row_norms if part.compares_distances() else scales
    is_nonzero = np.sign(scales)

    def over_bar(x: Array) -> tuple[Array, Array, Array]:
        r = system.residuals(x)
        squares = squared(r)
        d = squares * scales
        greatest = d.max()
        level = of_greatest * greatest
        if of_mean and greatest:
            level = min(level + of_mean * (squares @ is_nonzero) / norms.sum(), greatest)
        return r, d, (d >= level if level else d > 0).nonzero()[0]

    return over_bar


def one_over_bar(part: greedy.GreedyRandom | greedy.Proportional, system: System, run: Run) -> Choose:
    run.fix_epoch(1)
    over_bar = _over_bar(part, system)
    uniforms = Draws(run.stream()).uniforms()
    by_residual = isinstance(part, greedy.GreedyRandom)
    flops = 2.0 * system.entries + 6.0 * system.m

    def choose(x: Array) -> Choice:
        r, d, eligible = over_bar(x)
        if not eligible.size:
            return None, None, system.m, flops
        i = eligible[in_proportion(squared(r[eligible]) if by_residual else d[eligible], next(uniforms))]
        return *system.one(i, x, r[i]), system.m, flops

    return choose


def all_over_bar(part: greedy.GreedySet | greedy.NearGreatest, system: System, run: Run) -> Choose:
    run.fix_epoch(1)
    over_bar = _over_bar(part, system)
    flops = 2.0 * system.entries + 4.0 * system.m

    def choose(x: Array) -> Choice:
        r, _, eligible = over_bar(x)
        if not eligible.size:
            return None, None, system.m, flops
        return *system.some(eligible, x, r[eligible]), system.m, flops

    return choose


SELECTIONS: dict[type, Callable[[Any, System, Run], Choose]] = {
    orders.Order: in_order,
    blocks.Partition: of_partition,
    blocks.All: of_partition,
    blocks.Subset: subset,
    greedy.Greedy: worst,
    samples.SampledGreedy: worst,
    samples.Quantile: under_quantile,
    greedy.GreedyRandom: one_over_bar,
    greedy.Proportional: one_over_bar,
    greedy.GreedySet: all_over_bar,
    greedy.NearGreatest: all_over_bar,
}
