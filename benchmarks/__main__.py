"""Prints the table of docs/performance.md."""

import importlib
import sys

import scipy.linalg  # noqa: F401 - its BLAS must be loaded before the threads are limited
from threadpoolctl import threadpool_limits

from kbench.runner.environment import environment

GROUPS = (
    "headline",
    "steps",
    "greedy",
    "sides",
    "parts",
    "rules",
    "hand_written",
    "implementations",
    "structured",
    "solves",
    "reference",
    "automatic",
    "scans",
    "scale",
    "growth",
    "files",
    "sweeps",
    "commands",
    "winners",
    "papers",
    "suite",
)

if unknown := set(sys.argv[1:]) - set(GROUPS):
    sys.exit(f"unknown group {', '.join(unknown)}; choose from {', '.join(GROUPS)}")
print(", ".join(f"{name} {value}" for name, value in environment().items()), end="\n\n")
print("| work | compared with | measured (kbench, other) | target |\n|---|---|---|---|")
with threadpool_limits(1):
    for group in sys.argv[1:] or GROUPS:
        for row in importlib.import_module(f"benchmarks.{group}").measure():
            verdict = {None: "", True: ": met", False: ": **missed**"}[row.met]
            print(f"| {row.work} | {row.rival} | {row.measured} | {row.target}{verdict} |", flush=True)
