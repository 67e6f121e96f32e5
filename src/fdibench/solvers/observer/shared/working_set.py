"""The failures that a cutting-plane round imposes."""

import numpy as np

from fdibench.problems.observer.pattern_search import distinct
from fdibench.problems.observer.plant import Plant
from fdibench.problems.observer.requirements import requirements
from fdibench.solvers.sdp.backend import Solution
from fdibench.systems.arrays import Array

# A round adds about this many entries of LMIs: a hundred small ones, or a few large ones.
ENTRIES_A_ROUND, MOST_A_ROUND, FEWEST_A_ROUND = 6400, 100, 4
KEPT_A_VARIABLE = 2


class WorkingSet:
    """All failures if they are few, and otherwise a changing selection."""

    def __init__(self, plant: Plant) -> None:
        self._faults = faults = plant.faults
        self._value = 0.0
        self._step = _step(plant)
        if faults.count <= 1.5 * self._step + 2:
            self.failures = faults.failures()
        else:
            self.restart(faults.sample(self._step))

    @staticmethod
    def first_count(plant: Plant) -> int:
        """Return about how many failures the first round imposes."""
        return min(plant.faults.count, _step(plant) + 2)

    @property
    def is_complete(self) -> bool:
        return len(self.failures) == self._faults.count

    def restart(self, candidates: Array) -> None:
        extremes = self._faults.sample(2)
        self.failures = distinct(np.vstack([extremes, _spread_out(candidates, self._step)]))

    def add(self, violated: Array, nearly: Array) -> bool:
        """Add violated failures, then nearly violated ones, and tell whether any is new."""
        added = _spread_out(self._new(violated), self._step)
        if not len(added):
            return False
        added = distinct(np.vstack([added, self._new(nearly)]))[: self._step]
        self.failures = np.vstack([self.failures, added])
        return True

    def keep_groups(self, groups: Array) -> None:
        """Merge the failures that differ only outside the marked groups."""
        self.failures = distinct(self.failures * groups)

    def drop_slack(self, solution: Solution) -> None:
        """Keep the failures with the largest duals. Dropping only after progress cannot cycle."""
        if solution.duals is not None and solution.value > self._value * (1 + 1e-4):
            pressure = sum(np.trace(dual, axis1=1, axis2=2) for dual in solution.duals[2:])
            self.failures = self.failures[
                np.argsort(-pressure)[: KEPT_A_VARIABLE * len(solution.x)]
            ]
        self._value = solution.value

    def _new(self, candidates: Array) -> Array:
        return distinct(np.vstack([self.failures, candidates]))[len(self.failures) :]


def _step(plant: Plant) -> int:
    order = requirements(plant)[0].order
    return min(max(ENTRIES_A_ROUND // order**2, FEWEST_A_ROUND), MOST_A_ROUND)


def _spread_out(ranked: Array, count: int) -> Array:
    """Pick the first failure, then each time the one least like those picked.

    The worst failures are near copies of each other; varied ones halve the number of rounds.
    """
    if len(ranked) <= count:
        return ranked
    picked, distance = [0], np.full(len(ranked), np.inf)
    while len(picked) < count:
        distance = np.minimum(distance, (ranked != ranked[picked[-1]]).sum(axis=1))
        picked.append(int(distance.argmax()))
    return np.asarray(ranked[picked])
