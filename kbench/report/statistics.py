"""Statistics in which a run that did not converge counts as infinite: dropping it flatters the method."""

import functools
import math

import numpy as np

from kbench.kernels.rows import Array

LIMITED = ("max_iter", "timeout")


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


class Sample:
    """One quantity, with a row for each cell and a column for each repetition."""

    def __init__(self, values: Array, statuses: Array, is_cost: bool, statistic: str = "median") -> None:
        self._values, self._statuses, self._statistic = values, statuses, statistic
        failed = (statuses != "converged") & (statuses != "") if is_cost else statuses == "diverged"
        self._sorted = np.sort(np.where(failed, np.inf, values), axis=1)
        self._is_lost = failed & ~np.isin(statuses, LIMITED)

    def quantile(self, share: float) -> Array:
        return quantile_of_sorted(self._sorted, share)

    @functools.cached_property
    def centre(self) -> Array:
        """The median or the mean."""
        return centre_of_sorted(self._sorted, self._statistic)

    @functools.cached_property
    def least_centre(self) -> Array:
        """What the centre is at least: a run that was cut off counts with what it had spent."""
        spent = np.where(np.isin(self._statuses, LIMITED) & np.isnan(self._values), 0, self._values)
        return centre_of_sorted(np.sort(np.where(self._is_lost, np.inf, spent), axis=1), self._statistic)

    @functools.cached_property
    def has_gaps(self) -> Array:
        """Whether a run of the cell lacks the quantity."""
        return np.isnan(self._sorted).any(axis=1)

    @functools.cached_property
    def limit(self) -> Array:
        """The least that a run of the cell spent before a limit ended it; infinite if none did."""
        return np.where(np.isin(self._statuses, LIMITED) & ~np.isnan(self._values), self._values, np.inf).min(axis=1)

    def text(self, position: int, quantity: str) -> str:
        """The centre as a table shows it."""
        centre, statuses = self.centre[position], self._statuses[position].tolist()
        if math.isfinite(centre):
            return number_text(centre, quantity)
        if self._statistic == "mean" and math.isinf(centre) and math.isfinite(self.least_centre[position]):
            return ">" + number_text(self.least_centre[position], quantity)
        if self._statistic == "median" and math.isinf(centre) and math.isfinite(self.limit[position]):
            return ">" + number_text(self.limit[position], quantity)
        failures = [status for status in statuses if status not in ("converged", "")]
        return max(failures, key=failures.count) if failures else "n/a" if any(statuses) else "not run"


def number_text(value: float, quantity: str = "") -> str:
    if quantity in ("iterations", "sweeps", "epochs", "evaluations") and (value >= 100 or value * 2 % 1 == 0):
        return f"{value:.1f}".removesuffix(".0") if value < 100 else f"{value:.0f}"
    if 1000 <= abs(value) < 1e5 and quantity != "flops":
        return f"{value:.0f}"
    mantissa, _, exponent = f"{value:.3g}".partition("e")
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa


def band_shares(band: str | float) -> tuple[float, float] | None:
    share = {"quartiles": 0.25, "minmax": 0.0, "none": None}.get(band) if isinstance(band, str) else band
    return None if share is None else (min(share, 1 - share), max(share, 1 - share))
