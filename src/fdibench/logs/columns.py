"""Which column of a table holds each signal, and which its time."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from fdibench.errors import InputError, shown, unknown
from fdibench.formats.tables.cells import holds_numbers, is_value
from fdibench.formats.tables.table import Hints, Table
from fdibench.logs.headers import TIME, matches
from fdibench.logs.time_columns import DATES, RISING, Time, TimeColumns

LABELS = "--labels"
"""The name of the labels among the channels."""
LISTED = 40
COUNTERS = re.compile(
    r"(?i)|unnamed: 0|index|idx|row|sample|record|(.*[._ ])?(seq|count|counter)|id|no|#|column \d+"
)


class Columns(NamedTuple):
    """``places`` and ``times`` have an entry for each signal, and then one for any labels.

    ``taken`` tells a reader which column was taken for what.
    """

    signals: list[str]
    places: list[int]
    times: list[Time | None]
    taken: dict[str, str | None]
    notes: list[str]


def find_columns(table: Table, signals: Sequence[str] | None, hints: Hints) -> Columns:
    """Match exactly first; then whatever the case, the spacing and the unit."""
    given = {name: str(header) for name, header in hints.columns.items()}
    given = {
        TIME if k.lower() == TIME and k not in (signals or ()) else k: v for k, v in given.items()
    }
    own_times = [f"{name}.{TIME}" for name in signals or ()]
    for name in given:
        if signals is not None and name not in (*signals, TIME, *own_times):
            raise InputError(f"--column: {unknown('signal', name, [*signals, TIME])}")
    given |= {} if hints.labels is None else {LABELS: hints.labels}
    header = Header(table, [given.get(name, name) for name in (*(signals or ()), TIME)])
    if is_timeless := given.get(TIME, "").lower() == "none":
        del given[TIME]
    found = {name: header.given(name, text) for name, text in given.items()}
    for name, place in found.items():
        twins = [other for other in found if other != name and found[other] == place]
        if twins and not {name, *twins} <= {TIME, *own_times}:
            raise InputError(f"--column: {name} and {twins[0]} are given the same column")
    if signals is not None:
        header.find(signals, found)
    values = {k: v for k, v in found.items() if k in (signals or ()) or k not in (TIME, *own_times)}
    clocks = TimeColumns(table, header.rows, values.values())
    if signals is None:
        values = _numeric(header, clocks, found) | values
        signals = sorted((name for name in values if name != LABELS), key=values.__getitem__)

    names = [*signals, *([LABELS] if LABELS in values else [])]
    times: list[Time | None] = []
    for name in names:
        chosen = found.get(f"{name}.{TIME}", None if TIME in signals else found.get(TIME))
        if chosen is None and not is_timeless:
            fitting = clocks.fitting(values[name], values.values())
            chosen = header.only(TIME, fitting) if fitting else None
        times.append(None if chosen is None else clocks.time(chosen))
    places = [values[name] for name in names]
    _require_fit(table, header, names, places, times)
    taken = _taken(header, names, places, times)
    return Columns(list(signals), places, times, taken, _unused(header, clocks, places, times))


class Header:
    """Of several rows of labels, ``names`` is that which names the most, or else says the most."""

    def __init__(self, table: Table, wanted: list[str]) -> None:
        self.table, wanted = table, [name for name in wanted if not name.isdigit()]
        self._all = [(row + [""] * table.width)[: table.width] for row in table.headings]

        def merit(row: int) -> tuple[bool, int, int, int]:
            names = [name for name in self._all[row] if name]
            # A line of a preamble is a label and its values; an oscilloscope numbers its channels.
            numbers = [name for name in names if is_value(name)]
            are_channels = numbers == [str(k) for k in range(1, table.width)]
            is_header = row == len(self._all) - 1 or not numbers or are_channels
            named = sum(bool(matches(names, name, False)) for name in wanted)
            return is_header or bool(table.paths), named, len(set(names)), row if table.paths else 0

        row = max(range(len(self._all)), key=merit, default=0)
        self.rows = self._all[row:] or [[f"column {k + 1}" for k in range(table.width)]]
        self.names = self.rows[0]

    def find(self, signals: Sequence[str], found: dict[str, int]) -> None:
        """A variable goes by any of its names."""
        for names in (self.names, *(self._all if self.table.paths else ())):
            for is_exact in (True, False):
                for name in (name for name in signals if name not in found):
                    if free := [
                        k for k in matches(names, name, is_exact) if k not in found.values()
                    ]:
                        found[name] = self.only(name, free)
        if missing := [name for name in signals if name not in found]:
            raise InputError(
                f"{self.table.source}: found no column for {', '.join(missing)}; "
                f"{self._listing()}. Give each with --column "
                f"{missing[0]}={'HEADER' if self._all else 'POSITION'}"
            )

    def given(self, name: str, text: str) -> int:
        if text.strip() not in self.names and re.fullmatch("[0-9]{1,9}", text):
            if 1 <= int(text) <= self.table.width:
                return int(text) - 1
            raise InputError(
                f"--column {name}={text}: positions count from 1, and {self.table.source} has "
                f"{self.table.width} columns"
            )
        for is_exact in (True, False):
            for names in (self.names, *self._all):
                if text.strip() and (found := matches(names, text.strip(), is_exact)):
                    return self.only(name, found)
        raise InputError(
            f"{self.table.source}: found no column {shown(text)} for {name}; {self._listing()}"
        )

    def only(self, name: str, found: list[int]) -> int:
        if len(found) > 1:
            both = " and ".join(f"{k + 1} ({self.names[k]!r})" for k in found)
            raise InputError(
                f"{self.table.source}: the columns {both} each fit {name}; choose one with "
                f"--column {name}=POSITION"
            )
        return found[0]

    def worded(self, place: int) -> str:
        name = self.names[place]
        if self.table.origins:
            return self.table.origins[place]
        if self.table.paths:
            path = self.table.paths[place]
            return path if path.endswith(name) else f"{path} {name!r}"
        return f"column {place + 1}" + (f" {name!r}" if self._all and name else "")

    def _listing(self) -> str:
        table, names = self.table, self.names
        if not self._all:
            return f"it has {table.width} columns, counted from 1, and no header{table.remark}"
        rest = f" and {len(names) - LISTED} more" if len(names) > LISTED else ""
        return f"its columns are {', '.join(map(shown, names[:LISTED]))}{rest}{table.remark}"


def _numeric(header: Header, clocks: TimeColumns, found: dict[str, int]) -> dict[str, int]:
    """Name every other column of numbers that is no time, and does not count the rows."""
    table, numeric = header.table, {}
    for k, name in enumerate(header.names):
        rank = clocks.ranks.get(k)
        is_signal = rank is None or (rank == RISING and not COUNTERS.fullmatch(name))
        if is_signal and k not in found.values() and holds_numbers(table.head[k]):
            is_clear = name and header.names.count(name) == 1
            numeric[name if is_clear else table.paths[k] if table.paths else f"column {k + 1}"] = k
    if not numeric and not found.keys() - {TIME, LABELS}:
        raise InputError(f"{table.source}: found no column of numbers but the time{table.remark}")
    return numeric


def _require_fit(
    table: Table, header: Header, names: list[str], places: list[int], times: list[Time | None]
) -> None:
    if None in times and any(times):
        raise InputError(
            f"{table.source}: found stamps for some signals, but none for "
            f"{names[times.index(None)]}; give them with --column {names[times.index(None)]}.time="
        )
    for place, time in zip(places, times, strict=True):
        other = places[0] if time is None else time.place
        if table.lengths and table.lengths[place] != table.lengths[other]:
            both = ", ".join(f"{header.worded(k)} has {table.lengths[k]:,}" for k in (other, place))
            raise InputError(
                f"{table.source}: found series of different lengths: {both}; give each signal its "
                "own stamps with --column SIGNAL.time=VARIABLE"
            )


def _taken(
    header: Header, names: list[str], places: list[int], times: list[Time | None]
) -> dict[str, str | None]:
    def worded(time: Time | None) -> str | None:
        if time is None:
            return f"the header's step of {header.table.step:g} s" if header.table.step else None
        return " and ".join(header.worded(k) for k in (time.date, time.place) if k is not None)

    names = [name.lstrip("-") if name == LABELS else name for name in names]
    clocks = {f"{name}.{TIME}": worded(time) for name, time in zip(names, times, strict=True)}
    signals = {name: header.worded(k) for name, k in zip(names, places, strict=True)}
    return {TIME: worded(times[0])} | signals | (clocks if len(set(times)) > 1 else {})


def _unused(
    header: Header, clocks: TimeColumns, places: list[int], times: list[Time | None]
) -> list[str]:
    """Where the log has a time, a column that merely rises is a count or a signal."""
    used = {*places, *(k for time in times if time for k in time[:2])}
    has_time = any(times) or header.table.step
    return [
        f"{header.worded(k)} looks like time, and was not used; --column time={k + 1} takes it"
        for k, rank in clocks.ranks.items()
        if k not in used and not (has_time and rank in (DATES, RISING))
        if header.table.head[k].astype(str).str.contains(r"\d").any()
    ][:3]
