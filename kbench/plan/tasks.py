"""What a worker is told of a cell: plain values that can be pickled."""

from dataclasses import dataclass
from typing import Any

from kbench.config.plugins import Snapshot


@dataclass(frozen=True)
class Recipe:
    """How to build a problem."""

    generator: str
    values: dict[str, Any]
    names: dict[str, float]
    """Its numeric parameters and those under `let`."""
    digest: str


@dataclass(frozen=True)
class Task:
    """What all repetitions of a cell share."""

    recipe: Recipe
    method: str
    solver: dict[str, Any]
    stop: dict[str, Any]
    record: dict[str, Any]
    plugins: Snapshot
    digest: str
    runs_users_code: bool = False
    files: frozenset[tuple[str, str]] = frozenset()
    """Those that `digest` covers, by name and contents, since a cluster's worker has them in another folder."""
    folder: str = ""
    """The config's, relative to which other files are recorded. A `Path` would be sent whole to a cluster."""
