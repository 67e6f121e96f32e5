"""Which columns hold time, and which of them each signal goes by."""

import re
from collections.abc import Collection
from itertools import takewhile
from typing import NamedTuple

import numpy as np
import pandas as pd

from fdibench.formats.tables.cells import as_text
from fdibench.formats.tables.table import Table
from fdibench.logs.clock import are_clock_times
from fdibench.logs.headers import TIME, plain, time_parts, time_unit, words_of

TIME_NAMES = (
    *(TIME, "timestamp", "timestamps", "datetime", "t", "tout", "elapsed", "elapsedtime"),
    *("timeelapsed", "relativetime", "runtime", "simtime", "clock", "timeofday", "times"),
    *("seconds", "secs", "millis", "micros", "xvalue", "xaxis", "zeit", "uhrzeit", "zeitstempel"),
    *("temps", "tiempo", "tempo", "tijd"),
)
DATE_NAMES = ("date", "datum", "fecha", "day")
HINTS = re.compile(r"time|stamp|zeit|elapsed|epoch|^(t|ts|utc|[mun]s|sec|second|minutes?)$")
"""A word in a name that makes a column the time, if its values rise."""
CLOCKS = len(TIME_NAMES)
DATES, HINTED, RISING = CLOCKS + 1, CLOCKS + 2, CLOCKS + 3
"""The ranks of the columns that have none of the usual names."""


class Time(NamedTuple):
    """Positions from 0. ``unit`` is what the header says, perhaps nothing."""

    place: int
    date: int | None
    unit: str


class TimeColumns:
    """``ranks`` has each column that may be the time; the lowest is the likeliest."""

    def __init__(self, table: Table, rows: list[list[str]], taken: Collection[int]) -> None:
        self._table, self._names, self._below = table, rows[0], rows[1:]
        ranks = {k: self._rank(k) for k in range(table.width) if k not in taken}
        self.ranks = {k: rank for k, rank in ranks.items() if rank is not None}

    def time(self, place: int) -> Time:
        dates = [k for k, rank in self.ranks.items() if rank == DATES and k != place]
        below = [row[place].strip("()[] ") for row in self._below]
        units = [time_parts(self._names[place])[1], *below]
        date = min(dates, key=lambda k: abs(k - place), default=None)
        return Time(place, date, next(filter(time_unit, units), units[0]))

    def fitting(self, place: int, signals: Collection[int]) -> list[int]:
        """Return the columns that are likeliest to be a signal's time."""
        table, names = self._table, self._names
        if place in table.clocks:
            return [table.clocks[place]]
        found = [k for k, rank in self.ranks.items() if rank < RISING]
        if table.paths:
            found = [k for k in found if table.lengths[k] == table.lengths[place]] or found
            shared = {k: _shared_start(table.paths[k], table.paths[place]) for k in found}
            found = [k for k in found if shared[k] == max(shared.values())]
        name = _bare(names[place])
        if named := [k for k in found if name and _without_time(names[k]) == name]:
            return named
        if not found:
            return []
        best = min(found, key=self.ranks.__getitem__)
        # Time, Time2 and Time.1, with signals between them, are each their neighbours' own.
        alike = [k for k in found if _stem(names[k]) == _stem(names[best])]
        if any(alike[0] < k < alike[-1] for k in signals) and not table.paths:
            if alike[0] < min(signals):
                return [max(k for k in alike if k < place)]
            return [min((k for k in alike if k > place), default=alike[-1])]
        found = [k for k in found if self.ranks[k] == self.ranks[best]]
        # Time (s) beside Time (min) says the same.
        return [k for k in found if time_unit(self.time(k).unit) == "s"] or found

    def _rank(self, place: int) -> int | None:
        header, head = self._names[place], self._table.head[place]
        name, unit = time_parts(header)
        last = plain(re.split(r"[./]", name)[-1])
        for form in (plain(name), _stem(header), last):
            # T (K) and T1 are temperatures.
            is_other = form == "t" and (plain(name) != "t" or bool(unit and not time_unit(unit)))
            if form in TIME_NAMES and not is_other:
                return TIME_NAMES.index(form)
        if plain(name) in DATE_NAMES:
            return DATES
        if are_clock_times(head):
            return CLOCKS if head.nunique() > 1 else None
        numbers = head if head.dtype.kind in "biuf" else as_text(head).str.replace(",", ".")
        steps = np.diff(pd.to_numeric(numbers, errors="coerce").dropna().to_numpy(float))
        if len(steps) < 2 or (steps < 0).any() or not steps.any():
            return None
        if any(HINTS.search(word.lower()) for word in words_of(header)):
            return HINTED
        is_even = np.abs(steps - np.median(steps)) < np.median(steps) / 2
        return RISING if len(steps) > 8 and is_even.mean() > 0.7 else None


def _bare(header: str) -> str:
    return plain(time_parts(header)[0])


def _stem(header: str) -> str:
    return _bare(header).rstrip("0123456789")


def _without_time(header: str) -> str:
    words = words_of(time_parts(header)[0])
    return plain("".join(word for word in words if not HINTS.search(word.lower())))


def _shared_start(first: str, second: str) -> int:
    """Count the structs that two variables both lie in."""
    pairs = zip(first.split(".")[:-1], second.split(".")[:-1], strict=False)
    return len(list(takewhile(lambda pair: pair[0] == pair[1], pairs)))
