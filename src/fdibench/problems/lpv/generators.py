"""The LPV problems of the zoo."""

import math
from typing import Annotated, Any

import numpy as np

from fdibench.errors import InputError
from fdibench.options import Natural, Range
from fdibench.problems.lpv.box import MAX_PARAMETERS, too_many_vertices
from fdibench.problems.lpv.mission import GRAVITY, NOISE_DEVIATION, NOISE_HOLD, WIND, WIND_FREQUENCY
from fdibench.problems.zoo import States, generator
from fdibench.systems.arrays import Array

Physical = Annotated[float, Range(1e-9, 1e9)]

# The paper gives no mass or inertias. These are the OS4 airframe's, in kg and kg m^2.
MASS, IXX, IYY, IZZ, ROTOR_INERTIA = 0.65, 7.5e-3, 7.5e-3, 1.3e-2, 6e-5


@generator("quadrotor", "lpv")
def quadrotor(
    *, mass: Physical = MASS, Ixx: Physical = IXX, Iyy: Physical = IYY, Izz: Physical = IZZ
) -> dict[str, Any]:
    """The paper's quadrotor, with faults in the three gyros and the climb rate."""
    return _quadrotor(np.eye(8)[:, 4:], mass, Ixx, Iyy, Izz)


@generator("quadrotor-angles", "lpv")
def quadrotor_angles(
    *, mass: Physical = MASS, Ixx: Physical = IXX, Iyy: Physical = IYY, Izz: Physical = IZZ
) -> dict[str, Any]:
    """The paper's quadrotor, with faults in the three angles and the altitude."""
    return _quadrotor(np.eye(8)[:, :4], mass, Ixx, Iyy, Izz)


@generator("lpv-exact", "lpv")
def lpv_exact() -> dict[str, Any]:
    """Two states and three sensors, which is enough to decouple the fault exactly."""
    return {
        "rho_lower": [-1],
        "rho_upper": [1],
        "A_affine": [[[0, 1], [-2, -1]], [[0, 0], [-0.5, 0.3]]],
        "B": [[0], [1]],
        "E": [[0], [1]],
        "C_affine": [[[1, 0], [0, 1], [1, 1]], [[0, 0], [0, 0], [0, 0.5]]],
        "F": [[0], [1], [0]],
        "decay_rate": 1,
        "pole_radius": 10,
    }


@generator("lpv-asymptotic", "lpv")
def lpv_asymptotic() -> dict[str, Any]:
    """Three measured states: the fault decouples asymptotically, but not exactly."""
    return {
        "rho_lower": [-1],
        "rho_upper": [1],
        "A_affine": [
            [[0, 1, 0], [-2, -1, 1], [0, 0, -1]],
            [[0, 0, 0], [-0.5, 0.3, 0], [0, 0.4, 0]],
        ],
        "B": [[0], [0], [1]],
        "E": [[0], [1], [0]],
        "C": np.eye(3),
        "F": [[0], [1], [0]],
        "decay_rate": 1,
        "gain_bound": 20,
        "form": "augmented",
    }


@generator("random-lpv", "lpv")
def random_lpv(*, n: States = 4, np: Natural = 2, seed: Natural = 0) -> dict[str, Any]:
    """A random plant with n states and np scheduling parameters, feasible by construction."""
    if np > MAX_PARAMETERS:
        raise InputError(f"random-lpv: np: {too_many_vertices(np)}")
    return _random(n, np, seed)


def _random(n: int, parameters: int, seed: int) -> dict[str, Any]:
    """The gain 4 U that A0 holds, with P = I, meets the decay rate and the pole radius."""
    rng, ny, decay = np.random.default_rng(seed), n // 2 + 1, 1.0

    def unit(matrix: Array) -> Array:
        return np.asarray(matrix / (np.linalg.norm(matrix, 2) or 1.0))

    def gaussian(rows: int, columns: int) -> Array:
        return unit(rng.standard_normal((rows, columns)))

    def skew() -> Array:
        G = rng.standard_normal((n, n))
        return unit(G - G.T)

    C = gaussian(ny, n)
    A0 = -(decay + 1.1) * np.eye(n) + skew() + 4 * gaussian(n, ny) @ C
    slopes = [(8 * skew() + gaussian(n, ny) @ C) / parameters for _ in range(parameters)]
    plant = {"E": 5 * gaussian(n, ny), "C": C, "F": np.eye(ny, max(1, n // 4))}
    box = {"rho_lower": -np.ones(parameters), "rho_upper": np.ones(parameters)}
    varying = {"A_affine": np.array([A0, *slopes]), **box} if parameters else {"A": A0}
    return {**plant, **varying, "decay_rate": decay, "pole_radius": 20}


def _quadrotor(F: Array, mass: float, Ixx: float, Iyy: float, Izz: float) -> dict[str, Any]:
    """Attitude and altitude near hover, scheduled on the pitch rate and the roll rate.

    x is roll, pitch, yaw, altitude and their rates; u is the thrust, the three torques and the
    rotors' net speed; d is two winds and gravity.
    """
    A, B, E = np.zeros((3, 8, 8)), np.zeros((3, 8, 5)), np.zeros((8, 3))
    A[0, :4, 4:] = np.eye(4)
    A[1, 4, 6], A[2, 5, 6], A[1, 6, 4] = (Iyy - Izz) / Ixx, (Izz - Ixx) / Iyy, (Ixx - Iyy) / Izz
    B[0, [7, 4, 5, 6], range(4)] = 1 / np.array([mass, Ixx, Iyy, Izz])
    B[1, 4, 4], B[2, 5, 4] = ROTOR_INERTIA / Ixx, -ROTOR_INERTIA / Iyy
    E[[0, 1, 4, 5, 7], [0, 1, 0, 1, 2]] = 0.1, 0.1, 1, 1, -1
    wind = WIND / math.sqrt(2)
    return {
        "rho_lower": [-0.5, -0.5],
        "rho_upper": [0.5, 0.5],
        "A_affine": A,
        "B_affine": B,
        "E": E,
        "C": np.eye(8),
        "F": F,
        "decay_rate": 4,
        "pole_radius": 20,
        "objective": "gains",
        "scenario": "quadrotor",
        "noise_density": NOISE_DEVIATION * np.sqrt(NOISE_HOLD),
        "fault_rms": 0.05,
        "fault_bandwidth": 1,
        "disturbance_rms": [wind, wind, GRAVITY],
        "disturbance_bandwidth": [WIND_FREQUENCY, WIND_FREQUENCY, 0.001],
    }
