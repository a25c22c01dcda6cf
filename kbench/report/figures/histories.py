"""`kbench.plot`."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from kbench.driver.result import Result
from kbench.report.curves import AXES, Curve, ceiling_for, cpu_times
from kbench.report.figures.style import COLOURS, PREFERRED, looks_for, styles_of
from kbench.report.wording import label_of
from kbench.support.errors import InputError, brief, listed, unknown

FAILURES = {"max_iter": " (not converged)", "timeout": " (not converged)", "diverged": " (diverged)"}


def plot(
    *results: Any, x: str = "epochs", y: str | None = None, ax: Any = None, labels: Iterable[str] | None = None
) -> Any:
    """Draw the histories of results.

    Parameters
    ----------
    *results : Result
        One by one, in a list, or in a dict by their labels.
    x : {"iterations", "epochs", "flops", "seconds", "total_seconds", "cpu_seconds"}
    y : str, optional
        A metric that all of them kept; by default the one that the first stopped on.
    ax : matplotlib.axes.Axes, optional
        By default those of a new figure.
    labels : list of str, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    named = _named(results, labels)
    y = y or next(iter(named.values())).metric
    if x not in AXES:
        raise InputError(unknown("axis", x, AXES), "x")
    for label, result in named.items():
        if y not in result.history:
            kept = listed(list(result.history)[4:], "and")
            raise InputError(f"'{label}' kept only {kept}; solve it with track=[{y!r}]", "y")
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    earlier = {
        f"\0{k}": (COLOURS.index(line.get_color()), line.get_marker())
        for k, line in enumerate(ax.lines)
        if line.get_color() in COLOURS
    }
    styles = styles_of(looks_for(earlier | {label: PREFERRED.get(result.method) for label, result in named.items()}))
    curves = {label: _curve(result, x, y) for label, result in named.items()}
    ceiling = ceiling_for([curve for curve in curves.values() if curve.values.size], logarithmic=True)
    for label, curve in curves.items():
        last = np.flatnonzero(curve.values <= ceiling).max(initial=0) + 2
        heights = np.minimum(curve.values[:last], ceiling)
        ax.plot(
            curve.cost[:last],
            heights,
            label=label + _flag(named[label], x) + FAILURES.get(named[label].status, ""),
            markevery=0.15 if len(heights) > 2 else None,
            drawstyle="steps-post" if curve.is_one_step else "default",
            markersize=4,
            **styles[label],
        )
    is_positive = all((curve.values >= 0).all() and curve.values.any() for curve in curves.values())
    ax.set(xlabel=label_of(x), ylabel=label_of(y), yscale="log" if is_positive else "linear")
    ax.legend(frameon=False)
    return ax


def _flag(result: Result, x: str) -> str:
    if x in result.history and np.isnan(result.history[x]).all():
        return f" ({x} unknown)"
    return f" ({x} estimated)" if x in result.info.get("estimated_costs", ()) else ""


def _curve(result: Result, x: str, y: str) -> Curve:
    history = result.history | {"total_seconds": result.history["seconds"] + result.setup_seconds}
    history["cpu_seconds"] = cpu_times(history["total_seconds"], result.cpu_seconds)
    finite = np.isfinite(history[y])
    return Curve(history[x][finite], history[y][finite], history["iterations"][finite], {})


def _named(given: Any, labels: Iterable[str] | None) -> dict[str, Result]:
    given = given[0] if len(given) == 1 and isinstance(given[0], Iterable) else given
    results = list(given.values() if isinstance(given, Mapping) else given)
    if not results or not all(isinstance(result, Result) for result in results):
        raise InputError(f"expected results of `kbench.solve`, not {brief(results)}")
    own = given if isinstance(given, Mapping) else [result.method for result in results]
    names = list(map(str, own if labels is None else labels))
    if len(names) != len(results):
        raise InputError(f"there are {len(names)} labels for {len(results)} results", "labels")
    seen, named = Counter[str](), {}
    for name, result in zip(names, results, strict=True):
        seen[name] += 1
        named[name + f" ({seen[name]})" * (seen[name] > 1)] = result
    return named
