"""Performance profiles (Dolan and Moré, 2002): the share of problems that a solver does within tau of the best."""

from typing import Any

import numpy as np

from kbench.kernels.rows import Array
from kbench.plan.selection import StoredCell, common_count, grouped
from kbench.report.figures.canvas import Canvas, Drawing
from kbench.report.provenance import incomparable, known_count, mixes_implementations
from kbench.report.results import Results
from kbench.report.wording import COST_LABELS
from kbench.support.errors import counted


def performance_ratios(costs: Array) -> Array:
    """For a row for each problem and a column for each solver. A failure is infinite, also if all failed."""
    costs = np.where(np.isnan(costs), np.inf, costs)
    best = costs.min(axis=1, keepdims=True)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(np.isinf(costs), np.inf, np.where(costs == best, 1.0, costs / best))


def _default_cost(results: Results, cells: list[StoredCell]) -> str:
    """Time, unless it would leave out a solver that a count can include."""
    count = common_count(cells)
    is_mixed = any(mixes_implementations(results, rivals, "seconds") for rivals in grouped(cells, results.problem_keys))
    return count if is_mixed and count == known_count(results, cells) else "total_seconds"


def draw_profile(results: Results, spec: dict[str, Any]) -> Drawing | None:
    along = [key for key in results.problem_keys if key not in (spec.get("panels") or [])]
    canvas = Canvas(results, spec, [], along)
    cost = spec.get("x") or _default_cost(results, canvas.cells)
    medians = results.sample(cost, canvas.statistic).centre
    canvas.tell_of_goals()
    for axes, title, every_line in canvas.panels():
        problems = grouped((cell for line in every_line for cell in line.cells), along)
        left_out = {cell for rivals in problems for cell in incomparable(results, rivals, cost)}
        lines = [line for line in every_line if left_out.isdisjoint(line.cells)]
        if labels := [line.label for line in every_line if line not in lines]:
            canvas.notes.append(f"Not drawn, as their costs cannot be compared with the others': {'; '.join(labels)}.")
        if not lines:
            continue
        row_of = {cell: k for k, group in enumerate(problems) for cell in group}
        costs = np.full((len(problems), len(lines)), np.nan)
        for column, line in enumerate(lines):
            costs[[row_of[cell] for cell in line.cells], column] = medians[
                [results.position(cell) for cell in line.cells]
            ]
        ratios = performance_ratios(costs)
        widest = 2 * ratios[np.isfinite(ratios)].max(initial=1)
        for k, (line, own) in enumerate(zip(lines, ratios.T, strict=True)):
            taus = np.union1d(own[np.isfinite(own)], [1, widest])
            shares = np.searchsorted(np.sort(own), taus, side="right") / len(own)
            canvas.plot(axes, line, taus, shares, drawstyle="steps-post", marker="")
            marked = widest ** ((np.arange(4) + (k + 0.5) / len(lines)) / 4)
            if not line.is_context:
                canvas.plot(axes, line, marked, shares[np.searchsorted(taus, marked, side="right") - 1], linestyle="")
            canvas.keep(title, line.label, {"tau": taus, "share": shares})
        axes.set(xscale="log", xlim=(1, widest), ylim=(-0.03, 1.03), ylabel="fraction of problems")
        axes.set_xlabel("performance ratio τ")
        canvas.notes.append(
            f"Each curve shows the fraction of {counted(len(problems), 'problem')} on which a solver's "
            f"{canvas.statistic} cost is within a factor τ of the best solver's."
        )
        canvas.notes.append("The cost of a run that did not converge counts as infinite.")
    return canvas.finish(f"Performance profile of {COST_LABELS.get(cost, cost)}", cost)
