"""The `paper:` section of a config: what a publication reports and claims, as data."""

from typing import Annotated, Any, Literal

from pydantic import Field

from kbench.support.fields import Count, NonNegative
from kbench.support.parameters import Parameters

Factor = Annotated[float, Field(ge=1)]


class Comparison(Parameters):
    quantity: str | None = None
    """A cost, or a number from the runs' `info`; by default `iterations`."""
    over: dict[str, Any] | None = None
    """One parameter and its values, which `values` follow in order."""
    tolerance: NonNegative | None = None
    """Our median matches if it is within this share of the published value."""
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
