"""One Lyapunov matrix for the fault-free norm, another for the faults, and L as a variable."""

import math
from contextlib import suppress
from dataclasses import replace
from itertools import cycle

import numpy as np

from fdibench.errors import BREAKDOWNS, Failed, Infeasible
from fdibench.options import Count, NonNegative
from fdibench.problems.design import Design
from fdibench.problems.observer.advice import MODERATE
from fdibench.problems.observer.problem import ObserverProblem
from fdibench.solvers.observer.conditioning import ScaledPlant
from fdibench.solvers.observer.relaxation import check_relaxation_fits, relaxed_design
from fdibench.solvers.observer.shared.attempts import best_attempt
from fdibench.solvers.observer.shared.inequalities import (
    fault_free,
    healthy_terms,
    observer_variables,
)
from fdibench.solvers.observer.shared.sensor_selection import used_sensors, widened
from fdibench.solvers.observer.shared.sufficient_condition import sufficient_condition
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.sdp.lmi import Affine, symmetric_variable
from fdibench.solvers.sdp.restriction import descend, restricted
from fdibench.solvers.strategy import strategy
from fdibench.systems.arrays import Array, spectral_radius

# How a step shares its reach between P and L. The best share differs by plant, so they take turns.
BALANCES = (1.0, 0.3, 3.0)
START_RADIUS, DEAREST_START = 30.0, 1.2
"""In multiples of the plant's fastest pole, and of the relaxation's bound."""


@strategy("two-lyapunov", kind="local")
def two_lyapunov(
    problem: ObserverProblem, backend: Backend, *, steps: Count = 60, tolerance: NonNegative = 1e-6
) -> Design:
    """Improve on the relaxation by giving the fault-free norm a Lyapunov matrix of its own.

    References
    ----------
    Convex restrictions as in [Lipp2016], for the problem of [ObserverPaper]. See
    docs/references.md.
    """
    check_relaxation_fits(problem, copies=2)  # A step has twice the variables.
    conditioning, relaxed, _, _ = best_attempt(problem, backend, relaxed_design)
    scaled = conditioning.scaled()
    first = _moderate_start(scaled, backend, relaxed)
    sensors = used_sensors(scaled, first["L"])
    start = {"L": first["L"][:, sensors], "P_healthy": first["P"], "P_fault": first["P"]}
    plant, balances = scaled.with_sensors(sensors), cycle(BALANCES)
    descent = descend(
        lambda last: _step(plant, backend, last, next(balances)),
        start,
        first.objective,
        steps,
        tolerance,
    )
    if not (descent.steps and descent.cost < relaxed.objective):
        history = ((0, relaxed.objective),)
        return conditioning.back(replace(relaxed, iterations=0, history=history, note=descent.note))
    design = Design(
        widened(descent.point, sensors, problem.ny),
        claimed=descent.cost,
        guarantee="switching",
        iterations=descent.steps,
        history=descent.history,
        note=descent.note,
    )
    return conditioning.back(design)


def _moderate_start(plant: ScaledPlant, backend: Backend, relaxed: Design) -> Design:
    """A step can hardly move a huge gain, so take the relaxation within a radius in its place."""
    own = max(float(spectral_radius(plant.A)), 0.25)
    fastest = spectral_radius(plant.error_system(relaxed["L"]).A)
    if plant.dt or plant.pole_radius < math.inf or not fastest > MODERATE * own:
        return relaxed
    with suppress(Failed, Infeasible, *BREAKDOWNS):
        slower = relaxed_design(replace(plant, pole_radius=START_RADIUS * own), backend)
        if backend.feasible and slower.objective < DEAREST_START * relaxed.objective:
            return slower
    return relaxed


def _step(
    plant: ScaledPlant, backend: Backend, last: dict[str, Array], balance: float
) -> tuple[dict[str, Array], float]:
    """Solve the convex restriction of the products P1 L and P2 L about the last point."""
    P1, L, gamma = observer_variables(plant)
    P2, L0 = symmetric_variable(plant.n), last["L"]

    def tangent(P: Affine, P0: Array) -> Affine:
        return P @ L0 + P0 @ (L - L0)

    def covering(lmi: Affine, P: Affine, P0: Array, reach: tuple[Array, Array] | None) -> Affine:
        """Add the part of P L that the tangent leaves out."""
        if reach is None:
            return lmi
        Q, R = reach[0] @ (P - P0), ((L - L0) @ reach[1]).T
        weight = balance * np.linalg.inv(np.linalg.cholesky(P0)).T
        return restricted(lmi, Q, R, np.zeros(Q.shape), np.zeros(R.shape), weight)

    healthy = fault_free(plant, plant.speeds, P1, tangent(P1, last["P_healthy"]), gamma)
    terms = healthy_terms(plant, plant.speeds)
    within = np.eye(healthy.shape[0], terms.order)
    reach = within @ terms.lift, terms.sensing @ within.T
    faulty = sufficient_condition(plant, P2, tangent(P2, last["P_fault"]))
    negative = [
        covering(healthy, P1, last["P_healthy"], reach),
        *(
            covering(m, P2, last["P_fault"], r)
            for m, r in zip(faulty.negative, faulty.reach, strict=True)
        ),
    ]
    solution = backend.minimize(
        gamma, positive=[P1, P2], negative=negative, margin=1e-8, insist=False
    )
    if not solution.feasible:
        raise Failed(f"{solution.engine} gave a point outside the LMIs")
    point = {"L": L.value, "P_healthy": P1.value, "P_fault": P2.value, **faulty.certificate()}
    return point, solution.value
