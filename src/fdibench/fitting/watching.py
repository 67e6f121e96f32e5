"""A calibrated monitor as `detect` runs it."""

from collections.abc import Iterable, Iterator
from itertools import compress

import numpy as np

from fdibench.fitting.monitor import CalibratedMonitor
from fdibench.fitting.recording import with_breaks
from fdibench.logs.log import Chunk
from fdibench.replay.pieces import Naming, Piece
from fdibench.replay.warm_up import WarmUp

KEPT = 1000
"""The samples of one chunk that are judged again with the next, to fill its first windows."""


class Watching:
    """Only the score has a threshold. The faults that it names are the signals themselves."""

    sensors: tuple[str, ...] = ()
    shorter = ""

    def __init__(self, monitor: CalibratedMonitor) -> None:
        self._rule, self.name, self.signals = monitor.rule, monitor.name, monitor.signals
        self.period, self.standing = monitor.period, monitor.standing
        self.notes = [f"when it was fitted: {note}" for note in monitor.notes]
        predicted = compress(monitor.signals, ~monitor.rule.is_given)
        self.residual_names = ["score", *(f"error {name}" for name in predicted)]
        self.fault_names, self.thresholds = list(monitor.signals), np.ones(1)
        self.namings: list[Naming] = []
        self.warm_up = WarmUp(monitor.rule.predictor.depth, "a prediction needs so long a past")

    def checks(self) -> "NoChecks":
        """Nothing was assumed, so nothing can be held against the log."""
        return NoChecks()

    def run(self, chunks: Iterable[Chunk]) -> Iterator[Piece]:
        before = np.zeros((0, len(self.signals)))
        for chunk in chunks:
            values, places = with_breaks(chunk, chunk.values)
            values, places = np.vstack([before, values]), places + len(before)
            errors, score, named, is_judged = (each[places] for each in self._rule.judge(values))
            before = values[-KEPT:]
            yield Piece(chunk, np.c_[score, errors], is_judged, score > 1, named).recorded()


class NoChecks:
    notes: list[str] = []  # noqa: RUF012

    def add(self, chunk: Chunk) -> None:
        pass
