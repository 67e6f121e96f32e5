"""Polynomial enclosures hold the true value, which mpmath gives, all over their cube."""

import itertools

import mpmath
import numpy as np
import pytest

from fdibench.proofs.balls import precise
from fdibench.proofs.expansions import Expansion, polynomial_of
from fdibench.proofs.polynomials import Terms

PLACES = [*itertools.product([-1, -0.375, 0, 0.25, 1], repeat=2)]


def call(name, x):
    return getattr(x, name)() if isinstance(x, Expansion) else getattr(mpmath, name)(x)


FORMULAS = [
    lambda x, y: x * y - x * x,
    lambda x, y: (x + 2) / (y * x),
    lambda x, y: 3 - 1 / x,
    lambda x, y: x**y,
    lambda x, y: 2.0**x + y**1.5,
    *(lambda x, y, f=f: call(f, x * y) for f in ("sqrt", "exp", "sin", "cos")),
]


def sides(width, terms):
    return [Expansion.between(k + 1 - width, k + 1 + width, terms, k) for k in range(2)]


def value_at(s, terms, coefficients):
    """The places have few digits, so that their powers are exact."""
    powers = terms.at(np.array([s], dtype=float))[0].astype(object) * mpmath.mpf(1)
    return np.tensordot(powers, coefficients.astype(object), 1)


def values(width, s):
    return 1 + mpmath.mpf(width) * s[0], 2 + mpmath.mpf(width) * s[1]


@pytest.mark.parametrize("terms", [Terms((1, 1), 1), Terms((1, 1), 4), Terms((2, 3), 7)])
@pytest.mark.parametrize("formula", FORMULAS)
@precise()
def test_a_number_is_enclosed_to_its_degree(formula, terms):
    radii = []
    for width in (0.25, 0.03125):
        number = formula(*sides(width, terms))
        radii.append(number.radius)
        for s in PLACES:
            with mpmath.workdps(60):
                miss = formula(*values(width, s)) - value_at(s, terms, number.coefficients)
                assert abs(miss) <= number.radius
    assert radii[1] < radii[0] / 6 ** (terms.level // max(terms.weights) + 1) + 1e-12


@precise()
def test_a_division_through_zero_has_no_enclosure():
    with pytest.raises(np.linalg.LinAlgError):
        1 / Expansion.between(-1.0, 2.0, Terms((1,), 3), 0)


@pytest.mark.parametrize("unit", [1.0, 2.0**40])
@pytest.mark.parametrize("width", [0.125, 2.0**-30])
@pytest.mark.parametrize(
    ("ours", "truth"), [("exponential", mpmath.expm), ("inverse", mpmath.inverse)]
)
@precise()
def test_a_matrix_function_is_enclosed_in_any_units(ours, truth, width, unit):
    def matrix(x, y, unit):
        return [[-3 * x, y * unit, 1.0], [-x * y / unit, -1.0, 0.0], [0.0, 0.5 * unit, 1 / y]]

    terms = Terms((1, 1), 3)
    entries = np.array(matrix(*sides(width, terms), unit), dtype=object)
    result = getattr(polynomial_of(entries, terms), ours)()
    units = np.outer([1, 1 / unit, 1], [1, unit, 1])
    assert (result.radius / units).max() < 100 * width**4 + 1e-10
    for s in PLACES:
        with mpmath.workdps(60):
            true = np.array(truth(mpmath.matrix(matrix(*values(width, s), 1.0))).tolist()) * units
            assert (np.abs(true - value_at(s, terms, result.coefficients)) <= result.radius).all()
