"""The two objectives, as functions of a residual's gains."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from fdibench.systems.arrays import Array

Name = Literal["detectable", "paper"]
Value = Array | float


def ratio(top: Value, bottom: Value) -> Array:
    """Return top / bottom, or infinity unless the bottom is positive and the top a number."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.where((bottom > 0) & (top >= 0), np.divide(top, bottom), math.inf)


def detectable(threshold: Value, disturbance: Value, steady: Value) -> Array:
    """Return the size above which a settled fault outweighs threshold and disturbance together."""
    return ratio(threshold + disturbance, steady)


@dataclass(frozen=True)
class Weights:
    """The paper's J = beta Uv + (1 - beta) / Uf + gamma Uv / Uf, for the gains from v and f."""

    beta: float
    gamma: float

    def cost(self, disturbance: Value, fault: Value) -> Array:
        """Return J at the best scale of P."""
        R = ratio(disturbance, fault)
        return np.asarray(2 * np.sqrt(self.beta * (1 - self.beta) * R) + self.gamma * R)

    def best_scale(self, disturbance: float, fault: float) -> float:
        return math.sqrt((1 - self.beta) / (self.beta * disturbance * fault))
