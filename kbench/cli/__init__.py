"""The command line: arguments, progress, messages and exit codes."""

from kbench.cli.commands import main

__all__ = ["main"]
