"""H, N and g of one residual, as numbers of which the worst case is always the largest."""

import math
from typing import NamedTuple, Self

import numpy as np

from fdibench.models.signals import Signals
from fdibench.proofs.intervals import TINY, raised
from fdibench.systems.arrays import Array


class Levels(NamedTuple):
    """H; then, for each fault, N, its steady gain, and minus that gain."""

    values: Array

    @classmethod
    def of(cls, peaks: Array, highest_gain: Array, lowest_gain: Array) -> Self:
        values = np.concatenate([peaks, highest_gain, -lowest_gain])
        return cls(np.where(np.isnan(values), math.inf, values))

    @classmethod
    def worst(cls, many: list[Self]) -> Self:
        return cls(np.max([each.values for each in many], axis=0))

    @property
    def healthy(self) -> float:
        return float(self.values[0])

    @property
    def naming(self) -> Array:
        """H + N, by fault."""
        return raised(self.healthy + self._by_fault[0], 1)

    @property
    def gain(self) -> Array:
        """The least size of each fault's steady gain, which is 0 unless it keeps its sign."""
        return np.asarray(np.maximum(-self._by_fault[1:].min(axis=0), 0.0))

    def sure_size(self, threshold: Array | float, hiding: Array | float) -> Array:
        """Return the faults that pass a threshold, though the other signals pull against them."""
        with np.errstate(divide="ignore", over="ignore"):
            return raised((threshold + hiding + TINY) / self.gain, 3)

    @property
    def detected(self) -> Array:
        return self.sure_size(self.healthy, self.healthy)

    @property
    def isolated(self) -> Array:
        return self.sure_size(self.naming, self.naming)

    def scales(self, detects: Array, names: Array) -> Array:
        """Return what a loss in each value is a share of; infinity where it changes no figure."""
        needed = (detects | names) & (self.gain > 0)
        gains = np.where(needed & (self._by_fault[1:] < 0), self.gain, math.inf)
        naming = np.where(names, self.naming, math.inf)
        return np.asarray(np.r_[self.healthy, naming, gains.ravel()] + math.sqrt(TINY))

    @property
    def _by_fault(self) -> Array:
        return self.values[1:].reshape(3, -1)


def peak_weights(signals: Signals) -> Array:
    """Return the matrix that turns the l1 norms from the loop's inputs into H and each N."""
    faults = len(signals.faults)
    counted = np.zeros((len(signals.sizes), 1 + faults))
    counted[: signals.healthy, 0] = 1
    counted[signals.healthy :, 1:] = 1 - np.eye(faults)
    return counted * signals.sizes[:, None]


def peaks_above(norms: Array, signals: Signals) -> Array:
    return raised(norms @ peak_weights(signals) + TINY, norms.shape[-1] + 1)
