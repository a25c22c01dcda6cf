"""Writing an experiment's report from its store alone."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from kbench.formats.readings import how_read
from kbench.report.files import Output, csv_text, write_whole
from kbench.report.page.render import render_page
from kbench.report.references import bibliography, merge_bibliographies, setup_as_latex
from kbench.report.remarks import failures, remarks, timing_remarks, typesetting_remarks
from kbench.report.results import Results, open_results
from kbench.report.setup import how_runs_were_made
from kbench.report.tables.formats import as_csv, as_markdown
from kbench.report.tables.latex import as_latex
from kbench.report.tables.layout import build_table
from kbench.report.tables.table import Table
from kbench.report.verdicts.published import SCORECARD, score


@dataclass(frozen=True)
class Digest:
    """What the terminal shows of a report."""

    tables: list[Table]
    remarks: list[str]
    errors: list[str]
    page: Path | None


def build_report(folder: Path, full: bool = True, in_scorecard: bool = False) -> Digest:
    """Unless `full`, write only runs.csv and summary.csv. `in_scorecard` says that one is about to be written."""
    with open_results(folder) as results:
        write_whole(results.folder / "runs.csv", csv_text(results.runs_frame()))
        write_whole(results.folder / "summary.csv", csv_text(results.summary_frame()))
        specs = results.document["report"]["tables"]
        tables = [table for spec in ([{}] if specs is None else specs) if (table := build_table(results, spec))]
        page, warnings = _write_documents(results, tables, in_scorecard) if full else (None, _of_times(results, tables))
        return Digest(tables, remarks(results) + warnings, [line for line, _ in failures(results)], page)


def _of_times(results: Results, views: list[Any]) -> list[str]:
    return timing_remarks(results, frozenset().union(*(view.clocks for view in views)))


def _write_documents(results: Results, tables: list[Table], in_scorecard: bool) -> tuple[Path, list[str]]:
    # Matplotlib is slow to import.
    from kbench.report.figures import kinds, latex
    from kbench.report.page.explorer import explorer_data

    output, (drawings, warnings), scored = Output(results.folder), kinds.draw_figures(results), score(results)
    beside_paper, figures = scored.tables() if scored else [], []
    for table in tables + beside_paper:
        stem = output.stem("tables", table.name)
        output.write(f"{stem}.csv", as_csv(table))
        output.write(f"{stem}.md", as_markdown(table))
        output.write(f"{stem}.tex", as_latex(table, results.name, Path(stem).name))
    for drawing in drawings:
        stem = output.stem("figures", drawing.name)
        for suffix, content in drawing.files.items():
            output.write(f"{stem}.{suffix}", content)
        output.write(f"{stem}.csv", csv_text(drawing.data))
        output.write(f"{stem}.tex", latex.as_latex(drawing, results.name, Path(stem).name, results.math))
        figures.append((Path(stem).name, drawing))
    output.write("references.bib", bibliography(results, {drawing.spec["kind"] for drawing in drawings}))
    output.write("setup.tex", setup_as_latex(results))
    merge_bibliographies(results.folder.parent)
    texts = {text for drawing in drawings for text in (drawing.title, drawing.note, drawing.spec.get("caption") or "")}
    texts = texts.union(*(table.texts() for table in tables))
    warnings = _of_times(results, [*tables, *drawings]) + typesetting_remarks(texts, results.math) + warnings
    curves = next((drawing.spec for drawing in drawings if drawing.spec["kind"] == "convergence"), None)
    has_scorecard = scored and (in_scorecard or (results.folder.parent / SCORECARD).exists())
    page = render_page(
        scorecard=f"../{SCORECARD}" if has_scorecard else None,
        tally=scored and scored.tally(),
        name=results.name,
        math=results.math,
        title=results.document["report"]["title"] or results.name,
        description=results.document["description"],
        remarks=remarks(results) + warnings,
        failures=failures(results),
        tables=tables,
        offered=[results.folder / name for name in ("summary.csv", "runs.csv", "references.bib", "setup.tex")],
        curves=explorer_data(results, curves) if drawings else None,
        figures=figures,
        sections=[(f"Beside {scored.source}", beside_paper)] if scored else [],
        config=results.document["text"],
        files=how_read(results.readings()),
        overrides=results.document["overrides"],
        setup=" ".join(how_runs_were_made(results)),
        environments=results.environments(),
    )
    output.write("report.html", page)
    output.finish()
    return results.folder / "report.html", warnings
