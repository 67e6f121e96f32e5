"""Summaries that compare contestants on one set of problems."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fdibench.systems.arrays import Array

SHIFT = 0.1
"""Seconds added to every time in a geometric mean, so that the quickest cases do not rule it."""


def shifted_geometric_mean(seconds: ArrayLike, shift: float = SHIFT) -> float:
    """Return exp(mean(log(seconds + shift))) - shift.

    >>> round(shifted_geometric_mean([0, 3], shift=1), 9)
    1.0
    """
    return float(np.exp(np.mean(np.log(np.asarray(seconds, dtype=float) + shift))) - shift)


def performance_profiles(seconds: pd.DataFrame) -> dict[str, tuple[Array, Array]]:
    """Return for each column the sorted ratios to the row's best, and the share of rows reached.

    NaN is a failure: it never counts as reached, and its row stays in the denominator.
    """
    seconds = seconds.clip(lower=1e-9)
    ratios = seconds.div(seconds.min(axis=1), axis=0)
    profiles = {}
    for name in ratios.columns:
        reached = np.sort(ratios[name].dropna().to_numpy())
        profiles[name] = (reached, np.arange(1.0, len(reached) + 1) / len(ratios))
    return profiles


def pareto_front(x: ArrayLike, y: ArrayLike, tolerance: float = 0.0) -> list[int]:
    """Return, by rising x, the points whose y is lower by ``tolerance`` than all before them.

    >>> pareto_front([1, 2, 3, 3], [5, 6, 2, 1])
    [0, 3]
    """
    heights = np.asarray(y, dtype=float)
    front: list[int] = []
    for index in np.lexsort((heights, np.asarray(x, dtype=float))):
        if not front or heights[index] < heights[front[-1]] - tolerance:
            front.append(int(index))
    return front


def common_ground(
    present: pd.DataFrame, merit: Callable[[int, int], tuple[int, ...]]
) -> tuple[pd.Index, pd.Index]:
    """Return rows and at least two columns that are true throughout, or nothing.

    The columns are those of some row; ``merit(rows, columns)``, of the counts, chooses among them.
    """
    flags = present.to_numpy(dtype=bool)
    blocks = [
        (flags[:, pattern].all(axis=1), pattern)
        for pattern in np.unique(flags, axis=0)
        if pattern.sum() > 1
    ]
    if not blocks:
        return present.index[:0], present.columns[:0]
    rows, columns = max(blocks, key=lambda block: merit(block[0].sum(), block[1].sum()))
    return present.index[rows], present.columns[columns]


def race(rows: pd.DataFrame, case: list[str], contestant: str) -> pd.DataFrame:
    """Return seconds by case and contestant, on the largest block that all were entered for.

    A case is NaN unless most of its seeds are verified. A contestant that was always skipped
    never ran, and is left out.
    """
    started = rows[contestant][rows.status != "skipped"].unique()
    rows = rows[rows[contestant].isin(started)]
    keys = [rows[name] for name in (*case, contestant)]
    times = rows.seconds.where(rows.verified).groupby(keys, dropna=False).median()
    share = rows.verified.groupby(keys, dropna=False).mean()
    entered = share.unstack().reindex(columns=started).notna()
    cases, contestants = common_ground(entered, lambda r, c: (r * (c - 1), c))
    return times.where(share > 0.5).unstack().loc[cases, contestants]
