"""The plant's frequency responses, which do not depend on the predictor."""

import numpy as np

from fdibench.problems.predictor.plant import Plant
from fdibench.systems.arrays import Array

EVEN_POINTS, LOW_POINTS = 24, 10


def frequency_grid(plant: Plant) -> Array:
    """Return angles from 0 to pi: even ones, more down to the slowest pole, and the poles' own."""
    poles = np.linalg.eigvals(plant.sensed.centre.A)
    even = np.linspace(0, np.pi, EVEN_POINTS + 1)
    slowest = min(float(np.abs(1 - poles).min()) / 3, even[1] / 2)
    low = np.geomspace(slowest, 2.5 * even[1], LOW_POINTS)
    return np.unique(np.r_[even, low, np.abs(np.angle(poles))])


def responses(plant: Plant, points: Array, frequencies: Array) -> tuple[Array, Array]:
    """Return w -> Ep xp and w -> y, indexed by the point of the box and then the frequency."""
    sensed = plant.sensed
    closed = points[:, None, :, None] * sensed.Cv
    shifts = np.exp(1j * frequencies)[:, None, None] * np.eye(plant.n)
    states = np.linalg.solve(shifts - sensed.A + sensed.Bv @ closed, sensed.B[None, None])
    return plant.Ep @ states, (sensed.C - sensed.Dv @ closed) @ states + plant.D2
