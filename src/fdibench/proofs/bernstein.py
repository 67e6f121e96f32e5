"""From powers of s to Bernstein coefficients, of which a polynomial on the cube is a weighted mean.

So a convex function of the polynomial, such as a norm, is at most its largest on a coefficient.
The coefficients are as many as a grid's points. To keep the degrees low, the polynomial first goes
to Chebyshev's basis, where each term is at most 1 and the high ones are small enough to set apart.
"""

import math
from fractions import Fraction
from functools import cache, lru_cache

import numpy as np
from scipy.sparse import csr_array

from fdibench.proofs.intervals import UNIT, raised
from fdibench.proofs.polynomials import Polynomial, Terms, sum_above
from fdibench.systems.arrays import Array

HIGHEST_DEGREE = 12


def in_chebyshev_basis(matrix: Polynomial) -> Polynomial:
    """Return the coefficients of T_a(s_1) T_b(s_2) ..., in the places of s_1^a s_2^b ..."""
    terms, coefficients, _ = matrix
    changed = _change(terms) @ coefficients.reshape(len(terms), -1)
    # The weights of each power are positive, and add up to 1.
    slip = 2 * (len(terms) + 2 * len(terms.weights) + 2) * UNIT * matrix.magnitude
    return matrix._replace(coefficients=changed.reshape(coefficients.shape)).widened(slip)


def chosen_degrees(terms: Terms, sizes: Array, allowed: float, most: float) -> Array:
    """Raise one degree after another, until the terms beyond them are small or ``most`` is met."""
    highest = np.minimum(terms.exponents.max(axis=0), HIGHEST_DEGREE)
    degrees = np.zeros(len(highest), int)
    while sizes @ (beyond := terms.exponents > degrees).any(axis=1) > allowed:
        growth = (degrees + 2) / (degrees + 1)
        is_open = (degrees < highest) & (np.prod(degrees + 1.0) * growth <= most)
        if not (worth := is_open * (sizes @ beyond) / np.log(growth)).any():
            break
        degrees[worth.argmax()] += 1
    return degrees


def bernstein_weights(exponents: Array, degrees: Array) -> Array:
    """Return the map from Chebyshev terms to coefficients, with the last side counting fastest.

    Each entry is off by at most two roundings for each side.

    >>> bernstein_weights(np.array([[0], [1], [2]]), np.array([2])).tolist()
    [[1.0, -1.0, 1.0], [1.0, 0.0, -3.0], [1.0, 1.0, 1.0]]
    """
    weights = np.ones((1, len(exponents)))
    for powers, degree in zip(exponents.T, degrees.tolist(), strict=True):
        weights = (weights[:, None] * _of_chebyshev(degree)[:, powers]).reshape(-1, len(powers))
    return weights


def rounding_of(weights: Array, coefficients: Array, sides: int) -> Array:
    """Bound what floats lose, by entry, in any row of the weights times the coefficients."""
    sizes = sum_above(np.abs(weights).max(axis=0)[:, None, None] * np.abs(coefficients))
    return raised(2 * (len(coefficients) + 2 * sides + 2) * UNIT * sizes, 3)


@lru_cache(maxsize=8)
def _change(terms: Terms) -> csr_array:
    """s^a is the sum of binomial(a, j) T_|a - 2 j| / 2^a."""
    size = int(terms.exponents.max()) + 1
    table = np.zeros((size, size))
    for a in range(size):
        for j in range(a // 2 + 1):
            table[a - 2 * j, a] = math.comb(a, j) * (1 + (a > 2 * j)) / 2**a
    # Only terms whose powers are alike in being odd or even have to do with each other.
    kinds = np.unique(terms.exponents % 2, axis=0, return_inverse=True)[1].ravel()
    rows, columns = np.nonzero(kinds[:, None] == kinds)
    values = table[terms.exponents[rows], terms.exponents[columns]].prod(axis=1)
    kept = values != 0
    return csr_array((values[kept], (rows[kept], columns[kept])))


@cache
def _of_chebyshev(degree: int) -> Array:
    """Return the Bernstein coefficients of T_0 to T_degree, one column each."""

    def entry(i: int, k: int) -> Fraction:
        total = sum(
            (-1) ** (k - j) * math.comb(2 * k, 2 * j) * math.comb(degree - k, i - j)
            for j in range(min(i, k) + 1)
        )
        return Fraction(total, math.comb(degree, i))

    return np.array([[float(entry(i, k)) for k in range(degree + 1)] for i in range(degree + 1)])
