"""The Popov-Tsypkin LMI, which can prove a lower threshold than the cascade bound."""

import cvxpy as cp
import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import minimize_scalar

from fdibench.errors import NoDesign
from fdibench.problems.bank.cascade import Cascade
from fdibench.problems.bank.estimator import Member
from fdibench.problems.bank.popov import Certificate, ResidualSignals
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.sdp.lmi import he, symmetric, symmetric_variable, variable
from fdibench.systems.arrays import Array, spectral_radius
from fdibench.systems.stein import stein_sum

SOLVES = 8
MARGIN = 1e-6
REACH_FLOOR = 0.03
"""Keeps the coordinates mild enough for the margin to survive the way back from them."""


def popov_certificate(cascade: Cascade, estimator: Member, backend: Backend) -> Certificate | None:
    """Return the best certificate that passes its check, searching over the decay rate."""
    signals = ResidualSignals.of(cascade, estimator)
    size = float(cascade.bounds(estimator).disturbance)
    states, channels = _units(cascade, estimator)
    inverse = np.linalg.inv(states)
    change = block_diag(states, np.diag(channels), np.eye(cascade.loop.nv))
    divisors = (
        inverse,
        inverse,
        *[np.diag(1 / channels)] * 3,
        np.eye(cascade.loop.nv),
        [[1 / size]],
    )
    scaled = ResidualSignals(
        *(d @ signal @ change for d, signal in zip(divisors, signals, strict=True))
    )
    radius = max(float(spectral_radius(cascade.residual(estimator).A)), 0.1)
    found: list[Certificate] = []

    def gain(exponent: float, solver: Backend) -> float:
        decay = radius ** (2 * float(exponent))
        try:
            X, H, N, T, _, mu, g = _solved(scaled, decay, solver)
        except NoDesign:
            return 1e3 * (1 + exponent)  # A slower decay is easier to prove.
        H, N, T = (size * M / channels**2 for M in (H, N, T))
        X = size * he(inverse.T @ X @ inverse) / 2
        found.append(Certificate(X, H, N, T, decay, size * mu, size * g))
        return float(g)

    # One stalled solve does no harm here, so slower solvers are asked only if all of them fail.
    for solver in (Backend("batched"), backend):
        found.clear()
        options = {"maxiter": SOLVES}
        minimize_scalar(gain, args=(solver,), bounds=(0, 1), method="bounded", options=options)
        for certificate in sorted(found, key=lambda certificate: certificate.g):
            if certificate.holds(cascade.loop, estimator, cascade.fault):
                return certificate
    return None


def _solved(signals: ResidualSignals, decay: float, backend: Backend) -> Certificate:
    m = len(signals.p)
    X, mu, g = symmetric_variable(len(signals.z)), variable(), variable()
    multipliers = [variable(m) for _ in "HNT" if m]
    H, N, T = [cp.diag(entries) for entries in multipliers] or np.zeros((3, 0, 0))
    decrease, peak = Certificate(X, H, N, T, decay, mu, g).forms(signals)
    schur = symmetric([[he(peak) / 2, signals.r.T], [g * np.eye(1)]])
    positive = [he(decrease) / 2, schur, mu, g - mu, *multipliers]
    backend.minimize(g, positive=positive, margin=MARGIN, insist=False)
    H, N, T = [np.diag(entries.value) for entries in multipliers] or np.zeros((3, 0, 0))
    return Certificate(X.value, H, N, T, decay, float(mu.value), float(g.value))


def _units(cascade: Cascade, estimator: Member) -> tuple[Array, Array]:
    """Return the coordinates of z, and the units of the channels, in which v moves them by 1."""
    A, B = cascade.residual(estimator)[:2]
    nv, peaks = cascade.loop.nv, cascade.peaks[:, 0]
    channels = np.where(peaks > 0, peaks, 1.0)
    driven = B * np.r_[np.ones(nv), 0.0, channels]
    reach = stein_sum(A.T, driven @ driven.T)
    units = np.sqrt(np.where(reach.diagonal() > 0, reach.diagonal(), 1.0))
    floored = reach / np.outer(units, units) + REACH_FLOOR**2 * np.eye(len(A))
    return block_diag(units[:, None] * np.linalg.cholesky(floored), np.diag(channels)), channels
