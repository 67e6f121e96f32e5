"""Predicting each signal from the last few samples of all, by ridge regression."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from fdibench.replay.joint import FOLDS, LEAST_VARIANCE, WINDOW
from fdibench.systems.arrays import Array

ORDERS = (1, 2, 3)
RIDGES = (1e-8, 1e-6, 1e-4, 1e-3, 1e-2, 1e-1)
"""For each sample, on standardised signals."""
DEPTH = max(ORDERS) + 1
"""The most earlier samples that an error needs."""
FEWEST_TIMES = 10
"""A signal wanders if the logs hold fewer of its correlation times."""
MOST_ROWS = 20_000
"""The regression takes so many, evenly spread."""


@dataclass(frozen=True, eq=False)
class Predictor:
    """The errors at t are the sum of ``(values[t - k] - origin) @ taps[k]``, less ``offset``."""

    origin: Array
    taps: Array
    offset: Array

    @classmethod
    def of(
        cls, logs: Sequence[Array], is_given: Array, wanders: Array
    ) -> tuple["Predictor", Array]:
        """Fit, and return the errors too, each from a fit that left out its fifth of the logs.

        A given signal has no error, and its present value helps to predict the others.
        """
        values = joined(logs)
        origin, usable = np.nanmean(values, axis=0), np.flatnonzero(is_complete(values, DEPTH))
        values = values - origin
        stride = -(-len(usable) // MOST_ROWS)
        folds = np.array_split(usable, FOLDS)
        rows = np.concatenate([fold[::stride] for fold in folds])
        lags = [values[rows - k] - wanders * values[rows - k - 1] for k in range(DEPTH)]
        scale = lags[0].std(axis=0)
        scale[scale == 0] = 1.0
        mean = lags[0].mean(axis=0)
        lags = [(lag - mean) / scale for lag in lags]
        cuts = np.cumsum([len(fold[::stride]) for fold in folds])[:-1]
        known = np.hstack([lags[0][:, is_given], *lags[1:]])
        widths = [is_given.sum() + order * len(scale) for order in ORDERS]
        *by_fold, whole = _regressions(known, lags[0][:, ~is_given], cuts, widths)

        def predictor(weights: Array) -> "Predictor":
            now = np.eye(len(scale))[:, ~is_given]
            now[is_given] = -weights[: is_given.sum()]
            before = -weights[is_given.sum() :].reshape(-1, *now.shape)
            taps = np.concatenate([[now], before]) / scale[:, None] * scale[~is_given]
            offset = mean @ taps.sum(axis=0)
            if wanders.any():
                none = np.zeros((1, *now.shape))
                taps = np.r_[taps, none] - np.r_[none, taps * wanders[:, None]]
            return cls(origin, taps, offset)

        pairs = zip(folds, map(predictor, by_fold), strict=True)
        return predictor(whole), np.vstack([each._at(values, fold) for fold, each in pairs])

    @property
    def depth(self) -> int:
        """How many earlier samples an error needs."""
        return len(self.taps) - 1

    @property
    def steps(self) -> Array:
        """What a unit step in each signal adds to the errors: over a window, and once settled."""
        settling = np.cumsum(self.taps, axis=0)
        return np.asarray(settling[np.minimum(np.arange(WINDOW + 1), self.depth)])

    def errors(self, values: Array, rows: Array) -> Array:
        return self._at(values - self.origin, rows)

    def _at(self, centred: Array, rows: Array) -> Array:
        terms = (centred[rows - k] @ tap for k, tap in enumerate(self.taps))
        return np.asarray(sum(terms, -self.offset))


def _regressions(known: Array, wanted: Array, cuts: Array, widths: list[int]) -> list[Array]:
    """Return the weights without each fold, and then with all, at the best width and ridge."""
    parts = list(zip(np.split(known, cuts), np.split(wanted, cuts), strict=True))
    grams = np.array([x.T @ np.hstack([x, y]) for x, y in parts])
    grams = np.r_[grams.sum(axis=0) - grams, [grams.sum(axis=0)]]

    def weights(width: int, ridge: float) -> Array:
        damped = grams[:, :width, :width] + ridge * len(known) * np.eye(width)
        return np.linalg.solve(damped, grams[:, :width, known.shape[1] :])

    def volume(choice: tuple[int, float]) -> float:
        pairs = zip(parts, weights(*choice), strict=False)
        errors = np.vstack([y - x[:, : len(w)] @ w for (x, y), w in pairs])
        floor = LEAST_VARIANCE**2 * np.eye(wanted.shape[1])
        variances = np.linalg.eigvalsh(errors.T @ errors / len(errors) + floor)
        return float(np.log(np.maximum(variances, LEAST_VARIANCE**2 * variances.max())).sum())

    return list(weights(*min(product(widths, RIDGES), key=volume)))


def joined(logs: Sequence[Array]) -> Array:
    """Put a missing sample between the logs, so that no prediction runs across."""
    return np.vstack([part for log in logs for part in (log, np.full_like(log[:1], np.nan))])


def is_complete(values: Array, depth: int) -> Array:
    """Tell which samples have every signal, as do the ``depth`` before them."""
    index = np.arange(len(values))
    has_hole = np.isnan(values).reshape(len(values), -1).any(axis=1)
    return np.asarray(index - np.maximum.accumulate(np.where(has_hole, index, -1)) > depth)


def correlation_times(values: Array) -> Array:
    """Return how many of its correlation times each column lasts.

    That time is the sum of its autocorrelation, both ways, up to the first zero.

    >>> ramp, noise = np.arange(1000.0), np.random.default_rng(0).normal(size=1000)
    >>> correlation_times(np.c_[ramp, noise]).round(-2)
    array([   0., 1000.])
    """
    centred = np.nan_to_num(values - np.nanmean(values, axis=0))
    size = next_fast_len(2 * len(values))
    covariances = irfft(np.abs(rfft(centred, size, axis=0)) ** 2, size, axis=0)[: len(values)]
    kept = covariances * np.logical_and.accumulate(covariances > 0, axis=0)
    variance = np.maximum(covariances[0], np.finfo(float).tiny)
    return np.asarray(len(values) / np.maximum(2 * kept.sum(axis=0) / variance - 1, 1))
