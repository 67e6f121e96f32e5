"""What a design must meet, whatever its objective."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from fdibench.fields.reader import Fields
from fdibench.options import NonNegative, Positive
from fdibench.proofs.rationals import is_hurwitz, is_schur, rationals
from fdibench.systems.arrays import Array, spectral_radius

POLE_RADIUS = 20.0
TOLERANCE = 1e-6
"""A limit may be passed by this share of itself."""


@dataclass(frozen=True)
class Limits:
    """The error decays at ``decay_rate``, its poles and the norm of L stay within the others."""

    decay_rate: float
    pole_radius: float
    gain_bound: float

    @classmethod
    def from_fields(cls, fields: Fields, A: Array) -> Self:
        decay = fields.value("decay_rate", NonNegative, 0.0)
        if decay == math.inf:
            raise fields.error("decay_rate", "found inf, expected a finite rate")
        gain = fields.value("gain_bound", Positive, math.inf)
        # With neither limit, the objective tends to its infimum only as the gains grow without end.
        roomy = max(POLE_RADIUS, 5 * decay, 2 * float(spectral_radius(A).max()))
        radius = fields.value("pole_radius", Positive, roomy if gain == math.inf else math.inf)
        if radius == gain == math.inf:
            raise fields.error(
                "pole_radius",
                "found inf and no gain_bound, so the best gains may be infinite; give one of them",
            )
        if radius <= decay:
            raise fields.error(
                "pole_radius",
                f"found {radius:g}, expected more than decay_rate = {decay:g}: no pole can be "
                "both that slow and that fast",
            )
        return cls(decay, radius, gain)

    def to_fields(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if value < math.inf}

    def loosened(self, share: float = TOLERANCE) -> Self:
        return type(self)(
            self.decay_rate * (1 - share),
            self.pole_radius * (1 + share),
            self.gain_bound * (1 + share),
        )

    def excludes(self, poles: Array) -> Array:
        """Tell which of some computed poles lie outside the region."""
        loose = self.loosened()
        return np.asarray((poles.real >= -loose.decay_rate) | (np.abs(poles) > loose.pole_radius))

    def admits(self, A: Array) -> bool:
        """Decide exactly whether all eigenvalues of a rational matrix lie inside the region."""
        loose = self.loosened()
        if not is_hurwitz(A + rationals(loose.decay_rate * np.eye(len(A)))):
            return False
        return loose.pole_radius == math.inf or is_schur(A / rationals([loose.pole_radius]))
