"""Which column of a table holds each signal, and which the time, in what unit."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from fdibench.errors import InputError, shown, unknown
from fdibench.formats.tables.table import Table, TimeUnit

TIME = "time"
TIME_NAMES = (
    *(TIME, "timestamp", "datetime", "t", "tout", "elapsed", "elapsedtime", "timeelapsed"),
    *("relativetime", "runtime", "simtime", "clock", "timeofday", "times", "seconds", "secs"),
    *("millis", "zeit", "uhrzeit", "zeitstempel", "temps", "tiempo", "tempo", "tijd"),
)
DATE_NAMES = ("date", "datum", "fecha", "day")
UNITS: dict[TimeUnit, str] = {
    "ns": "ns|nsecs?|nanos|nanoseconds?",
    "us": "[uμ]s|[uμ]secs?|micros|microseconds?",
    "ms": "ms|msecs?|millis|millisecs?|milliseconds?",
    "s": "s|se[ck]s?|seconds?|sekunden",
    "min": "mins?|minutes?|minuten",
    "h": "h|hrs?|hours?|std|stunden",
    "d": "d|days?",
}
LISTED = 40
_BRACKETS = re.compile(r"(.+?)\s*[(\[{<]([^()\[\]]*)[)\]}>]\s*")
_AFTER_A_MARK = re.compile(r"(.+?)\s*(?:/|,| in )\s*(.+)")


class Columns(NamedTuple):
    """Positions from 0. ``unit`` is what the header says of the time, perhaps nothing."""

    signals: list[int]
    time: int | None
    date: int | None
    unit: str


def find_columns(table: Table, signals: Sequence[str], given: Mapping[str, Any]) -> Columns:
    """Match exactly first; then whatever the case, the spacing and the unit."""
    given = {TIME if k.lower() == TIME and k not in signals else k: v for k, v in given.items()}
    for name in given:
        if name not in (*signals, TIME):
            raise InputError(f"--column: {unknown('signal', name, [*signals, TIME])}")
    row = _row_of_names(table, [str(given.get(name, name)) for name in (*signals, TIME)])
    names = _padded(table.headings[row], table.width) if table.headings else [""] * table.width
    is_timeless = str(given.get(TIME, "")).lower() == "none"
    found = {
        name: _given(table, names, name, str(header))
        for name, header in given.items()
        if not (name == TIME and is_timeless)
    }
    for name, position in found.items():
        if twins := [other for other in found if other != name and found[other] == position]:
            raise InputError(f"--column: {name} and {twins[0]} are given the same column")
    for is_exact in (True, False):
        for name in (name for name in signals if name not in found):
            free = [k for k in _matches(names, name, is_exact) if k not in found.values()]
            if free:
                found[name] = _only(table, names, name, free)
    if missing := [name for name in signals if name not in found]:
        raise InputError(
            f"{table.source}: found no column for {', '.join(missing)}; {_listing(table, names)}. "
            f"Give each with --column {missing[0]}={'HEADER' if any(names) else 'POSITION'}"
        )
    date = _first_named(table, names, DATE_NAMES, list(found.values()))
    time = found.get(TIME) if TIME not in signals else None
    if time is None and not is_timeless:
        time = _first_named(table, names, (*TIME_NAMES, *DATE_NAMES), list(found.values()))
    unit = ""
    if time is not None:
        below = [_padded(other, table.width)[time] for other in table.headings[row + 1 :]]
        units = [_time_parts(names[time])[1], *(cell.strip("()[] ") for cell in below)]
        unit = next(filter(time_unit, units), units[0])
    return Columns([found[name] for name in signals], time, None if date == time else date, unit)


def time_unit(word: str) -> TimeUnit | None:
    """
    >>> [time_unit(word) for word in ("Sec", "µs", "minutes", "UTC")]
    ['s', 'us', 'min', None]
    """
    return next((unit for unit in UNITS if re.fullmatch(UNITS[unit], _plain(word))), None)


def _plain(name: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def _name_and_unit(header: str) -> tuple[str, str]:
    header = unicodedata.normalize("NFKC", header)
    parts = _BRACKETS.fullmatch(header) or _AFTER_A_MARK.fullmatch(header)
    return (parts[1], parts[2]) if parts else (header, "")


def _time_parts(header: str) -> tuple[str, str]:
    """The unit of time may also end the name, as in time_ms and TimeMs, or be all of it."""
    name, unit = _name_and_unit(header)
    if unit:
        return name, unit
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))
    if not words or not time_unit(words[-1]):
        return name, ""
    return "".join(words[:-1]) or name, words[-1]


def _matches(names: list[str], wanted: str, is_exact: bool) -> list[int]:
    if is_exact:
        return [k for k, name in enumerate(names) if wanted in (name, _name_and_unit(name)[0])]
    forms = [(_plain(name), _plain(_name_and_unit(name)[0])) for name in names]
    return [k for k, form in enumerate(forms) if _plain(wanted) in form and _plain(wanted)]


def _row_of_names(table: Table, wanted: list[str]) -> int:
    """Of several rows of labels take the one that names the most, or else says the most."""

    def merit(row: int) -> tuple[int, int]:
        names = table.headings[row]
        return sum(bool(_matches(names, name, False)) for name in wanted), len(set(names) - {""})

    return max(range(len(table.headings)), key=merit, default=0)


def _given(table: Table, names: list[str], name: str, header: str) -> int:
    whole = [k for k, each in enumerate(names) if each == header.strip() and each]
    if not whole and re.fullmatch("[0-9]{1,9}", header):
        if 1 <= int(header) <= table.width:
            return int(header) - 1
        raise InputError(
            f"--column {name}={header}: positions count from 1, and {table.source} has "
            f"{table.width} columns"
        )
    if found := whole or _matches(names, header, True) or _matches(names, header, False):
        return _only(table, names, name, found)
    raise InputError(
        f"{table.source}: found no column {shown(header)} for {name}; {_listing(table, names)}"
    )


def _first_named(
    table: Table, names: list[str], usual: Sequence[str], taken: list[int]
) -> int | None:
    parts = [_time_parts(name) for name in names]
    for wanted in usual:
        found = [k for k, part in enumerate(parts) if _plain(part[0]) == wanted and k not in taken]
        if wanted == "t":  # T (K) is a temperature.
            found = [k for k in found if not parts[k][1] or time_unit(parts[k][1])]
        # Time (s) beside Time (min) says the same, but each channel's own Time may not.
        found = [k for k in found if time_unit(parts[k][1]) == "s"] or found
        if found:
            return _only(table, names, TIME, found)
    return None


def _only(table: Table, names: list[str], name: str, found: list[int]) -> int:
    if len(found) > 1:
        both = " and ".join(f"{k + 1} ({names[k]!r})" for k in found)
        raise InputError(
            f"{table.source}: the columns {both} each fit {name}; choose one with --column "
            f"{name}=POSITION"
        )
    return found[0]


def _listing(table: Table, names: list[str]) -> str:
    if not any(names):
        return f"it has {table.width} columns, counted from 1, and no header{table.remark}"
    rest = f" and {len(names) - LISTED} more" if len(names) > LISTED else ""
    return f"its columns are {', '.join(map(shown, names[:LISTED]))}{rest}{table.remark}"


def _padded(row: list[str], width: int) -> list[str]:
    return (row + [""] * width)[:width]
