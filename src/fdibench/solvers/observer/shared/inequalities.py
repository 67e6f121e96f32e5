"""The observer's matrix inequalities, in the Lyapunov matrix P and F = P L."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from fdibench.errors import Failed, Infeasible
from fdibench.problems.design import Design
from fdibench.problems.observer.faults import Faults
from fdibench.problems.observer.inequality import FaultInequality
from fdibench.problems.observer.plant import Plant
from fdibench.problems.observer.requirements import Requirement, dissipation, requirements
from fdibench.proofs.balls import precise
from fdibench.solvers.observer.conditioning import ScaledPlant
from fdibench.solvers.sdp.backend import Backend, Solution
from fdibench.solvers.sdp.lmi import Affine, Batch, he, symmetric, symmetric_variable, variable
from fdibench.systems.arrays import Array

MARGIN = 1e-8
# L = P^-1 F magnifies rounding by 1 / P, so P keeps this many margins from singular.
P_MARGINS = 30


def observer_variables(plant: ScaledPlant) -> tuple[Affine, Affine, Affine]:
    """Return P, F and gamma."""
    F, speeds = variable(plant.n, plant.ny), plant.speeds
    if (speeds != 1).any():
        F = np.diag(np.sqrt(speeds)) @ F
    return symmetric_variable(plant.n), F, variable()


def assign(
    variables: Sequence[Affine], plant: ScaledPlant, L: Array, P: Array, gamma: float
) -> None:
    """Give the `observer_variables` the values of a design."""
    values = P, P @ L / np.sqrt(plant.speeds)[:, None], np.array(gamma)
    for expression, value in zip(variables, values, strict=True):
        expression.variables()[0].save_value(value)


def healthy_terms(plant: Plant, speeds: Array) -> Requirement:
    """Return the part of the fault-free inequality that holds P and F."""
    return dissipation(plant, "", speeds, 0.0)


def fault_free(plant: Plant, speeds: Array, P: Affine, F: Affine, gamma: Affine) -> Affine:
    """Return T(1, gamma), which is negative when the fault-free norm is below gamma."""
    terms = healthy_terms(plant, speeds)
    x, d, _ = np.split(np.diag(terms.scales), [plant.n, plant.n + plant.nd])
    return symmetric(
        [
            [terms.at(P, F, np.ones(plant.ny)) - gamma * (d.T @ d), (plant.Cz @ x).T],
            [-gamma * np.eye(len(plant.Cz))],
        ]
    )


def healthy_poles(plant: ScaledPlant, P: Affine, F: Affine) -> list[Affine]:
    """Return the limits on the poles, with every sensor healthy."""
    return [limit.at(P, F, np.ones(plant.ny)) for limit in plant.requirements[1:]]


def group_terms(faults: Faults, requirement: Requirement, F: Affine) -> list[Affine]:
    """Return what each group of sensors adds to an inequality while it is healthy."""
    gains = requirement.lift @ F
    return [he(gains @ (member[:, None] * requirement.sensing)) for member in faults.membership]


def under_failures(
    faults: Faults, requirement: Requirement, P: Affine, F: Affine, failures: Array
) -> Batch:
    """Return the inequality of each failure, as one batch."""
    healthy = requirement.at(P, F, np.ones(faults.sensors))
    return Batch([healthy, *group_terms(faults, requirement, F)], failure_weights(failures))


def failure_weights(failures: Array) -> Array:
    return np.column_stack([np.ones(len(failures)), -failures])


def minimize_gamma(
    backend: Backend,
    gamma: Affine,
    P: Affine,
    negative: Sequence[Affine],
    roughness: float = 0.0,
    warm: bool = False,
) -> Solution:
    """Minimise gamma with P > 0, once more with thinner margins if they cost too much of it."""
    solve = partial(backend.minimize, gamma, positive=[P / P_MARGINS], negative=negative)
    solution = solve(margin=MARGIN, roughness=roughness, warm=warm)
    price = solution.value - solution.lower_bound - solution.gap
    if roughness or not (solution.optimal and 2e-4 * solution.value < price < 0.2 * solution.value):
        return solution
    with suppress(Failed, Infeasible):
        thinner = solve(margin=MARGIN / 100)
        if thinner.feasible and thinner.value < solution.value:
            return thinner
    return solve(margin=MARGIN)


def design_from(P: Affine, F: Affine, gamma: Affine, guarantee: str = "switching") -> Design:
    matrices = {"L": np.linalg.solve(P.value, F.value), "P": he(P.value) / 2}
    return Design(matrices, claimed=float(gamma.value), guarantee=guarantee)


@precise()
def inequalities_of(plant: Plant, L: Array, P: Array) -> list[FaultInequality]:
    """Return each requirement for a given gain and Lyapunov matrix."""
    return [FaultInequality.of(plant.faults, each, L, P) for each in requirements(plant.enclosed())]
