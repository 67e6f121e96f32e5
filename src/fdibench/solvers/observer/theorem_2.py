from dataclasses import replace

import numpy as np

from fdibench.problems.design import Design
from fdibench.problems.observer.problem import ObserverProblem
from fdibench.solvers.observer.conditioning import ScaledPlant
from fdibench.solvers.observer.shared.attempts import best_attempt
from fdibench.solvers.observer.shared.inequalities import (
    design_from,
    fault_free,
    minimize_gamma,
    observer_variables,
)
from fdibench.solvers.observer.shared.sizes import check_sdp_fits
from fdibench.solvers.observer.shared.sufficient_condition import sufficient_condition
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.strategy import strategy


@strategy("theorem-2", kind="relaxed")
def theorem_2(problem: ObserverProblem, backend: Backend) -> Design:
    """Solve the paper's relaxation as printed: one SDP, with one inequality for all sensors.

    References
    ----------
    [ObserverPaper], Theorem 2 and Remark 4. See docs/references.md.
    """
    order = problem.fault_order
    check_sdp_fits(problem, int(np.ceil((1 + problem.ny / order) ** 2)))  # As many entries.
    design = best_attempt(problem, backend, _as_printed).design
    ignored = "the theorem covers any number of failures, whatever max_faults is"
    return design.noting(ignored if problem.faults.is_limited else "")


def _as_printed(plant: ScaledPlant, backend: Backend) -> Design:
    plant = replace(plant, faults=replace(plant.faults, limit=len(plant.faults.groups)))
    P, F, gamma = observer_variables(plant)
    healthy = fault_free(plant, plant.speeds, P, F, gamma)
    faulty = sufficient_condition(plant, P, F, may_split=False)
    minimize_gamma(backend, gamma, P, [healthy, *faulty.negative])
    return design_from(P, F, gamma).with_matrices(**faulty.certificate())
