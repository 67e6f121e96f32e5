"""The predictor problems of the zoo."""

from typing import Annotated, Any

import numpy as np

from fdibench.errors import InputError
from fdibench.options import Natural, NonNegative, Range
from fdibench.problems.zoo import Channels, States, generator, packaged
from fdibench.systems.arrays import spectral_radius
from fdibench.systems.statespace import System, hinf_norm

Parameters = Annotated[int, Range(0, 200)]

POLE_RADIUS = 0.8
SENSOR_NOISE = 0.3
SENSOR_UNCERTAINTY = 0.3


@generator("flight", "predictor")
def flight() -> dict[str, Any]:
    """The paper's longitudinal flight model: three states and six uncertain entries."""
    return packaged("predictor", "flight")


@generator("flight-mixed", "predictor")
def flight_mixed(*, share: NonNegative = 0.05) -> dict[str, Any]:
    """The flight model, whose sensors also have unknown dynamics of up to this share."""
    plant = flight()
    return plant | {"D_block": np.eye(3), "C_block": share * np.array(plant["Cp"])}


@generator("random-predictor", "predictor")
def random_predictor(
    *,
    n: States = 3,
    m: Parameters = 4,
    m_sensor: Parameters | None = None,
    ny: Channels = 2,
    nw: States = 3,
    nz: States = 2,
    size: NonNegative = 0.8,
    seed: Natural = 0,
) -> dict[str, Any]:
    """A Gaussian plant with m uncertain parameters, by default a quarter of them in C.

    The box is off centre. Up to ``size`` = 1, the small-gain theorem makes all of it stable.
    """
    in_C = (m + 2) // 4 if m_sensor is None else m_sensor
    if in_C > m:
        raise InputError(f"random-predictor: m_sensor: found {in_C}, expected at most m = {m}")
    in_A = m - in_C
    rng = np.random.default_rng(seed)
    shapes = {"Ap": (n, n), "Cp": (ny, n), "D1": (n, nw), "D2": (ny, nw), "Ep": (nz, n)}
    shapes |= {"BA": (n, in_A), "CA": (in_A, n), "BC": (ny, in_C), "CC": (in_C, n)}
    plant = {key: rng.standard_normal(s) / np.sqrt(s[1] or 1) for key, s in shapes.items()}
    plant["Ap"] *= POLE_RADIUS / spectral_radius(plant["Ap"])
    plant["D2"] *= SENSOR_NOISE
    reach = np.full(m, size * SENSOR_UNCERTAINTY)
    if in_A:
        loop = System(plant["Ap"], plant["BA"], plant["CA"], np.zeros((in_A, in_A)), 1.0)
        reach[:in_A] = size / hinf_norm(loop)
    below, above = reach * rng.uniform(0.3, 1, (2, m))
    plant |= {"delta_lower": -below, "delta_upper": above}
    return {key: matrix for key, matrix in plant.items() if matrix.size}
