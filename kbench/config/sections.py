"""The keys of a config that belong to no generator or method."""

from typing import Any

from kbench.solvers.settings import Record
from kbench.support.fields import Count, Index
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
