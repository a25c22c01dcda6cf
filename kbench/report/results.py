"""The current experiment of a store, read back."""

import contextlib
import functools
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kbench.analysis.likeness import likeness
from kbench.config.sections import LAST_VALUES, LIKENESSES, SCORES
from kbench.formats.readings import Reading
from kbench.kernels.rows import Array
from kbench.plan.quantities import numbers_among
from kbench.plan.selection import StoredCell
from kbench.plan.views import COUNTER, names_in
from kbench.report.endings import Endings
from kbench.report.statistics import Kind, Sample
from kbench.store.database import FILE_NAME, Store
from kbench.store.outcome import unpack_arrays, unpack_history
from kbench.support.text import FileError

MEASURED = ["iterations", "epochs", "flops", "setup_seconds", "seconds"]
READ = [
    "id",
    "environment",
    "task",
    "repetition",
    "seed",
    "status",
    *MEASURED,
    "evaluations",
    "final",
    "info",
    "error",
    "history_columns",
]
DERIVED = {
    "has_arrays": "arrays NOTNULL",
    "setup_flops": "json_extract(info, '$.setup_flops')",
    "cpu_seconds": "json_extract(info, '$.cpu_seconds')",
    "reason": "json_extract(info, '$.stop_reason')",
    "plain_python": "json_extract(info, '$.plain_python') IS 1",
    "estimated_epochs": "instr(json_extract(info, '$.estimated_costs'), 'epochs') > 0",
    "estimated_flops": "instr(json_extract(info, '$.estimated_costs'), 'flops') > 0",
    "is_sampled": "json_extract(info, '$.timed_iterations') NOTNULL",
    "has_fresh_residuals": "json_extract(info, '$.fresh_residuals') IS 1",
    "is_plugin": "json_extract(parameters, '$.plugin') IS 1",
    "implementation": "json_extract(parameters, '$.solver.implementation')",
    "has_threads": "json_extract(info, '$.threads') NOTNULL",
    "generator": "json_extract(parameters, '$.problem.generator')",
    "goal": "json_extract(parameters, '$.stop.metric', '$.stop.tol')",
    "limit": "json_extract(parameters, '$.stop.max_iter', '$.stop.max_epochs', '$.stop.time_limit')",
    "check_every": "json_extract(parameters, '$.stop.check_every')",
    "checks": """CASE WHEN status = 'error' OR iterations ISNULL THEN ''
        WHEN json_extract(parameters, '$.stop.check_every') > 1 THEN 'spaced'
        WHEN json_extract(parameters, '$.stop.exact') THEN 'exact'
        WHEN json_extract(parameters, '$.stop.check_every') = 1 THEN 'every' ELSE 'spaced' END""",
}
EXPORTED = ["repetition", "seed", "status", *MEASURED, "final", "info", "error", "setup_flops", "reason", "cpu_seconds"]
KEPT_HISTORIES = 5000
TOTALS = {"total_seconds": ("seconds", "setup_seconds"), "total_flops": ("flops", "setup_flops")}
SET_UP = ("setup_seconds", "setup_flops")
TIMES = ("seconds", "total_seconds", "cpu_seconds")
COUNTS = ("iterations", "sweeps", "epochs", "evaluations", "flops", "total_flops")
WORK = {
    **dict.fromkeys(("epochs", "sweeps", "evaluations"), "estimated_epochs"),
    **dict.fromkeys(("flops", "total_flops", "setup_flops"), "estimated_flops"),
}
"""The costs that rest on what a method reports, each with the column that says if it was estimated instead."""


def find_experiments(folder: Path) -> list[Path]:
    """The folder itself, or those inside it that hold a store."""
    inside = [] if (folder / FILE_NAME).exists() else sorted(path.parent for path in folder.glob(f"*/{FILE_NAME}"))
    return inside or [folder]


@contextlib.contextmanager
def open_results(folder: Path) -> Iterator["Results"]:
    folder = folder.parent if folder.name == FILE_NAME else folder
    if not (folder / FILE_NAME).is_file():
        raise FileError(folder, f"there is no {FILE_NAME} here; `kbench run` makes one")
    with Store(folder) as store:
        yield Results(store, folder)


class Results:
    def __init__(self, store: Store, folder: Path) -> None:
        self._store, self.folder = store, folder
        text = store.document()
        if text is None:
            raise FileError(store.path, "the store holds no experiment yet; run its config again")
        self.document: dict[str, Any] = json.loads(text)
        self.name: str = self.document["name"]
        self.repetitions: int = self.document["repetitions"]
        self.math: bool = self.document["report"].get("math", False)
        self.keys: list[str] = [key for key in self.document["keys"] if key != "method"]
        self.cells = [StoredCell(**cell) for cell in self.document["cells"]]
        self._position = {cell: k for k, cell in enumerate(self.cells)}
        rows = store.query(
            f"SELECT {', '.join([*READ, *DERIVED.values()])} FROM current_runs WHERE repetition < ?", self.repetitions
        )
        stored = pd.DataFrame(rows, columns=[*READ, *DERIVED]).astype(
            dict.fromkeys([*MEASURED, "evaluations", "final", "setup_flops", "cpu_seconds", "check_every"], float)
        )
        wanted = pd.DataFrame({"cell": range(len(self.cells)), "task": [cell.task for cell in self.cells]})
        joined = wanted.merge(stored.astype({"task": str, "repetition": int}), on="task")
        self.runs = joined.sort_values(["cell", "repetition"], ignore_index=True)
        self._first_run = np.searchsorted(self.runs["cell"], np.arange(len(self.cells) + 1))
        self._samples: dict[tuple[str, str], Sample] = {}
        self._reached: dict[float, pd.DataFrame] = {}
        self.history = functools.lru_cache(maxsize=KEPT_HISTORIES)(self._history)
        self._columns: dict[str, Array] = {}
        self.kinds = functools.cache(self._kinds)

    @property
    def missing(self) -> int:
        return len(self.cells) * self.repetitions - len(self.runs)

    @property
    def errors(self) -> pd.DataFrame:
        return self.runs[self.runs["status"] == "error"]

    @property
    def problem_keys(self) -> list[str]:
        return [key for key in self.keys if not key.startswith("solver")]

    @property
    def solver_keys(self) -> list[str]:
        return [key for key in self.keys if key.startswith("solver")]

    def position(self, cell: StoredCell) -> int:
        return self._position[cell]

    def runs_of(self, cell: StoredCell) -> pd.DataFrame:
        k = self._position[cell]
        return self.runs.iloc[self._first_run[k] : self._first_run[k + 1]]

    def sample(self, quantity: str, statistic: str = "median") -> Sample:
        """A cost, `final`, a tracked metric at the end or as in `error@100` at a step, or a number from `info`."""
        if quantity not in self._columns:
            self._columns[quantity] = self._by_cell(self._column(quantity, self.runs), np.nan)
        if quantity == "success_rate":  # every run counts, however it ended
            return Sample(self._columns[quantity], np.where(self.statuses == "", "", "converged"), False, "mean")
        if (quantity, statistic) not in self._samples:
            is_cost = quantity in (*MEASURED, *TIMES, *COUNTS, "setup_flops")
            traits = (quantity in SCORES, self.kinds(quantity), self._has_budget)
            self._samples[quantity, statistic] = Sample(
                self._columns[quantity], self.statuses, is_cost, statistic, *traits
            )
        return self._samples[quantity, statistic]

    def endings(self, cell: StoredCell) -> Endings:
        return self.sample("iterations").endings(self.position(cell))

    @functools.cached_property
    def _has_budget(self) -> Array:
        """Whether a cell's runs are meant to go on to their limit."""
        goals = (json.loads(self.goals.get(cell, "[0, 1]")) for cell in self.cells)
        return np.array([tol == 0 for _, tol in goals], bool)

    def _kinds(self, quantity: str) -> Array:
        """The `Kind` of each cell's cost, which is that of its least certain run; "" if none applies."""
        runs = self.runs[self.runs["iterations"].notna()]
        found: dict[Kind, Any] = {}
        if quantity in TIMES:
            found = {Kind.COMPILED: runs["plain_python"] == 0, Kind.PYTHON: runs["plain_python"] == 1}
        elif quantity in WORK:
            is_unknown = np.isnan(self._column(quantity, runs))
            is_estimated = runs[WORK[quantity]] == 1
            if quantity == "sweeps":
                is_estimated &= ~self._by_sweep(runs)
            found = {Kind.COUNTED: ~is_unknown, Kind.ESTIMATED: is_estimated, Kind.UNKNOWN: is_unknown}
        kinds = np.full(len(self.cells), "", dtype=object)
        for kind, holds in found.items():
            kinds[runs["cell"][holds].to_numpy(int)] = kind
        return kinds

    def _by_sweep(self, runs: pd.DataFrame) -> Array:
        return np.array([cell.unit == "sweep" for cell in self.cells])[runs["cell"]]

    def set_up_sample(self, cost: str, statistic: str) -> Sample:
        """A set-up that finished has its cost, however the run ended."""
        values = self._by_cell(self._column(cost, self.runs), np.nan)
        statuses = np.where(np.isnan(values), self.statuses, "converged")
        return Sample(values, statuses, True, statistic, kinds=self.kinds(cost))

    def sample_to(self, tol: float, cost: str, statistic: str) -> Sample:
        """The cost at which each run first met a tolerance."""
        if tol not in self._reached:
            self._reached[tol] = self._cut_at(tol)
        runs, key = self._reached[tol], (f"{cost} to {tol!r}", statistic)
        if key not in self._samples:
            values = self._by_cell(self._column(cost, runs), np.nan)
            statuses = self._by_cell(runs["status"].to_numpy(dtype="U9"), "")
            self._samples[key] = Sample(values, statuses, True, statistic, kinds=self.kinds(cost))
        return self._samples[key]

    def _cut_at(self, tol: float) -> pd.DataFrame:
        """The runs, as they would have ended at this tolerance."""
        runs, costs = self.runs.copy(), ["iterations", "epochs", "flops", "seconds"]
        spent, met = runs[costs].to_numpy(copy=True), np.zeros(len(runs), bool)
        for k, history in enumerate(map(self.history, runs["id"])):
            for point in np.flatnonzero(history[list(history)[4]] <= tol)[:1] if history else ():
                spent[k], met[k] = [history[cost][point] for cost in costs], True
        runs["evaluations"] = (runs["evaluations"] * spent[:, 1] / runs["epochs"].where(runs["epochs"] > 0, 1)).round()
        runs["cpu_seconds"] *= (runs["setup_seconds"] + spent[:, 3]) / (runs["setup_seconds"] + runs["seconds"])
        runs[costs], runs["status"] = spent, np.where(met, "converged", runs["status"].replace("converged", "max_iter"))
        return runs

    @functools.cached_property
    def statuses(self) -> Array:
        return self._by_cell(self.runs["status"].to_numpy(dtype="U9"), "")

    @functools.cached_property
    def goals(self) -> dict[StoredCell, str]:
        """The metric and the tolerance of each cell's first run."""
        firsts = self.runs[self.runs["checks"] != ""].drop_duplicates("cell")
        return {self.cells[k]: goal for k, goal in zip(firsts["cell"], firsts["goal"], strict=True)}

    @functools.cached_property
    def generators(self) -> dict[str, str]:
        """By the problem's label, which is "" if there is but one."""
        firsts = self.runs.dropna(subset="generator").drop_duplicates("cell")
        return {
            self.cells[k].values.get("problem", ""): name
            for k, name in zip(firsts["cell"], firsts["generator"], strict=True)
        }

    def cells_where(self, column: str, value: Any = 1) -> set[StoredCell]:
        """Those with a run that has this value in a column of DERIVED."""
        return {self.cells[k] for k in self.runs["cell"][self.runs[column] == value].unique()}

    def _by_cell(self, values: Array, absent: Any) -> Array:
        table = np.full((len(self.cells), self.repetitions), absent, dtype=values.dtype)
        table[self.runs["cell"], self.runs["repetition"]] = values
        return table

    def column(self, quantity: str) -> Array:
        """With an entry for each run."""
        return self._column(quantity, self.runs)

    def _column(self, quantity: str, runs: pd.DataFrame) -> Array:
        if quantity in TOTALS:
            return runs[list(TOTALS[quantity])].sum(axis=1, skipna=False).to_numpy()
        if quantity == "success_rate":
            return (runs["status"] == "converged").to_numpy(float)
        if quantity == "sweeps":
            return np.where(self._by_sweep(runs), runs["iterations"], runs["epochs"])
        if quantity in (*MEASURED, "evaluations", "final", "setup_flops", "cpu_seconds"):
            return runs[quantity].to_numpy()
        if quantity.startswith(COUNTER):
            return np.array([numbers.get(quantity.lower(), np.nan) for numbers in self.counters], dtype=float)
        if at_step := re.fullmatch(r"(\w+)@(\d+)", quantity):
            ends = zip(runs["id"], runs["status"], strict=True)
            return np.array([self._at_step(run, status, at_step[1], int(at_step[2])) for run, status in ends])
        is_told = quantity in LAST_VALUES and runs["info"].str.contains(f'"{quantity}":').any()
        if (quantity in LAST_VALUES or quantity in self._kept_metrics) and not is_told:
            return self._last_values(quantity).reindex(runs["id"]).to_numpy()
        if quantity in LIKENESSES and not runs["info"].str.contains(f'"{quantity}":').any():
            return np.array([self._likeness(run).get(quantity, np.nan) for run in runs["id"]])
        infos = (json.loads(text) for text in runs["info"])
        found = (info.get(quantity, info.get("theory", {}).get(quantity)) for info in infos)
        return np.array([value if isinstance(value, int | float) else np.nan for value in found], dtype=float)

    @functools.cached_property
    def counters(self) -> list[dict[str, float]]:
        """The numbers in each run's `info`, by their names in a config, which has them in lower case."""
        infos = (numbers_among(json.loads(text)) for text in self.runs["info"])
        return [{COUNTER + name.lower(): number for name, number in info.items()} for info in infos]

    @property
    def named_counters(self) -> list[str]:
        """Those that the report shows, or tunes by."""
        report = self.document["report"]
        views = [*(report["tables"] or []), *(report["figures"] or [])]
        named = (
            name for view in views for key in ("values", "value", "y", "best_by") for name in names_in(view.get(key))
        )
        return list(dict.fromkeys(name for name in named if name.startswith(COUNTER)))

    @functools.cached_property
    def _history_layouts(self) -> list[list[str]]:
        """Each has four costs, the stopping metric, and then the tracked metrics."""
        return [columns.split(",") for columns in self.runs["history_columns"].unique()]

    @property
    def _kept_metrics(self) -> set[str]:
        return {name for names in self._history_layouts for name in names[4:]}

    def _last_values(self, metric: str) -> pd.Series:
        """By the run's id. SQLite cuts the last number out of each history, which is quicker than unpacking them."""
        query = (
            "SELECT id, substr(history, length(history) / ? * ? - 7, 8) FROM runs "
            "WHERE history_columns = ? AND length(history) > 0"
        )
        rows = [
            row
            for names in self._history_layouts
            if metric in names
            for row in self._store.query(query, len(names), names.index(metric) + 1, ",".join(names))
        ]
        return pd.Series(np.frombuffer(b"".join(last for _, last in rows), "<f8"), [run for run, _ in rows])

    def _tracked_columns(self) -> dict[str, str]:
        """The metric or counter of each column. Where a name is taken, as `error` is, the column is `final_error`."""
        taken = {*self.document["keys"], *EXPORTED, "total_seconds", "x"}
        tracked = (name for names in self._history_layouts for name in names[5:])
        return {f"final_{name}" if name in taken else name: name for name in (*tracked, *self.named_counters)}

    def _likeness(self, run_id: int) -> dict[str, float]:
        """For a store that has only the picture of a cell's first run."""
        arrays = self.arrays(run_id)
        return likeness(arrays["image"], arrays["true_image"]) if "true_image" in arrays else {}

    def _at_step(self, run_id: int, status: str, metric: str, step: int) -> float:
        """A run that converged earlier keeps its last value."""
        history = self.history(run_id)
        if metric not in history:
            return np.nan
        ended = status == "converged" and history["iterations"][-1] < step
        return float(
            history[metric][-1] if ended else next(iter(history[metric][history["iterations"] == step]), np.nan)
        )

    def _history(self, run_id: int) -> dict[str, Array]:
        return unpack_history(
            *self._store.query("SELECT history_columns, history FROM runs WHERE id = ?", int(run_id))[0]
        )

    def arrays(self, run_id: int) -> dict[str, Array]:
        return unpack_arrays(self._store.query("SELECT arrays FROM runs WHERE id = ?", int(run_id))[0][0])

    def parameters(self, run_id: int) -> dict[str, Any]:
        return json.loads(self._store.query("SELECT parameters FROM runs WHERE id = ?", int(run_id))[0][0])

    def readings(self) -> list[Reading]:
        """What the readers said of the input files."""
        rows = self._store.query(
            "SELECT DISTINCT task, json_extract(parameters, '$.readings') AS r FROM current_runs WHERE r NOTNULL"
        )
        tasks = {cell.task for cell in self.cells}
        texts = dict.fromkeys(text for task, text in rows if task in tasks)
        return list(dict.fromkeys(Reading(*reading) for text in texts for reading in json.loads(text)))

    def environments(self) -> list[dict[str, str]]:
        used = set(self.runs["environment"])
        found = [json.loads(text) for key, text in self._store.query("SELECT * FROM environments") if key in used]
        return list(filter(None, found))  # a run that a cluster lost has none

    def notes(self) -> dict[str, list[StoredCell]]:
        """What the methods had to say, and in which cells."""
        noted: dict[str, dict[StoredCell, None]] = {}
        for position, text in zip(self.runs["cell"].tolist(), self.runs["info"].tolist(), strict=True):
            if '"note"' in text and (note := json.loads(text).get("note")):
                noted.setdefault(str(note), {})[self.cells[position]] = None
        return {note: list(cells) for note, cells in noted.items()}

    def _keys_frame(self) -> pd.DataFrame:
        return pd.DataFrame([cell.values for cell in self.cells], columns=self.document["keys"])

    def runs_frame(self) -> pd.DataFrame:
        keys = self._keys_frame().iloc[self.runs["cell"]].reset_index(drop=True)
        further = {"total_seconds": "total_seconds"} | self._tracked_columns()
        values = pd.DataFrame({column: self._column(quantity, self.runs) for column, quantity in further.items()})
        frame = pd.concat([keys, self.runs[EXPORTED], values], axis=1)
        whole = not frame["iterations"].isna().any()
        return frame.astype({"iterations": "int64" if whole else "Int64", "seed": "int64"})

    def summary_frame(self) -> pd.DataFrame:
        counts = {
            "runs": (self.statuses != "").sum(axis=1),
            "converged": (self.statuses == "converged").sum(axis=1),
        }
        quantiles = {"median": 0.5, "q25": 0.25, "q75": 0.75, "min": 0.0, "max": 1.0}
        statistics: dict[str, Array] = {}
        costs = {cost: cost for cost in (*MEASURED, "total_seconds", "setup_flops")}
        for group in (costs, {"cpu_seconds": "cpu_seconds"}, self._tracked_columns()):  # later columns come last
            for column, quantity in group.items():
                sample = self.sample(quantity)
                statistics |= {f"{column}_{name}": sample.quantile(share) for name, share in quantiles.items()}
            statistics |= {f"{column}_mean": self.sample(name, "mean").centre for column, name in group.items()}
            statistics |= {f"{column}_std": self.sample(name).deviation for column, name in group.items()}
        estimated = [np.where(self.kinds(cost) == Kind.ESTIMATED, cost, "") for cost in ("epochs", "flops")]
        if (np.array(estimated) != "").any():
            statistics["estimated_costs"] = np.array(
                [" ".join(costs).strip() for costs in zip(*estimated, strict=True)]
            )
        return pd.concat([self._keys_frame(), pd.DataFrame(counts | statistics)], axis=1)
