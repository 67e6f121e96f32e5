"""A gain that keeps every frozen pattern stable, where no common Lyapunov matrix is found.

It lowers the sum of the patterns' squared H2 norms. That is smooth, and infinite at the edge of
stability, so the plant is first damped until the start is stable, and then less and less.
"""

import math
from functools import partial

import numpy as np
from scipy.linalg import solve_discrete_lyapunov

from fdibench.problems.observer.plant import Plant
from fdibench.solvers.search.quasi_newton import minimize
from fdibench.systems.arrays import Array, spectral_abscissa, spectral_radius
from fdibench.systems.scaling import gramian

MOST_PATTERNS = 64
STARTS, STAGES, ITERATIONS = 6, 25, 60
EDGE = 1e-9
FLOOR = 1e-3
"""Every state is disturbed and weighted by this much, so that no unstable mode is free."""


def stabilising_gain(plant: Plant) -> Array | None:
    """Return a gain for a plant of order 1, or None if none is found."""
    if plant.faults.count > MOST_PATTERNS:
        return None
    patterns, rng = plant.faults.patterns(plant.faults.failures()), np.random.default_rng(0)
    for start in range(STARTS):
        gain, damping = start * rng.standard_normal(plant.n * plant.ny), math.inf
        for _ in range(STAGES):
            worst = _instability(plant, gain, patterns)
            before = damping
            damping = 0.0 if worst < -EDGE else worst + 0.2 * min(damping - worst, 1 + worst)
            cost = partial(_cost, plant, patterns, damping)
            gain = minimize(cost, gain, iterations=ITERATIONS, tolerance=1e-7).x
            if not damping:
                return gain.reshape(plant.n, plant.ny)
            if damping > 0.99 * before:
                break
    return None


def _instability(plant: Plant, gain: Array, patterns: Array) -> float:
    A = plant.error_system(gain.reshape(plant.n, plant.ny), patterns[:, None, :]).A
    return float((spectral_radius(A) - 1 if plant.dt else spectral_abscissa(A)).max())


def _cost(plant: Plant, patterns: Array, damping: float, gain: Array) -> tuple[float, Array]:
    if not (np.isfinite(gain).all() and _instability(plant, gain, patterns) < damping - EDGE):
        return math.inf, np.zeros_like(gain)
    L, identity = gain.reshape(plant.n, plant.ny), np.eye(plant.n)
    C = np.vstack([plant.Cz, FLOOR * identity])
    total, slope = 0.0, np.zeros_like(L)
    for pattern in patterns:
        A, B = plant.error_system(L, pattern)[:2]
        driven = np.hstack([B, FLOOR * identity, FLOOR * L * pattern])
        if plant.dt:
            A = A / (1 + damping)
            X, Y = (
                solve_discrete_lyapunov(A, driven @ driven.T),
                solve_discrete_lyapunov(A.T, C.T @ C),
            )
            by_loop = Y @ A @ X / (1 + damping)
        else:
            A = A - damping * identity
            X, Y = gramian(A, driven), gramian(A.T, C.T)
            by_loop = Y @ X
        total += float(np.sum(C @ X * C))
        slope += 2 * (by_loop @ plant.C.T + Y @ (B @ plant.Dd.T + FLOOR**2 * L)) * pattern
    return (math.log(total), slope.ravel() / total) if total > 0 else (math.inf, 0 * gain)
