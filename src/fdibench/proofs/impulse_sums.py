"""l1 norms of long responses. Where a stretch of time keeps its sign, its sum is one product."""

import math

import numpy as np

from fdibench.proofs.impulse import mass
from fdibench.proofs.impulse_response import Response
from fdibench.proofs.intervals import TINY, UNIT, Interval, raised
from fdibench.systems.arrays import Array

SHORTEST_STRETCH = 128
NEGLIGIBLE = 1e-8
AT_ONCE = 2**16


def l1_norms(response: Response, output: int) -> Interval:
    """Enclose one output's norm from each input."""
    rows, columns = response.rows[output], response.columns
    flat = columns.reshape(-1, columns.shape[-1])
    centre, radius = np.zeros(len(flat)), np.full(len(flat), math.inf)
    if len(rows) >= SHORTEST_STRETCH:
        centre, radius = _without_samples(rows, flat)
    usual = centre.reshape(len(columns), -1).mean(axis=1).repeat(columns.shape[1])
    wide = np.flatnonzero(~(radius <= NEGLIGIBLE * usual + math.sqrt(TINY)))
    for some in np.array_split(wide, len(wide) * len(rows) // AT_ONCE + 1):
        sums = mass((flat[some] @ rows.T)[:, None])
        centre[some], radius[some] = sums.centre, sums.radius
    by_stretch = Interval(centre, radius).rearranged(lambda x: x.reshape(len(columns), -1))
    first = Interval(np.abs(response.direct[output]), response.error[output])
    return first + (by_stretch @ np.ones((columns.shape[1], 1)))[:, 0]


def _without_samples(rows: Array, columns: Array) -> tuple[Array, Array]:
    """Enclose the sum of |rows c| for each column c, tightly if its terms have one sign.

    They lie within a Euclidean distance ``spread`` of a constant ``level``.
    """
    count, order = rows.shape
    mean = rows.mean(axis=0)
    away = Interval.of(rows) - mean
    sums = rows.T @ Interval.of(np.ones((count, 1)))
    forms = Interval.joined([away.mT @ away, mean[:, None], sums], 1)
    # The slack has room for the rounding of this product, and of the next with the columns.
    sizes, values = np.abs(columns), columns @ forms.centre
    slack = sizes @ (forms.radius + 2 * (order + 2) * UNIT * np.abs(forms.centre))
    slack = raised(slack + TINY, order + 4)
    square = np.abs(np.vecdot(values[:, :order], columns)) + np.vecdot(slack[:, :order], sizes)
    spread = raised(np.sqrt(square + TINY**2), order + 6)
    (level, total), (level_slack, total_slack) = np.abs(values[:, order:].T), slack[:, order:].T

    keeps_sign = level > raised(spread + level_slack, 1)
    most = raised(count * (level + level_slack) + math.sqrt(count) * spread, 6)
    return total.copy(), np.where(keeps_sign, total_slack, np.maximum(most, total))
