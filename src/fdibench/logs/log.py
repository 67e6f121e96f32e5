"""A log as chunks of times and signals, with every break in it marked and noted."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fdibench.errors import InputError
from fdibench.formats.tables.cells import Numbers, as_text
from fdibench.formats.tables.opening import open_tables
from fdibench.formats.tables.table import Hints, Table
from fdibench.logs.clock import Clock
from fdibench.logs.columns import TIME, Columns, find_columns, time_unit
from fdibench.logs.pace import PER_SECOND, Pace
from fdibench.systems.arrays import Array

LARGEST = 1e30
"""A larger value is an instrument's word for none, such as 9.9e37."""
NOTED = 5


class Chunk(NamedTuple):
    """``ages`` counts the whole samples since the last break, and is -1 where one is missing."""

    rows: Array
    times: Array
    values: Array
    ages: Array


class Log:
    """Iterate once. ``notes`` and ``samples`` are complete, and a bad log refused, by the end."""

    def __init__(
        self, source: Any, signals: Sequence[str], period: float, hints: Hints, label: str = "log"
    ) -> None:
        self.signals, self.period, self.samples = signals, period, 0
        self.notes: list[str] = []
        self.constant: list[str] = []
        self._numbers = Numbers(hints.decimal)
        with ExitStack() as files:
            tables = open_tables(source, label, hints, self._numbers, files)
            self._table, self._columns = _fitting(tables, signals, hints)
            self._files = files.pop_all()
        self.source = self._table.source
        self._where = f"{self.source}: {self._table.place}"
        self._unit = hints.time_unit or time_unit(self._columns.unit)
        self._clock: Clock | None = None
        self._pace = Pace(self._where, period, self._unit is not None)
        self._breaks: Counter[str] = Counter()
        self._age = -1
        self._lowest, self._highest = np.full((2, len(signals)), np.nan)

    def close(self) -> None:
        self._files.close()

    def __iter__(self) -> Iterator[Chunk]:
        if self._columns.time is None:
            self.notes.append(
                f"found no time column, so the samples are taken to be {self.period:g} s apart, "
                "and a gap would go unseen; --column time= gives one"
            )
        for rows, times, values in self._samples():
            if times is None:
                times = (self.samples + np.arange(len(rows))) * self.period
            self.samples += len(rows)
            self._lowest = np.fmin(self._lowest, np.fmin.reduce(values))
            self._highest = np.fmax(self._highest, np.fmax.reduce(values))
            yield Chunk(rows, times, values, self._ages(rows, times, values))
        self._conclude()

    def _samples(self) -> Iterator[tuple[Array, Array | None, Array]]:
        """A row with nothing in it is a lost sample only if no time says so, and more follows."""
        signals, time, date, _ = self._columns
        blank = np.zeros(0, int)
        wanted = sorted(k for k in (*signals, time, date) if k is not None)
        for block in self._table.read(wanted):
            for _, column in block.items():
                if self._numbers.mark is None and column.dtype.kind == "O":
                    self._numbers.learn(as_text(column))
            pairs = zip(signals, self.signals, strict=True)
            values = np.array([self._numbers.read(block[k], self._where, n) for k, n in pairs]).T
            values[~(np.abs(values) <= LARGEST)] = np.nan
            rows, is_blank = block.index.to_numpy(), np.isnan(values).all(axis=1)
            if time is not None:
                times = self._seconds(block)
                if (is_blank := is_blank & np.isnan(times)).any():
                    rows, times, values = rows[~is_blank], times[~is_blank], values[~is_blank]
                if len(rows):
                    yield rows, times, values
            elif is_blank.all():
                blank = np.r_[blank, rows]
            else:
                if len(blank):
                    yield blank, None, np.full((len(blank), len(signals)), np.nan)
                end = len(rows) - np.argmin(is_blank[::-1])
                yield rows[:end], None, values[:end]
                blank = rows[end:]

    def _seconds(self, block: pd.DataFrame) -> Array:
        _, time, date, unit = self._columns
        stamps = block[time]
        if self._clock is None and not self.samples and _are_clock_times(stamps):
            self._clock = Clock(self._where, self._unit)
        if self._clock is not None:
            return self._clock.seconds(stamps, None if date is None else block[date])
        if stamps.dtype.kind == "O":
            stamps = self._without_unit(as_text(stamps))
        if unit and self._unit is None and unit != "index" and not self.samples:
            self.notes.append(f"the time's unit {unit!r} is taken to be seconds; see --time-unit")
        seconds = self._numbers.read(stamps, self._where, TIME) / PER_SECOND[self._unit or "s"]
        return np.where(np.isfinite(seconds), seconds, np.nan)

    def _without_unit(self, stamps: pd.Series) -> pd.Series:
        """MATLAB writes a duration as 0.5 sec."""
        first = re.fullmatch(r"[-+.,0-9]+( ?[^\W\d]+)", stamps.iloc[0]) if len(stamps) else None
        if first is None or (unit := time_unit(first[1])) is None or self._unit not in (None, unit):
            return stamps
        self._unit, stamps = unit, stamps.str.removesuffix(first[1])
        self._numbers.learn(stamps)
        return stamps

    def _ages(self, rows: Array, times: Array, values: Array) -> Array:
        after_gaps, steps = self._pace.gaps(times, rows)
        for k, step in zip(after_gaps[:NOTED], steps, strict=False):
            kind = "a gap" if step > self.period else "a step that is too short"
            self._note("gaps", rows[k], f"{kind}, from {times[k] - step:.12g} to {times[k]:.12g} s")
        self._breaks["gaps"] += len(after_gaps[NOTED:])

        is_missing = np.isnan(values).any(axis=1) | np.isnan(times)
        goes_on = self._age < 0 and self.samples > len(rows)
        firsts = np.flatnonzero(is_missing & ~np.r_[goes_on, is_missing[:-1]])
        for k in firsts[:NOTED]:
            names = compress(self.signals, np.isnan(values[k]))
            when = "" if np.isnan(times[k]) else f" at {times[k]:.12g} s"
            self._note("missing values", rows[k], f"{', '.join(names) or TIME} is missing{when}")
        self._breaks["missing values"] += len(firsts[NOTED:])

        index = np.arange(len(rows))
        starts = np.where(is_missing, index + 1, -1 - self._age)
        starts[after_gaps] = np.maximum(starts[after_gaps], after_gaps)
        ages = index - np.maximum.accumulate(starts)
        self._age = int(ages[-1])
        return np.asarray(ages)

    def _note(self, kind: str, row: int, what: str) -> None:
        self._breaks[kind] += 1
        if self._breaks[kind] <= NOTED:
            self.notes.append(f"{self._table.place} {row}: {what}; the warm-up restarts after it")

    def _conclude(self) -> None:
        if not self.samples:
            raise InputError(f"{self.source}: the log is empty: found no rows of numbers")
        names = np.array(self.signals)
        if absent := ", ".join(names[np.isnan(self._lowest)]):
            raise InputError(f"{self.source}: {absent}: the column is empty")
        is_constant = self._lowest == self._highest
        if is_constant.all():
            raise InputError(
                f"{self.source}: the log is constant: no signal changes in its {self.samples:,} "
                "samples, so it shows nothing; check the recording, and the choice of columns"
            )
        self.constant = names[is_constant].tolist()
        for kind, count in self._breaks.items():
            if count > NOTED:
                self.notes.append(f"and {count - NOTED:,} more {kind}; each restarts the warm-up")
        self.notes += [*self._table.notes, *self._pace.notes]


def _fitting(tables: list[Table], signals: Sequence[str], hints: Hints) -> tuple[Table, Columns]:
    fitting, errors = [], []
    for table in tables:
        try:
            fitting.append((table, find_columns(table, signals, hints.columns)))
        except InputError as error:
            errors.append(str(error))
    if not fitting:
        raise InputError("\n".join(dict.fromkeys(errors)))
    if len(fitting) > 1:
        both = " and ".join(table.source for table, _ in fitting)
        raise InputError(f"{both} each have the columns; choose one with --sheet")
    return fitting[0]


def _are_clock_times(stamps: pd.Series) -> bool:
    if stamps.dtype.kind != "O":
        return stamps.dtype.kind in "mM"
    return bool(as_text(stamps).head(100).str.contains(r"\d:\d").any())
