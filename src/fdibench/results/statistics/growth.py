"""How time grows with size: as a power, or exponentially."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from fdibench.results.statistics.intervals import Interval, around
from fdibench.systems.arrays import Array

FEWEST_SIZES = 3
SIZES_FOR_A_LAW = 6
POWER_REACH = 20
"""Below this size, or over less than a tenfold range, an exponential passes for a power."""
FLAT = 2.0
"""Times that rise by less than this factor are mostly overhead, and show no law."""
NOISE = 0.03
DECISIVE = 1.3
"""A law wins when the other's error, with `NOISE` added to both, is this many times its own."""
LOW_DEGREE = 3.0
WIDE, VAST = 10.0, 1e4
STEEP_BASE = 1.8

Law = Literal["polynomial", "exponential", "undecided", "flat"]


@dataclass(frozen=True)
class Growth:
    """The fits ``c + a * size**degree`` and ``c + a * base**size``, with their relative errors."""

    law: Law
    degree: Interval
    polynomial_error: float
    base: Interval
    exponential_error: float


def fit_growth(sizes: ArrayLike, seconds: ArrayLike) -> Growth:
    """Fit both laws to the times at three or more sizes, and say which one holds.

    A size comes once for each instance.

    The constant is a case's overhead, without which every power looks exponential.

    >>> n = np.arange(2.0, 21)
    >>> fit_growth(n, 0.05 + 1e-3 * 2**n).law, fit_growth(n, 0.05 + 1e-2 * n**2).law
    ('exponential', 'polynomial')
    """
    x, which = np.unique(np.asarray(sizes, dtype=float), return_inverse=True)
    logs = np.log(np.asarray(seconds, dtype=float))
    t = np.exp(np.bincount(which, logs) / np.bincount(which))
    power, exponential = _fit(np.log(x), t), _fit(x, t)
    degree, power_error = power.slope, power.error
    rate, exponential_error = exponential.slope, exponential.error
    advantage = (exponential_error + NOISE) / (power_error + NOISE)
    risen = np.sum(t >= FLAT * t.min())  # One jump fits either law.
    law: Law = "undecided"
    if t[-1] < FLAT * t.min():
        law = "flat"
    elif len(x) >= SIZES_FOR_A_LAW and risen > 1 and t[-1] >= FLAT**2 * t.min():
        # A sum of low powers can suit the exponential best, yet a tenfold range rules that out.
        is_far = x[-1] >= max(POWER_REACH, WIDE * x[0])
        if is_far and (advantage > DECISIVE or degree <= LOW_DEGREE):
            law = "polynomial"
        elif advantage < 1 / DECISIVE and degree > LOW_DEGREE and t[-1] >= WIDE * t.min():
            # An SDP's cost, a sum of powers up to the sixth, passes for a slow exponential.
            law = "exponential" if rate > np.log(STEEP_BASE) or t[-1] >= VAST * t.min() else law
    degrees, rates = power.interval(which, logs), exponential.interval(which, logs)
    if law == "polynomial" and t[-1] < WIDE * t.min() and not degrees.low > 0:
        law = "undecided"
    return Growth(law, degrees, power_error, rates.exponential(), exponential_error)


@dataclass(frozen=True, eq=False)
class _Fit:
    """``c + a * exp(slope * u)`` at each size, and its RMS error in log t."""

    u: Array
    overhead: float
    slope: float
    fitted: Array
    error: float

    def interval(self, which: Array, logs: Array) -> Interval:
        """Return the slope's interval from the residual of each instance.

        This is the sandwich estimate HC3, since large sizes scatter more than small ones.
        """
        share = 1 - self.overhead / self.fitted
        by_overhead = [self.fitted.min() / self.fitted] if len(self.u) > FEWEST_SIZES else []
        jacobian = np.column_stack([share * self.u, share, *by_overhead])
        inverse, counts = np.linalg.pinv(jacobian), np.bincount(which)
        influence = (inverse[0] / counts)[which]
        leverage = ((jacobian @ inverse).diagonal() / counts)[which]
        residuals = (logs - np.log(self.fitted)[which]) / np.maximum(1 - leverage, 1e-6)
        error = float(np.linalg.norm(influence * residuals))
        return around(self.slope, error, len(logs) - jacobian.shape[1], len(logs))


def _fit(u: Array, t: Array) -> _Fit:
    """Return the best fit with c >= 0."""
    # For each overhead on a grid, the rest is a straight line in logarithms. The weights turn
    # its errors back into relative errors of t.
    shares = np.r_[0, 1 - np.geomspace(0.99, 1e-4, 400)] if len(t) > FEWEST_SIZES else np.zeros(1)
    overhead = shares[:, None] * t.min()
    rest = t - overhead
    weights = (rest / t) ** 2
    weights /= weights.sum(axis=1, keepdims=True)
    centred = u - (weights * u).sum(axis=1, keepdims=True)
    level = (weights * np.log(rest)).sum(axis=1, keepdims=True)
    slope = (weights * centred * (np.log(rest) - level)).sum(axis=1) / (weights * centred**2).sum(1)
    with np.errstate(over="ignore"):
        fitted = overhead + np.exp(level + slope[:, None] * centred)
    errors = np.sqrt(np.mean(np.log(fitted / t) ** 2, axis=1))
    best = int(errors.argmin())
    return _Fit(u, overhead[best, 0], float(slope[best]), fitted[best], float(errors[best]))
