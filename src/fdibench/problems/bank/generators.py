"""The bank problems of the zoo."""

from typing import Annotated, Any

import numpy as np

from fdibench.options import Natural, Range
from fdibench.problems.zoo import generator, packaged
from fdibench.systems.arrays import spectral_radius

RADIUS = 0.8


@generator("jet-engine-l1", "bank")
def jet_engine_l1() -> dict[str, Any]:
    """The paper's jet engine under LQG control: three sensors and 12 uncertain parameters."""
    return packaged("bank", "jet_engine")


@generator("random-bank", "bank")
def random_bank(
    *,
    n: Annotated[int, Range(1, 50)] = 3,
    ny: Annotated[int, Range(1, 64)] = 3,
    m: Annotated[int, Range(0, 200)] = 4,
    width: Annotated[float, Range(0, 1e6)] = 0.005,
    seed: Natural = 0,
) -> dict[str, Any]:
    """A stable Gaussian plant under LQG control, with m parameters shared out over Ap, Bp and Cp.

    Each state and each sensor has its own disturbance, and each parameter lies within +-width.
    """
    rng = np.random.default_rng(seed)
    Ap = rng.standard_normal((n, n))
    plant = {
        "Ap": Ap * RADIUS / spectral_radius(Ap),
        "Bp": rng.standard_normal((n, 1)) / np.sqrt(n),
        "Cp": rng.standard_normal((ny, n)) / np.sqrt(n),
        "Dp1": 0.05 * np.eye(n, n + ny),
        "Dp2": 0.1 * np.eye(ny, n + ny, n),
    }
    for k, name in enumerate(("Ap", "Bp", "Cp")):
        if count := len(range(k, m, 3)):
            H, G = (rng.standard_normal((count, size)) for size in plant[name].shape)
            plant[f"H_{name}"] = H.T / np.linalg.norm(H, axis=1)
            plant[f"G_{name}"] = G / np.linalg.norm(G, axis=1, keepdims=True)
            plant[f"lower_{name}"], plant[f"upper_{name}"] = np.outer([-1, 1], [width] * count)
    return {**plant, "controller": "lqg"}
