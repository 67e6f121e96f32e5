"""The region in which the error's poles must lie.

In discrete time, ``decay_rate`` is the disc |z| < exp(-decay_rate dt), and ``pole_radius`` is the
largest disc about z = 1 in which |log z| / dt stays under it. For a plant of balls their radii
are balls too.
"""

import math
from typing import Any

import numpy as np

from fdibench.problems.observer.plant import Plant
from fdibench.proofs.balls import ball
from fdibench.systems.arrays import Array
from fdibench.systems.statespace import System

WITHOUT_RADIUS = "leave pole_radius out, as no radius admits a discrete pole with |z - 1| over 1"


def reach(plant: Plant) -> Any:
    """Return the limit on the eigenvalues of the error's drift."""
    return -np.expm1(-plant.pole_radius * _step(plant)) if plant.dt else plant.pole_radius


def fading(plant: Plant) -> Any:
    """Return the share of x'P x that must go in a second or, in discrete time, in a step."""
    return -np.expm1(-2 * plant.decay_rate * _step(plant)) if plant.dt else 2 * plant.decay_rate


def remainder(plant: Plant) -> Any:
    """Return the limit that ``decay_rate`` puts on the modulus of a discrete pole."""
    return np.exp(-plant.decay_rate * _step(plant))


def limits(plant: Plant) -> list[str]:
    """Return the keys of the limits that are in force."""
    in_force = {"pole_radius": plant.pole_radius < math.inf, "decay_rate": plant.decay_rate > 0}
    return [key for key, holds in in_force.items() if holds]


def stretched(plant: Plant, key: str, A: Array) -> System:
    """Return a system that is stable just when the eigenvalues of A meet a limit.

    A is a stack of floats, or one matrix of balls.
    """
    identity = np.eye(A.shape[-1])
    none = identity[:, :0], identity[:0], identity[:0, :0]
    if key == "pole_radius":
        return System((A - identity if plant.dt else A) / reach(plant), *none, 1.0)
    if plant.dt:
        return System(A / remainder(plant), *none, plant.dt)
    return System(A + plant.decay_rate * identity, *none)


def setting(plant: Plant, key: str) -> str:
    return f"{key} = {getattr(plant, key):.9g}"


def _step(plant: Plant) -> Any:
    return ball(plant.dt) if plant.A.dtype == object else plant.dt
