"""Gains over a box, against plain sums of impulse responses at its points."""

import numpy as np
import pytest
from numpy.polynomial import chebyshev
from scipy.stats import binom

from fdibench.proofs.bernstein import bernstein_weights, in_chebyshev_basis
from fdibench.proofs.box_gains import Aim, box_gains
from fdibench.proofs.box_response import box_response
from fdibench.proofs.polynomials import Polynomial, Terms
from fdibench.systems.box import Box
from fdibench.systems.connection import series
from fdibench.systems.statespace import System

POINTS = Box(-np.ones(2), np.ones(2)).grid(5)


def drawn(seed, terms, radius):
    """A system of 3 states, 3 inputs and 2 outputs, affine in s, and a filter that differences."""
    rng = np.random.default_rng(seed)
    M = np.zeros((len(terms), 5, 6))
    M[:3] = rng.normal(size=(3, 5, 6)) * np.array([1, 0.03, 0.03])[:, None, None]
    M[:, :3, :3] *= 0.2 / np.linalg.norm(M[0, :3, :3], 2)
    M[0, :3, :3] += 0.75 * np.eye(3)
    filter_ = System(0.95 * np.eye(1), rng.normal(size=(1, 2)), -0.05 * np.eye(1), np.ones((1, 2)))
    return Polynomial(terms, M, np.full((5, 6), radius)), filter_


def impulses(M, filter_):
    A, B, C, D, _ = series(System(M[:3, :3], M[:3, 3:], M[3:, :3], M[3:, 3:]), filter_)
    samples = [D[0]]
    for _ in range(700):
        samples.append(C[0] @ B)
        C = C @ A
    return np.array(samples)


@pytest.mark.parametrize(
    ("level", "radius", "share", "within"),
    [(1, 0, 0.3, 10), (5, 1e-3, 1e-3, 10), (6, 0, 1e-4, 1.002)],
)
@pytest.mark.parametrize(("seed", "joint"), [(0, 1), (1, 2), (2, 3)])
def test_the_gains_hold_at_every_point(seed, joint, level, radius, share, within):
    M, filter_ = drawn(seed, Terms((1, 1), level), radius)
    aim = Aim(np.ones(4 - joint), 1.0, share)
    found = box_gains(box_response(M, 3, share / 100), filter_, aim, 1e12, joint)
    bound, seen = found.norms.max(axis=0) + found.rest, []
    for k, values in enumerate(M.terms.at(POINTS)):
        h = impulses(np.tensordot(values, M.coefficients, 1) + (-1) ** k * radius, filter_)
        seen.append(np.r_[np.linalg.norm(h[:, :joint], axis=1).sum(), np.abs(h[:, joint:]).sum(0)])
        assert (np.abs(h.sum(axis=0) - found.steady.centre) <= found.steady.radius).all()
    assert (np.max(seen, axis=0) <= bound).all()
    assert bound.sum() <= within * np.max(seen, axis=0).sum()


def test_a_box_with_an_unstable_point_is_refused():
    """The pole is 0.5, to within a radius of 0.55."""
    M = Polynomial(Terms((1,), 2), np.array([[[0.5, 1], [1, 0]]]), np.diag([0.55, 0]))
    with pytest.raises(np.linalg.LinAlgError):
        box_response(M, 1, 1e-6)


def test_the_bases_describe_the_same_polynomial():
    terms, s = Terms((1, 2), 5), np.array([0.3, -0.8])
    powers = np.random.default_rng(0).normal(size=(len(terms), 1, 1))
    value = terms.at(s[None])[0] @ powers.ravel()
    changed = in_chebyshev_basis(Polynomial(terms, powers, np.zeros((1, 1)))).coefficients.ravel()
    table = np.zeros((6, 3))
    table[tuple(terms.exponents.T)] = changed
    assert chebyshev.chebval2d(*s, table) == pytest.approx(value)
    means = np.kron(
        *(binom.pmf(range(k + 1), k, (x + 1) / 2) for k, x in zip((5, 2), s, strict=True))
    )
    assert means @ bernstein_weights(terms.exponents, np.array([5, 2])) @ changed == pytest.approx(
        value
    )
