"""The relaxation's optimum from a working set of sensors.

However many sensors there are, an optimal gain uses few. The duals of a solve over some of them
tell whether any other could lower the bound, so the result is the optimum over all.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from fdibench.problems.design import Design
from fdibench.problems.observer.plant import Plant
from fdibench.solvers.observer.conditioning import ScaledPlant
from fdibench.solvers.observer.shared.inequalities import healthy_terms
from fdibench.solvers.sdp.backend import Solution
from fdibench.systems.arrays import Array

MANY_SENSORS = 40
ONE_SDP = "solved as one SDP"
ADDED_A_ROUND = 12
WORTH_ADDING, WORTH_KEEPING = 1 + 1e-5, 0.99


def over_working_set(
    plant: ScaledPlant, solve: Callable[[ScaledPlant], tuple[Design, Solution]]
) -> Design:
    """Solve over more and more useful sensors. Protected and linked ones always take part."""
    optional = optional_sensors(plant)
    if optional.sum() <= MANY_SENSORS:
        return solve(plant)[0].noting(ONE_SDP)
    quietest = np.argsort(np.where(optional, np.linalg.norm(plant.Dd, axis=1), np.inf))
    chosen = ~optional | np.isin(np.arange(plant.ny), quietest[:ADDED_A_ROUND])
    previous = np.inf
    while True:
        sensors = np.flatnonzero(chosen)
        design, solution = solve(plant.with_sensors(sensors))
        worth = _worth(plant, solution)
        wanted = np.argsort(-worth * ~chosen)[:ADDED_A_ROUND]
        wanted = wanted[~chosen[wanted] & (worth[wanted] > WORTH_ADDING)]
        # With several requirements the worth is overstated, so only a real gain goes on.
        is_stalled = len(plant.requirements) > 1 and solution.value > previous * (1 - 1e-6)
        if not len(wanted) or solution.value < 1e-7 or is_stalled:
            note = f"solved over a working set of {len(sensors)} of the {plant.ny} sensors"
            return replace(design, matrices=widened(design.matrices, sensors, plant.ny), note=note)
        if solution.value < previous * (1 - 1e-3):  # Dropping only after progress cannot cycle.
            chosen &= ~optional | (worth > WORTH_KEEPING)
        chosen[wanted], previous = True, solution.value


def _worth(plant: ScaledPlant, solution: Solution) -> Array:
    """Return for each sensor a ratio that passes 1 if a gain on it would lower the bound.

    With r the sensor's row of [C Dd], and Y and Z the duals of the fault-free and the fault-level
    inequality, a gain column f adds f'(2 Y + Z) r + |f|_Z |r|_Z to the Lagrangian.
    """
    if solution.duals is None:
        return np.full(plant.ny, 2.0)
    healthy = healthy_terms(plant, plant.speeds)
    Y = solution.duals[1][0, : healthy.order, : healthy.order]
    slope = 2 * healthy.lift.T @ Y @ healthy.sensing.T
    if len(plant.requirements) > 1 and len(solution.duals) > 2 + len(plant.requirements):
        return np.zeros(plant.ny)  # The inequalities are split, so very many sensors take part.
    price = np.zeros((plant.ny, plant.n, plant.n))
    for requirement, dual in zip(plant.requirements, solution.duals[2:], strict=False):
        lift, sensing, order = requirement.lift, requirement.sensing, requirement.order
        Z = dual[0, :order, :order] + 1e-15 * np.abs(Y).max() * np.eye(order)
        slope = slope + lift.T @ Z @ sensing.T
        price += ((sensing @ Z) * sensing).sum(axis=1)[:, None, None] * (lift.T @ Z @ lift)
    squares = slope.T[:, None] @ np.linalg.pinv(price, hermitian=True) @ slope.T[:, :, None]
    return np.asarray(np.sqrt(np.abs(squares[:, 0, 0])))


def used_sensors(plant: Plant, L: Array) -> Array:
    """Return all sensors, less the lone ones that a working set left out of L."""
    return np.flatnonzero(~optional_sensors(plant) | L.any(axis=0) | (plant.ny <= MANY_SENSORS))


def widened(matrices: Mapping[str, Array], sensors: Array, count: int) -> dict[str, Array]:
    """Give a design for some of ``count`` sensors zero gains for the others."""
    selection = np.eye(count)[sensors]
    scaling = {k: selection.T @ S @ selection for k, S in matrices.items() if k.startswith("S")}
    return {**matrices, "L": matrices["L"] @ selection, **scaling}


def optional_sensors(plant: Plant) -> Array:
    """Mark the sensors that fail alone, and that a design may leave out."""
    alone = [group[0] for group in plant.faults.groups if len(group) == 1]
    return np.isin(np.arange(plant.ny), [] if plant.faults.is_limited else alone)
