"""A multiplier for each part of the box, halving the part with the worst bound."""

import math
from dataclasses import dataclass

import numpy as np

from fdibench.problems.predictor.certificates import part_of
from fdibench.problems.predictor.coordinates import rounded
from fdibench.solvers.predictor.shared.analysis import Multiplier, best_multiplier
from fdibench.solvers.sdp.backend import Backend
from fdibench.systems.arrays import Array
from fdibench.systems.bisection import Tree
from fdibench.systems.box import Box
from fdibench.systems.parametric import ParametricSystem
from fdibench.systems.statespace import hinf_norm

TIGHT_ENOUGH = 0.02
DEFAULT_BOXES, DEFAULT_ORDER = 40, 12
LARGEST_ORDER = 60
PATIENCE = 6
"""The default budget is given up if none of this many parts has a multiplier."""


class Splitting:
    """The parts of the unit cube so far. ``level`` is the worst norm that was seen in it."""

    def __init__(self, enclosed: ParametricSystem, backend: Backend, level: float) -> None:
        self._enclosed, self._system, self._backend = enclosed, rounded(enclosed), backend
        self._level = level
        self._tree: Tree[_Part] | None = None

    @property
    def affordable(self) -> int:
        """A number of boxes that takes about the same time for any order of P."""
        order = len(self._system.A) + self._system.m
        if order > LARGEST_ORDER:
            return 0
        return max(1, min(DEFAULT_BOXES, int(DEFAULT_BOXES * (DEFAULT_ORDER / order) ** 3)))

    @property
    def bound(self) -> float:
        return max((part.bound for part in self._parts), default=math.inf)

    @property
    def certificate(self) -> dict[str, Array]:
        """The matrices for `split_bound`, or none if some part of the cube is unproven."""
        if self._tree is None or self.bound == math.inf:
            return {}
        stacked = {
            key: np.vstack([getattr(part.multiplier, key) for part in self._parts]) for key in "PHN"
        }
        return {"splits": self._tree.splits, **stacked}

    def extend(self, budget: int) -> None:
        """Halve parts until the bound is tight enough, or there are this many."""
        if budget and self._tree is None:
            self._tree = Tree(self._part(Box.unit(self._system.m), 0))
        while self._tree and len(leaves := self._tree.leaves) < budget:
            leaf = max(leaves, key=lambda leaf: (leaf.part.bound, -leaf.part.depth))
            worst = leaf.part
            self._level = max(self._level, hinf_norm(self._system.over(worst.box).centre))
            if self._level == math.inf or worst.bound <= self._level * (1 + TIGHT_ENOUGH):
                break
            side = _side(self._system, worst)
            leaf.split(side, [self._part(box, worst.depth + 1) for box in worst.box.halves(side)])

    def extend_by_default(self) -> None:
        self.extend(min(self.affordable, PATIENCE))
        if any(part.multiplier is not None for part in self._parts):
            self.extend(self.affordable)

    @property
    def _parts(self) -> list["_Part"]:
        return [leaf.part for leaf in self._tree.leaves] if self._tree else []

    def _part(self, box: Box, depth: int) -> "_Part":
        multiplier = best_multiplier(part_of(self._enclosed, box), self._level, self._backend)
        return _Part(box, depth, multiplier)


@dataclass(frozen=True, eq=False)
class _Part:
    """A box, with the number of cuts that led to it."""

    box: Box
    depth: int
    multiplier: Multiplier | None

    @property
    def bound(self) -> float:
        return math.inf if self.multiplier is None else self.multiplier.bound


def _side(system: ParametricSystem, part: _Part) -> int:
    if part.multiplier is not None:
        return int(part.multiplier.prices.argmax())
    # Without a multiplier, halve the parameter that takes the largest part in the loop gain.
    inner = system.over(part.box)
    gains = inner.centre._replace(B=inner.Bv, C=inner.Cv, D=np.zeros((inner.m, inner.m)))
    peaks = np.abs(gains.response(np.linspace(0, np.pi, 65))).max(axis=0)
    return int((peaks * peaks.T).sum(axis=1).argmax())
