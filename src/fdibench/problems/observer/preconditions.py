"""Proofs that no gain can meet the goal, found without solving anything."""

import math
from collections.abc import Callable

import numpy as np

from fdibench.errors import Infeasible, NoDesign
from fdibench.problems.observer.faults import Faults
from fdibench.problems.observer.poles import WITHOUT_RADIUS, limits, reach, remainder, setting
from fdibench.problems.observer.statement import Statement
from fdibench.proofs.balls import precise, upper
from fdibench.proofs.rationals import (
    LARGEST_ORDER,
    hidden_dynamics,
    is_hurwitz,
    is_schur,
    rationals,
)
from fdibench.systems.arrays import Array

MEND = "protect a sensor (protected) or limit the failures (max_faults)"
MOST_FAILURES = 200
ALWAYS_EXACT = 12


def find_obstacle(problem: Statement) -> NoDesign | None:
    reason = _hidden_mode(problem) or _level_too_low(problem)
    return Infeasible(f"no design exists: {reason}") if reason else None


def _level_too_low(problem: Statement) -> str:
    if not problem.faults.all_can_fail or problem.gamma_fault > problem.rough_norm * (1 + 1e-6):
        return ""
    if not problem.gamma_fault <= problem.open_loop_norm < math.inf:
        return ""
    return (
        f"gamma_fault = {problem.gamma_fault:.7g} is not above the open-loop norm "
        f"{problem.open_loop_norm:.7g}, which is the gain once every sensor has failed; "
        f"raise gamma_fault (gamma_fault_ratio above 1), {MEND}"
    )


def _hidden_mode(problem: Statement) -> str:
    """Look for a pole outside the region whose every witness can fail at the same time.

    A mode that is hidden before sampling is hidden after it, so A is taken as the user gave it.
    """
    A, faults = problem.unsampled.get("A", problem.A), problem.faults
    if problem.n > LARGEST_ORDER or (problem.n > ALWAYS_EXACT and _is_well_inside(problem)):
        return ""
    for key, is_inside in _exact_tests(problem).items():
        if problem.n <= ALWAYS_EXACT and is_inside(rationals(A)):
            continue

        def hides(failure: Array, is_inside: Callable[[Array], bool] = is_inside) -> bool:
            return not is_inside(hidden_dynamics(A, problem.C[faults.patterns(failure) == 1]))

        failure = next(filter(hides, _largest_failures(faults, A, problem.C)), None)
        if failure is None:
            continue
        for group in np.flatnonzero(failure) if not faults.all_can_fail else ():
            failure[group] = 0
            failure[group] = not hides(failure)
        hidden = hidden_dynamics(A, problem.C[faults.patterns(failure) == 1])
        return _worded(problem, key, failure, np.linalg.eigvals(hidden.astype(float)))
    return ""


@precise()
def _exact_tests(problem: Statement) -> dict[str, Callable[[Array], bool]]:
    """Return a test of rational matrices for stability, and for each limit that allows one."""
    discrete = bool(problem.dt) and not problem.unsampled
    # These are no less than the discs' true radii, so a pole outside one breaks its limit.
    plant = problem.enclosed()
    limit = rationals(upper([reach(plant) if "pole_radius" in limits(problem) else 1.0]))
    decayed = rationals(upper([remainder(plant)]))

    def shifted(A: Array, shift: float) -> Array:
        return np.asarray(A + rationals(shift * np.eye(len(A))))

    tests: dict[str, Callable[[Array], bool]] = {"": is_schur if discrete else is_hurwitz}
    if "decay_rate" in limits(problem) and discrete:
        tests["decay_rate"] = lambda A: is_schur(A / decayed)
    elif "decay_rate" in limits(problem):
        rate = problem.decay_rate * (1 - 1e-12 if problem.unsampled else 1)
        tests["decay_rate"] = lambda A: is_hurwitz(shifted(A, rate))
    if "pole_radius" in limits(problem) and not problem.unsampled:
        tests["pole_radius"] = lambda A: is_schur(shifted(A, -1.0 if discrete else 0.0) / limit)
    return tests


def _is_well_inside(problem: Statement) -> bool:
    poles = np.linalg.eigvals(problem.A)
    room = 1 - np.abs(poles).max() if problem.dt else -poles.real.max()
    return bool(room > 1e-7 * np.abs(poles).max()) and not limits(problem)


def _largest_failures(faults: Faults, A: Array, C: Array) -> Array:
    """Return the largest failures or, of too many, those that seem to blind an eigenvector."""
    if not faults.is_limited:
        return np.ones((1, len(faults.groups)))
    if faults.count <= MOST_FAILURES:
        failures = faults.failures()
        return np.asarray(failures[failures.sum(axis=1) == faults.limit])
    modes = np.linalg.eig(A).eigenvectors
    sight = np.abs(C @ modes) / (np.abs(C) @ np.abs(modes) + 1e-300)
    return np.unique(faults.most_harmful((faults.membership @ sight).T), axis=0)


def _worded(problem: Statement, key: str, failure: Array, poles: Array) -> str:
    discrete = bool(problem.dt) and not problem.unsampled
    if key == "pole_radius":
        pole = poles[np.abs(poles - discrete).argmax()]
    else:
        pole = poles[(np.abs(poles) if discrete else poles.real).argmax()]
    shown, where = f"{np.real_if_close(pole):.4g}", problem.faults.describe(failure)
    if key:
        is_beyond = key == "pole_radius" and discrete and abs(pole - 1) >= 1
        return (
            f"with {where}, no sensor sees the pole at {shown}, which breaks "
            f"{setting(problem, key)}; {WITHOUT_RADIUS if is_beyond else f'ease {key}'}, {MEND}"
        )
    if problem.faults.all_can_fail:
        return (
            f"A is not stable (it has the eigenvalue {shown}) and every sensor may fail at once, "
            f"which leaves the error unstable; {MEND}"
        )
    return (
        f"with {where}, no sensor sees the unstable mode at {shown}; add a sensor that does, {MEND}"
    )
