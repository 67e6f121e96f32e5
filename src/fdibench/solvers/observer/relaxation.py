from dataclasses import replace
from functools import partial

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
from fdibench.solvers.observer.shared.sensor_selection import (
    MANY_SENSORS,
    ONE_SDP,
    over_working_set,
)
from fdibench.solvers.observer.shared.sizes import (
    MOST_STATES,
    check_sdp_fits,
    unsuited_to_small_gain,
)
from fdibench.solvers.observer.shared.sufficient_condition import sufficient_condition
from fdibench.solvers.observer.small_gain.strategy import small_gain
from fdibench.solvers.sdp.backend import AUTO, Backend, Solution
from fdibench.solvers.strategy import strategy


@strategy("relaxation", kind="relaxed", polished=True)
def relaxation(problem: ObserverProblem, backend: Backend, *, one_sdp: bool = False) -> Design:
    """Reach the optimum of theorem-2 faster, over a working set of sensors if they are many.

    References
    ----------
    [ObserverPaper], Theorem 2, with shortcuts of ours. See docs/references.md.
    """
    if problem.n > MOST_STATES and not one_sdp and _can_descend(problem, backend):
        design = small_gain(problem)
        note = f"past {MOST_STATES} states small-gain stands in for the SDP; one_sdp=true solves it"
        return replace(design, kind="local", note="; ".join(filter(None, [note, design.note])))
    check_relaxation_fits(problem)
    return convex_design(problem, backend, _in_one_sdp if one_sdp else relaxed_design)


def check_relaxation_fits(problem: ObserverProblem, copies: int = 1) -> None:
    blocks = 2 + 2 * len(problem.faults.groups) if problem.faults.is_limited else 1
    check_sdp_fits(problem, blocks, min(problem.ny, MANY_SENSORS), copies)


def relaxed_design(plant: ScaledPlant, backend: Backend) -> Design:
    return over_working_set(plant, partial(_solve, backend=backend))


def _can_descend(problem: ObserverProblem, backend: Backend) -> bool:
    """The descent cannot use max_faults, and whoever names a back end wants an SDP."""
    return not (
        backend.name != AUTO or problem.faults.is_limited or unsuited_to_small_gain(problem)
    )


def _in_one_sdp(plant: ScaledPlant, backend: Backend) -> Design:
    return _solve(plant, backend)[0].noting(ONE_SDP)


def _solve(plant: ScaledPlant, backend: Backend) -> tuple[Design, Solution]:
    P, F, gamma = observer_variables(plant)
    healthy = fault_free(plant, plant.speeds, P, F, gamma)
    faulty = sufficient_condition(plant, P, F)
    solution = minimize_gamma(backend, gamma, P, [healthy, *faulty.negative])
    return design_from(P, F, gamma).with_matrices(**faulty.certificate()), solution
