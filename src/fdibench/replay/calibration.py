"""Thresholds from a healthy log, for a stated rate of false alarms. They prove nothing."""

import math
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from fdibench.errors import InputError
from fdibench.logs.log import Log
from fdibench.replay.monitor import Monitor
from fdibench.replay.warm_up import tolerable_warm_up

FEWEST, KEPT = 30, 10**5
"""The fewest samples that tell anything, and the most of each residual's largest that are kept."""
LEAST_SHARE = 1e-6


def calibrated(monitor: Monitor, log: Log, rate: float) -> Monitor:
    """Give each residual an equal share of the rate, which is a share of the samples.

    A threshold is the log's own quantile. Where few samples lie beyond that, and so it is down to
    chance, it is at least a normal distribution's.
    """
    old, assumptions = monitor.detector, monitor.checks()
    width = len(old.threshold)
    wait = tolerable_warm_up(old, monitor.reach).samples
    count, sums, squares, largest = 0, np.zeros(width), np.zeros(width), np.zeros((0, width))
    passing, first = 0, math.inf
    for piece in monitor.run(log):
        assumptions.add(piece.chunk)
        passing += int(piece.alarm.sum())
        first = min(first, piece.chunk.times[piece.alarm].min(initial=math.inf))
        settled = piece.residuals[piece.chunk.ages >= wait]
        count, sums = count + len(settled), sums + settled.sum(axis=0)
        squares += (settled**2).sum(axis=0)
        largest = np.vstack([largest, np.abs(settled)])
        if len(largest) > 2 * KEPT:
            largest = np.partition(largest, -KEPT, axis=0)[-KEPT:]
    if count < FEWEST:
        raise InputError(
            f"{log.source}: too short to calibrate on: {count} of its {log.samples:,} samples come "
            f"after the warm-up of {wait:,}, expected at least {FEWEST}"
        )

    rank = min(max(math.floor((count + 1) * rate / width), 1), KEPT)
    seen = np.partition(largest, -rank, axis=0)[-rank]
    mean = sums / count
    normal = np.abs(mean) - NormalDist().inv_cdf(rate / width / 2) * np.sqrt(
        np.abs(squares / count - mean**2)
    )
    least = np.minimum(normal, old.threshold) if rank < FEWEST else 0.0
    threshold = np.maximum(seen, np.maximum(least, LEAST_SHARE * old.threshold))
    # What the other faults may add to a residual cannot be seen in a healthy log.
    others = old.naming_level - old.threshold[old.named_by]
    detector = old._replace(threshold=threshold, naming_threshold=threshold[old.named_by] + others)

    standing = (
        f"calibrated on {count:,} samples of {log.source}, for false alarms in {rate:g} of the "
        "samples; they are not proven, and hold only for runs like that one"
    )
    notes = [*monitor.notes, f"the thresholds are {standing}"]
    if count * rate < width:
        notes.append(f"{log.source} is too short to show that rate, so it is extrapolated")
    if passing:
        which, cause = "proven", "the model is wrong, or that log is not healthy"
        if not monitor.is_proven:
            which, cause = "design's", "that threshold is too low"
        notes.append(
            f"the healthy log {log.source} passes the {which} threshold in {passing:,} samples, "
            f"from {first:.12g} s on, so {cause}"
        )
    notes += [f"{log.source}: {note}" for note in (*log.notes, *assumptions.notes)]
    return replace(
        monitor,
        detector=detector,
        warm_up=tolerable_warm_up(detector, monitor.reach),
        is_proven=False,
        standing=standing,
        notes=tuple(notes),
    )
