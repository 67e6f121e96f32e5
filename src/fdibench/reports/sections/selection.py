"""Which problems get a figure of their own."""

import pandas as pd

from fdibench.reports.wording import counted


def fullest(rows: pd.DataFrame, most: int = 2) -> tuple[list[str], str]:
    """Return each family's ``most`` problems with the most rows, and a sentence on the others."""
    counts = rows.groupby(["family", "problem_id"], sort=False).size()
    places = counts.groupby(level=0).rank(method="first", ascending=False)
    chosen = [problem for _, problem in counts.index[places <= most]]
    others = len(counts) - len(chosen)
    return chosen, f" Not drawn: {counted(others, 'more problem')}." if others else ""
