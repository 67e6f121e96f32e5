"""The observer problems of the zoo."""

from typing import Annotated, Any

import numpy as np

from fdibench.options import Natural, Positive, Range
from fdibench.problems.zoo import Channels, States, generator, packaged
from fdibench.systems.arrays import Array, spectral_abscissa

RATIO = 1.2


@generator("nordic", "observer")
def nordic() -> dict[str, Any]:
    """The paper's Nordic power system: four states and six sensors."""
    return packaged("observer", "nordic")


@generator("random-observer", "observer")
def random_observer(
    *, n: States = 4, ny: Channels = 6, nd: States = 2, nz: States = 2, seed: Natural = 0
) -> dict[str, Any]:
    """A Gaussian plant, shifted so that its slowest mode decays at the rate 0.2."""
    rng = np.random.default_rng(seed)
    shapes = {"A": (n, n), "Bd": (n, nd), "C": (ny, n), "Dd": (ny, nd), "Cz": (nz, n)}
    plant = {key: rng.standard_normal(shape) for key, shape in shapes.items()}
    plant["A"] -= (spectral_abscissa(plant["A"]) + 0.2) * np.eye(n)
    return {**plant, "gamma_fault_ratio": RATIO}


@generator("power-grid", "observer")
def power_grid(
    *,
    machines: Annotated[int, Range(2, 250)] = 4,
    areas: Annotated[int, Range(2, 250)] = 2,
    ny: Channels = 6,
    noise: Positive = 0.05,
    seed: Natural = 0,
) -> dict[str, Any]:
    """Linearised swing equations of machines in weakly tied areas, with phasor measurements.

    The state is the rotor angles against the last machine's (rad), then the speeds (rad/s). Each
    area has one load disturbance, and z is the speed of each area against the last area's.
    """
    rng = np.random.default_rng(seed)
    areas = min(areas, machines)
    area = np.arange(machines) * areas // machines
    inertia = 2 * rng.uniform(4, 7, machines) / (2 * np.pi * 50)  # 2 H / omega at 50 Hz
    stiffness = _network(area, rng) / inertia[:, None]
    angles = np.eye(machines - 1, machines) - np.eye(machines)[-1]
    damping = np.diag(rng.uniform(0.15, 0.35, machines))
    A = np.block([[np.zeros((machines - 1,) * 2), angles], [-stiffness[:, :-1], -damping]])
    members = (area == np.arange(areas)[:, None]) * inertia
    centres = members / members.sum(axis=1, keepdims=True)
    loads = np.vstack([np.zeros((machines - 1, areas)), -0.05 * centres.T / inertia[:, None]])
    # Sensors take turns: a bus frequency, then the angle between two buses. A bus lies between
    # the machines, so its reading is a weighted mean of theirs.
    near, far = rng.dirichlet(np.full(machines, 0.3), (2, ny))
    is_angle = (np.arange(ny) % 2 == 1)[:, None]
    C = np.hstack([is_angle * (near - far)[:, :-1], ~is_angle * near])
    # A few shared noise sources keep the order of the LMIs the same for any number of sensors.
    noises = noise * rng.standard_normal((ny, 2))
    return {
        "A": A,
        "Bd": np.pad(loads, [(0, 0), (0, 2)]),
        "C": C,
        "Dd": np.pad(noises, [(0, 0), (areas, 0)]),
        "Cz": np.pad(centres[:-1] - centres[-1], [(0, 0), (machines - 1, 0)]),
        "gamma_fault_ratio": RATIO,
    }


def _network(area: Array, rng: np.random.Generator) -> Array:
    """Return the Laplacian of strong lines within each area and one weak tie to the next."""
    same = area[:, None] == area
    lines = np.triu(rng.uniform(1.5, 3, same.shape) * same / same.sum(axis=1), 1)
    for border in np.flatnonzero(np.diff(area)):
        lines[border, border + 1] = rng.uniform(0.1, 0.2) * same[border].sum()
    lines += lines.T
    return np.asarray(np.diag(lines.sum(axis=1)) - lines)
