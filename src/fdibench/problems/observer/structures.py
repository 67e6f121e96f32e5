"""The two observers beside the usual one, which keeps L and switches failed outputs off.

A passive observer is not told the pattern, and leaves every output on. An active one takes another
gain for each pattern.
"""

from dataclasses import replace

import numpy as np

from fdibench.fields.reader import Fields
from fdibench.problems.design import Design
from fdibench.problems.observer.plant import Plant
from fdibench.systems.arrays import Array
from fdibench.systems.statespace import System

PASSIVE, ACTIVE = "passive", "active"
JOINT = "P_passive"
"""A passive observer's Lyapunov matrix, for the plant's state and then the error."""
PATTERNS, GAINS = "active_patterns", "active_gains"
"""An active observer's faulty patterns, one a row, and their gains, one below the other."""


def structure_of(design: Design) -> str:
    """Return `PASSIVE`, `ACTIVE`, or "" for the usual observer."""
    if design.guarantee == ACTIVE or GAINS in design:
        return ACTIVE
    is_passive = design.guarantee == PASSIVE or JOINT in design or f"{JOINT}_root" in design
    return PASSIVE if is_passive else ""


def joint_plant(plant: Plant) -> Plant:
    """Return the plant of (x, e) whose usual error system, with `joint_gain`, is the passive one.

    The innovation Delta (C x + Dd d) - C (x - e) is read as two sets of sensors, of which the
    second never fails. The limits on the poles are left out.
    """
    return Plant(
        A=np.kron(np.eye(2), plant.A),
        Bd=np.vstack([plant.Bd, plant.Bd]),
        C=np.kron([[1.0, 0.0], [-1.0, 1.0]], plant.C),
        Dd=np.kron([[1.0], [0.0]], plant.Dd),
        Cz=np.kron([[0.0, 1.0]], plant.Cz),
        faults=replace(plant.faults, sensors=2 * plant.ny),
        gamma_fault=plant.gamma_fault,
        dt=plant.dt,
    )


def joint_gain(L: Array) -> Array:
    return np.kron([[0.0, 0.0], [1.0, 1.0]], L)


def gains_by_pattern(design: Design) -> dict[tuple[float, ...], Array]:
    """Return an active observer's gains, the healthy one first, without failed sensors' columns."""
    L = design["L"]
    gains = {(1.0,) * L.shape[1]: L}
    if GAINS in design:
        for pattern, gain in zip(
            design[PATTERNS], design[GAINS].reshape(-1, *L.shape), strict=True
        ):
            gains[tuple(pattern.tolist())] = gain * pattern
    return gains


def faulty_errors(plant: Plant, design: Design, patterns: Array) -> list[System]:
    """Return d -> z error under each frozen pattern. An active observer must have its gain."""
    if structure_of(design) == PASSIVE:
        joint, L = joint_plant(plant), joint_gain(design["L"])
        return [joint.error_system(L, np.r_[each, np.ones(plant.ny)]) for each in patterns]
    gains = gains_by_pattern(design)
    return [plant.error_system(gains.get(tuple(each), design["L"]), each) for each in patterns]


def read_active(fields: Fields, n: int, ny: int) -> dict[str, Array]:
    if PATTERNS not in fields and GAINS not in fields:
        return {}
    patterns = fields.matrix(PATTERNS, "patterns", ny)
    is_faulty = np.isin(patterns, (0, 1)).all() and not patterns.all(axis=1).any()
    if not is_faulty or len(np.unique(patterns, axis=0)) < len(patterns):
        raise fields.error(
            PATTERNS,
            "expected different rows of 1 for a healthy sensor and 0 for a failed one, each with "
            "a 0; the gain with every sensor healthy is L",
        )
    return {PATTERNS: patterns, GAINS: fields.matrix(GAINS, len(patterns) * n, ny)}
