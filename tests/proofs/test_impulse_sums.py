"""Long responses of two modes, whose samples are known in closed form."""

import numpy as np
import pytest

from fdibench.proofs import impulse_sums
from fdibench.proofs.impulse import impulse_response, mass
from fdibench.proofs.impulse_sums import l1_norms
from fdibench.systems.statespace import System

TIME = np.arange(400_000)
SLOW, ANGLE = 1 - 1e-4, 0.3
RING = 0.998 * np.array([[np.cos(ANGLE), -np.sin(ANGLE)], [np.sin(ANGLE), np.cos(ANGLE)]])
# The inputs excite: a slow mode; that against a faster one, so the sign changes once; a ring.
B = np.array([[1.0, 1.0, 0.01], [0, -3, 0], [0, 0, 1], [0, 0, 0]])
MODES = np.array([SLOW**TIME, 0.9995**TIME, 0.998**TIME * np.cos(ANGLE * TIME)])
D = np.array([[2.0, -1.0, 0.0]])
SAMPLES = np.hstack([D.T, B[:3].T @ MODES])


@pytest.fixture(scope="module")
def response():
    A = np.block([[np.diag([SLOW, 0.9995]), np.zeros((2, 2))], [np.zeros((2, 2)), RING]])
    return impulse_response(System(A, B, np.array([[1.0, 1, 1, 0]]), D, 1.0))


def assert_encloses(norms, samples):
    exact = np.abs(samples).sum(axis=1)
    assert (np.abs(norms.centre - exact) <= norms.radius).all()
    assert (norms.radius < 1e-6 * exact).all()


def test_few_samples_are_formed(response, monkeypatch):
    formed = []
    monkeypatch.setattr(impulse_sums, "mass", lambda x: formed.append(x.size) or mass(x))
    assert_encloses(l1_norms(response, 0), SAMPLES)
    assert 0 < sum(formed) < 0.05 * 3 * response.length
