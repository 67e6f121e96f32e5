"""Clock times, with or without a date, as seconds since the first of them."""

import re
import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd

from fdibench.errors import InputError, shown
from fdibench.formats.tables.cells import as_text
from fdibench.formats.tables.table import TimeUnit
from fdibench.systems.arrays import Array

DAY, HOUR = 86400, 3600
STAMP = (
    r"^(?:(?P<date>.*?[^ T_,])[ T_,]+)??(?P<first>\d+):(?P<second>[0-5]\d)(?::(?P<third>[0-6]\d))?"
    r"(?:[.,](?P<fraction>\d+)|:(?P<milli>\d{3}))? ?(?P<half>[AaPp])?(?:\.?[Mm]\.?)? ?"
    r"(?:Z|[A-Z]{2,4}[TC]|[A-Z]T)?(?:(?P<sign>[-+])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?(?: UTC)?$"
)
ISO = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d(:\d\d([.,]\d+)?)? ?(Z|[-+]\d\d(:?\d\d)?)?")
DATE = r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.](?:\d\d?|[A-Za-z]{3})[-/.](?:\d\d){1,2}"
ORDERS: tuple[dict[str, bool], ...] = ({}, {"dayfirst": True}, {"yearfirst": True})


def are_clock_times(stamps: pd.Series) -> bool:
    if stamps.dtype.kind != "O":
        return stamps.dtype.kind in "mM"
    text = as_text(stamps.head(600))
    text = text[text != ""]
    return bool(len(text) and text.str.contains(rf"\d:\d\d|^(?:{DATE})").mean() > 0.5)


class Origin:
    """The first of a log's clock times, from which all its columns count."""

    stamp: pd.Timestamp | pd.Timedelta | None = None
    seconds: float | None = None


class Clock:
    """The order of day and month matters only where the date changes, and shows there."""

    def __init__(self, where: str, unit: TimeUnit | None, origin: Origin) -> None:
        self.where, self.unit, self._origin = where, unit, origin
        self._date, self._seconds, self._days = "", np.nan, 0
        self._orders = list(ORDERS)
        self._is_iso: bool | None = None

    def seconds(self, stamps: pd.Series, dates: pd.Series | None) -> Array:
        """Return NaN for a stamp that cannot be read."""
        if stamps.dtype.kind in "mM":
            return self._since_origin(stamps)
        text = as_text(stamps)
        seconds = np.full(len(text), np.nan)
        if self._is_iso is None and (text != "").any():
            self._is_iso = bool(text[text != ""].head(100).str.fullmatch(ISO.pattern).mean() > 0.5)
        if self._is_iso:
            iso = text.str.replace(",", ".").where(text.str.len() > len("2024-12-31 23:5"))
            return self._since_origin(
                pd.to_datetime(iso, format="ISO8601", utc=True, errors="coerce")
            )
        # A date may come with only the hour, or alone.
        text = text.str.replace(rf"^({DATE})$", r"\1 00", regex=True)
        text = text.str.replace(rf"^((?:{DATE})[ T]\d\d?)$", r"\1:00", regex=True)
        parts = text.str.extract(STAMP).replace("", np.nan)
        if (known := parts["first"].notna().to_numpy(bool)).any():
            dates = None if dates is None else as_text(dates)[known]
            seconds[known] = self._spelt(parts[known], text[known], dates)
        return seconds

    def _since_origin(self, stamps: pd.Series) -> Array:
        if self._origin.stamp is None and stamps.notna().any():
            self._origin.stamp = stamps.dropna().iloc[0]
        if self._origin.stamp is None:
            return np.full(len(stamps), np.nan)
        return np.asarray((stamps - self._origin.stamp) / pd.Timedelta(seconds=1), dtype=float)

    def _spelt(self, parts: pd.DataFrame, text: pd.Series, dates: pd.Series | None) -> Array:
        seconds = self._within_day(parts, text)
        if parts["date"].notna().any() or dates is None:
            dates = parts["date"].fillna("")
        dates = dates.replace("", np.nan).ffill().fillna(self._date).to_numpy(object)
        before = np.concatenate([np.array([self._date or dates[0]], object), dates[:-1]])
        steps = np.diff(seconds, prepend=self._seconds)
        # Without a date, only a step from the day's last hour into its first is midnight.
        days = np.where((dates == "") & (steps < HOUR - DAY) & (steps > -DAY), 1, 0)
        for k in np.flatnonzero(dates != before):
            days[k] = self._days_between(before[k], dates[k], steps[k], text.index[k])
        days = self._days + np.cumsum(days)
        if self._origin.seconds is None:
            self._origin.seconds = float(seconds[0])
        self._date, self._seconds, self._days = dates[-1], seconds[-1], days[-1]
        return np.asarray((seconds - self._origin.seconds + DAY * days).round(9))

    def _within_day(self, parts: pd.DataFrame, text: pd.Series) -> Array:
        def number(name: str, prefix: str = "") -> Array:
            return np.asarray((prefix + parts[name].fillna("0").astype(str)).astype(float))

        half = parts["half"].fillna("").astype(str).str.lower().to_numpy(object)
        hours = np.where(half == "", number("first"), number("first") % 12 + 12 * (half == "p"))
        minutes = 60 * hours + number("second")
        is_short = parts["third"].isna().to_numpy() & parts["date"].isna().to_numpy() & (half == "")
        if is_short.any() and self.unit not in ("s", "min") and parts["fraction"].isna().all():
            row = text.index[is_short.argmax()]
            raise InputError(
                f"{self.where} {row}: the time {text[row]} may be minutes and seconds, or hours "
                "and minutes; give the unit of its last part with --time-unit s or --time-unit min"
            )
        seconds = np.where(is_short & (self.unit != "min"), minutes, 60 * minutes + number("third"))
        east = np.where(parts["sign"] == "-", -60, 60) * (60 * number("hours") + number("minutes"))
        return np.asarray(seconds + number("fraction", "0.") + number("milli") / 1000 - east)

    def _days_between(self, old: str, new: str, step: float, row: int) -> int:
        """Keep the orders under which both are dates, and time runs on; or else runs forwards."""
        spans = [(order, _days_apart(old, new, order)) for order in self._orders]
        readings = [(order, days) for order, days in spans if days is not None]
        if not readings:
            raise InputError(f"{self.where} {row}: found {shown(new)}, expected a date")
        tests: list[Callable[[float], bool]] = [lambda gap: gap > 0, lambda gap: gap <= DAY]
        for test in tests:
            readings = [each for each in readings if test(each[1] * DAY + step)] or readings
        if len({days for _, days in readings}) > 1 and readings[0][1] > 0:
            raise InputError(
                f"{self.where} {row}: the date goes from {old} to {new}, and nothing tells the "
                "day from the month; write dates as 2024-12-31"
            )
        self._orders = [order for order, _ in readings]
        return readings[0][1]


def _days_apart(old: str, new: str, order: dict[str, bool]) -> int | None:
    is_year_first = bool(re.match(r"\d{4}", new))
    has_long_year = bool(re.search(r"\d{4}", new))
    if (is_year_first and order) or (has_long_year and "yearfirst" in order):
        return None
    with warnings.catch_warnings(action="ignore"):
        first, second = (pd.to_datetime(date, errors="coerce", **order) for date in (old, new))
    return None if pd.isna(first) or pd.isna(second) else int((second - first).days)
