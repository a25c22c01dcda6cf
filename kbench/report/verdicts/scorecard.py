"""One scorecard for the experiments of several papers."""

import urllib.parse
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from kbench.config.sections import SETUPS
from kbench.report.files import csv_text, write_whole
from kbench.report.page.render import render_page
from kbench.report.results import find_experiments, open_results
from kbench.report.tables.formats import as_markdown
from kbench.report.tables.table import Field, Table
from kbench.report.verdicts.claims import Tested
from kbench.report.verdicts.published import SCORECARD, Compared, Score, chance_notes, score
from kbench.support.errors import InputError, counted

MEANINGS = {
    "matches": "Our value is within the tolerance that its config states, or the published one is within our spread.",
    "differs": "It is not. Where the config knows a reason, that stands beside the verdict.",
    "set-up not given": "The paper does not say enough to repeat the experiment, so the value is not judged.",
    "holds, fails": "The claim is true of every case that was run, or false of at least one.",
    "undecided": "The runs cannot tell, as when one was cut off at its limit.",
    "not run": "A run is missing or raised an error, or the config names a cell or a quantity that no run has.",
    "stated": "The paper gives the whole set-up.",
    "inferred": "We supplied a part of the set-up from the paper's text or from custom, without trying others.",
    "fitted": "We chose a part of the set-up because it gives the published values, so a match says little.",
    "spread": "The paper reports one random instance. Our spread is the range of our runs, or its central 95%.",
    "percentile": "The share of our runs that lie below the published value.",
}


class Finding(NamedTuple):
    text: str
    is_listed: bool
    """False if the config explains it."""
    is_unexpected: bool
    is_of_time: bool


def findings(one: Score) -> Iterator[Finding]:
    """Each value or claim that is not borne out."""
    words = {"differs": "differs", "fails": "does not bear out", "undecided": "leaves undecided", "not run": "lacks"}
    for figure in (figure for figure in one.figures if figure.verdict in words):
        values = f"{figure.ours or 'no'} {figure.quantity}, published {figure.published}, tolerance {figure.tolerance}"
        text = f"{one.experiment} {words[figure.verdict]}: {figure.cell}: {values.removesuffix(', tolerance ')}"
        yield Finding(text, not figure.reason, figure.verdict != "undecided" and not figure.reason, figure.is_of_time)
    for claim in (claim for claim in one.claims if claim.verdict in words):
        text = f"{one.experiment} {words[claim.verdict]}: {claim.says}. {claim.evidence}"
        is_unexpected = claim.verdict != "undecided" and not claim.reason
        yield Finding(text, not claim.reason, is_unexpected, bool(claim.implementation))


def write_scorecard(folders: list[Path], out: Path, remarks: list[str]) -> tuple[list[Table], list[Score]]:
    """For these folders, and for any other paper under `out`. Returns its summaries and the scores."""
    scores: list[Score] = []
    environments: list[dict[str, str]] = []
    remarks = list(remarks)
    for folder in dict.fromkeys([*folders, *(found for found in find_experiments(out) if found != out)]):
        try:
            with open_results(folder) as results:
                if scored := score(results):
                    scores.append(scored)
                    environments += [found for found in results.environments() if found not in environments]
        except InputError as error:
            remarks.append(f"Left out: {error}")
    replaced = {one.instead_of for one in scores}
    scores = [one for one in scores if one.experiment not in replaced or one.folder in folders]
    for name, kind, part in (
        ("scorecard", Compared, "figures"),
        ("scorecard-claims", Tested, "claims"),
        ("scorecard-observations", Tested, "observations"),
    ):
        rows = [(s.source, s.experiment, *row) for s in scores for row in getattr(s, part)]
        write_whole(out / f"{name}.csv", csv_text(pd.DataFrame(rows, columns=["source", "experiment", *kind._fields])))
    summaries = [table for table in (_of_values(scores), _of_claims(scores)) if table.rows]
    sections: dict[str, list[Table]] = {}
    links: dict[str, str] = {}
    for one in scores:
        tables = one.tables()
        sections.setdefault(one.source, []).extend(tables)
        links |= {table.title: f"{urllib.parse.quote(one.folder.name)}/report.html" for table in tables}
    tables = [*summaries, *(table for group in sections.values() for table in group)]
    write_whole(out / "scorecard.md", "\n".join(map(as_markdown, tables)))
    page = render_page(
        title="Scorecard",
        remarks=remarks,
        tables=summaries,
        meanings=MEANINGS,
        sections=sections.items(),
        links=links,
        environments=environments,
    )
    write_whole(out / SCORECARD, page)
    return summaries, scores


def _summary(
    name: str, title: str, stubs: list[str], counts: dict[tuple[str, ...], Counter[str]], usual: list[str]
) -> Table:
    columns = usual + [rare for rare in ("undecided", "not run") if any(count[rare] for count in counts.values())]
    rows = [
        [*map(Field, names), *(Field(str(count[column]), is_number=True, rank=count[column]) for column in columns)]
        for names, count in counts.items()
        if count
    ]
    return Table(name, title, stubs, [[("", column)] for column in columns], rows)


def _of_values(scores: list[Score]) -> Table:
    sources = [*dict.fromkeys(one.source for one in scores), "all"]
    counts: dict[tuple[str, ...], Counter[str]] = {(name, setup): Counter() for name in sources for setup in SETUPS}
    for one in scores:
        for figure in one.figures:
            counts[one.source, figure.setup][figure.verdict] += 1
            counts["all", figure.setup][figure.verdict] += 1
    columns = ["matches", "differs", "set-up not given"]
    table = _summary("scorecard", "Published values", ["publication", "set-up"], counts, columns)
    earned = counts["all", "stated"] + counts["all", "inferred"]
    judged = counted(earned["matches"] + earned["differs"], "judged value")
    headline = f"Where the set-up was not fitted, {earned['matches']} of {judged} match."
    table.note = " ".join([headline, *chance_notes([figure for one in scores for figure in one.figures])])
    return table


def _of_claims(scores: list[Score]) -> Table:
    counts: dict[tuple[str, ...], Counter[str]] = {}
    for one in scores:
        counts.setdefault((one.source,), Counter()).update(claim.verdict for claim in one.claims)
    counts["all",] = sum(counts.values(), Counter())
    table = _summary("scorecard-claims", "Claims", ["publication"], counts, ["holds", "fails"])
    table.note = "A claim about time counts once for each implementation. Our own observations are not counted."
    return table
