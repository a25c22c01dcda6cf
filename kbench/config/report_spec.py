"""The `report:` section of a config: which tables and figures to make."""

from typing import Any, Literal

from kbench.support.fields import Fraction
from kbench.support.parameters import Parameters

Cost = Literal["iterations", "sweeps", "epochs", "evaluations", "flops", "seconds", "setup_seconds", "total_seconds"]
Value = Literal[Cost, "final", "converged"]
Axes = str | list[str] | None
Scale = Literal["linear", "log"] | None


class View(Parameters):
    name: str | None = None
    """The name of its files."""
    title: str | None = None
    """Its heading."""
    where: dict[str, Any] = {}  # noqa: RUF012
    """Keep only the cells with these values, such as `{solver: [CD, KaCD], eps: 1/5}`."""


class TableSpec(View):
    rows: Axes = None
    """`solver`, `problem` or swept parameters. What is placed nowhere is added, so cells are never pooled."""
    columns: Axes = None
    """As `rows`."""
    values: Value | list[Value] | dict[str, Value] | None = None
    """The medians to show; a mapping names them, as in `{IT: iterations, CPU: seconds}`."""
    facts: list[str] = []  # noqa: RUF012
    """Names from `record.facts`, shown as the first rows."""


class FigureSpec(View):
    kind: Literal["convergence", "sweep", "profile", "path", "images"] = "convergence"
    """A metric against a cost; a cost against a parameter; a performance profile; iterates in the plane; or
    reconstructions."""
    x: str | None = None
    """For `convergence`, iterations, epochs, evaluations, flops or seconds; for `profile` any cost; for
    `sweep` the parameter."""
    y: str | None = None
    """For `convergence`, a tracked metric; for `sweep`, a cost."""
    panels: Axes = None
    """What gets a panel each; by default the problems. Everything else gets a line."""
    band: Literal["quartiles", "minmax", "none"] | Fraction = "quartiles"
    """The band around the median; a number q gives the quantiles q and 1 - q."""
    theory: bool = False
    """Draw each method's proven bound; it needs `record: {theory: true}`."""
    xscale: Scale = None
    """By default logarithmic if the values span a wide range."""
    yscale: Scale = None
    """As `xscale`."""


class ReportSpec(Parameters):
    title: str | None = None
    """The report's heading."""
    rows: Axes = None
    """With `columns` and `values`, a short way to ask for one table."""
    columns: Axes = None
    """See `tables`."""
    values: Value | list[Value] | dict[str, Value] | None = None
    """See `tables`."""
    tables: list[TableSpec] | None = None
    """By default one table of all cells."""
    figures: list[FigureSpec] | None = None
    """By default convergence plots, and whichever other kinds suit the experiment."""
