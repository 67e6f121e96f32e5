"""A box of real parameters, and matrices given by their values at its vertices."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Self

import numpy as np

from fdibench.systems.arrays import Array, binary_rows
from fdibench.systems.bisection import parts_of


@dataclass(frozen=True, eq=False)
class Box:
    """lower <= parameters <= upper.

    The vertices count in binary, with the last parameter fastest. `at` and `nearest` give a
    point by its fractions of the sides that have a width.
    """

    lower: Array
    upper: Array

    @classmethod
    def unit(cls, size: int) -> Self:
        return cls(np.zeros(size), np.ones(size))

    @property
    def dimension(self) -> int:
        return len(self.lower)

    @cached_property
    def corners(self) -> Array:
        """One row a vertex: 0 where a parameter is at its lower end, 1 at its upper."""
        return binary_rows(self.dimension)

    @property
    def vertices(self) -> Array:
        return np.asarray(np.where(self.corners, self.upper, self.lower))

    @property
    def centre(self) -> Array:
        return np.asarray((self.lower + self.upper) / 2)

    def grid(self, per_axis: int) -> Array:
        axes = np.linspace(self.lower, self.upper, per_axis).T
        return np.array(list(product(*axes)))

    def sample(self, per_axis: int, most: int) -> Array:
        """Return the finest odd grid of at most ``most`` points, or the centre and vertices."""
        for count in range(per_axis, 2, -2):
            if count**self.dimension <= most:
                return self.grid(count)
        total = len(self.corners)
        chosen = np.random.default_rng(0).permutation(total)[: most - 1]
        return np.vstack([self.centre, self.vertices[np.sort(chosen)]])

    def weights(self, points: Array) -> Array:
        """Return each point's multilinear weights on the vertices.

        >>> Box(np.zeros(1), np.ones(1)).weights(np.array([0.25])).tolist()
        [0.75, 0.25]
        """
        share = ((points - self.lower) / self.width)[..., None, :]
        return np.asarray(np.where(self.corners, share, 1 - share).prod(axis=-1))

    def blend(self, stack: Array, points: Array) -> Array:
        """Evaluate a matrix, given at the vertices, at one point or at each of several."""
        return np.tensordot(self.weights(points), stack, 1)

    def from_affine(self, terms: Array) -> Array:
        """Return X0 + sum of rho_i X_i at the vertices."""
        return np.asarray(terms[0] + np.tensordot(self.vertices, terms[1:], 1))

    def slopes(self, stack: Array) -> Array:
        """Return the partial derivatives at the vertices, indexed by vertex, then parameter."""
        vertex = np.arange(len(self.corners))[:, None]
        bit = 2 ** np.arange(self.dimension)[::-1]
        width = self.width[:, None, None]
        return np.asarray((stack[vertex | bit] - stack[vertex & ~bit]) / width)

    @property
    def width(self) -> Array:
        return np.asarray(self.upper - self.lower)

    @property
    def free(self) -> Array:
        return np.flatnonzero(self.width > 0)

    def at(self, fractions: Array) -> Array:
        delta = self.lower.copy()
        delta[self.free] += fractions * self.width[self.free]
        return delta

    def nearest(self, delta: Array | float) -> Array:
        """Return the fractions of the point that is nearest to delta."""
        return np.asarray(np.clip((delta - self.lower)[self.free] / self.width[self.free], 0, 1))

    def halves(self, side: int) -> tuple[Self, Self]:
        top, bottom = self.upper.copy(), self.lower.copy()
        top[side] = bottom[side] = (self.lower[side] + self.upper[side]) / 2
        return type(self)(self.lower, top), type(self)(bottom, self.upper)

    def leaves(self, splits: Array) -> list[Self]:
        """Return the boxes of a listed `Tree`, which cover this one; or raise `ValueError`.

        >>> [box.lower.tolist() for box in Box.unit(2).leaves(np.array([2, 0, 1, 0, 0]))]
        [[0.0, 0.0], [0.0, 0.5], [0.5, 0.5]]
        """
        leaves = list(parts_of(self, splits, self.dimension, type(self).halves))
        if any(len(box.free) < len(self.free) for box in leaves):
            raise ValueError("a side is halved beyond the precision of a number")
        return leaves

    def shrunk(self, share: float) -> Self:
        """Return the box scaled about its centre."""
        trim = (1 - share) * self.width / 2
        return type(self)(self.lower + trim, self.upper - trim)
