"""What the convex strategies return: their optimum, with a gain in proportion if that is free."""

import math
from contextlib import suppress
from dataclasses import replace

from fdibench.errors import BREAKDOWNS, Failed, Infeasible
from fdibench.problems.design import Design
from fdibench.problems.observer.advice import MODERATE
from fdibench.problems.observer.problem import ObserverProblem
from fdibench.solvers.observer.conditioning import Conditioning
from fdibench.solvers.observer.shared.attempts import Propose, attempt_in, best_attempt
from fdibench.solvers.observer.shared.sensor_selection import used_sensors, widened
from fdibench.solvers.observer.shared.stabilisation import stabilising_gain
from fdibench.solvers.sdp.backend import AUTO, Backend
from fdibench.systems.arrays import spectral_radius

EXTREME = 3e4
PRICE_OF_SLOW, NO_PRICE = 8e-4, 2e-5
"""The share of the bound that is given to bring extreme poles to ten times the plant's, or else."""
MOST_STATES, FEW_PATTERNS = 20, 100
"""Beyond these, the extra solves take too long to make unasked."""


def convex_design(problem: ObserverProblem, backend: Backend, propose: Propose) -> Design:
    """Return the best design, with slower poles if they cost next to nothing."""
    try:
        best = best_attempt(problem, backend, propose)
    except Failed:
        if fallback := _for_frozen_patterns(problem, backend):
            return fallback
        raise
    if not best.feasible and (fallback := _for_frozen_patterns(problem, backend)):
        return fallback
    design = best.design
    if not (best.feasible and backend.may_repeat) or design.kind or problem.dt:
        return design
    return _moderated(problem, backend, propose, design)


def _for_frozen_patterns(problem: ObserverProblem, backend: Backend) -> Design | None:
    """Where L = 0 is no design, any gain that is verified is worth more than a failure."""
    if (
        backend.name != AUTO
        or not backend.may_repeat
        or problem.open_loop_norm < problem.gamma_fault
    ):
        return None
    for conditioning in Conditioning.candidates(problem):
        if (L := stabilising_gain(conditioning.scaled())) is not None:
            note = (
                "the LMIs gave no design, so this gain comes from a descent on the frozen patterns"
            )
            design = Design(conditioning.matrices_back({"L": L}), kind="local", note=note)
            if problem.verify(design).verified:
                return design
    return None


def _moderated(
    problem: ObserverProblem, backend: Backend, propose: Propose, design: Design
) -> Design:
    """Where many gains are about optimal, a solver's is huge. Look for one with slower poles."""
    own = float(spectral_radius(problem.A))
    fastest = float(spectral_radius(problem.error_system(design["L"]).A))
    if problem.pole_radius < math.inf or problem.n > MOST_STATES or not fastest > MODERATE * own:
        return design
    sensors = used_sensors(problem, design["L"])
    lean = problem.with_sensors(sensors)
    conditioning = replace(Conditioning.of(lean), proves_floor=False)
    own = max(own, conditioning.frequency / 4)  # Integrators have no time scale of their own.

    def within(radius: float) -> tuple[Design, float]:
        """Return the best design within a radius, and the share by which its bound is higher."""
        limited = replace(conditioning, problem=replace(lean, pole_radius=radius))
        with suppress(Failed, Infeasible, *BREAKDOWNS):
            found = attempt_in(limited, backend, propose).design
            kept = {k: matrix for k, matrix in found.matrices.items() if not k.endswith("_radius")}
            matrices = widened(kept, sensors, problem.ny)
            found = replace(design, matrices=matrices, claimed=found.claimed)
            if problem.verify(found).verified:
                return found, found.objective / design.objective - 1
        return design, math.inf

    radius = float(f"{0.9 * MODERATE * own:.2g}")
    if not fastest > radius:
        return design
    moderate, price = within(radius)
    allowed = PRICE_OF_SLOW if fastest > EXTREME * own else NO_PRICE
    if price <= allowed and (slow := within(MODERATE / 10 * own))[1] <= allowed:
        return slow[0]
    if price <= NO_PRICE:
        return moderate
    if price == math.inf:
        return design
    wider = radius * 2 * price / NO_PRICE  # The price falls at least as fast as the radius grows.
    is_worth_it = wider < fastest / 10 and problem.faults.count <= FEW_PATTERNS
    if is_worth_it and (fast := within(wider))[1] <= NO_PRICE:
        design = fast[0]
    return replace(
        design, note=f"with pole_radius={radius:g} the bound is about {100 * price:.2g}% higher"
    )
