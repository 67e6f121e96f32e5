"""The relaxation's optimum from a working set of sensors.

However many sensors there are, an optimal gain uses few. The duals of a solve over some of them
tell whether any other could lower the bound, so the result is the optimum over all.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from fdibench.problems.design import Design
from fdibench.problems.observer.plant import Plant
from fdibench.solvers.sdp.backend import Solution
from fdibench.systems.arrays import Array

MANY_SENSORS = 40
ADDED_A_ROUND = 12
WORTH_ADDING, WORTH_KEEPING = 1 + 1e-5, 0.99


def over_working_set(plant: Plant, solve: Callable[[Plant], tuple[Design, Solution]]) -> Design:
    """Solve over more and more useful sensors. Protected and linked ones always take part."""
    optional = _optional(plant)
    if optional.sum() <= MANY_SENSORS:
        return solve(plant)[0]
    quietest = np.argsort(np.where(optional, np.linalg.norm(plant.Dd, axis=1), np.inf))
    chosen = ~optional | np.isin(np.arange(plant.ny), quietest[:ADDED_A_ROUND])
    previous = np.inf
    while True:
        sensors = np.flatnonzero(chosen)
        design, solution = solve(plant.with_sensors(sensors))
        worth = _worth(plant, solution)
        wanted = np.argsort(-worth * ~chosen)[:ADDED_A_ROUND]
        wanted = wanted[~chosen[wanted] & (worth[wanted] > WORTH_ADDING)]
        if not len(wanted) or solution.value < 1e-7:
            return replace(design, matrices=widened(design.matrices, sensors, plant.ny))
        if solution.value < previous * (1 - 1e-3):  # Dropping only after progress cannot cycle.
            chosen &= ~optional | (worth > WORTH_KEEPING)
        chosen[wanted], previous = True, solution.value


def _worth(plant: Plant, solution: Solution) -> Array:
    """Return for each sensor a ratio that passes 1 if a gain on it would lower the bound.

    With r the sensor's row of [C Dd], and Y and Z the duals of the fault-free and the fault-level
    inequality, a gain column f adds f'(2 Y + Z) r + |f|_Z |r|_Z to the Lagrangian.
    """
    if solution.duals is None:
        return np.full(plant.ny, 2.0)
    n, order, sensing = plant.n, plant.fault_order, plant.sensing
    Y, Z = solution.duals[1][0], solution.duals[2][0, :order, :order]
    values, vectors = np.linalg.eigh(Z)
    root = vectors * np.sqrt(np.maximum(values, 1e-15 * np.abs(Y).max()))
    slope = 2 * Y[:n, : n + plant.nd] @ np.hstack([plant.C, plant.Dd]).T + Z[:n] @ sensing.T
    gain = np.linalg.norm(np.linalg.pinv(root[:n]) @ slope, axis=0)
    return np.asarray(gain / np.maximum(np.linalg.norm(sensing @ root, axis=1), 1e-300))


def used_sensors(plant: Plant, L: Array) -> Array:
    """Return all sensors, less the lone ones that a working set left out of L."""
    return np.flatnonzero(~_optional(plant) | L.any(axis=0) | (plant.ny <= MANY_SENSORS))


def widened(matrices: Mapping[str, Array], sensors: Array, count: int) -> dict[str, Array]:
    """Give a design for some of ``count`` sensors zero gains for the others."""
    selection = np.eye(count)[sensors]
    scaling = {"S": selection.T @ matrices["S"] @ selection} if "S" in matrices else {}
    return {**matrices, "L": matrices["L"] @ selection, **scaling}


def _optional(plant: Plant) -> Array:
    """Mark the sensors that fail alone, and that a design may leave out."""
    alone = [group[0] for group in plant.faults.groups if len(group) == 1]
    return np.isin(np.arange(plant.ny), [] if plant.faults.is_limited else alone)
