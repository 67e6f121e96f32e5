"""The box of scheduling parameters, and matrices given by their values at its vertices."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, Self

import numpy as np

from fdibench.errors import InputError
from fdibench.problems.fields import Fields
from fdibench.systems.arrays import Array, binary_rows

MAX_PARAMETERS = 8


@dataclass(frozen=True, eq=False)
class Box:
    """lower <= rho <= upper. The vertices count in binary, with the last parameter fastest."""

    lower: Array
    upper: Array

    @classmethod
    def from_fields(cls, fields: Fields) -> Self:
        if "rho_lower" not in fields and "rho_upper" not in fields:
            return cls(np.zeros(0), np.zeros(0))
        lower, upper = fields.vector("rho_lower", "np"), fields.vector("rho_upper", "np")
        if len(lower) > MAX_PARAMETERS:
            raise fields.error("rho_lower", too_many_vertices(len(lower)))
        for k in np.flatnonzero(lower >= upper):
            raise fields.error(
                "rho_upper",
                f"found {upper[k]:g} for parameter {k + 1}, expected more than rho_lower = "
                f"{lower[k]:g}; fold a parameter that does not vary into the constant term",
            )
        return cls(lower, upper)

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
        share = ((points - self.lower) / (self.upper - self.lower))[..., None, :]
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
        width = (self.upper - self.lower)[:, None, None]
        return np.asarray((stack[vertex | bit] - stack[vertex & ~bit]) / width)

    def inside(self, rho: Any) -> Array:
        """Return a user's scheduling value as an array, or refuse it."""
        try:
            point = np.array(rho, dtype=float).ravel()
        except (TypeError, ValueError):
            raise InputError(f"rho: found {rho!r}, expected numbers") from None
        if len(point) != self.dimension:
            raise InputError(
                f"rho: found {len(point)} values, expected {self.dimension}, one a parameter"
            )
        for k in np.flatnonzero(~((self.lower <= point) & (point <= self.upper))):
            raise InputError(
                f"rho: parameter {k + 1} is {point[k]:g}, outside the box [{self.lower[k]:g}, "
                f"{self.upper[k]:g}], where nothing is guaranteed; choose a value inside, or "
                "widen rho_lower and rho_upper and design again"
            )
        return point


def too_many_vertices(parameters: int) -> str:
    return (
        f"{parameters} scheduling parameters make 2^{parameters} vertices, and the limit is "
        f"{MAX_PARAMETERS} parameters ({2**MAX_PARAMETERS} vertices); merge parameters that move "
        "together, or treat the weakest as disturbances"
    )


def is_constant(stack: Array) -> bool:
    return bool((stack == stack[0]).all())


def at(point: Array) -> str:
    """Word a scheduling value for a message; a plant without parameters needs none."""
    return f" at rho = ({', '.join(f'{value:.6g}' for value in point)})" if len(point) else ""
