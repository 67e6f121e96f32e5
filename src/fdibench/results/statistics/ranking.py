"""The tightest and the fastest of some methods, judged in pairs on the problems both verified."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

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
    """``ties`` are as tight as the tightest on every problem that they share with it."""

    tightest: str
    fastest: str
    ties: list[str]
    price: Price | None


def medians(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """Return a column of the verified rows by problem and method, as the median over seeds."""
    verified = rows[rows.verified]
    table = verified.groupby(["problem_id", "method"])[column].median().unstack()
    return table.reindex(columns=verified.method.unique())


def rank(rows: pd.DataFrame) -> Ranking | None:
    """Rank rows of one family and guarantee; None unless two methods verified one problem."""
    bounds, seconds = medians(rows, "bound"), medians(rows, "seconds").clip(lower=1e-9)
    contested = seconds.notna().sum(axis=1) > 1
    methods = [name for name in seconds.columns if seconds[name][contested].notna().any()]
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
    ties = [
        name
        for name in methods
        if name != tightest
        and np.isfinite(bound[name] + bound[tightest]).any()
        and lower(name, tightest) == lower(tightest, name) == 0
    ]
    return Ranking(tightest, fastest, ties, _price(bounds, seconds, tightest, fastest))


def _price(
    bounds: pd.DataFrame, seconds: pd.DataFrame, tightest: str, fastest: str
) -> Price | None:
    ratios = (seconds[tightest] / seconds[fastest]).dropna()
    if tightest == fastest or ratios.empty:
        return None
    excess = (bounds[fastest] / bounds[tightest].where(bounds[tightest] > 0) - 1).dropna()
    return Price(len(ratios), float(np.exp(np.log(ratios).mean())), excess.median(), excess.max())
