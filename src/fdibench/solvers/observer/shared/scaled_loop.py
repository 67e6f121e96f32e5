"""The relaxation as a small-gain test, and the Riccati certificate of a gain that passes it."""

import math
import warnings

import numpy as np
from scipy.linalg import solve_continuous_are

from fdibench.problems.observer.plant import Plant
from fdibench.problems.observer.problem import ObserverProblem
from fdibench.proofs.balls import balls, precise
from fdibench.proofs.measurement import continuous
from fdibench.solvers.observer.conditioning import Conditioning
from fdibench.solvers.observer.shared.reference_loops import balanced, moved
from fdibench.systems.arrays import Array
from fdibench.systems.statespace import System, hinf_norm


def fallible_sensors(plant: Plant) -> Array:
    return np.flatnonzero(plant.faults.membership.sum(axis=0) * plant.faults.limit)


def scaled_loops(plant: Plant, fallible: Array, L: Array, scalings: Array) -> System:
    """Write each pattern as 1/2 plus or minus 1/2, and pull out the second half.

    For a stack of gains, each with a scaling for each fallible sensor, this gives a stack of
    systems. A norm under 1 means that the fault level holds under any switching.
    """
    A, Bd, Cz, _, _ = plant.error_system(L, 1 - np.isin(np.arange(plant.ny), fallible) / 2)
    weight, W = 1 / math.sqrt(plant.gamma_fault), scalings[:, :, None]
    B = np.concatenate([weight * Bd, L[:, :, fallible] / (2 * W.mT)], axis=2)
    C = np.concatenate([np.tile(weight * Cz, (len(L), 1, 1)), W * plant.C[fallible]], axis=1)
    D = np.zeros((len(L), C.shape[1], B.shape[2]), dtype=C.dtype)
    D[:, len(Cz) :, : plant.nd] = weight * W * plant.Dd[fallible]
    return System(A, B, C, D, plant.dt)


def scaled_loop(plant: Plant, L: Array, scalings: Array) -> System:
    A, B, C, D, dt = scaled_loops(plant, fallible_sensors(plant), L[None], scalings[None])
    return System(A[0], B[0], C[0], D[0], dt)


@precise()
def riccati_certificate(problem: ObserverProblem, L: Array, scalings: Array) -> dict[str, Array]:
    """Return P_fault and S for a gain whose scaled loop has a norm under 1."""
    loop = balls(scaled_loop(problem.enclosed(), balls(L), scalings))
    T, frequency, _, speeds = balanced(loop)
    A, B, C, D, _ = moved(continuous(loop) if loop.dt else loop, T, frequency)
    # The room under 1 pays for weights on every state and input, so the inequality is strict.
    room = (1 - hinf_norm(System(A, B, C, D)) ** 2) / 3
    states = np.diag(np.sqrt(speeds))
    reach = max(hinf_norm(System(A, B, states, np.zeros(B.shape))), 1.0)
    Q = C.T @ C + room * (states / reach) ** 2
    R = D.T @ D - (1 - room) * np.eye(B.shape[1])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The verifier will judge the solution.
        P = solve_continuous_are(A, B, Q, R, s=C.T @ D, balanced=False)
    S = np.zeros(problem.ny)
    S[fallible_sensors(problem)] = 2 * scalings**2
    coordinates = Conditioning(problem, T, frequency, 1.0, speeds)
    return {**coordinates.matrices_back({"P_fault": P}), "S": np.diag(S)}
