"""The tightest and the fastest of some methods, judged in pairs on the problems both verified."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fdibench.results.statistics.performance import common_ground

EQUAL_BOUNDS = 1e-4
"""Bounds closer than this, relatively, differ by solver accuracy alone."""


@dataclass(frozen=True)
class Price:
    """What the fastest method saves and gives up, on the problems it shares with the tightest.

    ``time_ratio`` is a geometric mean. The excesses are of its bound over the tightest's.
    """

    problems: int
    time_ratio: float
    median_excess: float
    worst_excess: float


@dataclass(frozen=True)
class Ranking:
    """``ties`` are as tight as the tightest on every problem that they share with it.

    ``methods`` are those ranked: every two of them verified some problem in common.
    """

    tightest: str
    fastest: str
    ties: list[str]
    price: Price | None
    methods: list[str]


def medians(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """Return a column of the verified rows by problem and method, as the median over seeds."""
    verified = rows[rows.verified]
    table = verified.groupby(["problem_id", "method"])[column].median().unstack()
    return table.reindex(columns=verified.method.unique())


def rankings(rows: pd.DataFrame) -> Iterator[tuple[Ranking, pd.DataFrame]]:
    """Yield rankings, each with the verified rows of the problems on which its tightest met rivals.

    The next ranking is of the other problems, since a winner may suit only a few.
    """
    rows = rows[rows.verified]
    while ranking := rank(rows):
        own = rows[rows.method.isin(ranking.methods)]
        own = own[own.problem_id.isin(own.problem_id[own.method == ranking.tightest])]
        own = own[own.groupby("problem_id").method.transform("nunique") > 1]
        yield rank(own) or ranking, own
        rows = rows[~rows.problem_id.isin(own.problem_id)]


def rank(rows: pd.DataFrame) -> Ranking | None:
    """Rank rows of one family and guarantee; None unless two methods verified one problem."""
    if rows.method[rows.verified].nunique() < 2:
        return None
    bounds, seconds = medians(rows, "bound"), medians(rows, "seconds").clip(lower=1e-9)
    methods = _rivals(seconds.notna())
    if not methods:
        return None
    bound = {name: bounds[name].to_numpy() for name in methods}
    time = {name: seconds[name].to_numpy() for name in methods}

    def lower(a: str, b: str) -> int:
        return int(np.sum(bound[a] < bound[b] * (1 - EQUAL_BOUNDS)))

    def tighter(a: str, b: str) -> bool:
        return lower(a, b) > lower(b, a)

    def faster(a: str, b: str) -> bool:
        return bool(np.nansum(np.log(time[a] / time[b])) < 0)

    def losses(beats: Callable[[str, str], bool], name: str) -> int:
        return sum(beats(other, name) for other in methods)

    reach = seconds.count()
    fastest = min(methods, key=lambda m: (losses(faster, m), -reach[m]))
    tightest = min(methods, key=lambda m: (losses(tighter, m), -reach[m], losses(faster, m)))
    ties = [m for m in methods if m != tightest and lower(m, tightest) == lower(tightest, m) == 0]
    price = None if tightest == fastest else _price(bounds, seconds, tightest, fastest)
    return Ranking(tightest, fastest, ties, price, methods)


def _rivals(verified: pd.DataFrame) -> list[str]:
    """Return many methods, of which every two verified some problem in common."""
    rivals = list(common_ground(verified, lambda problems, methods: (methods, problems))[1])
    for name in verified.columns.drop(rivals) if rivals else ():
        if verified[rivals][verified[name]].any().all():
            rivals.append(name)
    return rivals


def _price(bounds: pd.DataFrame, seconds: pd.DataFrame, tightest: str, fastest: str) -> Price:
    ratios = (seconds[tightest] / seconds[fastest]).dropna()
    excess = (bounds[fastest] / bounds[tightest].where(bounds[tightest] > 0) - 1).dropna()
    return Price(len(ratios), float(np.exp(np.log(ratios).mean())), excess.median(), excess.max())
