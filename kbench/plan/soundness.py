"""Refusing, before any run, a table, a figure or a claim that the cells cannot give."""

from typing import Any

from kbench.config.reader import Config
from kbench.plan.axes import Axes
from kbench.plan.cells import Cell
from kbench.plan.selection import StoredCell, grouped, why_none_matches
from kbench.support.errors import InputError, blaming, listed, unknown


def require_matches(config: Config, report: dict[str, Any], paper: Any, cells: list[StoredCell]) -> None:
    listed_tables = (report["tables"] or [])[-len(config.report.tables) :] if config.report.tables else []
    selections = {
        ("report", "tables"): listed_tables,
        ("report", "figures"): report["figures"] or [],
        **{("paper", key): paper[key] if paper else [] for key in ("claims", "observations")},
    }
    for key, views in selections.items():
        for k, view in enumerate(views):
            for part in ("where", "than"):
                if not any(cell.matches(view.get(part, {})) for cell in cells):
                    raise InputError(why_none_matches(view[part], cells), *key, k, part)
    for point in paper["points"] if paper else []:
        if sum(cell.matches(point["where"]) for cell in cells) > 1:
            raise InputError("several cells have these values; name one", "paper", "published", point["entry"], "where")
        rival = point["where"] | point["relative_to"]
        if point["relative_to"] and sum(cell.matches(rival) for cell in cells) > 1:
            raise InputError("several cells have these values; name one", "paper", "published", point["entry"])


def require_views_fit(
    config: Config, report: dict[str, Any], axes: Axes, cells: list[Cell], stored: list[StoredCell]
) -> None:
    listed_from = len(report["tables"] or []) - len(config.report.tables or [])
    for k, table in enumerate(report["tables"] or []):
        with blaming(*(("tables", k - listed_from) if k >= listed_from else ())):
            shown = [cell for cell, described in zip(cells, stored, strict=True) if described.matches(table["where"])]
            _require_tolerances(table["tolerances"], shown)
            if table["baseline"]:
                _require_one_baseline(table, axes, stored)


def _require_tolerances(tolerances: list[float], cells: list[Cell]) -> None:
    for tol in (cell.stop.complete["tol"] for cell in cells if tolerances):
        if isinstance(tol, float | int) and min(tolerances) < tol:
            raise InputError(
                f"runs stop at {tol:g}, so they never meet {min(tolerances):g}; lower `stop.tol`", "tolerances"
            )


def _require_one_baseline(table: dict[str, Any], axes: Axes, cells: list[StoredCell]) -> None:
    chosen = [cell for cell in cells if cell.matches(table["baseline"])]
    if not chosen:
        labels = dict.fromkeys(cell.values["solver"] for cell in cells)
        wanted = table["baseline"].get("solver")
        is_unknown = isinstance(wanted, str) and wanted not in labels
        raise InputError(
            unknown("solver", wanted, labels) if is_unknown else why_none_matches(table["baseline"], cells), "baseline"
        )
    for key in (key for key in axes.keys if key.startswith("solver") and key not in table["best_of"]):
        if len(grouped(chosen, [key])) > 1:
            name = key.rpartition(".")[2]
            if key == "solver":
                labels = dict.fromkeys(cell.text(key) for cell in chosen)
                raise InputError(f"it may mean {listed(labels)}; write one of these labels", "baseline")
            raise InputError(
                f"it has several values of `{name}`; pick one, as in {{solver: ..., {name}: ...}}", "baseline"
            )
