"""Writing an experiment's report from its store alone."""

from dataclasses import dataclass
from pathlib import Path

from kbench.formats.readings import how_read
from kbench.report.files import Output, csv_text, write_whole
from kbench.report.page import render_page
from kbench.report.remarks import failures, remarks
from kbench.report.results import Results, open_results
from kbench.report.tables.formats import as_csv, as_markdown
from kbench.report.tables.latex import as_latex
from kbench.report.tables.layout import Table, build_table
from kbench.report.verdicts.published import score

TABLE_FORMATS = {"csv": as_csv, "md": as_markdown, "tex": as_latex}


@dataclass(frozen=True)
class Digest:
    """What the terminal shows of a report."""

    tables: list[Table]
    remarks: list[str]
    errors: list[str]
    page: Path | None


def build_report(folder: Path, full: bool = True) -> Digest:
    """Unless `full`, write only runs.csv and summary.csv."""
    with open_results(folder) as results:
        write_whole(results.folder / "runs.csv", csv_text(results.runs_frame()))
        write_whole(results.folder / "summary.csv", csv_text(results.summary_frame()))
        specs = results.document["report"]["tables"]
        tables = [table for spec in ([{}] if specs is None else specs) if (table := build_table(results, spec))]
        page = _write_documents(results, tables) if full else None
        return Digest(tables, remarks(results), [line for line, _ in failures(results)], page)


def _write_documents(results: Results, tables: list[Table]) -> Path:
    from kbench.report.figures.kinds import draw_figures  # Matplotlib is slow to import

    output, drawings = Output(results.folder), draw_figures(results)
    scored = score(results)
    beside_paper = scored.tables() if scored else []
    for table in tables + beside_paper:
        stem = output.stem("tables", table.name)
        for suffix, render in TABLE_FORMATS.items():
            output.write(f"{stem}.{suffix}", render(table))
    for drawing in drawings:
        stem = output.stem("figures", drawing.name)
        output.write(f"{stem}.png", drawing.png)
        output.write(f"{stem}.pdf", drawing.pdf)
        output.write(f"{stem}.csv", csv_text(drawing.data))
    page = render_page(
        title=results.document["report"]["title"] or results.name,
        description=results.document["description"],
        remarks=remarks(results),
        failures=failures(results),
        tables=tables,
        figures=drawings,
        sections=[(f"Beside {scored.source}", beside_paper)] if scored else [],
        config=results.document["text"],
        files=how_read(results.readings()),
        overrides=results.document["overrides"],
        environments=results.environments(),
    )
    output.write("report.html", page)
    output.finish()
    return results.folder / "report.html"
