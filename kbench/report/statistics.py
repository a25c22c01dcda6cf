"""Statistics in which a run that did not converge counts as infinite: dropping it flatters the method."""

import enum
import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from kbench.kernels.rows import Array
from kbench.report.endings import Endings

LIMITED = ("max_iter", "timeout")
ABOUT = "≈"


def quantile_of_sorted(rows: Array, share: float) -> Array:
    """Along each sorted row, ignoring the NaNs at its end. NumPy's own gives NaN next to an infinity."""
    position = share * np.maximum((~np.isnan(rows)).sum(axis=1) - 1, 0)
    index = np.arange(len(rows))
    low, high = rows[index, np.floor(position).astype(int)], rows[index, np.ceil(position).astype(int)]
    with np.errstate(invalid="ignore"):
        return np.where(low == high, low, low + (position % 1) * (high - low))


def centre_of_sorted(rows: Array, statistic: str) -> Array:
    if statistic == "median":
        return quantile_of_sorted(rows, 0.5)
    with np.errstate(all="ignore"):
        return np.nansum(rows, axis=1) / (~np.isnan(rows)).sum(axis=1)


class Kind(enum.StrEnum):
    """How a cell's cost was obtained. A count is of one of the first three kinds, and a time of the last two."""

    COUNTED = "counted"
    ESTIMATED = "estimated"
    UNKNOWN = "unknown"
    COMPILED = "compiled"
    PYTHON = "plain Python"


class Summary(NamedTuple):
    """All that an output may show of one quantity of a cell."""

    value: float
    word: str = ""
    """> or <, before a bound; or what stands in place of a value that is not finite."""
    endings: Endings = Endings()
    kind: str = ""


class Sample:
    """One quantity, with a row for each cell and a column for each repetition."""

    def __init__(
        self,
        values: Array,
        statuses: Array,
        is_cost: bool,
        statistic: str = "median",
        more_is_better: bool = False,
        kinds: Array | None = None,
        has_budget: Array | None = None,
    ) -> None:
        self._has_budget = np.zeros(len(values), bool) if has_budget is None else has_budget
        self.statuses = statuses
        self.kinds = np.full(len(values), "") if kinds is None else kinds
        self._statistic = statistic
        self._is_unknown = self.kinds == Kind.UNKNOWN
        # An unknown cost is at least 0. Only the least statistics may show that.
        self._values = values = np.where(self._is_unknown[:, None] & (statuses != ""), 0, values)
        self._is_cost = is_cost
        failed = (statuses != "converged") & (statuses != "") if is_cost else statuses == "diverged"
        self._sorted = np.sort(np.where(failed, -np.inf if more_is_better else np.inf, values), axis=1)
        self._is_lost = failed & ~np.isin(statuses, LIMITED)

    def quantile(self, share: float) -> Array:
        return self._known(quantile_of_sorted(self._sorted, share))

    def _known(self, statistics: Array) -> Array:
        return np.where(self._is_unknown & np.isfinite(statistics), np.nan, statistics)

    @functools.cached_property
    def centre(self) -> Array:
        """The median or the mean."""
        return self._known(centre_of_sorted(self._sorted, self._statistic))

    @functools.cached_property
    def least_centre(self) -> Array:
        """What the centre is at least: a run that was cut off counts with what it had spent."""
        return centre_of_sorted(self._least_sorted, self._statistic)

    def least_quantile(self, share: float) -> Array:
        return quantile_of_sorted(self._least_sorted, share)

    @functools.cached_property
    def _least_sorted(self) -> Array:
        spent = np.where(np.isin(self.statuses, LIMITED) & np.isnan(self._values), 0, self._values)
        return np.sort(np.where(self._is_lost, np.inf, spent), axis=1)

    def ranges(self, position: int) -> tuple[Array, Array]:
        """The least and the most that each run of a cell has. They differ for a cost that was cut off."""
        values = self._values[position]
        if not self._is_cost:
            return values, values
        is_done = self.statuses[position] == "converged"
        return np.where(self._is_lost[position], np.inf, np.nan_to_num(values)), np.where(is_done, values, np.inf)

    @functools.cached_property
    def counts(self) -> Array:
        """Of the runs that have the quantity."""
        return (~np.isnan(self._sorted)).sum(axis=1)

    @functools.cached_property
    def deviation(self) -> Array:
        """The sample standard deviation, with n - 1. It is NaN for one run, and infinite if the mean is."""
        mean = centre_of_sorted(self._sorted, "mean")
        with np.errstate(all="ignore"):
            squares = np.nansum((self._sorted - mean[:, None]) ** 2, axis=1)
            deviation = np.where(np.isinf(mean), np.inf, np.sqrt(squares / (self.counts - 1)))
        return self._known(np.where(self.counts < 2, np.nan, deviation))

    @functools.cached_property
    def has_gaps(self) -> Array:
        """Whether a run of the cell lacks the quantity."""
        return np.isnan(self._sorted).any(axis=1)

    @functools.cached_property
    def limit(self) -> Array:
        """The least that a run of the cell spent before a limit ended it; infinite if none did."""
        return np.where(np.isin(self.statuses, LIMITED) & ~np.isnan(self._values), self._values, np.inf).min(axis=1)

    def endings(self, position: int) -> Endings:
        return Endings.of(self.statuses[position].tolist(), bool(self._has_budget[position]))

    def summary(self, position: int) -> Summary:
        return Summary(*self._value_and_word(position), self.endings(position), self.kinds[position])

    def _value_and_word(self, position: int) -> tuple[float, str]:
        centre = float(self.centre[position])
        statuses = self.statuses[position].tolist()
        if math.isfinite(centre):
            return centre, ""
        failures = [status for status in statuses if status not in ("converged", "")]
        if self._is_unknown[position] and (math.isnan(centre) or set(failures) <= set(LIMITED)):
            return centre, Kind.UNKNOWN
        bound = float(self._known(self.least_centre if self._statistic == "mean" else self.limit)[position])
        if centre == math.inf and math.isfinite(bound) and math.isfinite(self.least_centre[position]) and self._is_cost:
            return bound, ">"
        failures = [status for status in failures if status not in LIMITED] or failures
        if failures and (self._is_cost or not math.isnan(centre) or "error" in failures):
            return centre, max(failures, key=failures.count) if self._is_cost or math.isnan(centre) else "diverged"
        return math.nan, "n/a" if any(statuses) else "not run"

    def text(self, position: int, quantity: str) -> str:
        return summary_text(self.summary(position), lambda value: number_text(value, quantity))


def summary_text(summary: Summary, write: Callable[[float], str], spread: str = "") -> str:
    """A word in place of a value, or before it, needs no further mark if no run converged."""
    value, word, endings, kind = summary
    text = word + (ABOUT * (kind == Kind.ESTIMATED) + write(value) if math.isfinite(value) else "") + spread
    is_told = word in (">", "diverged", "error", *LIMITED) and endings.failed == endings.runs
    return text if is_told else f"{text} {endings.mark}".rstrip()


def number_text(value: float, quantity: str = "") -> str:
    if quantity in ("iterations", "sweeps", "epochs", "evaluations") and (value >= 100 or value * 2 % 1 == 0):
        return f"{value:.1f}".removesuffix(".0") if value < 100 else f"{value:.0f}"
    if 1000 <= abs(value) < 1e5 and quantity != "flops":
        return f"{value:.0f}"
    mantissa, _, exponent = f"{value:.3g}".partition("e")
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa


def band_shares(bands: Any) -> list[tuple[float, float]]:
    """The quantiles of each band, the narrowest first."""
    named = {"quartiles": [0.25], "minmax": [0.0], "both": [0.25, 0.0], "none": []}
    shares = {
        min(q, 1 - q) for band in (bands if isinstance(bands, list) else [bands]) for q in named.get(band, [band])
    }
    return [(share, 1 - share) for share in sorted(shares, reverse=True)]


def band_note(bands: list[tuple[float, float]]) -> str:
    names = {0.25: "the interquartile range", 0.0: "the range from minimum to maximum"}
    spans = [names.get(low, f"the range from the {low:g} to the {high:g} quantile") for low, high in bands]
    return f"; {'the bands show' if len(spans) > 1 else 'the band shows'} {' and '.join(spans)}" if spans else ""


def band_columns(name: str, rank: int, low: Array, high: Array) -> dict[str, Array]:
    """For a figure's data. The second band is `low2` and `high2`."""
    return {f"{name}_{end}{rank + 1 if rank else ''}": values for end, values in (("low", low), ("high", high))}
