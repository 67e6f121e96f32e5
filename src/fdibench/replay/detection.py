"""One log from end to end: its pieces pass by, and the alarms and notes remain."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pandas as pd

from fdibench.errors import InputError
from fdibench.logs.log import Chunk, Log
from fdibench.logs.pace import SHORT
from fdibench.replay.alarms import Alarms
from fdibench.replay.labels import Labels
from fdibench.replay.pieces import AnyMonitor, Piece
from fdibench.systems.arrays import Array


class Detection:
    """Iterate once over the pieces; the findings are complete after the last."""

    def __init__(self, monitor: AnyMonitor, log: Log) -> None:
        self.monitor, self.log = monitor, log
        self.alarms, self.judged, self.assumed = Alarms(monitor.fault_names), 0, 0
        self._checks, self._longest, self._watched = monitor.checks(), 0, 0
        self.labels: Labels | None = None
        self._raised, self._assumed_span = 0, [np.inf, -np.inf]

    def __iter__(self) -> Iterator[Piece]:
        for piece in self.monitor.run(_ahead(iter(self.log))):
            if len(piece.alarm):
                self._add(piece)
                yield piece
        if not self._watched:
            raise self._too_short()

    def _add(self, piece: Piece) -> None:
        self.alarms.add(piece)
        if piece.chunk.labels is not None:
            self.labels = self.labels or Labels()
            self.labels.add(piece.chunk.times, piece.chunk.labels, piece.alarm)
        self._checks.add(piece.chunk)
        self.judged += int(np.count_nonzero(piece.is_judged))
        self._watched += int(np.count_nonzero(_watched(piece)))
        self._longest = max(self._longest, int(piece.chunk.ages.max()) + 1)
        if piece.factors is not None:
            self._raised += int(((piece.factors > 1.01).any(axis=1) & _watched(piece)).sum())
        if piece.is_assumed is not None and len(times := piece.chunk.times[piece.is_assumed]):
            self.assumed += len(times)
            self._assumed_span = [min(self._assumed_span[0], times[0]), times[-1]]

    @property
    def warm_up(self) -> float:
        """In seconds, from the start and from each break."""
        return float(f"{self.monitor.warm_up.samples * self.log.period:.12g}")

    @property
    def unit(self) -> str:
        """Of time. Without stamps, only a model tells how long a sample is."""
        return "s" if self.log.has_stamps or self.monitor.period else "samples"

    @property
    def events(self) -> list[dict[str, Any]]:
        """A residual that hovers about its threshold does so within the filter's memory."""
        return self.alarms.events(max(SHORT * self.log.period, self.warm_up / 2))

    @property
    def doubt(self) -> str:
        """Why no alarm says nothing about this log, if that is so."""
        if len(self.alarms) or 2 * self.judged >= self.log.samples:
            return ""
        cause = "the rest lie in a warm-up; record for longer" + self._shorter
        if self._watched - self.judged > self.log.samples - self._watched:
            cause = "in the rest, missing values could hide a fault"
        return (
            f"only {self.judged:,} of the {self.log.samples:,} samples were judged, too few to "
            f"call the log healthy: {cause}{self._causes}"
        )

    @property
    def notes(self) -> list[str]:
        stuck = [name for name in self.log.constant if name in self.monitor.sensors]
        notes = [*self.monitor.notes, *self.log.notes]
        if self._raised:
            notes.append(
                f"in {self._raised:,} of the samples a threshold is raised, by the most that "
                "missing values can add to its residual"
            )
        if self.assumed:
            first, last = self._assumed_span
            notes.append(
                f"the thresholds are not proven in {self.assumed:,} of the samples, from "
                f"{first:.12g} to {last:.12g} s: a value that the log lacks is assumed to lie near "
                "those before and after it"
            )
        notes += [*(f"{name} is constant throughout" for name in stuck), *self._checks.notes]
        return notes + [self.doubt] * bool(self.doubt)

    @property
    def columns(self) -> list[str]:
        named = [f"named {fault}" for fault in self.monitor.fault_names]
        return [
            "time",
            *self.monitor.residual_names,
            "warm_up",
            "alarm",
            *named,
            "judged",
            "assumed",
        ]

    def cells(self, piece: Piece) -> tuple[list[Array], list[Array]]:
        """Return the `columns` of numbers, and those of flags."""
        is_assumed = np.zeros_like(piece.alarm) if piece.is_assumed is None else piece.is_assumed
        flags = [~_watched(piece), piece.alarm, *piece.named.T, piece.is_judged, is_assumed]
        return [piece.chunk.times, *piece.residuals.T], flags

    def frame(self, piece: Piece) -> pd.DataFrame:
        numbers, flags = self.cells(piece)
        columns = zip(self.columns, numbers + flags, strict=True)
        return pd.DataFrame(dict(columns), index=piece.chunk.rows)

    def to_dict(self) -> dict[str, Any]:
        return {
            "samples": self.log.samples,
            "warm_up": self.warm_up,
            "alarms": list(self.alarms),
            "notes": self.notes,
            "judged": self.judged,
            "assumed": self.assumed,
            "columns": self.log.taken,
            "events": self.events,
        } | ({"scores": self.labels.to_dict()} if self.labels else {})

    @property
    def _causes(self) -> str:
        return f" ({'; '.join(self.log.notes[:2])})" if self.log.notes else ""

    @property
    def _shorter(self) -> str:
        return self.monitor.shorter.format(seconds=f"{self._longest * self.log.period / 2:.3g}")

    def _too_short(self) -> InputError:
        """A log of which nothing was judged must not pass for a healthy one."""
        length = self._longest * self.log.period
        found = f"the log lasts {length:g} s"
        if self._longest < self.log.samples:
            found = f"the log's longest unbroken stretch lasts {length:g} s"
        return InputError(
            f"{self.log.source}: nothing can be judged: the design's warm-up is {self.warm_up:g} "
            f"s, and {found}{self._causes}; record for longer{self._shorter}"
        )


def _watched(piece: Piece) -> Array:
    return piece.is_judged if piece.is_watched is None else piece.is_watched


def _ahead(chunks: Iterator[Chunk]) -> Iterator[Chunk]:
    """Read the next chunk while this one is used. Parsing takes about half of the time."""
    # Once it has freed so large a block, glibc keeps its pages between chunks: a tenth of the time.
    np.empty(2**24, np.uint8)
    with ThreadPoolExecutor(1) as reader:
        coming = reader.submit(next, chunks, None)
        while (chunk := coming.result()) is not None:
            coming = reader.submit(next, chunks, None)
            yield chunk
