"""What the commands print."""

import pandas as pd
from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from fdibench.problems.exhibit import Exhibit
from fdibench.reports.document import Listing
from fdibench.reports.findings import findings, headline
from fdibench.reports.sections.exhibits import listings
from fdibench.reports.wording import MISSING, figures, one_line, percent
from fdibench.results.record import Record
from fdibench.results.statistics.cases import Cases, groups

MOST_LINES = 40


def summary(record: Record) -> RenderableType:
    """Return one line for each strategy, and the findings."""
    cases = Cases(record.table)
    parts: list[RenderableType] = [Text(one_line(f"{record.suite}: {headline(cases)}"), "bold")]
    if not cases.rows.empty:
        parts.append(table(_strategies(cases), MOST_LINES))
    parts += [
        Text.assemble((f"{one_line(finding.topic)}: ", "bold"), one_line(finding.text))
        for finding in findings(record, cases)
    ]
    return Group(*parts)


def exhibit_tables(exhibit: Exhibit) -> RenderableType:
    """Return an exhibit's title, caption and tables."""
    tables = [table(listing) for listing in listings(exhibit) if not listing.frame.empty]
    return Group(Text(one_line(exhibit.title), "bold"), Text(one_line(exhibit.caption)), *tables)


def table(listing: Listing, most: int | None = None) -> RenderableType:
    """Return a table in which no text is read as markup, and none is cut off."""
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name, numeric in zip(listing.header, listing.numeric, strict=True):
        grid.add_column(Text(name), justify="right" if numeric else "left", overflow="fold")
    for row in listing.cells(most):
        grid.add_row(*map(Text, row))
    title = [Text(one_line(listing.title), "bold")] if listing.title else []
    hidden = len(listing.frame) - grid.row_count
    rest = [Text(f"and {hidden:,} more lines")] if hidden else []
    return Group(Text(), *title, grid, *rest, Text())


def _strategies(cases: Cases) -> Listing:
    lines = []
    for family, rows in groups(cases.rows, "family"):
        for place, (strategy, own) in enumerate(groups(rows, "strategy")):
            verified = own[own.verified]
            leading = verified[verified.index.isin(cases.leading.index)]
            guarantees = verified.guarantee.value_counts().index
            lines.append(
                {
                    "family": "" if place else family,
                    "strategy": strategy,
                    "guarantee": ", ".join(guarantees) or MISSING,
                    "verified": f"{len(verified)}/{len(own)}",
                    "median gap": leading.gap[leading.guarantee != "nominal"].dropna().median(),
                    "median s": leading.seconds.dropna().median(),
                }
            )
    return Listing("", "", pd.DataFrame(lines), {"median gap": percent, "median s": figures})
