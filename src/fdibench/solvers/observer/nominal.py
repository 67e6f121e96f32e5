import math
from contextlib import suppress
from copy import copy
from dataclasses import replace

from fdibench.errors import BREAKDOWNS, NoDesign
from fdibench.problems.design import Design
from fdibench.problems.observer.poles import limits
from fdibench.problems.observer.problem import ObserverProblem
from fdibench.solvers.observer.conditioning import Conditioning, ScaledPlant
from fdibench.solvers.observer.search import plan
from fdibench.solvers.observer.shared.attempts import TIGHT, best_attempt
from fdibench.solvers.observer.shared.convex_design import convex_design
from fdibench.solvers.observer.shared.inequalities import (
    design_from,
    fault_free,
    healthy_poles,
    minimize_gamma,
    observer_variables,
)
from fdibench.solvers.observer.shared.sizes import check_sdp_fits
from fdibench.solvers.sdp.backend import AUTO, Backend
from fdibench.solvers.search.bfgs import descend
from fdibench.solvers.search.driver import search
from fdibench.solvers.strategy import strategy

EVALUATIONS = 1500


@strategy("nominal", kind="baseline", nominal=True, polished=True)
def nominal(problem: ObserverProblem, backend: Backend) -> Design:
    """Minimise the fault-free norm alone; the gain tolerates no fault.

    References
    ----------
    [ObserverPaper], inequality (6) alone. See docs/references.md.
    """
    check_sdp_fits(problem, 0)
    faults = replace(problem.faults, limit=0)
    unfailing = replace(problem, faults=faults, gamma_fault=math.inf, gamma_fault_ratio=None)
    shared = convex_design(unfailing, backend, _without_faults)
    if not limits(problem) or shared.kind or not backend.may_repeat:
        return shared
    free = replace(unfailing, pole_radius=math.inf, decay_rate=0.0)
    least = 0.0
    with suppress(NoDesign):
        least = best_attempt(free, copy(backend), _without_faults).bound
    if shared.objective <= least * (1 + TIGHT):
        return shared
    design = _descended(unfailing, shared) if backend.name == AUTO else shared
    return design.noting(
        f"with limits on the poles this is no proven optimum; without them that is {least:.4g}"
    )


def _descended(problem: ObserverProblem, shared: Design) -> Design:
    """One P for the norm and the limits asks too much, so go on with the poles themselves."""
    with suppress(NoDesign, *BREAKDOWNS):
        searched, start = (
            plan(problem, Backend()),
            Conditioning.of(problem).scaled_gain(shared["L"]),
        )
        spaces = [replace(space, start=start.ravel()) for space in searched.spaces]
        found = search(replace(searched, spaces=spaces), descend, 0, EVALUATIONS)
        found = replace(found, guarantee="nominal", history=())
        if found.objective < shared.objective and problem.verify(found).verified:
            return found
    return shared


def _without_faults(plant: ScaledPlant, backend: Backend) -> Design:
    P, F, gamma = observer_variables(plant)
    poles = healthy_poles(plant, P, F)
    minimize_gamma(backend, gamma, P, [fault_free(plant, plant.speeds, P, F, gamma), *poles])
    return design_from(P, F, gamma, guarantee="nominal")
