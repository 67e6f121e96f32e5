"""A column of time as seconds: numbers in some unit, or clock times."""

import re

import numpy as np
import pandas as pd

from fdibench.errors import InputError, shown
from fdibench.formats.tables.cells import MISSING, Numbers, as_text
from fdibench.formats.tables.table import TimeUnit
from fdibench.logs.clock import HOUR, Clock, Origin, are_clock_times
from fdibench.logs.headers import TIME, time_unit
from fdibench.logs.notes import Notes
from fdibench.logs.pace import PER_SECOND
from fdibench.logs.time_columns import Time
from fdibench.systems.arrays import Array

PAUSE = 600
"""The seconds that the step across a change of the clock may last."""
EPOCHS = (1.2e9, 2.5e9)
"""The seconds since 1970 from 2008 to 2049."""


class Stamps:
    def __init__(
        self, time: Time, unit: TimeUnit | None, origin: Origin, numbers: Numbers, notes: Notes
    ) -> None:
        self._time, self._numbers, self._notes = time, numbers, notes
        self._where = f"{notes.source}: {notes.place}"
        self._unit = unit or time_unit(time.unit)
        self._clock = Clock(self._where, self._unit, origin)
        self._is_clock: bool | None = None
        self._scale: float | None = None
        self._last, self._shift = np.nan, 0.0

    @property
    def knows_unit(self) -> bool:
        return bool(self._unit or self._is_clock)

    def seconds(self, block: pd.DataFrame) -> Array:
        """Return NaN for a stamp that cannot be read, unless the first ones are mostly such."""
        stamps, is_first = block[self._time.place], self._is_clock is None
        if is_first and len(stamps):
            self._is_clock = are_clock_times(stamps)
        if self._is_clock:
            dates = None if self._time.date is None else block[self._time.date]
            seconds = self._across_the_change(self._clock.seconds(stamps, dates), block.index)
        else:
            seconds = self._counted(stamps)
        if is_first and stamps.dtype.kind == "O" and (is_lost := np.isnan(seconds)).any():
            lost = as_text(stamps[is_lost])
            wrong = lost[~lost.str.fullmatch(MISSING).to_numpy(bool)]
            if len(wrong) > (~is_lost).sum():
                raise InputError(
                    f"{self._where} {wrong.index[0]}: found the time {shown(wrong.iloc[0])}, "
                    "expected a number, or a clock time such as 13:05:59.5 or 2024-12-31 13:05:59; "
                    "choose another column with --column time=HEADER, or none with time=none"
                )
        return seconds

    def _counted(self, stamps: pd.Series) -> Array:
        if stamps.dtype.kind == "O":
            stamps = self._without_unit(as_text(stamps))
        if self._time.unit not in ("", "index") and self._unit is None:
            self._notes.say(
                f"the time's unit {self._time.unit!r} is taken to be seconds; see --time-unit"
            )
        counts = self._numbers.read(stamps, self._where, TIME)[0]
        if self._unit is None and self._scale is None and len(counts):
            self._scale = self._epoch_scale(np.fmax.reduce(counts))
        seconds = counts / (PER_SECOND[self._unit] if self._unit else self._scale or 1.0)
        seconds[np.isinf(seconds)] = np.nan
        return seconds

    def _epoch_scale(self, count: float) -> float:
        """The size of a count since 1970 tells its unit."""
        for unit in ("ms", "us", "ns"):
            if EPOCHS[0] < count / PER_SECOND[unit] < EPOCHS[1]:
                self._notes.say(f"the times are taken to be {unit} since 1970; see --time-unit")
                return PER_SECOND[unit]
        return 1.0

    def _without_unit(self, stamps: pd.Series) -> pd.Series:
        """MATLAB writes a duration as 0.5 sec."""
        first = re.fullmatch(r"[-+.,0-9]+( ?[^\W\d]+)", stamps.iloc[0]) if len(stamps) else None
        if first is None or (unit := time_unit(first[1])) is None or self._unit not in (None, unit):
            return stamps
        self._unit, stamps = unit, stamps.str.removesuffix(first[1])
        self._numbers.learn(stamps)
        return stamps

    def _across_the_change(self, seconds: Array, rows: pd.Index) -> Array:
        """Local time goes back by an hour in autumn. The hour that spring skips stays a gap."""
        if not len(known := np.flatnonzero(~np.isnan(seconds))):
            return seconds
        steps = np.diff(seconds[known], prepend=self._last)
        changes = known[(steps >= -HOUR) & (steps <= PAUSE - HOUR)]
        self._notes.each(
            "changes of the clock",
            rows[changes],
            lambda _: "the clock goes back by an hour, which is added to the later times",
        )
        shifts = self._shift + HOUR * np.searchsorted(changes, np.arange(len(seconds)), "right")
        self._last, self._shift = seconds[known[-1]], shifts[-1]
        return np.asarray(np.round(seconds + shifts, 9))
