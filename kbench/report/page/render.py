"""Filling in the page."""

import base64
import functools
import hashlib
import importlib.util
import json
import re
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup, escape

from kbench.report.files import csv_text
from kbench.report.mathematics import as_html
from kbench.report.tables.formats import as_csv, header_of, without_repeats
from kbench.report.tables.latex import as_latex
from kbench.report.tables.table import Table
from kbench.report.wording import SHORT_LABELS, SYMBOLS, printable, with_powers

MOST_ROWS = 1000
LARGEST_DOWNLOAD = 1_000_000
MEDIA = {"pdf": "application/pdf", "svg": "image/svg+xml", "csv": "text/csv"}
HERE = Path(__file__).parent


@functools.cache
def _plotly() -> str:
    """The script that the plotly package ships. The package itself is slow to import, and not needed."""
    spec = importlib.util.find_spec("plotly")
    assert spec and spec.origin
    return (Path(spec.origin).parent / "package_data/plotly.min.js").read_text(encoding="utf-8")


def _base64(content: bytes) -> str:
    return base64.b64encode(content).decode()


def _downloads(drawing: Any) -> dict[str, str]:
    small = len(drawing.data) < LARGEST_DOWNLOAD // 20
    files = drawing.files | ({"csv": csv_text(drawing.data).encode(errors="replace")} if small else {})
    fitting = (suffix for suffix in MEDIA if suffix in files and len(files[suffix]) <= LARGEST_DOWNLOAD)
    return {suffix: f"data:{MEDIA[suffix]};base64,{_base64(files[suffix])}" for suffix in fitting}


def _table_downloads(table: Table, experiment: str) -> dict[str, str]:
    texts = {"csv": as_csv(table), "tex": as_latex(table, experiment)}
    return {suffix: _embedded(text.encode(errors="replace")) for suffix, text in texts.items()}


def _embedded(text: bytes) -> str:
    return f"data:application/octet-stream;base64,{_base64(text)}"


def _address_of(file: Path) -> str:
    """A small file is in the page, which can then be sent alone. A large one is linked."""
    return _embedded(file.read_bytes()) if file.stat().st_size <= LARGEST_DOWNLOAD else file.name


def _with_code(text: str) -> Markup:
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def printed(text: str) -> str:
    """As figures have it: eps=1/3^2 becomes ε = 1/3²."""
    if "$" in text:
        return text
    spelt = re.sub(r"(^|, )(\w+)=", lambda found: f"{found[1]}{SYMBOLS.get(found[2], found[2])}\u00a0=\u00a0", text)
    return with_powers(SYMBOLS.get(text) or SHORT_LABELS.get(text) or spelt)


def printed_header(table: Table) -> list[str]:
    return list(map(printed, header_of(table)))


def render_page(math: bool = False, curves: dict[str, Any] | None = None, **content: Any) -> str:
    scripts = [(HERE / "tables.js").read_text(encoding="utf-8")]
    scripts += [_plotly(), (HERE / "explorer.js").read_text(encoding="utf-8")] if curves else []
    loader = jinja2.FileSystemLoader(HERE)
    templates = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    templates.filters["base64"] = _base64
    templates.filters["typeset"] = lambda text, own=None: Markup(as_html(printable(text), math if own is None else own))
    templates.globals |= {
        "printed_header": printed_header,
        "printed": printed,
        "without_repeats": without_repeats,
        "most_rows": MOST_ROWS,
    }
    templates.globals |= {"as_latex": as_latex, "downloads": _downloads}
    templates.globals |= {"table_downloads": _table_downloads, "address_of": _address_of}
    templates.filters["with_code"] = _with_code
    return templates.get_template("page.html").render(
        content,
        scripts=list(map(Markup, scripts)),
        # Only these scripts may run, whatever a user's text holds.
        hashes=[_base64(hashlib.sha256(script.encode()).digest()) for script in scripts],
        curves=curves and Markup(json.dumps(curves, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c")),
    )
