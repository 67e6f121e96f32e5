"""A long signal thinned as it streams by, and laid out for a chart in SVG.

Matplotlib is not used here: importing it and drawing take longer than a million samples do.
"""

import math
from typing import NamedTuple

import numpy as np

from fdibench.systems.arrays import Array

LEFT, RIGHT, TOP, BOTTOM = 70, 980, 10, 170
"""The frame of a chart, in its own units."""
EDGES = {"LEFT": LEFT, "RIGHT": RIGHT, "TOP": TOP, "BOTTOM": BOTTOM}
KEPT = 4 * (RIGHT - LEFT)


class Trace:
    """Rows of time, value and whether it was judged. Every peak and trough is kept.

    ``raised`` has rows of time and the threshold's factor, from the first gap on.
    """

    def __init__(self) -> None:
        self.points, self._stretch = np.zeros((0, 3)), 1
        self.raised = np.zeros((0, 2))

    def add(self, times: Array, values: Array, is_judged: Array, factors: Array | None) -> None:
        self._stretch = max(self._stretch, 2 * len(values) // KEPT)
        # Each change keeps its two sides, so that no line runs across a warm-up.
        changes = np.flatnonzero(is_judged[1:] != is_judged[:-1])[: KEPT // 8]
        kept = np.sort(np.r_[_extremes(values, self._stretch), changes, changes + 1])
        new = np.column_stack([times[kept], values[kept], is_judged[kept]])
        self.points = np.vstack([self.points, new])
        if len(self.points) > 2 * KEPT:
            self.points = self.points[_extremes(self.points[:, 1], 8)]
            self._stretch *= 4
        if factors is not None:
            kept = _extremes(factors, self._stretch)
            self.raised = np.vstack([self.raised, np.column_stack([times[kept], factors[kept]])])
            if len(self.raised) > 2 * KEPT:
                self.raised = self.raised[_extremes(self.raised[:, 1], 8)]

    @property
    def peak(self) -> float:
        """The largest size that was judged."""
        return float(np.fmax.reduce(np.abs(self.points[self.points[:, 2] > 0, 1]), initial=0.0))


class Frame(NamedTuple):
    """Time runs from ``first`` to ``last``, and values from ``-top`` or 0 to ``top``."""

    first: float
    last: float
    top: float
    is_signed: bool = True

    @property
    def bottom(self) -> float:
        return -self.top if self.is_signed else 0.0

    def x(self, times: Array) -> Array:
        return LEFT + (RIGHT - LEFT) * (times - self.first) / ((self.last - self.first) or 1.0)

    def y(self, values: Array) -> Array:
        shares = np.clip((values - self.bottom) / (self.top - self.bottom), 0, 1)
        return np.asarray(BOTTOM - (BOTTOM - TOP) * shares)

    def path(self, trace: Trace, judged: bool) -> str:
        """Return the line of the samples that were judged, or of the others."""
        times, values, is_judged = trace.points.T
        return self._line(times, values, np.isfinite(times + values) & (is_judged == judged))

    def raised(self, trace: Trace, threshold: float) -> str:
        """Return the two lines of a threshold, where missing values have raised it."""
        times, factors = trace.raised.T
        shows = np.convolve(np.r_[0, factors > 1.01, 0], [1, 1, 1])[2:-2] > 0
        return "".join(self._line(times, side * threshold * factors, shows) for side in (1, -1))

    def _line(self, times: Array, values: Array, shows: Array) -> str:
        starts = (shows & ~np.r_[False, shows[:-1]])[shows]
        places = self.x(times[shows]).tolist(), self.y(values[shows]).tolist()
        points = zip(starts.tolist(), *places, strict=True)
        return "".join(
            f"M{x:.1f} {y:.1f}h0" if new else f"L{x:.1f} {y:.1f}" for new, x, y in points
        )


def round_values(low: float, high: float, most: int) -> list[tuple[float, str]]:
    """Return the ticks of an axis, with their labels.

    >>> [label for _, label in round_values(-0.13, 0.13, 4)]
    ['-0.1', '0', '0.1']
    """
    least = ((high - low) or 1.0) / most
    power = 10.0 ** math.floor(math.log10(least))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least)
    ticks = [k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1)]
    return [(tick, f"{tick:.12g}") for tick in ticks]


def _extremes(values: Array, stretch: int) -> Array:
    """Return the indices of both ends, and of the peak and trough of each stretch."""
    whole = len(values) - len(values) % stretch
    has_holes = np.isnan(values.sum())
    filled = np.nan_to_num(values) if has_holes else values
    picks = [np.array([0, len(values) - 1])]
    for start, blocks in ((0, filled[:whole].reshape(-1, stretch)), (whole, filled[None, whole:])):
        if blocks.size:
            firsts = start + stretch * np.arange(len(blocks))
            picks += [firsts + blocks.argmax(axis=1), firsts + blocks.argmin(axis=1)]
    indices = np.sort(np.concatenate(picks))
    return indices[np.diff(indices, prepend=-1) > 0]
