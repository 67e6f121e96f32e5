"""Placed channels as one sample a period. Readings are of an instant, and the rest are held."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fdibench.logs.notes import Notes
from fdibench.logs.pace import EXACT, RARE, SHORT
from fdibench.logs.placing import FIRST, Placed, Placing, joined
from fdibench.systems.arrays import Array

NEAR = 0.25
"""The share of a period by which a stamp may miss the start of an input's period."""
UNCHANGED = np.finfo(float).tiny
"""The doubt of a value that is assumed to be exact."""


class Samples(NamedTuple):
    """``ticks`` count periods, and skip a long gap. In a short one, ``rows`` is 0.

    ``doubts`` is how far each value is assumed to be off, or None if all were read as they stand.
    """

    ticks: Array
    rows: Array
    times: Array
    values: Array
    doubts: Array | None


class Habit(NamedTuple):
    """How a channel is logged. ``spacing`` is the periods between its values, if it is slow."""

    spacing: float = 0.0
    repeats: bool = False
    is_on_change: bool = False


class Grid:
    """Iterate once. ``habits`` is known from the first item on."""

    def __init__(
        self, placing: Placing, names: Sequence[str], is_held: list[bool], notes: Notes
    ) -> None:
        self._placing, self._names, self._is_held, self._notes = placing, names, is_held, notes
        self.habits: list[Habit] = []

    def __iter__(self) -> Iterator[Samples]:
        marks: list[Array] = []
        series: list[list[Array]] = [[] for _ in self._names]
        start = -math.inf
        for placed in self._placing:
            new = placed.series if self.habits else self._learn(placed)
            marks = _last_of_equals(joined(marks, placed.marks))
            series = [
                _without_repeats(_last_of_equals(joined(*pair)), habit)
                for *pair, habit in zip(series, new, self.habits, strict=True)
            ]
            # A period is settled once every channel has a value beyond it.
            reached = min(each[0][-1] if len(each[0]) else -math.inf for each in series)
            stop = math.inf if placed.is_last else max(np.floor(reached) - 1, start)
            ticks = _ticks(marks[0])
            if len(ticks := ticks[np.searchsorted(ticks, start) : np.searchsorted(ticks, stop)]):
                yield self._samples(ticks, marks, series)
            start = stop
            marks, *series = (_from(each, stop - 1) for each in (marks, *series))

    def _samples(self, ticks: Array, marks: list[Array], series: list[list[Array]]) -> Samples:
        positions, rows, times = marks
        if (same := _same(positions, ticks)) is not None:
            rows, times = rows[same], times[same]
        else:
            nearest = _nearest(positions, ticks)
            off = ticks - positions[nearest]
            rows = np.where(np.abs(off) <= 0.5, rows[nearest], 0)
            moved = np.round(times[nearest] + off * self._placing.pace.period, 9)
            times = np.where(off == 0, times[nearest], moved)
        values, doubts = np.empty((len(ticks), len(series)), order="F"), None
        for k, (own, known) in enumerate(series):
            if (same := _same(own, ticks)) is not None:
                values[:, k] = known[same]
            elif not len(own):
                values[:, k] = np.nan
            else:
                values[:, k], doubt = (
                    _held(own, known, ticks, self.habits[k])
                    if self._is_held[k]
                    else _read(own, known, ticks)
                )
                if (doubt := np.where(np.isnan(values[:, k]), 0.0, doubt)).any():
                    doubts = np.zeros_like(values) if doubts is None else doubts
                    doubts[:, k] = doubt
        return Samples(ticks, rows, times, values, doubts)

    def _learn(self, placed: Placed) -> list[list[Array]]:
        """Find each channel's habit, and return its series from its first fresh value on."""
        positions, series = placed.marks[0][: FIRST * len(self._names)], []
        ticks = len(np.unique(np.round(positions)))
        for name, is_held, whole in zip(self._names, self._is_held, placed.series, strict=True):
            own, known = (
                each[: np.searchsorted(whole[0], positions[-1], "right")] for each in whole
            )
            changes = np.flatnonzero(np.diff(known)) + 1
            habit = Habit()
            if not is_held and (hold := _hold(own[changes], changes, np.diff(known)[changes - 1])):
                habit, whole = Habit(hold, repeats=True), [each[changes[0] :] for each in whole]
            elif len(np.unique(np.round(own))) < 0.6 * ticks and ticks > SHORT:
                spacing = float(np.median(np.diff(own))) if len(own) > 1 else math.inf
                never_repeats = len(changes) >= len(own) - 1 and ticks > 5 * len(own)
                if is_held or spacing > 1.5:
                    habit = Habit(max(spacing, 1.0), is_on_change=is_held and never_repeats)
            if not is_held and not habit.repeats:
                self._note_oddities(name, own, known)
            if habit.spacing > 1 or habit.is_on_change:
                self._notes.say(_worded(name, habit, is_held, self._placing.pace.period))
            self.habits.append(habit)
            series.append(whole)
        return series

    def _note_oddities(self, name: str, positions: Array, values: Array) -> None:
        """Tell of readings that are taken as they stand, though they may not be the sample's."""
        sizes, is_later = np.abs(np.diff(values)), np.diff(positions) > 0
        if np.count_nonzero(sizes[~is_later]) > max(len(sizes) / 4, SHORT):
            self._notes.say(
                f"{name} often has several values at one time, and the last counts; if they are "
                "of several devices or runs, split the log"
            )
        sizes = sizes[is_later]
        runs, steps = np.diff(np.flatnonzero(sizes)), sizes[sizes > 0]
        # A sensor that is merely coarse moves by one step of its scale more often than by none.
        if (twice := np.count_nonzero(runs == 2)) > max(RARE * len(sizes), SHORT) and (
            np.count_nonzero(steps < 1.5 * steps.min()) + np.count_nonzero(runs > 2) < twice / 4
        ):
            self._notes.say(
                f"{name} repeats its last value in {twice / len(sizes):.0%} of the rows, which "
                "count as readings; if the sensor is slower than the log, leave those cells empty"
            )


def _worded(name: str, habit: Habit, is_held: bool, period: float) -> str:
    if habit.is_on_change:
        return f"{name} seems to be logged only when it changes, and is held in between"
    seconds = f"{habit.spacing * period:.4g} s"
    found = f"is held for {seconds} at a time" if habit.repeats else f"comes only every {seconds}"
    if is_held:
        return f"{name} {found}, and is held in between"
    return (
        f"{name} {found}, and counts as missing in between; to avoid that, solve and detect with "
        f"--set sample_time={seconds[:-2]}"
    )


def _hold(positions: Array, rows: Array, changes: Array) -> float:
    """Return the periods for which a logger repeats a slow sensor's value, or 0 if it does not.

    A sensor that is merely coarse changes at odd times, and by one step of its scale.
    """
    runs, sizes = np.diff(rows), np.abs(changes)
    if len(runs) < 8 or runs.min() < 2 or sizes.max() < 2.5 * sizes.min():
        return 0.0
    is_usual = runs <= runs.min() + (runs.min() > 2 or (runs == 3).any())
    return float(np.diff(positions)[is_usual].max()) if is_usual.mean() > 0.6 else 0.0


def _without_repeats(series: list[Array], habit: Habit) -> list[Array]:
    """A value that outlasts its hold was read again, so a stuck sensor is still seen."""
    positions, values = series
    if not habit.repeats or not len(values):
        return series
    is_new = np.r_[True, values[1:] != values[:-1]]
    since = positions - positions[is_new][np.cumsum(is_new) - 1]
    is_kept = is_new | (np.diff(np.floor(since / habit.spacing + 1e-6), prepend=0) > 0)
    return [positions[is_kept], values[is_kept]]


def _last_of_equals(arrays: list[Array]) -> list[Array]:
    """At an event a simulator writes the values before it, and then those that hold from it on."""
    is_repeated = arrays[0][1:] == arrays[0][:-1]
    return [each[np.r_[~is_repeated, True]] for each in arrays] if is_repeated.any() else arrays


def _from(arrays: list[Array], position: float) -> list[Array]:
    first = max(int(np.searchsorted(arrays[0], position)) - 1, 0)
    return [each[first:] for each in arrays]


def _ticks(positions: Array) -> Array:
    """Return the points of the grid that have a row near them, or lie in a short gap."""
    ends = np.flatnonzero(np.diff(positions) > SHORT + 1.5)
    firsts = np.ceil(positions[np.r_[0, ends + 1]] - EXACT)
    lengths = (np.floor(positions[np.r_[ends, -1]] + EXACT) + 1 - firsts).astype(int)
    return np.asarray(
        np.arange(lengths.sum()) + np.repeat(firsts - np.cumsum(lengths) + lengths, lengths)
    )


def _same(positions: Array, ticks: Array) -> slice | None:
    first = int(np.searchsorted(positions, ticks[0]))
    part = slice(first, first + len(ticks))
    return part if len(ticks) > 1 and np.array_equal(positions[part], ticks) else None


def _nearest(positions: Array, ticks: Array) -> Array:
    return np.searchsorted((positions[1:] + positions[:-1]) / 2, ticks)


def _read(positions: Array, values: Array, ticks: Array) -> tuple[Array, Array]:
    """Take a reading at its tick. One within half a period is interpolated, which is in doubt."""
    nearest = _nearest(positions, ticks)
    off = ticks - positions[nearest]
    other = np.clip(nearest + np.sign(off).astype(int), 0, len(values) - 1)
    is_exact, span = np.abs(off) <= EXACT, np.abs(positions[other] - positions[nearest])
    share = np.where(is_exact, 0.0, np.abs(off) / np.maximum(span, EXACT))
    change = values[other] - values[nearest]
    is_read = is_exact | ((np.abs(off) <= 0.5) & (other != nearest))
    doubts = np.where(is_exact, 0.0, 2 * share * (1 - share) * np.abs(change) + UNCHANGED)
    return np.where(is_read, values[nearest] + share * change, np.nan), doubts


def _held(positions: Array, values: Array, ticks: Array, habit: Habit) -> tuple[Array, Array]:
    """Take each period's mean. A change within it, or at an unknown time, is in doubt."""
    rounded = np.round(positions)
    is_fast = len(positions) > 1 and np.median(np.diff(positions)) < 1 - NEAR
    is_near = np.abs(positions - rounded) <= (1e-6 if is_fast else NEAR)
    positions = np.where(is_near, rounded, positions)
    first = np.searchsorted(positions, ticks, "right") - 1
    stop = np.searchsorted(positions, ticks + 1)
    has_begun, first = first >= 0, np.maximum(first, 0)
    held, doubts = values[first], np.zeros(len(ticks))

    if len(inside := np.flatnonzero(stop > first + 1)):
        edges = np.column_stack([first[inside], stop[inside]]).ravel()
        padded = np.r_[values, 0.0]
        lowest, highest = (way.reduceat(padded, edges)[::2] for way in (np.minimum, np.maximum))
        places = np.r_[positions, max(positions[-1], ticks[-1]) + 1]
        sums = np.r_[0, np.cumsum(np.diff(places) * (values - values[0]))]
        before, after = (np.interp(ticks[inside] + k, places, sums) for k in (0, 1))
        held[inside] = np.clip(values[0] + after - before, lowest, highest)
        doubts[inside] = np.maximum(highest - held[inside], held[inside] - lowest)

    age = ticks - positions[first]
    is_old = age >= 1
    if not habit.is_on_change:
        change = np.abs(values[np.minimum(first + 1, len(values) - 1)] - values[first])
        doubts = np.where(is_old, np.maximum(doubts, change), doubts)
        has_begun &= ~is_old | (age < 3 * habit.spacing)
    return np.where(has_begun, held, np.nan), doubts + UNCHANGED * is_old
