"""A design's residuals judged together, by a score that is calibrated on a healthy log."""

from collections.abc import Iterable, Iterator

import numpy as np

from fdibench.errors import InputError
from fdibench.logs.log import Chunk, Log
from fdibench.models.loop import sampled_loop
from fdibench.replay.joint import ENOUGH_BEYOND, WINDOW, Joint
from fdibench.replay.monitor import Monitor
from fdibench.replay.pieces import Naming, Piece
from fdibench.replay.recursion import Recursion
from fdibench.systems.arrays import Array

FEWEST, MOST, LATER = 50, 10**6, 24
"""The least and most samples that are calibrated on, and the later ages of a fault that count."""


class JointMonitor:
    """``monitor`` is calibrated already, so that its warm-up suits the healthy residuals."""

    def __init__(self, monitor: Monitor, healthy: Log, rate: float) -> None:
        self._monitor, parts = monitor, list[Array]()
        for piece in monitor.run(healthy):
            if sum(map(len, parts)) < MOST:
                parts.append(piece.residuals[piece.is_judged])
        if (count := sum(map(len, parts))) < FEWEST + 2 * len(monitor.thresholds):
            raise InputError(
                f"{healthy.source}: too short for --joint: {count} samples can be judged, expected "
                f"at least {FEWEST + 2 * len(monitor.thresholds)}; record for longer"
            )
        self._joint = Joint.of(np.vstack(parts), _steps(monitor), rate=rate)[0]
        aim = f"for false alarms in {rate:g} of the samples"
        if count * rate < ENOUGH_BEYOND:
            aim = "above its scores, as it is too short to show the rate of false alarms"
        self.standing = (
            f"calibrated jointly on {count:,} samples of {healthy.source}, {aim}; that is no "
            "proof, and holds only for runs like that one"
        )
        others = [note for note in monitor.notes if monitor.standing not in note]
        others = [note for note in others if "extrapolated" not in note]
        self.notes = [f"the threshold is {self.standing}", *others]
        self.name, self.signals, self.sensors = monitor.name, monitor.signals, monitor.sensors
        self.period, self.warm_up, self.shorter = monitor.period, monitor.warm_up, monitor.shorter
        self.residual_names, self.thresholds = ["score", *monitor.residual_names], np.ones(1)
        self.fault_names, self.checks = monitor.fault_names, monitor.checks
        self.namings: list[Naming] = []

    def run(self, chunks: Iterable[Chunk]) -> Iterator[Piece]:
        before = np.zeros((0, len(self._joint.centre)))
        for chunk, residuals, is_judged, _, named, *_ in self._monitor.run(chunks):
            judged = np.vstack([before, residuals[is_judged]])
            score, named = np.full(len(named), np.nan), np.zeros_like(named)
            score[is_judged], named[is_judged] = (
                each[len(before) :] for each in self._joint.judge(judged, is_exact=False)
            )
            before = judged[-WINDOW:]
            yield Piece(chunk, np.c_[score, residuals], is_judged, score > 1, named)


def _steps(monitor: Monitor) -> Array:
    """Return the residuals after a unit step of each fault, in the nominal loop."""
    model = monitor.model
    loop, longest = sampled_loop(model, model.nominal), 2 * max(monitor.warm_up.samples, WINDOW)
    ages = np.r_[np.arange(WINDOW), np.geomspace(WINDOW, longest, LATER).astype(int)]
    steps = []
    for fault in np.eye(len(model.signals.sizes))[model.signals.healthy :]:
        log = Recursion(loop).advance(np.tile(fault, (longest + 1, 1)))
        steps.append(Recursion(monitor.detector.system).advance(log)[ages])
    return np.stack(steps, axis=1)
