"""One clock's stamps as positions on the grid, in periods.

A logger's rows are mostly even, whatever its stamps say: they may jitter, be rounded, or be taken
on arrival. So rows are counted, and the stamps only tell where some are missing. A row's lag is its
stamp less its count. Jitter and bursts raise the lag for a while, and a gap raises it for good.
Rows that are uneven for good, as from a solver with a variable step, go where their stamps say.
"""

import math
from typing import NamedTuple

import numpy as np

from fdibench.errors import InputError
from fdibench.logs.notes import Notes
from fdibench.systems.arrays import Array

SHORT = 20
"""The most samples in a gap that does not break the log."""
WINDOW = 500
"""The rate is judged over so many rows, and no burst is longer."""
RATE_WITHIN, MULTIPLE_WITHIN, NOTED_FROM = 0.02, 0.005, 0.002
RARE = 0.03
PHASE_ROWS, STEADY = 101, 0.3
"""The stamps have a phase where its mean over so many rows is longer than `STEADY`."""
BUFFERED = 70
"""The longest pause between bursts, in seconds."""
EXACT = 0.01
"""A position within this share of a period from the grid is on it."""
PER_SECOND = {"ns": 1e9, "us": 1e6, "ms": 1e3, "s": 1, "min": 1 / 60, "h": 1 / 3600, "d": 1 / 86400}


class Step(NamedTuple):
    """The seconds from one row to the next, and how far off that may be."""

    mean: float
    doubt: float

    def fits(self, period: float, within: float = RATE_WITHIN) -> bool:
        return abs(self.mean - period) <= within * period + self.doubt

    @property
    def rounded(self) -> float:
        if self.doubt < 1e-7 * self.mean:
            return float(f"{self.mean:.6g}")
        roundings = (float(f"{self.mean:.{digits}g}") for digits in range(1, 5))
        room = 0.004 * self.mean + min(self.doubt / 3, 0.01 * self.mean)
        return next(each for each in roundings if abs(each - self.mean) <= room)


def step_of(stamps: Array, period: float | None) -> Step:
    """Gaps must not lengthen the step, nor bursts shorten it. The stamps may not all be equal."""
    steps = np.diff(stamps)
    median = float(np.quantile(steps, 0.5, method="lower"))
    like = steps[np.abs(steps - median) <= median / 2]
    usual = Step(float(like.mean()), 3 * float(like.std()) / math.sqrt(len(like)))
    if len(like) == len(steps) or (period and usual.fits(period, 0.0)):
        return usual
    pauses = steps[steps > steps.mean() / 2]
    is_buffered = median < steps.mean() / 5 and len(pauses) > 4 and np.median(pauses) < BUFFERED
    firsts = np.flatnonzero(np.r_[True, steps > (steps.mean() if is_buffered else median) / 2])
    apart = min(len(firsts) // 4 + 1, 200)
    rows, spans = (each[apart:] - each[:-apart] for each in (firsts, stamps[firsts]))
    mean = float(np.median(spans / rows))
    overall = Step(mean, min(1 / float(np.median(rows)), 0.05) * mean)
    if (steps < median / 2).mean() > RARE or is_buffered or not median:
        return overall
    # A coarse clock makes some steps longer, as lost rows do, but its lag does not wander.
    wanders = np.quantile(np.abs(spans / mean - rows), 0.9) > 1
    is_coarse = len(like) < 0.9 * len(steps) and len(steps) > 50 and not wanders
    return overall if is_coarse and not (period and usual.fits(period)) else usual


class Pace:
    """The first stamps choose how all are placed, and the period too if none is given."""

    def __init__(self, stamps: Array, period: float | None, knows_unit: bool, notes: Notes) -> None:
        self.notes, self._knows_unit = notes, knows_unit
        self._steps, self._drift, self._stretches = 0, 0.0, 1
        distinct = stamps[np.r_[True, np.diff(stamps) > 0]]
        if len(distinct) == 1 < len(stamps):
            raise InputError(
                f"{notes.source}: time stands still, at {stamps[0]:.12g} s; choose another column "
                "with --column time=HEADER, or ignore the stamps with --column time=none"
            )
        step = step_of(stamps, period) if len(stamps) > 1 else Step(period or 1.0, 0.0)
        self.period = period = period or step.rounded
        self.merges = False
        """Whether rows with the same stamp are always the same sample."""
        if (repeats := len(stamps) - len(distinct)) > RARE * len(stamps):
            apart = step_of(distinct, period)
            is_made_up = repeats < 2 * np.count_nonzero(np.diff(distinct) > 1.5 * apart.mean)
            if not is_made_up and (apart.mean < period or apart.fits(period)):
                self.merges, step, stamps = True, apart, distinct
        if not step.fits(period) and stamps[0] < stamps[:WINDOW][-1]:
            start = step_of(stamps[:WINDOW], period)  # The rate may change later.
            step = start if start.fits(period) and start.doubt < RATE_WITHIN * period else step
        self._require_unit(step)

        self.rows = max(round(period / step.mean), 1)
        """How many rows make a period, if a whole number do."""
        self.step = period / self.rows
        self.is_multiple = step.fits(self.step, RATE_WITHIN if self.rows == 1 else MULTIPLE_WITHIN)
        has_grid = _has_grid((stamps - stamps[0]) / period)
        if not self.is_multiple:
            if step.mean > period / 2 and not has_grid:
                raise self._refusal(step, notes.source)
            self.step = step.rounded
        jumps, excess = self._jumps(stamps)
        extras = np.count_nonzero((jumps < 0) & (np.diff(stamps) > 0))
        wanders = np.ptp(np.cumsum(np.r_[0, excess])) > 3 + MULTIPLE_WITHIN * len(stamps)
        self.is_counted = not (
            extras > 1 + RARE / 10 * len(stamps)
            or (has_grid and (extras or not self.is_multiple))
            or (wanders and self.step < period)
        )

    def advances(self, stamps: Array, rows: Array, new: slice) -> Array:
        """Return the steps to the ``new`` rows, in units of `step`. The rest are their context."""
        steps = np.diff(stamps, prepend=stamps[0])
        if not self.is_counted:
            return steps[new] / self.step
        is_own = np.r_[True, steps[1:] > 0] if self.merges else slice(None)
        jumps, excess = np.zeros((2, len(stamps)))
        counts = np.zeros(len(stamps))
        counts[is_own] = 1.0
        jumps[is_own], excess[is_own] = (np.r_[0, each] for each in self._jumps(stamps[is_own]))
        counts += jumps
        apart = round(self.period / self.step) * (SHORT + 2)
        is_disputed = np.zeros(len(stamps), bool)
        is_disputed[is_own] = np.r_[False, self._disputed(stamps[is_own], jumps[is_own][1:])]
        if len(odd := np.flatnonzero(jumps)):
            # A row too many, or a gap that no whole number of rows fills, cannot be placed.
            is_unclear = np.where(jumps[odd] < 0, steps[odd] > 0, np.abs(excess[odd]) > 0.35)
            in_bursts = _comes_in_bursts(steps / self.step) & (jumps[odd] > 0)
            unclear = odd[is_unclear | in_bursts]
            # The lost row may lie anywhere in the burst that follows, so all of it is passed over.
            firsts = np.r_[np.flatnonzero(steps > self.step / 2), len(steps)]
            for start in odd[in_bursts]:
                counts[start + 1 : firsts[np.searchsorted(firsts, start, "right")] + 1] = 0
            counts[unclear] = np.maximum(counts[unclear], apart)
            counts, excess[odd] = np.maximum(counts, 0), 0
        counts[is_disputed] = np.maximum(counts[is_disputed], apart)
        self._require_rate(stamps[new], rows[new], excess[new])
        self._steps, self._drift = self._steps + len(rows[new]), self._drift + excess[new].sum()
        self._stretches += int(np.count_nonzero(jumps[new]))
        return counts[new]

    def conclude(self) -> None:
        if not self.is_counted:
            self.notes.say("the rows are uneven, so each is taken to be from the time of its stamp")
        elif not self.is_multiple:
            self.notes.say(
                f"the log has a sample every {self.step:g} s, which does not divide the period of "
                f"{self.period:g} s, so it is interpolated; --set sample_time={self.step:g} or a "
                "multiple avoids that"
            )
        elif self.rows > 1:
            self.notes.say(
                f"the log has a sample every {self.step:.4g} s, so one in {self.rows} is taken"
            )
        # Jitter moves the ends of an unbroken stretch by up to a period; the rest is the rate.
        if self.is_multiple and abs(self._drift) > NOTED_FROM * self._steps + self._stretches:
            step = self.period * (1 + self._drift / self._steps)
            self.notes.say(
                f"the samples are {step:.4g} s apart on average, and the thresholds are for "
                f"{self.period:g} s; to match them, solve and detect with --set "
                f"sample_time={step:.4g}"
            )

    def _jumps(self, stamps: Array) -> tuple[Array, Array]:
        """Return the rows that each step lacks, and what is then left of its lasting lag."""
        steps = np.diff(stamps) / self.step
        excess = steps - 1
        if np.abs(excess).max(initial=0.0) < 0.5:
            return np.zeros(len(steps)), excess
        from scipy.ndimage import grey_closing, grey_opening

        reach = _reach(steps)
        lag = (stamps - stamps[0]) / self.step - np.arange(len(stamps))
        # A burst that the log's end cuts off never shows its least lag.
        if _comes_in_bursts(steps):
            padded = np.pad(lag, reach, "reflect")
        else:
            padded = np.pad(lag, reach, "edge")
        excess = np.diff(grey_closing(grey_opening(padded, reach), 3)[reach:-reach])
        # Near the ends nothing shows whether a lag lasts, so only plain cases count.
        is_plain = (steps == 0) | (steps > 1.7)
        is_plain[reach:-reach] = True
        jumps = np.round(excess) * is_plain
        return jumps, excess - jumps

    def _disputed(self, stamps: Array, jumps: Array) -> Array:
        """Tell at which steps the stamps' phase counts other lost rows than ``jumps`` do.

        Jitter can split a lost row's lag over two steps, so that it is missed or misplaced. The
        mean phase does not see whole rows, and so tells on which tick each row lies.
        """
        steps = np.diff(stamps) / self.step
        if np.abs(steps - np.round(steps)).max(initial=0.0) < 0.25 or _comes_in_bursts(steps):
            return np.zeros(len(steps), bool)
        from scipy.ndimage import grey_closing, grey_opening, uniform_filter1d

        lag, reach = np.r_[0, np.cumsum(steps - 1)], _reach(steps)
        mean = uniform_filter1d(np.exp(2j * np.pi * lag), PHASE_ROWS)
        whole = np.round(lag - np.unwrap(np.angle(mean)) / (2 * np.pi))
        is_disputed = np.diff(grey_closing(grey_opening(whole, reach), 3)) != jumps
        is_disputed[:reach] = is_disputed[-reach:] = False
        is_steady = np.abs(mean[1:]) > STEADY
        if ((jumps > 0) & ~is_steady & (np.abs(steps - np.round(steps)) > EXACT)).sum() > 1:
            self.notes.say(
                "the stamps are too unsteady to tell just where rows were lost, so an alarm "
                "beside a gap may be false; log the time at which each sample was taken"
            )
        return np.asarray(is_disputed & is_steady)

    def _require_rate(self, stamps: Array, rows: Array, excess: Array) -> None:
        starts = np.arange(0, len(excess), WINDOW)
        allowed = RATE_WITHIN * np.diff(starts, append=len(excess)) + 1.5
        for start in starts[np.abs(np.add.reduceat(excess, starts)) > allowed]:
            window = stamps[start : start + WINDOW]
            if len(window) > SHORT and not (step := step_of(window, self.step)).fits(self.step):
                where = self.notes.where(rows[start])
                raise self._refusal(
                    step, where, "the rate changes near here, so split the log, and "
                )

    def _require_unit(self, step: Step) -> None:
        """Times in minutes would pass for a log that is 60 times too fast."""
        for unit, scale in PER_SECOND.items():
            if scale < 1 and not self._knows_unit and step.fits(scale * self.period):
                raise InputError(
                    f"{self.notes.source}: the time grows by {step.mean:.4g} a row, which is the "
                    f"period if it is in {unit}; add --time-unit {unit}, or else --time-unit s"
                )

    def _refusal(self, step: Step, where: str, first: str = "") -> InputError:
        mend = f"{first}solve and detect with --set sample_time={step.rounded:g}"
        for unit, scale in PER_SECOND.items():
            rows = scale * self.period / step.mean
            if scale > 1 and not self._knows_unit and 0.95 < rows < 200:
                mend += f"; or, if its times are in {unit}, add --time-unit {unit}"
        return InputError(
            f"{where}: the log has a sample every {step.mean:.4g} s, but the model's sample_time "
            f"is {self.period:g}; {mend}"
        )


def _reach(steps: Array) -> int:
    """Return the rows for which a lag must last to be a gap's."""
    burst = np.diff(np.flatnonzero(np.r_[True, steps > 0.5, True])).max()
    return int(min(2 * burst + 7, WINDOW + 1))


def _comes_in_bursts(steps: Array) -> bool:
    return bool(np.count_nonzero(steps < 0.1) > RARE * len(steps) + 2)


def _has_grid(positions: Array) -> bool:
    """Tell whether nearly every point of the grid has a row of its own."""
    ticks = np.round(positions)
    met = np.unique(ticks[np.abs(positions - ticks) <= EXACT])
    return bool(len(met) > 0.9 * (ticks[-1] + 1) > 3)
