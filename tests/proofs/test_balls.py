"""Balls, intervals and exact algebra, against Python's fractions and mpmath."""

import math
import threading
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from flint import ctx
from scipy.linalg import block_diag, hilbert

from fdibench.proofs import rationals
from fdibench.proofs.balls import (
    BITS,
    balls,
    is_positive,
    least_level,
    lower,
    norm_above,
    precise,
    upper,
)
from fdibench.proofs.intervals import Interval, are_positive

fractions = np.vectorize(Fraction, otypes=[object])


def exactly_positive(matrix):
    rest = fractions(matrix)
    while len(rest):
        if rest[0, 0] <= 0:
            return False
        rest = rest[1:, 1:] - np.outer(rest[1:, 0], rest[0, 1:]) / rest[0, 0]
    return True


def nearly_singular(rng, size):
    """Rounding decides the sign of the least eigenvalue."""
    factor = rng.normal(size=(size, size - 1))
    matrix = factor @ factor.T + rng.normal() * 10.0 ** rng.uniform(-18, -13) * np.eye(size)
    return (matrix + matrix.T) / 2


@precise()
def test_definiteness_is_decided_at_the_level_of_rounding():
    rng = np.random.default_rng(0)
    stack = np.array([nearly_singular(rng, 5) for _ in range(300)])
    truth = np.array([exactly_positive(matrix) for matrix in stack])
    units = 2.0 ** rng.integers(-60, 60, 5)
    assert [is_positive(balls(m * np.outer(units, units))) for m in stack] == truth.tolist()
    in_floats = are_positive(Interval.of(stack))
    assert in_floats.any()
    assert not (in_floats & ~truth).any()
    assert ((np.linalg.eigvalsh(stack)[:, 0] > 0) & ~truth).any()  # The plain test is fooled.


def test_a_radius_counts_against_definiteness():
    centre = np.tile(np.eye(2), (3, 1, 1))
    radius = np.array([0.1, 0.51, math.nan])[:, None, None] * np.ones((2, 2))
    assert are_positive(Interval(centre, radius)).tolist() == [True, False, False]


@precise()
@pytest.mark.parametrize("entry", [math.nan, math.inf, -math.inf])
def test_nothing_is_proven_of_what_is_not_finite(entry):
    for matrix in (np.diag([1.0, entry]), np.array([[1, entry], [entry, 1]])):
        assert not is_positive(balls(matrix))
        assert not are_positive(Interval.of(matrix))
        assert least_level(balls(matrix), 1) == norm_above(balls(matrix)) == math.inf


@precise()
def test_levels_and_ends_are_rounded_outwards():
    form = hilbert(9)
    form[-1, -1] = 0
    level = least_level(balls(form), 1)
    assert exactly_positive(form + np.diag([0] * 8 + [level]))
    assert not exactly_positive(form + np.diag([0] * 8 + [level * (1 - 1e-14)]))
    thirds = balls(np.array([1.0, -1.0, 1e-320])) / 3
    truth = fractions([1.0, -1.0, 1e-320]) / 3
    assert (fractions(lower(thirds)) < truth).all()
    assert (truth < fractions(upper(thirds))).all()
    assert 5 <= norm_above(balls(np.array([[3.0, 4.0]]))) < 5 + 1e-14


@pytest.mark.parametrize("scale", [1.0, 1e-130, 1e-200])
def test_intervals_hold_the_exact_result(scale):
    rng = np.random.default_rng(1)
    A, B = scale * rng.normal(size=(2, 6, 6))
    C = -(A @ B) * 0.1
    found = (Interval.of(A) @ B) * 0.1 + C
    truth = fractions(A) @ fractions(B) * Fraction(0.1) + fractions(C)
    assert (fractions(found.low) <= truth).all()
    assert (truth <= fractions(found.high)).all()
    assert found.radius.max() < max(1e-13 * scale**2, 1e-110)
    assert not (Interval.of(A) @ np.zeros((6, 1))).magnitude.any()


def test_stability_is_decided_as_by_roots_in_80_digits():
    rng = np.random.default_rng(2)
    for _ in range(25):
        turn = np.linalg.qr(rng.normal(size=(4, 4))).Q
        for edge, test, measure in (
            (block_diag([[0, 2], [-2, 0]], -1, -3), rationals.is_hurwitz, lambda z: z.real),
            (np.diag([-1, 0.5, 0.1, 0]), rationals.is_schur, lambda z: abs(z) - 1),
        ):
            A = turn @ edge @ turn.T
            with mpmath.workdps(80):
                poles = mpmath.eig(mpmath.matrix(A.tolist()), right=False)
                assert test(A) == (max(map(measure, poles)) < 0)
            assert not test(edge.astype(float))


def test_twin_modes_hide_from_one_sensor():
    A = np.diag([0.3, 0.3, -1.0])
    assert rationals.hidden_dynamics(A, np.array([[1.0, 0.7, 1.0]])).astype(float).tolist() == [
        [0.3]
    ]
    assert rationals.hidden_dynamics(A, np.array([[1, 0.7, 1], [1e-300, 0, 0]])).size == 0
    assert rationals.hidden_dynamics(A, np.zeros((0, 3))).shape == (3, 3)


def test_a_thread_that_leaves_takes_no_precision_from_another():
    has_entered, has_left = threading.Event(), threading.Event()

    def second():
        with precise():
            has_entered.set()
            has_left.wait(5)
            return ctx.prec

    before = ctx.prec
    with ThreadPoolExecutor(1) as pool:
        with precise():
            precision = pool.submit(second)
            has_entered.wait(0.1)
        has_left.set()
        assert precision.result() == BITS
    assert ctx.prec == before
