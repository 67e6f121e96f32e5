"""The observer's matrix inequalities, in the Lyapunov matrix P and F = P L."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from fdibench.errors import Failed
from fdibench.problems.design import Design
from fdibench.problems.observer.plant import Plant
from fdibench.solvers.sdp.backend import Backend, Solution
from fdibench.solvers.sdp.lmi import Affine, Batch, he, symmetric, symmetric_variable, variable
from fdibench.systems.arrays import Array

MARGIN = 1e-8
# L = P^-1 F magnifies rounding by 1 / P, so P keeps this many margins from singular.
P_MARGINS = 30


def observer_variables(plant: Plant) -> tuple[Affine, Affine, Affine]:
    """Return P, F and gamma."""
    return symmetric_variable(plant.n), variable(plant.n, plant.ny), variable()


def fault_free(plant: Plant, P: Affine, F: Affine, gamma: Affine) -> Affine:
    """Return T(1, gamma), which is negative when the fault-free norm is below gamma."""
    A, Bd, C, Dd, Cz = plant.A, plant.Bd, plant.C, plant.Dd, plant.Cz
    return symmetric(
        [
            [he(P @ A + F @ C), P @ Bd + F @ Dd, Cz.T],
            [-gamma * np.eye(plant.nd), 0],
            [-gamma * np.eye(len(Cz))],
        ]
    )


def fault_level(plant: Plant, P: Affine, F: Affine, pattern: Array) -> Affine:
    """Return T(pattern, gamma_fault), less its last block row by a Schur complement."""
    PA = P @ plant.A + F @ (pattern[:, None] * plant.C)
    if plant.stability_only:
        return he(PA)
    PB, level = P @ plant.Bd + F @ (pattern[:, None] * plant.Dd), plant.gamma_fault
    return symmetric([[he(PA) + plant.Cz.T @ plant.Cz / level, PB], [-level * np.eye(plant.nd)]])


def padded(plant: Plant, F: Affine) -> Affine:
    """Return [F; 0], with as many rows as the fault-level inequality."""
    return np.eye(plant.fault_order, plant.n) @ F


def group_terms(plant: Plant, F: Affine) -> list[Affine]:
    """Return what each group of sensors adds to the fault-level inequality while it is healthy."""
    gains, sensing = padded(plant, F), plant.sensing
    return [he(gains @ (member[:, None] * sensing)) for member in plant.faults.membership]


def under_failures(plant: Plant, P: Affine, F: Affine, failures: Array) -> Batch:
    """Return the fault-level inequality of each failure, as one batch."""
    healthy = fault_level(plant, P, F, np.ones(plant.ny))
    return Batch([healthy, *group_terms(plant, F)], failure_weights(failures))


def failure_weights(failures: Array) -> Array:
    return np.column_stack([np.ones(len(failures)), -failures])


def minimize_gamma(
    backend: Backend, gamma: Affine, P: Affine, negative: Sequence[Affine]
) -> Solution:
    """Minimise gamma with P > 0, once more with thinner margins if they cost too much of it."""
    solve = partial(backend.minimize, gamma, positive=[P / P_MARGINS], negative=negative)
    solution = solve(margin=MARGIN)
    price = solution.value - solution.lower_bound - solution.gap
    if not (solution.optimal and 2e-4 * solution.value < price < 0.2 * solution.value):
        return solution
    with suppress(Failed):
        thinner = solve(margin=MARGIN / 100)
        if thinner.feasible and thinner.value < solution.value:
            return thinner
    return solve(margin=MARGIN)


def design_from(P: Affine, F: Affine, gamma: Affine, guarantee: str = "switching") -> Design:
    matrices = {"L": np.linalg.solve(P.value, F.value), "P": P.value}
    return Design(matrices, claimed=float(gamma.value), guarantee=guarantee)
