import math
from dataclasses import replace

import numpy as np

from fdibench.problems.design import Design
from fdibench.problems.observer.problem import ObserverProblem
from fdibench.solvers.observer.conditioning import ScaledPlant
from fdibench.solvers.observer.shared.convex_design import convex_design
from fdibench.solvers.observer.shared.inequalities import (
    design_from,
    fault_free,
    minimize_gamma,
    observer_variables,
)
from fdibench.solvers.observer.shared.sizes import check_sdp_fits
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.strategy import strategy


@strategy("nominal", kind="baseline", nominal=True)
def nominal(problem: ObserverProblem, backend: Backend) -> Design:
    """Minimise the fault-free norm alone; the gain tolerates no fault.

    References
    ----------
    [ObserverPaper], inequality (6) alone. See docs/references.md.
    """
    check_sdp_fits(problem, 0)
    faults = replace(problem.faults, limit=0)
    unfailing = replace(problem, faults=faults, gamma_fault=math.inf, gamma_fault_ratio=None)
    return convex_design(unfailing, backend, _without_faults)


def _without_faults(plant: ScaledPlant, backend: Backend) -> Design:
    P, F, gamma = observer_variables(plant)
    poles = [limit.at(P, F, np.ones(plant.ny)) for limit in plant.requirements[1:]]
    minimize_gamma(backend, gamma, P, [fault_free(plant, plant.speeds, P, F, gamma), *poles])
    return design_from(P, F, gamma, guarantee="nominal")
