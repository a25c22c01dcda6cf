"""`best_of`: each solver at its best value of some parameters, for each problem."""

import math
from typing import Any

from kbench.config.sections import LIKENESSES
from kbench.plan.selection import StoredCell, grouped, short_name
from kbench.report.results import Results
from kbench.report.wording import SYMBOLS, label_of
from kbench.support.errors import listed


def best_cells(results: Results, cells: list[StoredCell], spec: dict[str, Any]) -> list[StoredCell]:
    """Where no value converged, the best is the one that came nearest."""
    if not spec.get("best_of"):
        return cells
    sign = -1 if spec["best_by"] in LIKENESSES else 1
    measures = (
        sign * results.sample(spec["best_by"], spec["statistic"]).centre,
        results.sample("final", spec["statistic"]).centre,
    )

    def rank(cell: StoredCell) -> list[float]:
        values = (measure[results.position(cell)] for measure in measures)
        return [math.inf if math.isnan(value) else value for value in values]

    return [
        min(group, key=rank) for group in grouped(cells, [key for key in results.keys if key not in spec["best_of"]])
    ]


def shown_cells(results: Results, spec: dict[str, Any]) -> list[StoredCell]:
    return best_cells(results, [cell for cell in results.cells if cell.matches(spec.get("where", {}))], spec)


def tuning_note(spec: dict[str, Any]) -> str:
    names = [SYMBOLS.get(short_name(key), short_name(key)) for key in spec["best_of"]]
    aim = f"{'greatest' if spec['best_by'] in LIKENESSES else 'least'} {label_of(spec['best_by'])}"
    tuned = f"{listed(names, 'and')} {'was' if len(names) == 1 else 'were'} tuned on these runs"
    return f"For each problem, {tuned}, for the {aim}."
