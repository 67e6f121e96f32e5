"""Stacks of matrices as floats with radii, for work that is too much for balls.

Compute the few ill-conditioned steps in balls, and come here with data of order 1. The bounds are
the standard ones for IEEE arithmetic that rounds to nearest, in any order of summation (Higham,
Accuracy and Stability of Numerical Algorithms, chapters 3 and 10).
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np

from fdibench.proofs.balls import middle, upper
from fdibench.systems.arrays import Array
from fdibench.systems.statespace import System

UNIT = 2.0**-53
TINY = 2.0**-400
"""No midpoint or radius lies between 0 and this, so nothing underflows and a true 0 stays 0."""


class Interval:
    """The true array lies within ``radius`` of ``centre``, entry by entry.

    After an overflow the entries are infinite or NaN, and no check passes.

    >>> total = Interval.of(np.array([[0.1, 0.2]])) @ np.ones((2, 1))
    >>> bool(total.low[0, 0] < 0.3 < total.high[0, 0])
    True
    """

    __array_ufunc__ = None  # So that NumPy leaves `array @ interval` to this class.

    def __init__(self, centre: Array, radius: Array) -> None:
        small = (np.abs(centre) < TINY) & (centre != 0)
        if small.any():
            centre, radius = np.where(small, 0.0, centre), radius + small * (radius + 2 * TINY)
        self.centre = np.asarray(centre)
        self.radius = np.where(radius == 0, 0.0, np.maximum(radius, TINY))

    @classmethod
    def of(cls, value: Any) -> "Interval":
        """Take balls, or floats as exact."""
        if isinstance(value, Interval):
            return value
        array = np.asarray(value)
        if array.dtype != object:
            return cls(array.astype(float), np.zeros(array.shape))
        centre = middle(array)
        return cls(centre, upper(np.abs(array - centre)))

    @classmethod
    def joined(cls, parts: Sequence[Any], axis: int = 0) -> Self:
        items = [cls.of(part) for part in parts]
        centre = np.concatenate([item.centre for item in items], axis)
        return cls(centre, np.concatenate([item.radius for item in items], axis))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.centre.shape

    @property
    def high(self) -> Array:
        return np.asarray(np.nextafter(self.centre + self.radius, math.inf))

    @property
    def low(self) -> Array:
        return np.asarray(np.nextafter(self.centre - self.radius, -math.inf))

    @property
    def magnitude(self) -> Array:
        """At least the absolute value."""
        return raised(np.abs(self.centre) + self.radius, 1)

    @property
    def mT(self) -> Self:
        return self.rearranged(lambda array: array.mT)

    def rearranged(self, move: Callable[[Array], Array]) -> Self:
        """Apply what only moves, copies or pads entries, such as a reshape."""
        return type(self)(move(self.centre), move(self.radius))

    def lengths(self) -> Array:
        """Return floats that are at least the Euclidean norms along the last axis."""
        return raised(np.sqrt((self.magnitude**2).sum(axis=-1)), self.shape[-1] + 2)

    def __len__(self) -> int:
        return len(self.centre)

    def __getitem__(self, index: Any) -> Self:
        return self.rearranged(lambda array: array[index])

    def __neg__(self) -> Self:
        return type(self)(-self.centre, self.radius)

    def __add__(self, other: Any) -> Self:
        other = self.of(other)
        centre = self.centre + other.centre
        return type(self)(centre, raised(self.radius + other.radius + UNIT * np.abs(centre), 3))

    def __sub__(self, other: Any) -> Self:
        return self + -self.of(other)

    def __mul__(self, other: Any) -> Self:
        return self._times(np.multiply, self.of(other), 1)

    def __matmul__(self, other: Any) -> Self:
        return self._times(np.matmul, self.of(other), self.shape[-1])

    def __rmatmul__(self, other: Any) -> "Interval":
        return self.of(other) @ self

    def __rsub__(self, other: Any) -> Self:
        return -self + self.of(other)

    __radd__, __rmul__ = __add__, __mul__

    def _times(self, times: Any, other: "Interval", terms: int) -> Self:
        size = np.abs(other.centre)
        radius = times(np.abs(self.centre), other.radius + (terms + 1) * UNIT * size)
        if self.radius.any():
            radius = radius + times(self.radius, size + other.radius)
        return type(self)(times(self.centre, other.centre), raised(radius, terms + 4))


def in_series(first: System, second: System) -> System:
    """Feed one system to another, of floats or `Interval`s, and enclose the products."""
    A, B, C, D = map(Interval.of, first[:4])
    corner, joined = np.zeros((len(A), len(second.A))), Interval.joined
    matrices: list[Any] = [
        joined([joined([A, corner], 1), joined([second.B @ C, second.A], 1)]),
        joined([B, second.B @ D]),
        joined([second.D @ C, second.C], 1),
        second.D @ D,
    ]
    return System._make([*matrices, 1.0])


def raised(value: Array, operations: int) -> Array:
    """Make up for the roundings on the way to a value made of terms that are not negative."""
    return np.asarray(value * (1 + 2 * (operations + 2) * UNIT))


def are_positive(forms: Interval) -> Array:
    """Tell which symmetric matrices of a stack are surely positive definite.

    A Cholesky factorisation that succeeds in floats is exact for a matrix within (n + 1) u times
    the trace of the given one, to first order. So it is tried with twice that, and with the norm
    of the radii, taken off the diagonal.
    """
    size = forms.shape[-1]
    with np.errstate(all="ignore"):
        trace = np.abs(forms.centre.diagonal(axis1=-2, axis2=-1)).sum(axis=-1)
        spread = np.sqrt(2 * (np.tril(forms.radius) ** 2).sum(axis=(-2, -1)))
        shift = raised(spread + 2 * (size + 2) * UNIT * trace + TINY, size * size + 4)
        rest = forms.centre - shift[..., None, None] * np.eye(size)
        positive = np.isfinite(shift)
        for _ in range(size):
            pivot = rest[..., 0, 0]
            positive = positive & (pivot > 0)
            column = rest[..., 1:, 0] / np.sqrt(pivot)[..., None]
            rest = rest[..., 1:, 1:] - column[..., :, None] * column[..., None, :]
    return np.asarray(positive)
