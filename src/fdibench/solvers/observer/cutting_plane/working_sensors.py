"""The sensors that a cutting-plane round gives a gain, and what the duals say of the others.

With r a sensor's row of [C Dd], and Z_0 and Z_k the duals of the fault-free inequality and of the
patterns, its gain has the dual equation Z_0 r + sum t_k Z_k r = 0 in the state's rows, where t_k
is 1 if it is healthy in pattern k. The inequalities are affine in the pattern, so every design
meets them for any t_k from 0 to 1 too. If such t_k solve the equation, the duals are duals for the
problem with this sensor, and it cannot lower the bound.
"""

from typing import NamedTuple

import numpy as np

from fdibench.problems.design import Design
from fdibench.solvers.observer.conditioning import ScaledPlant
from fdibench.solvers.observer.cutting_plane.least_entries import least_entries
from fdibench.solvers.observer.shared.inequalities import healthy_terms
from fdibench.solvers.observer.shared.sensor_selection import optional_sensors
from fdibench.solvers.sdp.backend import Solution
from fdibench.systems.arrays import Array

FEW_SENSORS = 12
ADDED_A_ROUND = 4
UNUSED = 1e-4
WORTH_KEEPING, SLIGHT = 0.99, 0.02
MOST_DROPS = 2
"""No sensor leaves more often than this, so the rounds cannot cycle."""
PROBE = 1e-9


class Prices(NamedTuple):
    """For each sensor: its worth, which passes 1 if it may help, its t_k, and a gain to try."""

    worth: Array
    health: Array
    direction: Array


class WorkingSensors:
    """All sensors if they are few. Otherwise it starts with those that a first design uses."""

    def __init__(self, plant: ScaledPlant, first: Design | None) -> None:
        self._membership = plant.faults.membership
        self._optional = optional_sensors(plant)
        self._drops = np.zeros(plant.ny)
        self.chosen = np.ones(plant.ny, dtype=bool)
        if first is None or self._optional.sum() <= FEW_SENSORS:
            self._optional[:] = False
            return
        self.chosen = ~self._optional | ~_is_slight(first, UNUSED)

    @property
    def groups(self) -> Array:
        """Mark the groups that have a gain."""
        return np.asarray(self._membership @ self.chosen > 0)

    def prices(self, plant: ScaledPlant, solution: Solution) -> Prices:
        """Price every sensor by a solve over P, the fault-free inequality, and the batches."""
        if solution.duals is None or not self._optional.any():
            worth = np.where(self.chosen, 1.0, np.inf)
            return Prices(worth, np.ones((plant.ny, 1)), np.zeros((plant.ny, plant.n)))
        healthy = healthy_terms(plant, plant.speeds)
        Z0 = solution.duals[1][0, : healthy.order, : healthy.order]
        pairs = zip(plant.requirements, solution.duals[2:], strict=True)
        halves = np.sum([each.lift.T @ Z @ each.sensing.T for each, Z in pairs], axis=0).T / 2
        centre = healthy.sensing @ Z0 @ healthy.lift + halves.sum(axis=2)
        shares, direction = least_entries(halves, -centre, enough=0.98 * WORTH_KEEPING)
        health = (1 + shares.clip(-1, 1)) / 2
        return Prices(np.abs(shares).max(axis=1), health, direction)

    def wanted(self, prices: Prices, doubt: float) -> Array:
        """Return the left-out sensors that are worth most, if they are worth over 1 + doubt."""
        worth = np.where(self.chosen, 0.0, prices.worth)
        best = np.argsort(-worth)[:ADDED_A_ROUND]
        return best[worth[best] > 1 + doubt]

    def exchange(self, design: Design, prices: Prices, wanted: Array, may_drop: bool) -> None:
        idle = self._optional & self.chosen & (prices.worth < WORTH_KEEPING)
        idle &= _is_slight(design, SLIGHT) & (self._drops < MOST_DROPS)
        if may_drop:
            self._drops += idle
            self.chosen = self.chosen & ~idle
        self.chosen[wanted] = True

    def completed(self, failures: Array, prices: Prices) -> Array:
        """Return the failures with each left-out sensor failed by the share 1 - t_k."""
        return np.where(self.groups, failures, (self._membership @ (1 - prices.health)).T)


def probed(design: Design, prices: Prices, wanted: Array) -> Design:
    """Give the wanted sensors a slight gain, so that a search finds their harmful states."""
    F = np.zeros(design["L"].shape)
    F[:, wanted] = PROBE * prices.direction[wanted].T
    return design.with_matrices(L=design["L"] + np.linalg.solve(design["P"], F))


def _is_slight(design: Design, share: float) -> Array:
    """Mark the sensors whose column of F = P L is under a share of the largest."""
    sizes = np.linalg.norm(design["P"] @ design["L"], axis=0)
    return np.asarray(sizes < share * sizes.max())
