"""Any LPV plant under sinusoidal test signals."""

import numpy as np
from scipy.linalg import expm

from fdibench.problems.design import Design
from fdibench.problems.lpv.model import Channel, physical_channels
from fdibench.problems.lpv.problem import LpvProblem
from fdibench.problems.lpv.trace import Conditions, Trace
from fdibench.systems.arrays import Array

SAMPLES = 2000
CHUNK = 200
HORIZON = 20.0
"""The signals are stretched from this length to the horizon."""
ONSET = 2.0
INTEGRATOR = 1e-7
"""A pole under this share of the pole radius sets no time scale."""


def default_horizon(problem: LpvProblem) -> float:
    """Return about twenty of the plant's longest time constants, as 20 times a power of ten."""
    limits, moduli = problem.limits, np.abs(np.linalg.eigvals(problem.plant.A.mean(axis=0)))
    reference = limits.pole_radius if limits.pole_radius < np.inf else moduli.max()
    moving = moduli[moduli > INTEGRATOR * reference]
    slowest = moving.min() if len(moving) else reference / HORIZON
    return float(HORIZON / 10 ** np.round(np.log10(max(slowest, limits.decay_rate) or 1.0)))


def signals(problem: LpvProblem, t: Array) -> tuple[Array, Array, Array]:
    """Return rho, f and d, with the channels of each out of phase with one another."""
    box, sizes, levels = problem.plant.box, problem.plant.sizes, problem.plant.signals
    t = t[:, None]
    rho = box.centre + (box.upper - box.centre) * np.sin(1.3 * t / (1 + np.arange(box.dimension)))
    f = (t >= ONSET) * (1 + 0.5 * np.sin(3 * t + np.arange(sizes["nf"])))
    d = np.sin(2 * t + np.arange(sizes["nd"]))
    return (
        (rho, f, d) if levels is None else (rho, f * levels.fault_rms, d * levels.disturbance_rms)
    )


def respond(problem: LpvProblem, design: Design, conditions: Conditions) -> Trace:
    """Follow the estimation error, which no control input affects, so the plant may be unstable.

    Each step is exact for rho and the inputs held at their values in its middle.
    """
    horizon, noise, disturbance, _, rho, seed, is_faulty = conditions
    plant, step, gains = problem.plant, horizon / SAMPLES, problem.gains(design)
    path, f, d = signals(problem, (np.arange(SAMPLES) + 0.5) * HORIZON / SAMPLES)
    path, f = path if rho is None else np.tile(rho, (SAMPLES, 1)), is_faulty * f
    deviation = plant.signals.noise_density / np.sqrt(step) if noise and plant.signals else 0.0
    v = deviation * np.random.default_rng(seed).standard_normal((SAMPLES, plant.sizes["ny"]))
    channels = [*physical_channels(plant, problem.model.sensors).values(), problem.model.sensors]
    stacks = [np.concatenate(parts, 2) for parts in zip(*channels, strict=True)]
    inputs, order = np.c_[f, disturbance * d, v], problem.model.A.shape[1]
    error = np.zeros(order)
    error[: plant.sizes["n"]] = 0.5 * (-1.0) ** np.arange(plant.sizes["n"])
    deviations = []
    with np.errstate(over="ignore", invalid="ignore"):  # An unstable estimator is a result.
        for points, w in zip(*(np.split(a, SAMPLES // CHUNK) for a in (path, inputs)), strict=True):
            model, L, M = problem.frozen(gains, points)
            joint = Channel(*(plant.box.blend(stack, points) for stack in stacks))
            A, B, C, D, _ = model.error_system(L, M, joint)
            rates = np.concatenate([A, B @ w[:, :, None]], 2)
            halves = expm(np.pad(rates, [(0, 0), (0, 1), (0, 0)]) * step / 2)[:, :order]
            for half, output, direct in zip(halves, C, D @ w[:, :, None], strict=True):
                error = half[:, :-1] @ error + half[:, -1]
                deviations.append(output @ error + direct[:, 0])
                error = half[:, :-1] @ error + half[:, -1]
    wanted = f @ plant.Q.T
    return Trace((np.arange(SAMPLES) + 0.5) * step, wanted, wanted + np.array(deviations), path)
