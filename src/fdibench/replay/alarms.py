"""Alarms as unbroken runs of samples above a threshold."""

from collections.abc import Iterator
from itertools import compress
from typing import Any

import numpy as np

from fdibench.replay.pieces import Piece
from fdibench.systems.arrays import Array


class Alarms:
    """They are kept as arrays, since a residual near its threshold raises very many."""

    def __init__(self, faults: list[str]) -> None:
        self.faults, self._is_on = faults, False
        self._runs: list[tuple[Array, Array, Array]] = []

    def add(self, piece: Piece) -> None:
        alarm, times = piece.alarm, piece.chunk.times
        follows = alarm & (piece.chunk.ages > 0) & np.r_[self._is_on, alarm[:-1]]
        self._is_on = bool(alarm[-1])
        if not alarm.any():
            return
        starts = np.flatnonzero(alarm & ~np.r_[False, follows[1:]])
        ends = np.flatnonzero(alarm & ~np.r_[follows[1:], False])
        run = times[starts], times[ends], np.logical_or.reduceat(piece.named, starts)
        if follows[0]:
            _, earlier_ends, earlier_named = self._runs[-1]
            earlier_ends[-1] = run[1][0]
            earlier_named[-1] |= run[2][0]
            run = run[0][1:], run[1][1:], run[2][1:]
        if len(run[0]):
            self._runs.append(run)

    @property
    def spans(self) -> tuple[Array, Array]:
        """The time of each alarm's first sample, and of its last."""
        starts, ends = (np.concatenate([[], *(run[k] for run in self._runs)]) for k in (0, 1))
        return starts, ends

    def events(self, pause: float) -> list[dict[str, Any]]:
        """Merge alarms that no more than a pause parts. ``alarms`` counts those of an event."""
        if not self._runs:
            return []
        (starts, ends), named = self.spans, np.vstack([run[2] for run in self._runs])
        firsts = np.flatnonzero(np.r_[True, starts[1:] - ends[:-1] > pause])
        counts = np.diff(firsts, append=len(starts))
        merged = starts[firsts], ends[firsts + counts - 1], np.logical_or.reduceat(named, firsts)
        pairs = zip(self._listed(merged), counts.tolist(), strict=True)
        return [event | {"alarms": count} for event, count in pairs]

    def __len__(self) -> int:
        return sum(len(starts) for starts, _, _ in self._runs)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        for run in self._runs:
            yield from self._listed(run)

    def _listed(self, run: tuple[Array, Array, Array]) -> Iterator[dict[str, Any]]:
        for start, end, named in zip(*(array.tolist() for array in run), strict=True):
            yield {"start": start, "end": end, "faults": list(compress(self.faults, named))}
