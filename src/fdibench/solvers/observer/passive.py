from contextlib import suppress

import numpy as np
from scipy.optimize import minimize_scalar

from fdibench.errors import Failed, InfeasibleLmis, Skipped
from fdibench.options import Count
from fdibench.problems.design import Design
from fdibench.problems.observer.problem import ObserverProblem
from fdibench.problems.observer.requirements import requirements
from fdibench.problems.observer.structures import JOINT, PASSIVE, joint_plant
from fdibench.problems.observer.verification import passive_obstacle
from fdibench.solvers.observer.conditioning import ScaledPlant
from fdibench.solvers.observer.shared.attempts import best_attempt
from fdibench.solvers.observer.shared.inequalities import (
    design_from,
    fault_free,
    healthy_poles,
    minimize_gamma,
    observer_variables,
    under_failures,
)
from fdibench.solvers.observer.shared.sizes import check_patterns, check_sdp_fits
from fdibench.solvers.sdp.backend import Backend
from fdibench.solvers.sdp.lmi import he, symmetric_variable
from fdibench.solvers.strategy import strategy

SOLVES, SHARE_TOLERANCE, NO_DESIGN = 10, 0.01, 1e30


@strategy("passive", kind="relaxed", polished=True)
def passive(problem: ObserverProblem, backend: Backend, *, max_patterns: Count = 256) -> Design:
    """Design the observer that is not told which sensors have failed, and leaves them all on.

    References
    ----------
    [ObserverPaper], Remark 2, with the inequalities of Theorem 1. See docs/references.md.
    """
    if obstacle := passive_obstacle(problem):
        raise Skipped(f"{obstacle}; use an observer that is told the pattern")
    check_patterns(problem, max_patterns)
    check_sdp_fits(joint_plant(problem), problem.faults.count)
    return best_attempt(problem, backend, _at_the_best_share, PASSIVE).design


def _at_the_best_share(plant: ScaledPlant, backend: Backend) -> Design:
    """The share can halve the bound, and its best value differs by plant."""

    def bound(share: float) -> float:
        with suppress(Failed, InfeasibleLmis):
            design = _solve(plant, backend, share)
            return design.objective if backend.feasible else NO_DESIGN
        return NO_DESIGN

    options = {"maxiter": SOLVES, "xatol": SHARE_TOLERANCE}
    best = minimize_scalar(bound, bounds=(0, 1), method="bounded", options=options)
    return _solve(plant, backend, float(best.x))


def _solve(plant: ScaledPlant, backend: Backend, share: float) -> Design:
    """With s = e - share x, the Lyapunov function x'X x + s'P s is affine in F = P L."""
    (P, F, gamma), X = observer_variables(plant), symmetric_variable(plant.n)
    x, e = np.split(np.eye(2 * plant.n), 2)
    s, joint = e - share * x, joint_plant(plant)
    both, gains = x.T @ X @ x + s.T @ P @ s, s.T @ F @ np.tile(np.eye(plant.ny), 2)
    [level] = requirements(joint, np.tile(plant.speeds, 2))
    faulty = under_failures(joint.faults, level, both, gains, plant.faults.failures())
    healthy = fault_free(plant, plant.speeds, P, F, gamma)
    minimize_gamma(backend, gamma, both, [healthy, faulty, *healthy_poles(plant, P, F)])
    return design_from(P, F, gamma, PASSIVE).with_matrices(**{JOINT: he(both.value) / 2})
