"""Which costs may be compared, and what a reader must be told of how they were obtained.

`Results.kinds` gives the kind of each cell's cost. Every table, figure and verdict asks here what follows from it.
"""

from collections.abc import Collection, Iterable

from kbench.driver.contract import SOLVERS
from kbench.driver.implementations import version_of
from kbench.plan.selection import StoredCell, caption, common_count, grouped
from kbench.report.endings import Endings
from kbench.report.naming import Names
from kbench.report.results import TIMES, WORK, Results
from kbench.report.statistics import Kind
from kbench.support.errors import listed

MOST_NAMED = 8


def of_kind(results: Results, cells: Iterable[StoredCell], quantity: str, *wanted: Kind) -> list[StoredCell]:
    kinds = results.kinds(quantity)
    return [cell for cell in cells if kinds[results.position(cell)] in wanted]


def mixes_implementations(results: Results, cells: Collection[StoredCell], quantity: str) -> bool:
    """Never, unless the quantity is a time."""
    return all(of_kind(results, cells, quantity, kind) for kind in (Kind.COMPILED, Kind.PYTHON))


def incomparable(results: Results, rivals: Collection[StoredCell], quantity: str) -> list[StoredCell]:
    """Those that a comparison must leave out: an unknown cost, or a time under the rarer implementation."""
    python = of_kind(results, rivals, quantity, Kind.PYTHON)
    compiled = of_kind(results, rivals, quantity, Kind.COMPILED)
    return of_kind(results, rivals, quantity, Kind.UNKNOWN) + min(python, compiled, key=len)


def known_count(results: Results, cells: Collection[StoredCell]) -> str:
    """For a default axis: the count that compares the cells best, of those that all of them have."""
    count = common_count(cells)
    return "iterations" if of_kind(results, cells, count, Kind.UNKNOWN) else count


def flagged(results: Results, cells: Collection[StoredCell], quantity: str) -> dict[StoredCell, Kind]:
    """The cells whose cost needs a mark. Plain Python needs one only beside compiled code."""
    kinds = [Kind.ESTIMATED, Kind.UNKNOWN] + [Kind.PYTHON] * mixes_implementations(results, cells, quantity)
    return {cell: kind for kind in kinds for cell in of_kind(results, cells, quantity, kind)}


def cost_notes(results: Results, cells: Collection[StoredCell], quantities: Collection[str]) -> list[str]:
    notes = work_notes(results, cells, quantities)
    afresh = results.cells_where("has_fresh_residuals").intersection(cells)
    if afresh and set(quantities) & {*TIMES, "flops", "total_flops"}:
        where = "; ".join(dict.fromkeys(caption(cell, results.solver_keys) for cell in cells if cell in afresh))
        notes.append(
            f"The rule of {where or 'this solver'} computes its residuals afresh; built-in greedy rules update theirs."
        )
    if set(quantities) & set(TIMES):
        notes += time_notes(results, cells)
        notes += [_fair_times(results, cells)] if mixes_implementations(results, cells, "seconds") else []
    return notes


def units_note(cells: Collection[StoredCell]) -> list[str]:
    """For iterations, where the solvers count them in different units."""
    by_unit: dict[str, dict[str, None]] = {}
    for cell in cells:
        by_unit.setdefault(cell.unit, {})[cell.values["solver"]] = None
    units = [f"a {unit} for {listed(list(labels)[: 3 * MOST_NAMED], 'and')}" for unit, labels in by_unit.items()]
    return [f"An iteration is {'; '.join(units)}."] * (len(units) > 1)


def failure_notes(results: Results, cells: Collection[StoredCell]) -> list[str]:
    """A sentence on the cells that have a failed run."""
    names = Names(results)
    keys = [key for key in results.keys if len(grouped(cells, [key])) > 1] or ["solver"]
    by_ending: dict[str, list[str]] = {}
    for cell in cells:
        if (endings := results.endings(cell)).failed:
            by_ending.setdefault(str(endings), []).append(names.text(cell, keys))
    if sum(map(len, by_ending.values())) > MOST_NAMED:
        return [f"Over the whole figure, {Endings.total(map(results.endings, cells))}."]
    return [f"For {'; '.join(places)}: {ending}." for ending, places in by_ending.items()]


def work_notes(results: Results, cells: Collection[StoredCell], quantities: Collection[str]) -> list[str]:
    notes = []
    doubtful: set[StoredCell] = set()
    for kind, cause in ((Kind.UNKNOWN, ""), (Kind.ESTIMATED, " (≈) from the unit of an iteration")):
        costs_of: dict[str, dict[str, None]] = {}
        for quantity in (quantity for quantity in WORK if quantity in quantities):
            if found := of_kind(results, cells, quantity, kind):
                costs_of.setdefault(solver_names(results, found), {})[quantity.rpartition("_")[2]] = None
                doubtful.update(found)
        notes += [f"The {listed(costs, 'and')} of {names} are {kind}{cause}." for names, costs in costs_of.items()]
    # Flops can also be unknown because of the problem, and then no method could report them.
    if of_kind(results, doubtful, "epochs", Kind.UNKNOWN, Kind.ESTIMATED):
        notes.append("A method reports its work with “yield rows, flops”.")
    return notes


def time_notes(results: Results, cells: Collection[StoredCell]) -> list[str]:
    notes = []
    python = of_kind(results, cells, "seconds", Kind.PYTHON)
    if mixes_implementations(results, cells, "seconds"):
        names = solver_names(results, python)
        notes.append(f"The times of {names} are from plain Python, and are not comparable with those of compiled code.")
    elif python:
        notes.append("All methods ran in NumPy, without compilation.")
    sampled = results.cells_where("is_sampled")
    if found := [cell for cell in cells if cell in sampled]:
        notes.append(f"Times of {solver_names(results, found)} are extrapolated from the first iterations of a run.")
    return notes


def _fair_times(results: Results, cells: Collection[StoredCell]) -> str:
    """It advises only what the config does not do already."""
    python = of_kind(results, cells, "seconds", Kind.PYTHON)
    compiled = of_kind(results, cells, "seconds", Kind.COMPILED)
    asked = results.cells_where("implementation", "numpy")
    if {cell.text("solver") for cell in compiled} <= {cell.text("solver") for cell in python if cell in asked}:
        return "To compare times, choose “where: {implementation: numpy}”."
    plugins = results.cells_where("is_plugin")
    own = [cell for cell in compiled if cell in plugins or cell in asked]
    steps = [f"write {solver_names(results, own)} in NumPy"] if own else []
    lacking = [cell for cell in compiled if cell not in own and not _has_numpy_version(cell)]
    steps += [f"leave out {solver_names(results, lacking)}"] if lacking else []
    if built_in := [cell for cell in compiled if cell not in own + lacking]:
        is_set = asked or results.cells_where("implementation", "compiled")
        place = f"for {solver_names(results, built_in)}" if is_set else "at the top of the config"
        steps.insert(0, f"set “implementation: numpy” {place}")
    other_way = f", or compile {solver_names(results, python)}" if plugins.issuperset(python) else ""
    return f"To compare times, {' and '.join(steps)}{other_way}."


def _has_numpy_version(cell: StoredCell) -> bool:
    method = cell.values.get("method", "")
    return method not in SOLVERS.all() or version_of(SOLVERS.find(method)) is not None


def solver_names(results: Results, cells: Iterable[StoredCell]) -> str:
    """Where the implementation is swept, a label alone would not say which cells are meant."""
    names = Names(results)
    headings = (names.heading(cell, ["solver", "solver.implementation"]) for cell in cells)
    labels = list(dict.fromkeys(label + "".join(f" ({value})" for _, value in rest) for (_, label), *rest in headings))
    others = [f"{len(labels) - MOST_NAMED} more"] if len(labels) > MOST_NAMED else []
    return listed(labels[:MOST_NAMED] + others, "and")
