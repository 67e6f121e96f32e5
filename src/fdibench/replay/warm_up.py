"""How long a detector that starts from rest must wait, when the plant does not start from rest.

Its residual is then the sum of two responses: to what enters the loop from the start on, and to
the state that the loop was left in. Early on, the worst of that sum may lie above the threshold.
"""

from typing import NamedTuple

import numpy as np

from fdibench.problems.detector.detector import Detector, residuals_of
from fdibench.problems.detector.levels import Levels, peak_weights
from fdibench.problems.detector.memory import CAUTION, memory_of
from fdibench.problems.detector.reach import Reach, sums_above
from fdibench.replay.recursion import powers_applied
from fdibench.systems.arrays import Array
from fdibench.systems.statespace import System

ROUNDING = 1e-15
"""The share that a start may add to a threshold that leaves no room above its proof."""
ALIKE, NEAR = 1e-6, 0.02
"""Peaks that differ by under the share ALIKE count as the same, and a proof by NEAR as theirs."""
TOLERATED = 0.05
"""The share that a start may add to a threshold that is not proven."""
WORK = 2e8


class WarmUp(NamedTuple):
    samples: int
    assumption: str


def proven_warm_up(detector: Detector, reach: Reach, proven: list[Levels]) -> WarmUp:
    """Return the samples after which no start can raise an alarm, or a name, by itself."""
    residuals = residuals_of(detector.system)
    latest = [
        memory_of(residual, reach.faulty, _room(detector, k, proven[k]))
        for k, residual in enumerate(residuals)
    ]
    order, inputs = reach.loops[0].B.shape
    work = sum(latest) * len(reach.loops) * (order + 1) * (order + inputs)
    if not reach.has_every_corner or work > WORK:
        return WarmUp(max(latest), _stayed_within("the thresholds hold"))

    weights = peak_weights(reach.signals)
    weights[:, 1:] += weights[:, :1]  # A name is held against H + N.
    # No residual is judged before each of its states has been filled.
    samples = max(len(residual.A) for residual in residuals)
    for k in np.argsort(latest)[::-1]:
        named = np.flatnonzero(detector.named_by == k)
        levels = np.r_[detector.threshold[k], detector.naming_level[named]]
        own, peaks = weights[:, np.r_[0, named + 1]], np.zeros((len(reach.loops), len(levels)))
        for point, loop in enumerate(reach.loops):
            if samples < latest[k]:
                samples, peaks[point] = _first_safe(
                    loop, residuals[k], own, levels, range(samples, latest[k])
                )
        highest = np.r_[proven[k].healthy, proven[k].naming[named]]
        if reach.is_uncertain and not _is_worst_at_a_corner(peaks, reach.is_corner, highest):
            samples = max(samples, latest[k])
    return WarmUp(
        samples,
        "after it the thresholds hold from any state that signals of the declared sizes can leave "
        "the plant in; worked out at the corners of the box, and at points inside",
    )


def tolerable_warm_up(detector: Detector, reach: Reach) -> WarmUp:
    """Return the samples after which a start adds little to thresholds that are not proven."""
    pairs = zip(residuals_of(detector.system), detector.threshold, strict=True)
    samples = max(memory_of(each, reach.faulty, TOLERATED * top) for each, top in pairs)
    return WarmUp(samples, _stayed_within(f"the start adds under {TOLERATED:.0%} of a threshold"))


def _is_worst_at_a_corner(peaks: Array, is_corner: Array, proven: Array) -> bool:
    """Otherwise the room that no point needs may be a worse plant's between them, not a start's."""
    at_corners = peaks[is_corner].max(axis=0, initial=0.0)
    is_near_the_proof = proven <= (1 + NEAR) * at_corners
    return bool((is_near_the_proof & (peaks.max(axis=0) <= (1 + ALIKE) * at_corners)).all())


def _room(detector: Detector, residual: int, proven: Levels) -> float:
    """Return how much may be added to a residual before it alarms, or names a fault."""
    threshold, names = detector.threshold[residual], detector.named_by == residual
    below_naming = (detector.naming_level - proven.naming)[names]
    room = below_naming.min(initial=threshold - proven.healthy)
    return float(max(room, ROUNDING * threshold))


def _first_safe(
    loop: System, residual: System, weights: Array, levels: Array, span: range
) -> tuple[int, Array]:
    """Return the sample of the span from which on the levels hold, and the peak of each."""
    order = len(loop.A)
    A = np.block([[loop.A, np.zeros((order, len(residual.A)))], [residual.B @ loop.C, residual.A]])
    B = np.vstack([loop.B, residual.B @ loop.D])
    rows = powers_applied(np.hstack([residual.D @ loop.C, residual.C]), A, span.stop)[:, 0]
    impulses = np.vstack([residual.D @ loop.D, rows[:-1] @ B])
    so_far = np.cumsum(np.abs(impulses) @ weights, axis=0)
    room = levels - so_far
    peak = so_far[-1] + sums_above(A, B, rows[-1:])[0] @ weights
    from_state = rows[:, :order]
    # Most samples pass even if every state of the loop is at its largest at once.
    largest = sums_above(loop.A, loop.B, np.eye(order)) @ weights
    doubtful = np.flatnonzero(~(np.abs(from_state) @ largest <= room).all(axis=1))
    doubtful = doubtful[doubtful >= span.start]
    if len(doubtful):
        worst = sums_above(loop.A, loop.B, from_state[doubtful]) @ weights
        doubtful = doubtful[~(worst <= room[doubtful]).all(axis=1)]
    return int(doubtful[-1]) + 1 if len(doubtful) else span.start, peak


def _stayed_within(promise: str) -> str:
    return (
        f"after it {promise}, if before it no signal was over {CAUTION:g} times what the declared "
        "sizes let it reach"
    )
