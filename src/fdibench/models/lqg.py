"""The controller that ``controller = "lqg"`` stands for."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import product

import numpy as np
from scipy.linalg import solve_discrete_are

from fdibench.errors import BREAKDOWNS, InputError
from fdibench.models.controller import Controller
from fdibench.models.formulas import Formulas
from fdibench.models.loop import closed, sampled_plant
from fdibench.models.model import Model, stacked
from fdibench.models.signals import sizes_of
from fdibench.systems.arrays import Array, spectral_radius
from fdibench.systems.statespace import System

TOLERATED = (10.0, 100.0, 1.0, 1e3, 1e4)
"""The reading, in multiples of its noise, that costs as much as an input of its command's size."""
DISTRUST = (1.0, 30.0)
"""How much larger than declared the estimator takes the noise to be."""


def with_lqg(model: Model, source: str) -> Model:
    """Design on the sampled nominal plant, with the first weights that hold the corners too."""
    points = model.affordable(model.survey)
    plants = sampled_plant(model, points)
    best, least = None, np.inf
    for candidate in _candidates(model):
        controllers = System._make([*stacked(candidate[:4], points), candidate.dt])
        radius = spectral_radius(closed(plants, controllers, model.signals).A).max()
        if radius < least:
            best, least = candidate, radius
        if radius < 1:
            break
    if best is None:
        raise InputError(
            f"{source}: controller: no LQG controller was found: the inputs cannot move, or the "
            "sensors cannot see, a mode that does not decay; give a controller, or mend B or C"
        )
    return replace(model, controller=Controller("lqg", tuple(map(Formulas, best[:4]))))


def _candidates(model: Model) -> Iterator[System]:
    A, B, Bd, C, D, Dd = sampled_plant(model, model.nominal)
    signals = model.signals
    command, noise = _positive(sizes_of(signals.inputs)), _positive(sizes_of(signals.sensors))
    disturbance = sizes_of(signals.disturbances)
    # The controller is not told the commands, so they disturb its estimate too.
    driven = np.hstack([B * command, Bd * disturbance])
    passed = np.hstack([D * command, Dd * disturbance])
    B, C, D, passed = (
        B * command,
        C / noise[:, None],
        D * command / noise[:, None],
        passed / noise[:, None],
    )
    for distrust, tolerated in product(DISTRUST, TOLERATED):
        with suppress(*BREAKDOWNS):
            K = _gain(A, B, C / tolerated, D / tolerated)
            L = _gain(A.T, C.T / distrust, driven.T, passed.T / distrust).T / distrust
            Ac = A - B @ K - L @ (C - D @ K)
            Dc = np.zeros((len(command), len(noise)))
            yield System(Ac, L / noise, -command[:, None] * K, Dc, model.sample_time)


def _gain(A: Array, B: Array, C: Array, D: Array) -> Array:
    """Return the K for which u = -K x minimises the sum of |C x + D u|^2 + |u|^2."""
    R = np.eye(B.shape[1]) + D.T @ D
    X = solve_discrete_are(A, B, C.T @ C, R, s=C.T @ D)
    return np.asarray(np.linalg.solve(R + B.T @ X @ B, B.T @ X @ A + D.T @ C))


def _positive(sizes: Array) -> Array:
    return np.where(sizes > 0, sizes, 1.0)
