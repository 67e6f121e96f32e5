"""A file's channels, each with a name, its own stamps and its values, block by block."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fdibench.errors import InputError, shown
from fdibench.formats.tables.cells import MISSING, Numbers, as_text
from fdibench.formats.tables.opening import open_tables
from fdibench.formats.tables.table import Hints, Table
from fdibench.logs.clock import Origin
from fdibench.logs.columns import LABELS, Columns, find_columns
from fdibench.logs.long_tables import widened
from fdibench.logs.notes import Notes
from fdibench.logs.stamps import Stamps
from fdibench.systems.arrays import Array

LARGEST = 1e30
"""A larger value is an instrument's word for none, such as 9.9e37."""
HEALTHY = r"(?i)normal|healthy|ok|good|no|false|no ?fault"


class Channel(NamedTuple):
    """Channels on one clock have the same array of stamps, in seconds. What is missing is NaN."""

    stamps: Array
    rows: Array
    values: Array


class Channels:
    """Iterate once. ``names`` has the ``signals``, and then the labels if the hints name any."""

    def __init__(
        self,
        source: Any,
        signals: Sequence[str] | None,
        period: float | None,
        hints: Hints,
        label: str,
    ) -> None:
        self._numbers = Numbers(hints.decimal)
        with ExitStack() as files:
            tables = open_tables(source, label, hints, self._numbers, files)
            self.table, self._columns = _fitting(tables, signals, hints)
            self._files = files.pop_all()
        self.notes = Notes(self.table.source, self.table.place)
        self.faults: list[str] = []
        self.signals, self.taken = self._columns.signals, self._columns.taken
        self.names = [*self.signals, *([] if hints.labels is None else [LABELS])]
        origin = Origin()
        self._stamps = {
            time: Stamps(time, hints.time_unit, origin, self._numbers, self.notes)
            for time in self._columns.times
            if time is not None
        }
        self.has_stamps = bool(self._stamps or self.table.step)
        self._step = self.table.step or period or 1.0
        if not self.has_stamps and period:
            self.notes.say(
                f"found no time column, so the samples are taken to be {period:g} s apart, and a "
                "gap would go unseen; --column time= gives one"
            )
        for note in self._columns.notes:
            self.notes.say(note)

    @property
    def knows_unit(self) -> bool:
        return all(stamps.knows_unit for stamps in self._stamps.values())

    def close(self) -> None:
        self._files.close()

    def __iter__(self) -> Iterator[list[Channel]]:
        places, times = self._columns.places, self._columns.times
        wanted = {*places, *(k for time in self._stamps for k in (time.place, time.date))}
        blank, count = np.zeros(0, int), 0
        for block in self.table.read(sorted(k for k in wanted if k is not None)):
            for _, column in block.items():
                if self._numbers.mark is None and column.dtype.kind == "O":
                    self._numbers.learn(as_text(column))
            rows = block.index.to_numpy()
            values = [self._values(block[k], n) for n, k in enumerate(places)]
            stamps = {time: each.seconds(block) for time, each in self._stamps.items()}
            for time, seconds in stamps.items():
                if (is_lost := np.isnan(seconds)).any():
                    own = [
                        each[is_lost] for each, k in zip(values, times, strict=True) if k == time
                    ]
                    lost_rows = rows[is_lost][~np.isnan(own).all(axis=0)]
                    self._note_unstamped(as_text(block[time.place].loc[lost_rows]))
            if not self._stamps:
                # Without stamps an empty row is a lost sample, unless nothing follows it.
                filled = np.flatnonzero(~np.isnan(values).all(axis=0))
                if not len(filled):
                    blank = np.r_[blank, rows]
                    continue
                end, lost = filled[-1] + 1, np.full(len(blank), np.nan)
                rows, blank = np.r_[blank, rows[:end]], rows[end:]
                values = [np.r_[lost, each[:end]] for each in values]
                counted = np.round((count + np.arange(len(rows))) * self._step, 12)
                count += len(rows)
            if len(rows):
                yield [
                    Channel(counted if time is None else stamps[time], rows, each)
                    for time, each in zip(times, values, strict=True)
                ]

    def _note_unstamped(self, cells: pd.Series) -> None:
        def what(k: int) -> str:
            found = f"the time {shown(cells.iloc[k])}" if cells.iloc[k] else "no time"
            return f"found {found}; the row is left out"

        self.notes.each("rows without a time", cells.index, what)

    def _values(self, column: pd.Series, number: int) -> Array:
        name = self.names[number]
        values, wrong = self._numbers.read(column, f"{self.notes.source}: {self.table.place}", name)
        if number == len(self.signals) and column.dtype.kind == "O":
            text = as_text(column)
            is_word = (np.isnan(values) & ~text.str.fullmatch(MISSING)).to_numpy(bool)
            return np.where(is_word, ~text.str.fullmatch(HEALTHY).to_numpy(bool), values)

        def fault(k: int) -> str:
            text = f"{name}: found {shown(wrong.iloc[k])}, which is no number"
            self.faults.append(f"{self.table.place} {wrong.index[k]}: {text}")
            return text

        self.notes.each("cells that are no numbers", wrong.index, fault)
        is_none = np.abs(values) > LARGEST
        return np.where(is_none, np.nan, values) if is_none.any() else values


def _fitting(
    tables: list[Table], signals: Sequence[str] | None, hints: Hints
) -> tuple[Table, Columns]:
    fitting, errors = [], []
    for table in tables:
        try:
            table = widened(table, signals, hints)
            fitting.append((table, find_columns(table, signals, hints)))
        except InputError as error:
            errors.append(str(error))
    if not fitting:
        raise InputError("\n".join(dict.fromkeys(errors)))
    if len(fitting) > 1:
        both = " and ".join(table.source for table, _ in fitting)
        raise InputError(f"{both} each have the columns; choose one with --sheet")
    return fitting[0]
