"""Single numbers as polynomials in a point s of the cube [-1, 1]^m, for a formula to work on.

A formula mixes them freely with balls, which stand for its constants. Use them under
`fdibench.proofs.balls.precise`.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from flint import arb

from fdibench.proofs.balls import ball, upper
from fdibench.proofs.intervals import TINY, UNIT, Interval
from fdibench.proofs.polynomials import Polynomial, Terms

Series = Callable[[Any, int], Any]
"""A function's k-th derivative at x, over k factorial."""
SPARE_POWERS = 4


class Expansion:
    """At every s, the number lies within ``radius`` of the sum of the coefficients times the terms.

    Where s may leave a function's domain, that raises `numpy.linalg.LinAlgError`.

    >>> inverse = 1 / Expansion.between(1.5, 2.5, Terms((1,), 3), side=0)
    >>> inverse.coefficients.tolist(), round(inverse.radius, 3)
    ([0.5, -0.125, 0.03125, -0.0078125], 0.003)
    """

    def __init__(self, terms: Terms, coefficients: Any, radius: float) -> None:
        self.terms, self.coefficients = terms, coefficients
        # TINY covers any underflow, and the factor the few roundings on the way to a radius.
        self._slip = 2 * (len(terms) + 8) * UNIT
        self.radius = (float(radius) + TINY) * (1 + 2 * self._slip)
        self.size = float(np.abs(coefficients).sum()) * (1 + self._slip)

    @classmethod
    def between(cls, low: float, high: float, terms: Terms, side: int) -> "Expansion":
        is_own = (terms.exponents == np.eye(len(terms.weights))[side]).all(axis=1)
        s = cls(terms, is_own.astype(float), 0.0 if is_own.any() else 1.0)
        found: Expansion = s * ((ball(high) - ball(low)) / 2) + (ball(low) + ball(high)) / 2
        return found

    def __add__(self, other: Any) -> "Expansion":
        if isinstance(other, Expansion):
            total, radius = self.coefficients + other.coefficients, other.radius
        elif other == 0:
            return self
        else:
            total, (centre, radius) = self.coefficients.copy(), _rounded(other)
            total[0] += centre
        return Expansion(self.terms, total, self.radius + radius + 2 * UNIT * np.abs(total).sum())

    def __mul__(self, other: Any) -> Any:
        if not isinstance(other, Expansion):
            if other == 0 or other == 1:
                return self if other == 1 else arb(0)
            centre, radius = _rounded(other)
            radius = self.radius * (abs(centre) + radius) + self.size * (
                radius + UNIT * abs(centre)
            )
            return Expansion(self.terms, self.coefficients * centre, radius)
        first, second, places = self.terms.pairs
        total = np.bincount(places, self.coefficients[first] * other.coefficients[second])
        beyond = np.append(np.abs(other.coefficients)[::-1].cumsum()[::-1], 0.0)
        lost = np.abs(self.coefficients) @ beyond[self.terms.partners]
        crossed = self.radius * (other.size + other.radius) + self.size * other.radius
        return Expansion(self.terms, total, lost + crossed + self._slip * self.size * other.size)

    def __neg__(self) -> "Expansion":
        return Expansion(self.terms, -self.coefficients, self.radius)

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __truediv__(self, other: Any) -> Any:
        return self * (other.inverse if isinstance(other, Expansion) else 1 / ball(other))

    def __rtruediv__(self, other: Any) -> Any:
        return self.inverse * other

    def __pow__(self, other: Any) -> Any:
        if isinstance(other, Expansion):
            return (self._logarithm() * other).exp()
        return self._away_from_zero(lambda x, k: ball(other).bin(k) * x ** (ball(other) - k))

    def __rpow__(self, other: Any) -> Any:
        return (self * ball(other).log()).exp()

    __radd__, __rmul__ = __add__, __mul__

    @cached_property
    def inverse(self) -> Any:
        return self._away_from_zero(lambda x, k: (-1 / x) ** k / x)

    def sqrt(self) -> Any:
        return self**0.5

    def exp(self) -> Any:
        return self._through(lambda x, k: x.exp() / arb.fac_ui(k))

    def sin(self) -> Any:
        def series(x: Any, k: int) -> Any:
            return (x + k * arb.pi() / 2).sin() / arb.fac_ui(k)

        return self._through(series, lambda _, k: 1 / arb.fac_ui(k))

    def cos(self) -> Any:
        return (self + arb.pi() / 2).sin()

    def _logarithm(self) -> Any:
        return self._away_from_zero(lambda x, k: -((-1 / x) ** k) / k if k else x.log())

    @cached_property
    def _step(self) -> "Expansion":
        """What the number adds to its first coefficient."""
        return Expansion(self.terms, np.r_[0.0, self.coefficients[1:]], self.radius)

    def _away_from_zero(self, series: Series) -> Any:
        if not ball(self._step.size) + self._step.radius < abs(float(self.coefficients[0])):
            raise np.linalg.LinAlgError("a number is not surely away from 0")
        return self._through(series)

    def _through(self, series: Series, bound: Series | None = None) -> Any:
        """Apply Taylor's theorem. The derivatives, or ``bound``, must be largest at an end."""
        centre, step = ball(self.coefficients[0]), self._step
        reach = ball(step.size) + step.radius
        count = self.terms.level // min(self.terms.weights) + 1
        powers = range(count + 1, SPARE_POWERS * (count + 2))
        for count in powers:
            ends = [(bound or series)(centre + side * reach, count) for side in (-1, 1)]
            rest = float(upper(np.abs(np.array(ends)) * reach**count).max())
            if rest < abs(series(centre, powers[0] - 1)) * reach ** (powers[0] - 1) / 100:
                break
        total = arb(0)
        for k in reversed(range(count)):
            total = step * total + series(centre, k)
        if not np.isfinite(rest):
            raise np.linalg.LinAlgError("a function has no enclosure")
        return total + arb(0, rest)


def polynomial_of(entries: Any, terms: Terms) -> Polynomial:
    """Take a matrix of expansions, balls and floats."""
    varies = np.array([isinstance(x, Expansion) for x in entries.flat], bool).reshape(entries.shape)
    fixed = Interval.of(np.where(varies, 0.0, entries))
    coefficients, radius = np.zeros((len(terms) if varies.any() else 1, *fixed.shape)), fixed.radius
    coefficients[0] = fixed.centre
    for row, column in np.argwhere(varies):
        entry = entries[row, column]
        coefficients[:, row, column], radius[row, column] = entry.coefficients, entry.radius
    if not (np.isfinite(coefficients).all() and np.isfinite(radius).all()):
        raise np.linalg.LinAlgError("an entry has no enclosure")
    return Polynomial(terms, coefficients, radius)


def entries_of(matrix: Polynomial) -> Any:
    """Undo `polynomial_of`."""
    terms, coefficients, radius = matrix
    entries = np.empty(radius.shape, dtype=object)
    for row, column in np.ndindex(radius.shape):
        own, rest = coefficients[:, row, column], float(radius[row, column])
        varies = own[1:].any()
        entries[row, column] = Expansion(terms, own, rest) if varies else arb(float(own[0]), rest)
    return entries


def _rounded(number: Any) -> tuple[float, float]:
    """Return a float, and a bound on its distance from a ball."""
    centre = float(number)
    return centre, float(upper(abs(ball(number) - centre)))
