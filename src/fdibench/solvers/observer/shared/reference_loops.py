"""Stable loops that show the scale of a problem, and the coordinates that balance one.

The open loop says nothing where the plant has an integrator or is unstable, so the loop of a
Kalman filter stands in for it.
"""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

import numpy as np
from scipy.linalg import solve_continuous_are, solve_discrete_are

from fdibench.errors import BREAKDOWNS
from fdibench.problems.observer.plant import Plant
from fdibench.proofs.balls import balls, middle, precise, product, solve
from fdibench.proofs.measurement import continuous, is_stable
from fdibench.systems.arrays import Array
from fdibench.systems.magnitudes import power_of_two, state_units
from fdibench.systems.scaling import balancing, gramian, typical_frequency
from fdibench.systems.statespace import System, hinf_norm

WELL_DAMPED = 1e-3
USUAL_SPEEDS = 30.0
"""A state that decays within this factor of the typical frequency gets no scale of its own."""
LEAST_NOISE = 1e-4


def reference_loops(plant: Plant) -> Iterator[System]:
    """Yield stable loops from d to the error, as balls, the most telling first."""
    healthy, faults = np.ones(plant.ny), plant.faults
    makers = [partial(_open_loop, plant), partial(_kalman_loop, plant, healthy)]
    if len(faults.protected) and faults.groups and not faults.is_limited:
        makers.insert(1, partial(_kalman_loop, plant, faults.patterns(np.ones(len(faults.groups)))))
    poles = np.linalg.eigvals(plant.drift)
    decay = 1 - np.abs(1 + poles) if plant.dt else -poles.real
    well_damped = decay.min() > WELL_DAMPED * np.abs(poles).max() > 0
    if not (faults.all_can_fail or well_damped):
        makers.append(makers.pop(0))
    yield from filter(None, map(_if_stable, makers))


@precise()
def _if_stable(make: Callable[[], System]) -> System | None:
    with suppress(*BREAKDOWNS), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # A rough loop will do, and the next is at hand.
        loop = make()
        return loop if is_stable(loop) else None
    return None


@precise()
def balanced(loop: System) -> tuple[Array, float, float, Array]:
    """Return the T, frequency, norm and speeds of a `Conditioning` for a stable loop of balls."""
    flow = continuous(loop) if loop.dt else loop
    T = np.diag(state_units(middle(flow.A), middle(flow.B), middle(flow.C)))
    moduli = np.abs(np.linalg.eigvals(moved(flow, T, 1.0).A))
    slowest = max(moduli.min(), 1e-14 * moduli.max())
    frequency = 1.0 if loop.dt else float(power_of_two(math.sqrt(slowest * moduli.max())))
    norm = hinf_norm(moved(flow, T, frequency))
    root = float(power_of_two(math.sqrt(norm))) if 0 < norm < math.inf else 1.0

    def gramians(T: Array) -> tuple[Array, Array]:
        A, B, C, _, _ = moved(flow, T, frequency)
        return gramian(A, B / root), gramian(A.T, C.T / root)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # SciPy remarks on poles near the axis.
        T = T * _evening(*(G.diagonal() for G in gramians(T)))
        T = T @ balancing(*gramians(T))
        A = moved(flow, T, frequency).A
        speeds = 0.5 / np.abs(gramian(A, np.eye(len(A))).diagonal())
    speeds = speeds / speeds.clip(1 / USUAL_SPEEDS, USUAL_SPEEDS)
    if not (np.isfinite(T).all() and np.isfinite(np.log(speeds)).all()):
        raise np.linalg.LinAlgError("the loop has no finite Gramians")
    return T, frequency, root**2, speeds


def moved(loop: System, T: Array, frequency: float) -> System:
    """Return a loop of balls in the coordinates T and the time unit of a frequency, in floats."""
    A, B, C, D, _ = loop
    both = middle(solve(balls(T), np.hstack([product(A, T), B])) / frequency)
    return System(both[:, : len(A)], both[:, len(A) :], middle(product(C, T)), middle(D))


def _evening(reached: Array, seen: Array) -> Array:
    """Return the units in which each state is reached as much as it is seen, where it is both."""
    both = (reached > 0) & (seen > 0) & (reached * seen > 1e-20)
    ratio = np.where(both, reached / np.where(both, seen, 1.0), 1.0)
    only = ~both & (np.maximum(reached, seen) > 1)
    ratio[only] = np.where(reached > seen, reached, 1 / np.maximum(seen, 1.0))[only] ** 2
    return power_of_two(ratio**0.25)


def _open_loop(plant: Plant) -> System:
    """Return the open loop, shifted if it is not stable."""
    loop = plant.enclosed().error_system(np.zeros((plant.n, plant.ny)))
    poles = np.linalg.eigvals(plant.A)
    if is_stable(loop):
        return loop
    if plant.dt:
        return loop._replace(A=loop.A / (np.abs(poles).max() + _rate(plant.drift)))
    return loop._replace(A=loop.A - (poles.real.max() + _rate(plant.A)) * np.eye(plant.n))


def _kalman_loop(plant: Plant, pattern: Array) -> System:
    """Every state and sensor gets a little noise, so that the filter exists and is not too fast."""
    on = pattern == 1
    lengths = np.hypot.reduce(plant.C[on], axis=1, keepdims=True)
    x = state_units(plant.drift, plant.Bd, plant.C[on] / np.where(lengths > 0, lengths, 1.0))
    drift, B, C = plant.drift * x / x[:, None], plant.Bd / x[:, None], plant.C[on] * x
    rate = 1.0 if plant.dt else _rate(drift)
    size = float(np.linalg.norm(B)) / rate or 1.0
    signals = np.hypot.reduce(C, axis=1) * size / (_rate(drift) if plant.dt else 1.0)
    noise = np.hypot.reduce(plant.Dd[on], axis=1)
    y = np.where(noise > 0, noise, np.where(signals > 0, LEAST_NOISE * signals, 1.0))[:, None]
    B, C, D = B / (rate * size), C * size / y, plant.Dd[on] / y
    Q = B @ B.T + LEAST_NOISE**2 * np.eye(plant.n)
    R = D @ D.T + np.diag(np.where(noise > 0, LEAST_NOISE, 1.0))
    if plant.dt:
        A = drift + np.eye(plant.n)
        X = solve_discrete_are(A.T, C.T, Q, R, s=B @ D.T)
        gain = np.linalg.solve(R + C @ X @ C.T, C @ X @ A.T + D @ B.T).T
    else:
        X = solve_continuous_are(drift.T / rate, C.T, Q, R, s=B @ D.T)
        gain = np.linalg.solve(R, C @ X + D @ B.T).T
    L = np.zeros((plant.n, plant.ny))
    L[:, on] = -rate * size * x[:, None] * gain / y.T
    return plant.enclosed().error_system(L)


def _rate(drift: Array) -> float:
    """Return a rate that is typical of the plant, also if all its poles lie at rounding level."""
    x = state_units(drift, np.zeros((len(drift), 0)), np.zeros((0, len(drift))))
    size = float(np.abs(drift * x / x[:, None]).max())
    frequency = typical_frequency(drift)
    return frequency if frequency > 1e-6 * size else size
