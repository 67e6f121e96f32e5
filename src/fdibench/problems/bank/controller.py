"""The controller xc+ = Ac xc + Bc y, u = Cc xc + Dc y: the user's, an LQG one, or none."""

from typing import Literal

import numpy as np
from scipy.linalg import solve_discrete_are

from fdibench.fields.reader import Fields
from fdibench.problems.bank.plant import Plant
from fdibench.systems.arrays import Array
from fdibench.systems.statespace import System

Choice = Literal["given", "lqg", "none"]
CONTROLLER_KEYS = ("Ac", "Bc", "Cc", "Dc")


def read_controller(fields: Fields, plant: Plant) -> tuple[Choice, System]:
    given = [key for key in CONTROLLER_KEYS if key in fields]
    choice: Choice = fields.value("controller", Choice, "given" if given else "none")
    ny, nu = plant.ny, plant.Bp.shape[1]
    if choice != "none" and not nu:
        raise fields.error("Bp", "missing; a controller needs it, or else set controller=none")
    if choice == "lqg":
        return choice, _lqg(fields, plant)
    Ac, Bc, Cc, Dc = np.zeros((0, 0)), np.zeros((0, ny)), np.zeros((nu, 0)), np.zeros((nu, ny))
    if choice == "given":
        if given != ["Dc"]:
            Ac = fields.matrix("Ac", "nc", "nc")
            Bc, Cc = fields.matrix("Bc", "nc", "ny"), fields.matrix("Cc", "nu", "nc")
        Dc = fields.matrix("Dc", "nu", "ny", zero_if_absent=True)
    return choice, System(Ac, Bc, Cc, Dc, 1.0)


def _lqg(fields: Fields, plant: Plant) -> System:
    """Return the LQG controller whose four weights are the identity."""
    gains = []
    for A, B, need in (
        (plant.Ap, plant.Bp, "stabilisable"),
        (plant.Ap.T, plant.Cp.T, "detectable"),
    ):
        try:
            gains.append(_regulator(A, B))
        except (np.linalg.LinAlgError, ValueError):
            raise fields.error(
                "controller",
                f"there is no LQG controller, because the plant is not {need}; check Ap, Bp and Cp",
            ) from None
    K, L = gains[0], gains[1].T
    return System(plant.Ap - plant.Bp @ K - L @ plant.Cp, L, -K, np.zeros((len(K), plant.ny)), 1.0)


def _regulator(A: Array, B: Array) -> Array:
    R = np.eye(B.shape[1])
    S = solve_discrete_are(A, B, np.eye(len(A)), R)
    return np.asarray(np.linalg.solve(R + B.T @ S @ B, B.T @ S @ A))
