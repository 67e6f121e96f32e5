"""The failures that a cutting-plane round imposes."""

import numpy as np

from fdibench.problems.observer.faults import Faults
from fdibench.problems.observer.inequality import distinct
from fdibench.solvers.sdp.backend import Solution
from fdibench.systems.arrays import Array

FEW_PATTERNS = 128
ADDED_A_ROUND = 100
KEPT_A_VARIABLE = 2


class WorkingSet:
    """All failures if they are few, and otherwise a changing selection."""

    def __init__(self, faults: Faults) -> None:
        self._faults, self._value = faults, 0.0
        if faults.count <= FEW_PATTERNS:
            self.failures = faults.failures()
        else:
            self.restart(faults.sample(ADDED_A_ROUND))

    @property
    def is_complete(self) -> bool:
        return len(self.failures) == self._faults.count

    def restart(self, candidates: Array) -> None:
        extremes = self._faults.sample(2)
        self.failures = distinct(np.vstack([extremes, _spread_out(candidates)]))

    def add(self, violated: Array, nearly: Array) -> bool:
        """Add violated failures, then nearly violated ones, and tell whether any is new."""
        added = _spread_out(self._new(violated))
        if not len(added):
            return False
        added = distinct(np.vstack([added, self._new(nearly)]))[:ADDED_A_ROUND]
        self.failures = np.vstack([self.failures, added])
        return True

    def drop_slack(self, solution: Solution) -> None:
        """Keep the failures with the largest duals. Dropping only after progress cannot cycle."""
        if solution.duals is not None and solution.value > self._value * (1 + 1e-4):
            pressure = np.trace(solution.duals[-1], axis1=1, axis2=2)
            self.failures = self.failures[
                np.argsort(-pressure)[: KEPT_A_VARIABLE * len(solution.x)]
            ]
        self._value = solution.value

    def _new(self, candidates: Array) -> Array:
        return distinct(np.vstack([self.failures, candidates]))[len(self.failures) :]


def _spread_out(ranked: Array) -> Array:
    """Pick the first failure, then each time the one least like those picked.

    The worst failures are near copies of each other; varied ones halve the number of rounds.
    """
    if len(ranked) <= ADDED_A_ROUND:
        return ranked
    picked, distance = [0], np.full(len(ranked), np.inf)
    while len(picked) < ADDED_A_ROUND:
        distance = np.minimum(distance, (ranked != ranked[picked[-1]]).sum(axis=1))
        picked.append(int(distance.argmax()))
    return np.asarray(ranked[picked])
