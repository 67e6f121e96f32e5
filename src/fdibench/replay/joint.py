"""One score for many residuals, calibrated on healthy ones, and the fault that explains it best."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import chdtri

from fdibench.systems.arrays import Array

WINDOW, FOLDS = 16, 5
QUANTILE, MARGIN = 0.99, 1.5
GLITCH = 3.0
"""The threshold rises to the highest healthy score, but by no more than this factor."""
RARE = 1e-6
"""White, normal residuals pass a statistic's threshold in at most this share of the samples."""
LEAST_VARIANCE = 1e-8
"""Of any mixture of residuals, as a share of their own. A copied column would give 0."""
ALIKE = 0.05
"""Once settled, faults often look alike; those within this share of the best are its equals."""
ENERGY = 2
"""Which of the statistics is the energy of a whole window."""
ENOUGH_BEYOND = 30
"""With fewer samples beyond it, a quantile is down to chance."""


@dataclass(frozen=True, eq=False)
class Joint:
    """``signatures[k, f]`` is what a unit step of fault f adds to the white residuals.

    The first `WINDOW` of them follow the step sample by sample, and the others are later ones.
    A fault is named once its likelihood ratio is ``lead`` ahead of every other's.
    """

    centre: Array
    whitening: Array
    medians: Array
    spans: Array
    signatures: Array
    lead: float

    @classmethod
    def of(
        cls, healthy: Array, steps: Array, margin: float = MARGIN, rate: float | None = None
    ) -> tuple[Self, Array]:
        """Calibrate on residuals, and return their scores too. ``steps`` are not yet whitened.

        The threshold is ``margin`` times the 99% quantile, or the quantile of a ``rate`` that
        so many samples can show.
        """
        folds = np.array_split(np.arange(len(healthy)), FOLDS)
        white = np.empty_like(healthy)
        for fold in folds:
            others = np.delete(healthy, fold, axis=0)
            white[fold] = (healthy[fold] - others.mean(axis=0)) @ _whitening(others, healthy)
        statistics = _statistics(white)
        medians, highs = np.quantile(statistics, [0.5, QUANTILE], axis=0)
        spans = np.maximum(highs - medians, 1e-3)
        largest = ((statistics - medians) / spans).max(axis=-1)
        threshold = margin * max(np.quantile(largest, QUANTILE), 1.0)
        threshold = np.clip(largest.max(), threshold, GLITCH * threshold)
        # With few residuals the tails are long, and the margin alone would be passed by chance.
        normal = chdtri(white.shape[1] * np.array([1, 4, WINDOW, 1, 1]), RARE) * [
            1,
            1,
            1,
            4,
            WINDOW,
        ]
        if rate is not None and rate * len(white) >= ENOUGH_BEYOND:
            spans *= max(np.quantile(largest, 1 - rate), 1e-3)
        else:
            spans = np.maximum(spans * threshold, normal - medians)
        whitening = _whitening(healthy, healthy)
        joint = cls(healthy.mean(axis=0), whitening, medians, spans, steps @ whitening, 0.0)
        lead = np.quantile(np.max(joint._ratios(white[-(10**5) :]), axis=(0, 2)), QUANTILE)
        return replace(joint, lead=float(lead)), joint._score(statistics)

    def judge(self, residuals: Array, is_exact: bool = True) -> tuple[Array, Array]:
        """Return the score, which is an alarm above 1, and the faults named at each sample.

        Unless the signatures are exact, a name must also lead by all that it leaves unexplained.
        """
        white = (residuals - self.centre) @ self.whitening
        statistics = _statistics(white)
        score = self._score(statistics)
        named = np.zeros((len(score), self.signatures.shape[1]), bool)
        # Only the windows that end in an alarm are worth explaining.
        needed = _sums((score > 1)[::-1])[-1][::-1]
        if needed.any():
            fresh, settled = self._ratios(white[needed])
            ratios = np.maximum(fresh, settled)
            best = ratios.max(axis=1)
            excess = statistics[needed, ENERGY] - self.medians[ENERGY] - self.spans[ENERGY]
            lead = self.lead + (0.0 if is_exact else np.maximum(excess - best, 0.0))
            lead += ALIKE * best * (settled.max(axis=1) > fresh.max(axis=1))
            ahead = (ratios > (best - lead)[:, None]) & (best > lead)[:, None]
            named[needed] = ahead & (ahead.sum(axis=-1, keepdims=True) == 1)
        return score, named & (score > 1)[:, None]

    def _score(self, statistics: Array) -> Array:
        return np.asarray(((statistics - self.medians) / self.spans).max(axis=-1, initial=0.0))

    def _ratios(self, white: Array) -> tuple[Array, Array]:
        """Twice the log of each fault's likelihood ratio: begun within the window, and before."""
        tiny = np.finfo(float).tiny
        fresh = settled = matched = np.zeros((len(white), self.signatures.shape[1]))
        energies = np.cumsum((self.signatures[:WINDOW] ** 2).sum(axis=-1), axis=0)
        for signature, energy in zip(self.signatures[:WINDOW], energies, strict=True):
            matched = _delayed(matched, 1) + white @ signature.T
            fresh = np.maximum(fresh, matched**2 / (energy + tiny))
        total = _sums(white)[-1]
        for signature in self.signatures[WINDOW:]:
            energy = WINDOW * (signature**2).sum(axis=-1)
            settled = np.maximum(settled, (total @ signature.T) ** 2 / (energy + tiny))
        return fresh, settled


def _whitening(residuals: Array, scaled_like: Array) -> Array:
    scale = scaled_like.std(axis=0)
    scale[scale == 0] = 1.0
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov((residuals / scale).T)))
    # The symmetric root, so that the folds agree on the axes and a mean can run across them.
    root = axes / np.sqrt(np.maximum(variances, LEAST_VARIANCE)) @ axes.T
    return np.asarray(root / scale[:, None])


def _statistics(white: Array) -> Array:
    """The energy over 1, 4 and 16 samples, and the squared mean over 4 and 16, but for factors."""
    energy = np.einsum("ti,ti->t", white, white)
    means = [np.einsum("ti,ti->t", total, total) for total in _sums(white)]
    return np.stack([energy, *_sums(energy), *means], axis=-1)


def _sums(values: Array) -> tuple[Array, Array]:
    """Sum the last 4 and 16 samples by doubling: a running total would keep an outlier's error."""
    totals = {}
    for length in (1, 2, 4, 8):
        totals[2 * length] = values = values + _delayed(values, length)
    return totals[4], totals[WINDOW]


def _delayed(values: Array, samples: int) -> Array:
    return np.concatenate([np.zeros_like(values[:samples]), values[:-samples]])
