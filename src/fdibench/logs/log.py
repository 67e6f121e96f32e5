"""A log as chunks of samples. Every format gives channels, and one step puts them on a grid."""

from collections.abc import Collection, Iterator, Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from fdibench.errors import InputError
from fdibench.formats.tables.table import Hints
from fdibench.logs.channels import Channels
from fdibench.logs.grid import Grid, Samples
from fdibench.logs.pace import SHORT
from fdibench.logs.placing import Placing
from fdibench.systems.arrays import Array


class Chunk(NamedTuple):
    """One sample a period, with NaN for what is missing.

    Attributes
    ----------
    rows
        The file's row of each sample, or 0 for one that only fills a short gap.
    ages
        The samples since the log's start or its last break, which is a gap of over `SHORT`; -1
        within a break. A gap is a stretch that lacks a held signal, or all signals.
    runs
        The samples since any value was missing; -1 where one is.
    doubts
        How far each value is assumed to be off, if any was interpolated or held.
    labels
        The column of labels, if one was asked for.
    """

    rows: Array
    times: Array
    values: Array
    ages: Array
    runs: Array
    doubts: Array | None = None
    labels: Array | None = None


class Log:
    """Iterate once. ``notes`` and ``samples`` are complete, and a bad log refused, by the end.

    Parameters
    ----------
    signals
        The names to look for; None takes every column of numbers but the time and the labels.
    period
        The grid's seconds; None takes the log's own, or 1 if it has no stamps.
    sensors
        The signals that are readings of an instant, and so are missing where they were not taken.
        The others are held from one value to the next.
    label
        What to call a log that has no file.
    """

    def __init__(
        self,
        source: Any,
        signals: Sequence[str] | None,
        period: float | None,
        hints: Hints,
        label: str = "log",
        sensors: Collection[str] = (),
    ) -> None:
        self._channels = channels = Channels(source, signals, period, hints, label)
        self.signals, self.source, self.samples = channels.signals, channels.notes.source, 0
        self.taken, self.has_stamps = channels.taken, channels.has_stamps
        self.constant: list[str] = []
        self._notes, self._period = channels.notes, period
        is_held = [name not in sensors for name in channels.names]
        self._placing = Placing(channels, period, is_held)
        self._grid = Grid(self._placing, channels.names, is_held, self._notes)
        self._is_held = np.array(is_held[: len(self.signals)])
        self._tick, self._time, self._age, self._run, self._lost = np.nan, np.nan, -1, -1, SHORT + 1
        self._last_real, self._was_missing = np.nan, False
        self._lowest, self._highest = np.full((2, len(self.signals)), np.nan)

    @property
    def period(self) -> float:
        """One that the log gives is known from the first chunk on."""
        return self._period or self._placing.pace.period

    @property
    def notes(self) -> list[str]:
        return [*self._notes.texts, *self._channels.table.notes]

    def close(self) -> None:
        self._channels.close()

    def __iter__(self) -> Iterator[Chunk]:
        width = len(self.signals)
        for samples in self._grid:
            values = samples.values[:, :width]
            self.samples += int(np.count_nonzero(samples.rows))
            self._lowest = np.fmin(self._lowest, np.fmin.reduce(values))
            self._highest = np.fmax(self._highest, np.fmax.reduce(values))
            doubts = None if samples.doubts is None else samples.doubts[:, :width]
            labels = samples.values[:, width] if samples.values.shape[1] > width else None
            ages, runs = self._counted(samples, np.isnan(values))
            yield Chunk(samples.rows, samples.times, values, ages, runs, doubts, labels)
        self._conclude()

    def _counted(self, samples: Samples, is_missing: Array) -> tuple[Array, Array]:
        ticks, index = samples.ticks, np.arange(len(samples.ticks))
        if ticks[-1] - self._tick == len(ticks) and self._run >= 0 and not is_missing.any():
            ages, runs = index + (self._age + 1), index + (self._run + 1)
            self._last_real, self._time = ticks[-1], samples.times[-1]
        else:
            is_cut = np.diff(ticks, prepend=self._tick) != 1
            is_lost = is_missing[:, self._is_held].any(axis=1) | is_missing.all(axis=1)
            whole = np.maximum.accumulate(np.where(is_lost, -1 - self._lost, index))
            cut = np.maximum.accumulate(np.where(is_cut, index, -1 - self._lost))
            waits = is_lost & ((index - whole > SHORT) | (cut > whole))
            self._lost = SHORT + 1 if waits[-1] else index[-1] - whole[-1]
            ages = _since(waits, is_cut, self._age)
            runs = _since(np.asarray(is_missing.any(axis=1)), is_cut, self._run)
            self._note_gaps(samples, is_missing)
        self._tick, self._age, self._run = ticks[-1], int(ages[-1]), int(runs[-1])
        return ages, runs

    def _note_gaps(self, samples: Samples, is_missing: Array) -> None:
        if not len(real := np.flatnonzero(samples.rows)):
            return
        rows, times = samples.rows[real], np.r_[self._time, samples.times[real]]
        skips = np.diff(samples.ticks[real], prepend=self._last_real) - 1
        gaps = np.flatnonzero(skips > 0)

        def gap(k: int) -> str:
            before, after = times[gaps[k] : gaps[k] + 2]
            kind = "a gap" if after - before > self.period else "a step that is too short"
            outcome = "; the warm-up restarts after it" if skips[gaps[k]] > SHORT else ""
            return f"{kind}, from {before:.12g} to {after:.12g} s{outcome}"

        self._notes.each("gaps", rows[gaps], gap)
        is_regular = [not habit.spacing for habit in self._grid.habits[: len(self.signals)]]
        is_missing = is_missing[real] & is_regular
        lacks = np.asarray(is_missing.any(axis=1))
        firsts = np.flatnonzero(lacks & ~np.r_[self._was_missing, lacks[:-1]])

        def missing(k: int) -> str:
            names = ", ".join(compress(self.signals, is_missing[firsts[k]]))
            return f"found no value of {names} at {times[firsts[k] + 1]:.12g} s"

        self._notes.each("missing values", rows[firsts], missing)
        self._last_real, self._time, self._was_missing = (
            samples.ticks[real[-1]],
            times[-1],
            lacks[-1],
        )

    def _conclude(self) -> None:
        causes = "".join(f"; {note}" for note in self._channels.faults[:1])
        if not self.samples:
            raise InputError(f"{self.source}: the log is empty: found no rows of numbers{causes}")
        names = np.array(self.signals)
        if absent := ", ".join(names[np.isnan(self._lowest)]):
            remark = causes or self._channels.table.remark
            raise InputError(f"{self.source}: {absent}: the column has no numbers{remark}")
        is_constant = self._lowest == self._highest
        if is_constant.all():
            raise InputError(
                f"{self.source}: the log is constant: no signal changes in its {self.samples:,} "
                "samples, so it shows nothing; check the recording, and the choice of columns"
            )
        self.constant = names[is_constant].tolist()
        self._placing.pace.conclude()


def _since(is_out: Array, is_cut: Array, last: int) -> Array:
    """Count on from ``last``: -1 where a sample is out, and from 0 after that or at a cut."""
    index = np.arange(len(is_out))
    starts = np.where(is_out, index + 1, np.where(is_cut, index, -1 - last))
    return np.asarray(index - np.maximum.accumulate(starts))
