"""The keys of a config that belong to no generator or method: its header, `record`, `report` and `paper`."""

from typing import Annotated, Any, Literal, get_args

from pydantic import Field

from kbench.driver.settings import Record
from kbench.support.fields import Count, Fraction, Index, NonNegative
from kbench.support.parameters import Parameters


class Header(Parameters):
    name: str | None = None
    """The experiment's folder under the results; by default the file's stem."""
    description: str | None = None
    """A sentence for `kbench list` and the report."""
    seed: Index = 0
    """With the repetition, it decides every random draw."""
    repetitions: Count = 1
    """Runs of each cell."""
    optional: bool = False
    """For a config that needs data files: when it is one of a folder's, skip it if they are not at hand."""


class ProblemExtras(Parameters):
    label: str | None = None
    """The problem's name in tables."""
    fixed: bool = False
    """Use one instance for all repetitions."""
    let: dict[str, Any] = {}  # noqa: RUF012
    """Named numbers that the arithmetic of `solvers` and `stop` may use."""


class SolverExtras(Parameters):
    label: str | None = None
    """The solver's name in tables and legends."""
    stop: dict[str, Any] = {}  # noqa: RUF012
    """Keys of `stop` that differ for this solver."""


class RecordSection(Record):
    facts: dict[str, str] = {}  # noqa: RUF012
    """Numbers to keep about each instance, such as `{kappa: sigma_max / sigma_min}`."""


Cost = Literal[
    "iterations",
    "sweeps",
    "epochs",
    "evaluations",
    "flops",
    "setup_flops",
    "total_flops",
    "seconds",
    "setup_seconds",
    "total_seconds",
]
LastValue = Literal["residual", "normal_residual", "error", "relative_error", "rse", "support"]
LAST_VALUES = get_args(LastValue)
Value = Literal[Cost, "final", "converged", LastValue]
Statistic = Literal["median", "mean"]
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
    """The medians to show; a mapping names them, as in `{IT: iterations, CPU: total_seconds}`. A metric must
    be tracked, and is shown at the end of the run."""
    facts: list[str] = []  # noqa: RUF012
    """Names from `record.facts`, shown as the first rows."""


class FigureSpec(View):
    kind: Literal["convergence", "sweep", "profile", "path", "images"] = "convergence"
    """A metric against a cost; a cost against a parameter; a performance profile; iterates in the plane; or
    reconstructions."""
    x: str | None = None
    """For `convergence`, iterations, epochs, evaluations, flops, seconds or total_seconds; for `profile` any cost; for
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


Factor = Annotated[float, Field(ge=1)]


class Comparison(Parameters):
    quantity: str | None = None
    """A cost, a tracked metric, or a number from the runs' `info`; by default `iterations`."""
    statistic: Statistic | None = None
    """What the paper gives of its runs; by default the median."""
    at: Index | list[Index] | None = None
    """The iteration at which a metric is taken, or several, which `values` follow in order."""
    over: dict[str, Any] | None = None
    """One parameter and its values, which `values` follow in order."""
    tolerance: NonNegative | list[NonNegative] | None = None
    """Our figure matches if it is within this share of the published value. A list has one for each value."""
    factor: Factor | None = None
    """Or if it is within this factor of it."""


class Published(Comparison):
    where: dict[str, Any] = {}  # noqa: RUF012
    """The cell, or with `over` the row of cells."""
    values: Any
    """A number, or with `over` a list. '>500000' is a run that reached that limit."""


class Claim(Parameters):
    says: str
    """The claim in words."""
    test: Literal["level", "grows", "falls", "least_inside", "less", "converges", "under_bound"]
    """Along `over`: the medians vary by less than `factor`, grow, fall, or are least at neither end. Or: they
    are `factor` times less than in `than`; every run converged; the mean squared error is under its bound."""
    where: dict[str, Any] = {}  # noqa: RUF012
    """The cells that it is about."""
    quantity: str = "iterations"
    """What is compared."""
    over: str | None = None
    """A swept parameter, taken in the config's order."""
    last: Count | None = None
    """Look only at the last so many values of `over`."""
    than: dict[str, Any] | None = None
    """For `less`: how the cells to compare with differ."""
    factor: Factor = 1
    """For `level` and `less`."""


class PaperSpec(Comparison):
    source: str
    """The publication."""
    setup_given: bool = True
    """False if the paper does not say enough for its figures to be reproduced; its claims are still tested."""
    instead_of: str | None = None
    """The name of an experiment that stands in for this one, and that the scorecard leaves out if this one ran."""
    published: list[Published] = []  # noqa: RUF012
    """Its figures. An entry takes `quantity`, `over` and the tolerance from above unless it has its own."""
    claims: list[Claim] = []  # noqa: RUF012
    """Its claims."""

    @property
    def steps(self) -> list[int]:
        """Those at which a figure is published."""
        written = [entry.at for entry in (self, *self.published) if entry.at is not None]
        return [step for at in written for step in (at if isinstance(at, list) else [at])]
