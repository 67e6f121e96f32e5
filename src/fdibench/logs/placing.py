"""Channels with their stamps turned into positions on one grid, in periods."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple, TypeVar

import numpy as np

from fdibench.errors import InputError
from fdibench.logs.channels import Channel, Channels
from fdibench.logs.notes import Notes
from fdibench.logs.pace import WINDOW, Pace, step_of
from fdibench.systems.arrays import Array

CONTEXT = WINDOW + 10
"""The rows on either side that may bear on where a row goes."""
FIRST = 10_000
"""The first so many rows, and no others, choose how a log is read."""

Item = TypeVar("Item")


class Placed(NamedTuple):
    """``marks`` has the positions, rows and stamps of a stretch of the log, in that order.

    Each of ``series`` has a channel's positions and values, and no NaN.
    """

    marks: list[Array]
    series: list[list[Array]]
    is_last: bool


class Placing:
    """Iterate once. ``pace`` is known from the first item on."""

    pace: Pace

    def __init__(self, channels: Channels, period: float | None, is_held: list[bool]) -> None:
        self._channels, self._period, self._is_held = channels, period, is_held
        self._notes = channels.notes

    def __iter__(self) -> Iterator[Placed]:
        blocks = iter(self._channels)
        if (first := next(blocks, None)) is None:
            return
        is_shared = all(channel.stamps is first[0].stamps for channel in first)
        # Where each row holds only some of the signals, the rows are no samples.
        if is_shared and any(np.isnan(channel.values).mean() < 0.4 for channel in first):
            yield from self._on_one_clock(chain([first], blocks))
        else:
            yield from self._on_own_clocks(chain([first], blocks))

    def _on_one_clock(self, blocks: Iterable[list[Channel]]) -> Iterator[Placed]:
        kept: list[Array] = []
        done, count = 0, 0.0
        for block, is_last in _with_last(blocks):
            new = _stamped([block[0].stamps, block[0].rows, *(each.values for each in block)])
            kept = _without_strays(joined(kept, new), self._notes)
            stamps, rows, *values = kept
            end = len(rows) if is_last else len(rows) - CONTEXT
            if end <= done or not (done or is_last or end > FIRST):
                continue
            _require_forwards(stamps[:end], rows, self._notes)
            if not done:
                knows_unit = self._channels.knows_unit
                self.pace = Pace(stamps[: min(end, FIRST)], self._period, knows_unit, self._notes)
            part = slice(done, end)
            counts = count + np.cumsum(self.pace.advances(stamps, rows, part))
            if not done:
                counts -= counts[0]
                counts -= self._phase(counts[:FIRST], values)
            per_period = self.pace.period / self.pace.step
            positions = counts / (self.pace.rows if self.pace.is_multiple else per_period)
            series = [_known([positions, each[part]]) for each in values]
            yield Placed([positions, rows[part], stamps[part]], series, is_last)
            count, done = counts[-1], min(end, CONTEXT)
            kept = [each[end - done :] for each in kept]

    def _phase(self, counts: Array, values: list[Array]) -> int:
        """Of several rows a period, take the one at which the inputs change."""
        changes = np.zeros(self.pace.rows, int)
        if self.pace.is_counted and self.pace.is_multiple and 1 < self.pace.rows < len(counts):
            for each, is_held in zip(values, self._is_held, strict=True):
                places, known = _known([counts.astype(int), each[: len(counts)]])
                if is_held:
                    np.add.at(changes, places[1:][np.diff(known) != 0] % self.pace.rows, 1)
        return int(changes.argmax()) if changes.max() > 2 * changes[0] else 0

    def _on_own_clocks(self, blocks: Iterable[list[Channel]]) -> Iterator[Placed]:
        """Count the rows of one channel, and place the others by its stamps. All is in memory."""
        channels = []
        for parts in zip(*([_known([*each]) for each in block] for block in blocks), strict=True):
            whole = [np.concatenate(each) for each in zip(*parts, strict=True)]
            channels.append(Channel(*_without_strays(_stamped(whole), self._notes)))
            _require_forwards(channels[-1].stamps, channels[-1].rows, self._notes)
        if not len((lead := self._lead(channels)).rows):
            return
        if all(np.array_equal(each.stamps, lead.stamps) for each in channels):
            yield from self._on_one_clock(
                [[each._replace(rows=channels[0].rows) for each in channels]]
            )
            return
        placed = next(self._on_one_clock([[lead] * len(channels)]))
        positions, period = placed.marks[0], self.pace.period
        # Equal stamps that are different samples keep the order of their rows.
        is_coarse = ((np.diff(lead.stamps) == 0) & (np.diff(positions) > 0)).any()
        nudge = 1e-7 * period if is_coarse else 0.0
        known = lead.stamps - lead.stamps[0] + nudge * lead.rows
        series = []
        for stamps, rows, values in channels:
            times = stamps - lead.stamps[0] + nudge * rows
            beyond = times - np.clip(times, known[0], known[-1])
            series.append([np.interp(times, known, positions) + beyond / period, values])
        marked = [
            [own[0], each.rows, each.stamps] for own, each in zip(series, channels, strict=True)
        ]
        marks = [np.concatenate(each) for each in zip(*marked, strict=True)]
        order = np.argsort(marks[0], kind="stable")
        yield Placed([each[order] for each in marks], series, True)

    def _lead(self, channels: list[Channel]) -> Channel:
        """Prefer the longest channel at the period; or else take the longest, which is fastest."""

        def merit(channel: Channel) -> tuple[bool, int]:
            stamps, period = channel.stamps[:FIRST], self._period
            moves = len(stamps) > 2 and stamps[-1] > stamps[0]
            return bool(period and moves and step_of(stamps, period).fits(period)), len(
                channel.rows
            )

        return max(channels, key=merit)


def joined(old: list[Array], new: list[Array]) -> list[Array]:
    return [np.concatenate(pair) for pair in zip(old, new, strict=True)] if old else new


def _with_last(items: Iterable[Item]) -> Iterator[tuple[Item, bool]]:
    waiting: list[Item] = []
    for item in items:
        yield from ((each, False) for each in waiting)
        waiting = [item]
    yield from ((each, True) for each in waiting)


def _without(arrays: list[Array], is_left_out: Array) -> list[Array]:
    return [each[~is_left_out] for each in arrays] if is_left_out.any() else arrays


def _known(arrays: list[Array]) -> list[Array]:
    return _without(arrays, np.isnan(arrays[-1]))


def _stamped(arrays: list[Array]) -> list[Array]:
    return _without(arrays, np.isnan(arrays[0]))


def _without_strays(arrays: list[Array], notes: Notes) -> list[Array]:
    """Leave out a row whose stamp is out of order, if its neighbours are in order."""
    stamps, rows = arrays[:2]
    if not (stamps[1:] < stamps[:-1]).any():
        return arrays
    before, own, after = stamps[:-2], stamps[1:-1], stamps[2:]
    is_stray = np.r_[False, (before <= after) & ((own < before) | (own > after)), False]
    notes.each("stray stamps", rows[is_stray], lambda _: "the stamp is out of order; left out")
    return _without(arrays, is_stray)


def _require_forwards(stamps: Array, rows: Array, notes: Notes) -> None:
    if (is_back := stamps[1:] < stamps[:-1]).any():
        k = int(is_back.argmax())
        raise InputError(
            f"{notes.where(rows[k + 1])}: time runs backwards, from {stamps[k]:.12g} to "
            f"{stamps[k + 1]:.12g} s; sort the log, or split it into its runs"
        )
