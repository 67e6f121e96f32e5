"""Where the data allow no proof, each check returns the value that claims nothing."""

import math

import numpy as np
from flint import arb

from fdibench.proofs.balls import least_level, precise
from fdibench.proofs.best_gain import error_floor
from fdibench.proofs.measurement import gain_below, is_stable
from fdibench.systems.statespace import System

ONE = np.ones((1, 1))


def test_no_level_makes_a_ball_without_ends_positive():
    with precise():
        assert least_level(np.array([[arb(1, math.inf)]]), 1) == math.inf


def test_dependent_readings_prove_no_floor():
    twice = np.ones((2, 1))
    assert error_floor([ONE, 3 * ONE], [twice, twice], [-ONE, ONE]) == 0


def test_a_matrix_that_is_not_finite_is_not_stable():
    assert not is_stable(System(-math.inf * ONE, ONE, ONE, ONE))


def test_no_gain_is_claimed_at_a_pole():
    integrator = System(0 * ONE, ONE, ONE, 0 * ONE)
    assert gain_below(integrator, 0.0) == 0
    assert 0.499 < gain_below(integrator, 2.0) <= 0.5
