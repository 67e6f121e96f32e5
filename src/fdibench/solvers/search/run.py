"""One search in one space: its budget, its best point and its history."""

import math
from dataclasses import dataclass

import numpy as np

from fdibench.solvers.search.space import SearchSpace
from fdibench.systems.arrays import Array

REFINEMENTS = 40
"""How often in a run, at even intervals, a working set is brought up to date."""


class Spent(Exception):
    """The budget is used up. This is how every search ends."""


@dataclass(frozen=True, eq=False)
class Point:
    vector: Array
    cost: float


class Run:
    """A space as an algorithm sees it: every evaluation is counted, and the best one is kept.

    ``leader`` is the best point under the present cost. ``best`` is the best point whose cost
    holds over all cases; only such points enter the history. They differ only with a working set.
    """

    def __init__(self, space: SearchSpace, budget: int, rng: np.random.Generator) -> None:
        self.space = space
        self.rng = rng
        self.budget = budget
        self.used = 0
        self.start = self.clipped(np.asarray(space.start, dtype=float))
        self.spread = np.broadcast_to(np.asarray(space.spread, dtype=float), self.start.shape)
        self.leader = self.best = Point(self.start, math.inf)
        self.history: list[tuple[int, float]] = []
        self._confirmed = self.leader
        self._refined_at = 0

    @property
    def progress(self) -> float:
        return self.used / self.budget

    def clipped(self, vectors: Array) -> Array:
        return np.asarray(np.clip(vectors, -self.space.limit, self.space.limit))

    def begin(self) -> None:
        """Evaluate the start."""
        if self.space.refine is not None:
            self.space.refine(self.start)
        self._evaluate(self.start[None])
        self._confirm()

    def scattered(self, size: int) -> Array:
        """Return the best point so far, followed by copies of it with Gaussian noise."""
        noise = self.spread * self.rng.standard_normal((size, len(self.start)))
        noise[0] = 0
        return self.clipped(self.leader.vector + noise)

    def costs(self, vectors: Array) -> Array:
        """Evaluate a population in one call. One that outruns the budget is cut short."""
        costs = self._evaluate(self.clipped(vectors[: self._affordable()]))
        if len(costs) < len(vectors):
            raise Spent
        return costs

    def cost_and_gradient(self, vector: Array) -> tuple[float, Array]:
        """Call the space's own gradient, which counts as one evaluation."""
        assert self.space.gradient is not None
        self._affordable()
        inside = self.clipped(vector)
        cost, gradient = self.space.gradient(inside)
        [cost] = self._count(inside[None], np.array([cost]))
        return float(cost), np.where(inside == vector, gradient, 0.0)

    def refined(self, *, now: bool = False) -> bool:
        """Bring the working set up to date, if that is due; tell whether known costs are stale."""
        due = now or (self.used - self._refined_at) * REFINEMENTS >= self.budget
        if self.space.refine is None or not due or self.leader is self._confirmed:
            return False
        self._refined_at = self.used
        changed = self.space.refine(self.leader.vector)
        if changed:
            challenger, self.leader = self.leader, self.best
            self._evaluate(challenger.vector[None])
        self._confirm()
        return changed

    def _affordable(self) -> int:
        # One evaluation is held back, to judge the last leader on all cases.
        left = self.budget - self.used - (self.space.refine is not None)
        if left <= 0:
            raise Spent
        return left

    def _evaluate(self, vectors: Array) -> Array:
        return self._count(vectors, self.space.cost(vectors))

    def _count(self, vectors: Array, costs: Array) -> Array:
        costs = np.where(np.isnan(costs), math.inf, costs)
        self.used += len(vectors)
        k = int(np.argmin(costs))
        if costs[k] < self.leader.cost:
            self.leader = Point(vectors[k].copy(), float(costs[k]))
            if self.space.refine is None:
                self._confirm()
        return costs

    def _confirm(self) -> None:
        self._confirmed = self.leader
        if self.leader.cost < self.best.cost:
            self.best = self.leader
            if self.best.cost < self.space.inadmissible:
                self.history.append((self.used, self.best.cost))


def logarithm(costs: Array | float) -> Array:
    """Return the logarithm of costs, on which units and the size of penalties have no bearing."""
    return np.asarray(np.log(np.maximum(costs, 1e-300)))
