"""A residual's levels at many points at once, in floats. They guide a search, and prove nothing."""

import math

import numpy as np

from fdibench.models.signals import Signals
from fdibench.problems.detector.levels import peak_weights
from fdibench.systems.arrays import Array, spectral_radius
from fdibench.systems.connection import series
from fdibench.systems.statespace import System, steady_gain

FEWEST_ROWS, MOST_ROWS, MOST_STRETCHES = 64, 1024, 200
NEGLIGIBLE = 2e-5
AT_ONCE = 2**19


def estimated(loops: System, residual: System, signals: Signals) -> Array:
    """Return, one row a loop, the values of `Levels` and then each fault's delay.

    All are infinite for a loop that is unstable.
    """
    found = np.full((len(loops.A), 1 + 4 * len(signals.faults)), math.inf)
    radii = np.maximum(spectral_radius(loops.A), spectral_radius(residual.A))
    stable = np.flatnonzero(radii < 1)
    step = AT_ONCE // (MOST_ROWS * (len(signals.sizes) + len(residual.A) + loops.A.shape[-1])) + 8
    for some in (stable[k : k + step] for k in range(0, len(stable), step)):
        system = series(System._make([*(each[some] for each in loops[:4]), 1.0]), residual)
        gains = steady_gain(system)[:, 0, signals.healthy :]
        peaks, delays = _followed(system, peak_weights(signals), gains, 1 / (1 - radii[some].max()))
        found[some] = np.hstack([peaks, gains, -gains, delays])
    return np.where(np.isnan(found), math.inf, found)


def _followed(system: System, weights: Array, gains: Array, slowest: float) -> tuple[Array, Array]:
    """Add up the response in blocks, as long as they can be while few hold a change of sign."""
    step, columns, rows, D, _ = system
    faults, halves = slice(-gains.shape[1], None), gains[..., None] / 2
    peaks, steps, delays = np.abs(D[:, 0]) @ weights, D[:, 0, faults, None], np.zeros(gains.shape)
    while rows.shape[1] < FEWEST_ROWS:
        rows, step = np.concatenate([rows, rows @ step], axis=1), step @ step
    time, block = 0, 1
    for _ in range(MOST_STRETCHES):
        samples, length = columns.mT @ rows.mT, block * rows.shape[1]
        added = np.abs(samples).sum(axis=2) @ weights
        peaks, columns, time = peaks + added, step @ columns, time + length
        steps = steps[..., -1:] + samples[:, faults].cumsum(axis=2)
        if (is_short := (steps - halves) * halves < 0).any():
            last = time - block * is_short[..., ::-1].argmax(axis=2)
            delays = np.where(is_short.any(axis=2), last, delays)
        small = NEGLIGIBLE * (peaks + peaks[:, :1])
        to_come = added * max(slowest / length, 1)
        if time > max(5 * slowest, len(step[0])) and not (to_come > small).any():
            break
        paired = np.abs(samples[..., ::2] + samples[..., 1::2]).sum(axis=2) @ weights
        may_pair = (added - paired <= small).all()
        if may_pair or rows.shape[1] < MOST_ROWS:
            rows, step = np.concatenate([rows, rows @ step], axis=1), step @ step
        if may_pair:
            rows, block = rows[:, ::2] + rows[:, 1::2], 2 * block
    return peaks, delays
