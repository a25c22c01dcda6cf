"""Progress and tables, for a program that calls `kbench.run`."""

import html
import importlib
import sys
from collections.abc import Iterable
from typing import Any

from kbench.report.build import Digest
from kbench.report.mathematics import as_html, as_plain
from kbench.report.tables.formats import as_text, header_of, without_repeats
from kbench.report.tables.table import Table
from kbench.runner.experiments import Progress

MOST_ROWS = 200


def is_running() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


def progress_bar(name: str, shown: bool) -> Progress:
    def follow(outcomes: Iterable[Any], count: int) -> Iterable[Any]:
        from tqdm import tqdm

        return tqdm(outcomes, desc=name, total=count, unit="run") if shown else outcomes

    return follow


def display(digest: Digest) -> None:
    for table in digest.tables:
        text = f"{as_text(table)}\n\n{as_plain(table.note, table.math)}"
        if is_running():
            shell = importlib.import_module("IPython.display")
            shell.display({"text/html": _as_html(table), "text/plain": text}, raw=True)
        else:
            print(text)
    for line in digest.remarks + digest.errors + [f"Report: {digest.page}"] * bool(digest.page):
        print(line)


def _as_html(table: Table) -> str:
    """The classes keep a notebook's own typesetter away from dollar signs."""
    head = "".join(f"<th>{as_html(text, table.math)}</th>" for text in header_of(table))
    rows = (
        "".join(
            f"<td><b>{html.escape(f.marked)}</b></td>" if f.best else f"<td>{as_html(f.marked, table.math)}</td>"
            for f in row
        )
        for row in without_repeats(table)[:MOST_ROWS]
    )
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    note = f"The first {MOST_ROWS} rows. " * (len(table.rows) > MOST_ROWS) + as_html(table.note, table.math)
    caption = f"<caption>{as_html(table.title, table.math)}</caption>"
    whole = f"<table>{caption}<tr>{head}</tr>{body}</table><p>{note}</p>"
    return f'<div class="tex2jax_ignore mathjax_ignore">{whole}</div>'
