"""The keys of a config that belong to no generator or method: its header, `record`, `report` and `paper`."""

import re
from typing import Annotated, Any, Literal, get_args

from pydantic import AfterValidator, BeforeValidator, Field

from kbench.driver.contract import Implementation
from kbench.driver.settings import LowerCase, Record
from kbench.support.errors import InputError, brief
from kbench.support.fields import Count, Fraction, Index, NonNegative, Positive
from kbench.support.parameters import Parameters

INCHES = {"mm": 1 / 25.4, "cm": 1 / 2.54, "in": 1.0, "pt": 1 / 72.27}
WIDTHS = {"column": "80mm", "text": "120mm"}


def inches(length: str) -> float:
    written = re.fullmatch(r"(\d+\.?\d*|\.\d+) *(mm|cm|in|pt)", WIDTHS.get(length.lower(), length.lower()))
    return float(written[1]) * INCHES[written[2]] if written else 0.0


def _reason(written: Any) -> Any:
    if not isinstance(written, str) or written.strip().lower() in ("", "true", "false", "yes"):
        raise InputError("give the reason in words, as in `expected: The paper does not state its step size.`")
    return written


def _length(text: str) -> str:
    if not 1 <= inches(text) <= 40:
        raise InputError(f"expected `column`, `text`, or a length from 1in to 40in such as 8.5cm, not {brief(text)}")
    return text


class Header(Parameters):
    name: str | None = None
    """The experiment's folder under the results; by default the file's stem."""
    description: str | None = None
    """A sentence for `kbench list` and the report."""
    seed: Index = 0
    """The seed from which the seed of each repetition is derived."""
    repetitions: Count = 1
    """The number of runs of each cell."""
    implementation: Implementation | list[Implementation] | None = None
    """That of every solver that names none. `numpy` makes times comparable with those of a method written in NumPy."""
    optional: bool = False
    """For a config that needs data files: when a whole folder is run, skip this config if they are missing."""


class ProblemExtras(Parameters):
    label: str | None = None
    """The problem's name in tables."""
    fixed: bool = False
    """Use one instance for all repetitions."""
    let: dict[str, Any] = {}  # noqa: RUF012
    """Named numbers that the arithmetic of `solvers` and `stop` may use."""
    together: dict[str, Any] = {}  # noqa: RUF012
    """Lists of equal length that are swept side by side, not as a grid, such as `{m: [1000, 2000], n: [50, 100]}`."""


class SolverExtras(Parameters):
    label: str | None = None
    """The solver's name in tables and legends."""
    stop: dict[str, Any] = {}  # noqa: RUF012
    """Keys of `stop` that differ for this solver."""
    together: dict[str, Any] = {}  # noqa: RUF012
    """Lists of equal length that are swept side by side, not as a grid."""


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
    "cpu_seconds",
]
LastValue = Literal["residual", "normal_residual", "absolute_residual", "error", "relative_error", "rse", "support"]
LAST_VALUES = get_args(LastValue)
Likeness = Literal["psnr", "ssim"]
LIKENESSES = get_args(Likeness)
SCORES = (*LIKENESSES, "success_rate")
"""Of these, more is better."""
MATRIX_FACTS = ("m", "n", "nnz", "density", "condition")
OwnValue = Literal[Cost, "final", "converged", "success_rate", "speedup", Likeness, LastValue]
Value = OwnValue | LowerCase
"""Any other word is the name of a metric."""
Statistic = Literal["median", "mean"]
Spread = Literal["std", "quartiles"]
Axes = str | list[str] | None
Scale = Literal["linear", "log"] | None


Length = Annotated[str, AfterValidator(_length)]


class Summarised(Parameters):
    statistic: Statistic | None = None
    """The statistic of a cell's runs; by default that of the report, or else the median."""
    best_of: Axes = None
    """Swept parameters of solvers, of which only the best value for each problem is shown."""
    best_by: Literal[Cost, "final", "success_rate", Likeness, LastValue] | LowerCase | None = None
    """The quantity that `best_of` minimises, or maximises if it is a score; by default a table's first value.
    A figure follows the first table that has `best_of`."""


class Sized(Parameters):
    width: Length | None = None
    """`column` (80 mm), `text` (120 mm), or a length such as `8.5cm`, in mm, cm, in or pt."""
    font_size: Annotated[float, Field(ge=4, le=30)] | None = None
    """The font size in points; by default 8 with a `width`, and otherwise 9."""


class View(Summarised):
    name: str | None = None
    """The stem of the names of the output files."""
    title: str | None = None
    """The heading of the table or figure."""
    caption: str | None = None
    """The whole caption in LaTeX and Markdown, in place of the title and kbench's own note."""
    where: dict[str, Any] = {}  # noqa: RUF012
    """Keep only the cells with these values, such as `{solver: [CD, KaCD], eps: 1/5}`."""


class TableSpec(View):
    rows: Axes = None
    """What the rows are: `solver`, `problem` or swept parameters. A swept parameter that is in neither `rows` nor
    `columns` is added to one of them, so cells are never pooled."""
    columns: Axes = None
    """What the columns are, with the same choices as `rows`."""
    values: Value | list[Value] | dict[str, Value] | None = None
    """What to show; a mapping names them, as in `{IT: iterations, CPU: total_seconds}`. A metric, which
    may be your own, must be stopped on or tracked, and is shown at the end of the run."""
    facts: list[str] = []  # noqa: RUF012
    """What to show of each problem: m, n, nnz, density, condition, or names from `record.facts`."""
    baseline: str | dict[str, Any] | None = None
    """For `speedup`: the solver whose time is divided by that of each solver, or a `where` that selects it."""
    tolerances: list[Positive] = []  # noqa: RUF012
    """Show the costs at which each run first met each of these tolerances."""
    spread: Spread | None = None
    """Show the standard deviation of the runs beside each mean, or their quartiles beside each value."""
    failed: str | None = None
    """The text of a cell that did not converge, such as `--`; by default the limit that it reached, as in >1000."""
    split: bool = True
    """Cut a LaTeX table that is too wide for the page into parts. With `false` it is scaled, which needs graphicx."""


Band = Literal["quartiles", "minmax", "both", "none"] | Fraction


class FigureSpec(Sized, View):
    kind: Literal["convergence", "sweep", "profile", "path", "images", "heatmap"] = "convergence"
    """A metric against a cost; a cost against a parameter; a performance profile; iterates in the plane;
    reconstructions; or a value over two parameters."""
    x: str | None = None
    """For `convergence`, iterations, epochs, evaluations, flops, seconds, total_seconds or cpu_seconds; for `profile`
    any cost; for `sweep` and `heatmap` a parameter."""
    y: str | None = None
    """For `convergence`, a tracked metric; for `sweep`, a cost, `success_rate` or such a metric; for `heatmap`, a
    second parameter."""
    value: str | None = None
    """What the colours of a `heatmap` show: `success_rate`, which is the default, a cost or a tracked metric."""
    panels: Axes = None
    """What gets a panel each; by default the problems. Everything else gets a line."""
    band: Band | list[Band] = "quartiles"
    """The bands around a line. `both` is quartiles and minmax; a number q gives the quantiles q and 1 - q."""
    theory: bool = False
    """Draw each method's proven bound; it needs `record: {theory: true}`."""
    xscale: Scale = None
    """The scale of the x axis; by default logarithmic if the values span a wide range."""
    yscale: Scale = None
    """The scale of the y axis, with the same default as `xscale`."""
    xlim: list[float | None] | None = None
    """The limits of the x axis; a limit of `null` is taken from the data."""
    ylim: list[float | None] | None = None
    """The limits of the y axis, written like `xlim`."""
    height: Length | None = None
    """The height of the whole figure; by default it follows from the width."""
    most_lines: Count = 8
    """More lines than this are shared out among several figures, each with the others in grey."""


class ReportSpec(Sized, Summarised):
    title: str | None = None
    """The report's heading."""
    rows: Axes = None
    """With `columns` and `values`, a short way to ask for one table."""
    columns: Axes = None
    """See `tables`."""
    values: Value | list[Value] | dict[str, Value] | None = None
    """See `tables`."""
    baseline: str | dict[str, Any] | None = None
    """See `tables`."""
    facts: list[str] = []  # noqa: RUF012
    """See `tables`."""
    tolerances: list[Positive] = []  # noqa: RUF012
    """See `tables`."""
    spread: Spread | None = None
    """See `tables`."""
    failed: str | None = None
    """See `tables`."""
    caption: str | None = None
    """The caption of the table that `rows`, `columns` and `values` define."""
    math: bool = False
    """Set `$...$` in labels and titles as mathematics."""
    tables: list[TableSpec] | None = None
    """The tables to make; by default one table of all cells."""
    figures: list[FigureSpec] | None = None
    """The figures to draw; by default convergence plots, and whichever other kinds suit the experiment."""


Factor = Annotated[float, Field(ge=1)]
Reason = Annotated[str, BeforeValidator(_reason)]
Setup = Literal["stated", "inferred", "fitted", "unknown"]
SETUPS = get_args(Setup)


class Comparison(Parameters):
    quantity: str | None = None
    """A cost, a tracked metric, or a number from the runs' `info`; by default `iterations`."""
    statistic: Statistic | None = None
    """The statistic that the paper reports; by default the median."""
    at: Index | list[Index] | None = None
    """The iteration at which a metric is taken, or several, which `values` follow in order."""
    over: dict[str, Any] | None = None
    """One parameter and its values, which `values` follow in order."""
    tolerance: NonNegative | list[NonNegative] | Literal["spread"] | None = None
    """Our value matches if it is within this relative tolerance of the published one. A list has one for each value.
    `spread` is for a value from one random instance, which matches if it lies within the spread of our runs."""
    setup: Setup | None = None
    """How far the paper fixes the experiment: `stated`, the default; `inferred` from its text or from custom; `fitted`
    to the published values; or `unknown`, so that the values are shown but not judged."""
    factor: Factor | None = None
    """In place of `tolerance`: our value matches if it is within this factor of the published one."""


class Published(Comparison):
    where: dict[str, Any] = {}  # noqa: RUF012
    """The cell, or with `over` the row of cells."""
    values: Any
    """A number, or with `over` a list. '>500000' is a run that reached that limit."""
    digits: Count | None = None
    """For `tolerance: spread`: the significant digits of a rounded value. Any number that rounds to it will do."""
    relative_to: dict[str, Any] | None = None
    """For a published ratio: how the cell in its denominator differs, such as `{solver: RK}`."""
    expected: Reason | list[Reason | None] | None = None
    """Why these values are known to differ. It is shown beside a difference, which `--strict` then accepts.
    A list has one for each value."""


class Claim(Parameters):
    says: str
    """The claim in words."""
    place: str | None = None
    """Where the paper makes it, such as `Section 6.1` or `Theorem 5.2`."""
    test: Literal["level", "grows", "falls", "least_inside", "less", "converges", "under_bound", "near_bound"]
    """Along `over`: the medians vary by less than `factor`, grow, fall, or are least at neither end. Or: they
    are `factor` times less than in `than`; every run converged; the mean is under its proven bound; the iterations are
    within `factor` of those at the proven rate and at its lower bound."""
    metric: str | None = None
    """For `under_bound`: a tracked metric, in place of the one that the runs stop on."""
    expected: Reason | None = None
    """Why the claim is known to fail. It is shown beside a failure, which `--strict` then accepts."""
    where: dict[str, Any] = {}  # noqa: RUF012
    """The cells that the claim is about."""
    quantity: str = "iterations"
    """The quantity that is compared."""
    over: str | None = None
    """A swept parameter, taken in the config's order."""
    last: Count | None = None
    """Use only this many values from the end of `over`."""
    than: dict[str, Any] | None = None
    """For `less`: how the cells to compare with differ."""
    factor: Factor = 1
    """The factor that the tests `level`, `less` and `near_bound` use."""


class PaperSpec(Comparison):
    source: str
    """The publication."""
    setup_given: bool = True
    """False is the same as `setup: unknown`."""
    instead_of: str | None = None
    """The name of an experiment that stands in for this one, and that the scorecard leaves out if this one ran."""
    published: list[Published] = []  # noqa: RUF012
    """The published values. An entry takes `quantity`, `over` and the tolerance from above unless it has its own."""
    claims: list[Claim] = []  # noqa: RUF012
    """The paper's claims."""
    observations: list[Claim] = []  # noqa: RUF012
    """Statements that the paper does not make. They are tested like claims, but not counted."""

    @property
    def steps(self) -> list[int]:
        """Those at which a value is published."""
        written = [entry.at for entry in (self, *self.published) if entry.at is not None]
        return [step for at in written for step in (at if isinstance(at, list) else [at])]
