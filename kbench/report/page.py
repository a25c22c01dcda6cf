"""A self-contained HTML page."""

import base64
from typing import Any

import jinja2

from kbench.report.tables.formats import header_of, without_repeats

MOST_ROWS = 1000


def render_page(**content: Any) -> str:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("kbench.report", "."),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["base64"] = lambda data: base64.b64encode(data).decode()
    templates.globals |= {"header_of": header_of, "without_repeats": without_repeats, "most_rows": MOST_ROWS}
    return templates.get_template("page.html").render(content)
