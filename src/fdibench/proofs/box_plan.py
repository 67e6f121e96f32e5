"""Which terms a `box_response` needs on a box. These are estimates in floats, and prove nothing."""

import math
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from fdibench.proofs.polynomials import Terms, count_terms, listed_terms
from fdibench.systems.arrays import Array, spectral_radius
from fdibench.systems.box import Box

STEP = 0.4
"""A unit of a term's cost stands for a factor of exp(-STEP) in its size."""
WIDEST = 0.6
"""Where the terms fall more slowly than this with each degree, a box is better halved."""
HIGHEST_DEGREE, CORNERS, FREQUENCIES = 16, 8, 8


class Plan(NamedTuple):
    """The factor by which a power of each side lowers a term, and that of all sides together."""

    ratios: Array
    together: float

    @staticmethod
    def points(box: Box) -> Array:
        """Return the centre, then the centres of the upper faces, then those of the lower."""
        own = np.eye(box.dimension, dtype=bool)
        faces = (np.where(own, end, box.centre) for end in (box.upper, box.lower))
        return np.vstack([box.centre, *faces])

    @classmethod
    def of(cls, A: Array, least: Array) -> Self:
        """Take the stable state matrices at the `points`, and a least ratio for each side."""
        upper, lower = np.split(A[1:], 2)
        poles = np.linalg.eigvals(A[0])
        sharpest = poles[poles.imag > 0]
        sharpest = sharpest[np.argsort(-np.abs(sharpest))[:FREQUENCIES]]
        circle = np.r_[1, -1, sharpest / np.abs(sharpest)]
        pencils = circle[:, None, None] * np.eye(len(poles)) - A[0]
        loops = np.linalg.inv(pencils) @ ((upper - lower) / 2)[:, None]
        each = spectral_radius(loops).max(axis=1)
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (CORNERS, len(each)))
        together = spectral_radius(np.tensordot(signs, loops, 1)).max()
        return cls(np.maximum(each, least), float(max(together, each.max(), least.max())))

    @property
    def is_too_wide(self) -> bool:
        return self.together > WIDEST

    def work(self, accuracy: float, most: float, cost: Callable[[Terms], float]) -> float:
        """Forecast the work on as many parts as it takes to afford the terms of this accuracy."""
        plan, parts = self, 1.0
        while plan.is_too_wide or plan.terms_needed(accuracy) > most:
            if (parts := 2 * parts) > 1e6:
                return math.inf
            ratios = plan.ratios.copy()
            ratios[ratios.argmax()] /= 2
            plan = Plan(ratios, max(plan.together * ratios.sum() / plan.ratios.sum(), ratios.max()))
        return parts * cost(plan.terms(accuracy, most))

    def terms(self, accuracy: float, most: float) -> Terms:
        """Return the terms down to about this size, or as many as are allowed."""
        weights, level = self._listing(accuracy)
        while count_terms(weights, level) > most and level > min(weights):
            level -= 1
        return listed_terms(weights, level)

    def terms_needed(self, accuracy: float) -> float:
        return count_terms(*self._listing(accuracy))

    def _listing(self, accuracy: float) -> tuple[tuple[int, ...], int]:
        # Sides that move the same mode have large mixed terms.
        crowding = self.together / self.ratios.max()
        ratios = np.clip(self.ratios * crowding, 1e-9, WIDEST)
        weights = tuple(np.maximum(np.round(-np.log(ratios) / STEP), 1).astype(int).tolist())
        level = round(-math.log(accuracy) / STEP)
        return weights, int(np.clip(level, min(weights), HIGHEST_DEGREE * min(weights)))


def accuracy_of(terms: Terms) -> float:
    return math.exp(-STEP * terms.level)


def most_terms(order: int) -> float:
    """Return how many terms a system of so many states can afford, in time and in memory."""
    return 1000 * min(1.0, (12 / order) ** 2)


def work_of(terms: Terms, order: int, inputs: int) -> float:
    """Return about the operations of a `box_response`, and of sampling the system before it."""
    pairs, functions = float(terms.partners.sum()), min(20 + 3 * order, 160)
    sampling = 20 * (order + inputs) ** 2 * (2 * (order + inputs) + 60)
    following = order * (inputs + order / 4) * functions * (4 * order + 120)
    return 4e8 + 1e4 * order**3 + 5e6 * len(terms) + pairs * (sampling + following)
