"""Options and exit codes that several commands share."""

import glob
from pathlib import Path

import click
from click.shell_completion import CompletionItem

from kbench.support.folders import bundled

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130

PATH = click.Path(path_type=Path)
out_option = click.option(
    "--out", type=PATH, default="results", metavar="DIR", show_default=True, help="The folder for results."
)
jobs_option = click.option(
    "--jobs",
    "-j",
    type=click.IntRange(min=0),
    metavar="N",
    help="Worker processes; 0 runs in this one.  [default: all cores]",
)
fresh_option = click.option("--fresh", is_flag=True, help="Run again what is already stored.")


def complete_configs(context: click.Context, parameter: click.Parameter, typed: str) -> list[CompletionItem]:
    """Bundled names and their folders, and the YAML files and folders at hand."""
    folder = bundled("configs")
    names = {path.relative_to(folder).with_suffix("").as_posix() for path in folder.rglob("*.yaml")}
    names |= {name.partition("/")[0] for name in names}
    if not (found := sorted(name for name in names if name.startswith(typed))):
        return [CompletionItem(typed, type="file")]
    # Shells offer either our words or their own files, never both.
    nearby = glob.glob(f"{glob.escape(typed)}*")  # noqa: PTH207
    found += [name for name in nearby if name.endswith((".yaml", ".yml")) or Path(name).is_dir()]
    return list(map(CompletionItem, dict.fromkeys(found)))
